"""A run's economics, in sentences and one table. Here alone it is known which way is better."""

import re
from collections import Counter

from episcen.expressions.graph import Floats
from episcen.number_format import MISSING, PLAIN, counted, is_missing, percent
from episcen.reporting.briefing.evidence import compared, values_of
from episcen.reporting.briefing.words import capitalised, joined, metric_title, quoted, swept_title
from episcen.reporting.tables.blocks import Block
from episcen.reporting.tables.cells import Row, notation_for, point_cells, shown_points
from episcen.reporting.tables.decisions import has_rivals
from episcen.storage.folder import Folder, each, where

_MOST_POINTS = 7
_MOST_ARMS = 3  # that get a sentence each


def has_a_choice(folder: Folder) -> bool:
    return folder.has("economics") and len(folder.arms) > 1


def _metric(role: str, folder: Folder) -> str:
    return str(folder.record["scenario"]["economics"][role])


def _unit(folder: Folder) -> tuple[str, str]:
    """The singular of an effect in QALYs, life years or DALYs, and its verb. Of other labels there is no telling."""
    label = folder.label(_metric("effect", folder))
    if re.fullmatch(r"DALYs?( averted| avoided)?", label, re.IGNORECASE):
        return "DALY", "avert"
    found = re.fullmatch(r"(QALY|life[ -]year)s?( gained)?", label, re.IGNORECASE)
    return ("" if not found else "QALY" if found[1].upper() == "QALY" else "life year"), "gain"


def _amount(role: str, value: float, folder: Folder, digits: int = 3) -> str:
    notation = notation_for(_metric(role, folder), folder)
    return (notation if notation.prefix or notation.suffix else PLAIN).figure(float(f"{value:.{digits}g}"), digits)


def _money(value: float, folder: Folder, digits: int = 3) -> str:
    """With its unit, where the figure does not carry it."""
    cost = _metric("cost", folder)
    unit = "" if notation_for(cost, folder).prefix else folder.metrics[cost]["unit"]
    return f"{_amount('cost', value, folder, digits)} {unit}".strip()


def _benefits(row: Row, folder: Folder) -> Floats:
    costs, effects = (
        values_of(_metric(role, folder), row["arm"], folder.points[0], folder) for role in ("cost", "effect")
    )
    return float(row["willingness_to_pay"]) * effects - costs


def economics_sentences(folder: Folder) -> list[str]:
    if len(folder.points) > 1:
        return [_along_sweep(folder)]
    rows = each(folder["economics"])
    price = _money(rows[0]["willingness_to_pay"], folder, 12)
    first, *others = _best(rows, folder) if has_rivals(folder) else _each_against_reference(rows, folder)
    unit, verb = _unit(folder)
    if unit:
        return [f"At {price} a {unit}{' averted' * (verb == 'avert')}, {first}", *others]
    return [f"If a gain of 1 in {folder.label(_metric('effect', folder))} is worth {price}, {first}", *others]


def _trade(row: Row, folder: Folder) -> str:
    cost, effect = row["incremental_cost"], row["incremental_effect"]
    costs = f"costs {_money(abs(cost), folder)} {'more' if cost > 0 else 'less'}" if cost else "costs the same"
    label = folder.label(_metric("effect", folder))
    unit, verb = _unit(folder)
    does = f"{verb}s" if effect > 0 else "loses" if verb == "gain" else "adds"
    gains = f"{does} {_amount('effect', abs(effect), folder)} {f'{unit}s' if unit else f'in {label}'}"
    return f"{costs} and {gains if effect else f'does not change {label}'}"


def _best(rows: list[Row], folder: Folder) -> list[str]:
    best = max(rows, key=lambda row: row["net_benefit"])
    own, name = _benefits(best, folder), quoted([best["arm"]], folder)
    rivals = [row for row in rows if row is not best]
    found = {row["arm"]: compared(own, _benefits(row, folder), folder, len(rivals)) for row in rivals}
    if close := [arm for arm, verdict in found.items() if verdict != "higher"]:
        how = "equal" if all(found[arm] == "same" for arm in close) else "within Monte Carlo error"
        said = f"no one arm is the best value: the net benefits of {quoted([best['arm'], *close], folder)} are {how}."
    else:
        chance = f" on average, and in {percent(best['chance_best'])} of replicates" if folder.is_random else ""
        said = f"{name} is the best value for money{chance}."
    if best is rows[0]:
        return [said]
    benefit = _money(best["net_benefit"], folder)
    return [
        said,
        f"Against {quoted(folder.arms[:1], folder)}, {name} {_trade(best, folder)}: a net benefit of {benefit}.",
    ]


def _each_against_reference(rows: list[Row], folder: Folder) -> list[str]:
    base, reference = _benefits(rows[0], folder), quoted(folder.arms[:1], folder)
    wordings = {
        "higher": f"better value for money than {reference}",
        "lower": f"worse value for money than {reference}",
        "same": f"the same value for money as {reference}",
        "unclear": f"within Monte Carlo error of {reference} in value for money",
    }
    found = {row["arm"]: compared(_benefits(row, folder), base, folder, len(rows) - 1) for row in rows[1:]}
    clauses = [
        f"{quoted(arms, folder)} {'is' if len(arms) == 1 else 'are'} {words}"
        for verdict, words in wordings.items()
        if (arms := [arm for arm in found if found[arm] == verdict])
    ]
    trades = [f"{quoted([row['arm']], folder)} {_trade(row, folder)}." for row in rows[1:]]
    return [f"{'; '.join(clauses)}.", *([" ".join(trades)] if len(trades) <= _MOST_ARMS else [])]


def _along_sweep(folder: Folder) -> str:
    points = len(folder.points)
    benefit = "estimated net benefit" if folder.record["is_random"] else "net benefit"

    def where_so(arm: str, count: int) -> str:
        at = "every point" if count == points else f"{count:,} of {counted(points, 'point')}"
        return f"with {quoted([arm], folder)} at {at}"

    benefits = [where(folder["economics"], arm=arm)["net_benefit"] for arm in folder.arms]
    if not has_rivals(folder):
        parts = [where_so(arm, int((own > 0).sum())) for arm, own in zip(folder.arms[1:], benefits[1:], strict=True)]
        return f"Against {quoted(folder.arms[:1], folder)}, the {benefit} is positive {joined(parts)}."
    winners = Counter(
        arm for at in zip(*benefits, strict=True) for arm, own in zip(folder.arms, at, strict=True) if own == max(at)
    )
    return f"The {benefit} is highest {joined([where_so(*winner) for winner in winners.most_common()])}."


def economics_table(folder: Folder) -> Block:
    """Each arm's added cost and effect, ICER and net benefit. A sweep over rivals has the best arm at each point."""
    cost, effect = (metric_title(_metric(role, folder), folder) for role in ("cost", "effect"))
    rivals, swept = has_rivals(folder), [swept_title(name, folder) for name in folder.swept]
    shows_best = rivals and len(folder.points) > 1
    unit, verb = _unit(folder)
    per, gained = f"a {unit or 'unit'} {verb}ed", f"{unit}s {verb}ed" if unit else f"{effect} added"
    header = [*swept, "Best arm" if shows_best else "Arm", f"{cost} added", capitalised(gained), f"Cost {per}"]
    header += ["Net benefit", *["Best in" if rivals else "Better in"] * folder.is_random]
    points = shown_points(folder, _MOST_POINTS)
    rows = []
    for own in (each(where(folder["economics"], point)) for point in points):
        rows += [max(own, key=lambda row: row["net_benefit"])] if shows_best else own[0 if rivals else 1 :]
    body = [
        [
            *point_cells(row, folder),
            folder.arm_label(row["arm"]),
            _amount("cost", row["incremental_cost"], folder),
            _amount("effect", row["incremental_effect"], folder),
            _icer(row, folder),
            _amount("cost", row["net_benefit"], folder),
            percent(row["chance_best"]),
        ][: len(header)]
        for row in rows
    ]
    against = "the next cheaper arm that is not dominated" if rivals else "it too"
    less = f"{'Means, less those' if folder.is_random else 'Less the figures'} of {quoted(folder.arms[:1], folder)}."
    notes = [f"{less} The cost {per} (ICER) is against {against}."]
    notes += [f"{len(points)} of {len(folder.points):,} points are shown."] * (len(points) < len(folder.points))
    return Block("", header, body, notes, keys=len(swept) + 1)


def _icer(row: Row, folder: Folder) -> str:
    if not has_rivals(folder) and row["incremental_cost"] < 0:
        return "saves money" if row["incremental_effect"] >= 0 else "saves, does less"
    if row["status"] != "efficient":
        return "dominated" if row["status"] == "dominated" else "dominated by a mix"
    if is_missing(row["icer"]):
        return "cheapest" if has_rivals(folder) else MISSING
    return _amount("cost", row["icer"], folder)
