"""The tables that weigh arms: ratios, economics, and a vaccination threshold."""

import numpy as np

from episcen.number_format import MISSING, figure, is_missing, percent, precise_percent, short_name, with_interval
from episcen.reporting.tables.blocks import Block
from episcen.reporting.tables.cells import Row, point_cells, point_header, shown_points
from episcen.reporting.tables.citations import published_for, published_text, sources_of
from episcen.storage.folder import Folder, each, where

_NO_EPIDEMIC = 0.01  # a median final incidence below this


def ratio_tables(folder: Folder) -> list[Block]:
    if not folder.has("ratios"):
        return []
    rows = [row for point in shown_points(folder) for row in each(where(folder["ratios"], point))]
    names = dict.fromkeys(row["ratio"] for row in rows)
    return [_ratio_table(folder, name, [row for row in rows if row["ratio"] == name]) for name in names]


def _ratio_table(folder: Folder, name: str, rows: list[Row]) -> Block:
    is_share = folder.record["scenario"]["ratios"][name].get("per") is None
    header = [*point_header(folder), "arm", "share" if is_share else "ratio"]
    body = [[*point_cells(row, folder), row["arm"], _ratio(row, is_share)] for row in rows]
    # An older folder has only the column.
    cited = [published_for(folder, "ratio", name, row["arm"]) or {"value": row["published"]} for row in rows]
    if set(texts := [published_text(one, is_share) for one in cited]) != {MISSING}:
        header.append("published")
        body = [[*cells, text] for cells, text in zip(body, texts, strict=True)]
    what = "The mean difference as a share of" if is_share else "A ratio of mean differences from"
    interval = ", with its 95% Monte Carlo interval" if folder.is_random else ""
    notes = [f"{what} {folder.arms[0]}{interval}.", *sources_of(cited)]
    return Block(name, header, body, notes, keys=len(folder.swept) + 1)


def _ratio(row: Row, is_share: bool) -> str:
    estimate, low, high = row["estimate"], row["low"], row["high"]
    if not is_share or is_missing(estimate):
        return with_interval(estimate, low, high)
    if not high > low:
        return precise_percent(estimate)
    first = precise_percent(low).removesuffix("%")
    return f"{precise_percent(estimate)} ({first}{' to ' if first.startswith('-') else '–'}{precise_percent(high)})"


def economics_tables(folder: Folder) -> list[Block]:
    """Each arm's added cost and effect, ICER and net benefit. A sweep over rival arms shows the best at each point."""
    if not folder.has("economics"):
        return []
    named = folder.record["scenario"]["economics"]
    header = ["arm", f"added {named['cost']}", f"added {named['effect']}", "ICER", "net benefit"]
    by_point = [each(where(folder["economics"], point)) for point in shown_points(folder)]
    price = f"At {figure(by_point[0][0]['willingness_to_pay'])} for a unit of {named['effect']}"
    return [(_among_rivals if has_rivals(folder) else _against_reference)(folder, header, by_point, price)]


def _among_rivals(folder: Folder, header: list[str], by_point: list[list[Row]], price: str) -> Block:
    notes = [f"Means, less those of {folder.arms[0]}. An ICER is against the next cheaper efficient arm."]
    if folder.is_random:
        header = [*header, "best in"]
        notes.append("best in: the share of replicates in which the arm has the highest net benefit.")
    winners = [max(rows, key=lambda row: row["net_benefit"]) for rows in by_point]
    if len(folder.points) > 1:
        body = [[*point_cells(row, folder), *_priced(row)[: len(header)]] for row in winners]
        title = "Economics: the arm with the highest net benefit"
        return Block(title, [*point_header(folder), *header], body, notes, keys=len(folder.swept) + 1)
    notes.append(f"{price}, {winners[0]['arm']} has the highest net benefit.")
    if folder.is_random:
        notes[-1] += f" Perfect information would be worth {_rounded(winners[0]['evpi'])}."
    return Block("Economics", header, [_priced(row)[: len(header)] for row in by_point[0]], notes)


def has_rivals(folder: Folder) -> bool:
    """Whether its economics choose among all the arms. One arm has no reference to be weighed against."""
    return folder.record["scenario"]["economics"].get("against") != "reference" or len(folder.arms) == 1


def _against_reference(folder: Folder, header: list[str], by_point: list[list[Row]], price: str) -> Block:
    reference = folder.arms[0]
    rows = [row for _, *others in by_point for row in others]
    body = []
    for row in rows:
        arm, cost, effect, _, benefit, _ = _priced(row)
        body.append([*point_cells(row, folder), arm, cost, effect, _icer_text(row), benefit])
    notes = [f"Means, less those of {reference}. The arms are not rivals, so each ICER is against {reference} too."]
    if len(folder.points) == 1:
        notes += [f"{price}, {row['arm']} {_verdict(row, folder)}." for row in rows]
    return Block("Economics", [*point_header(folder), *header], body, notes, keys=len(folder.swept) + 1)


def _icer_text(row: Row) -> str:
    """The ICER, or words where it is negative, since that would not tell a saving from a harm."""
    cost, effect = row["incremental_cost"], row["incremental_effect"]
    if cost < 0:
        return "saves money" if effect >= 0 else f"saves {_rounded(cost / effect)} a unit lost"
    if effect > 0:
        return _rounded(cost / effect)
    return "dominated" if cost or effect else "no difference"


def _verdict(row: Row, folder: Folder) -> str:
    if folder.is_random:
        return f"is better than {folder.arms[0]} in {percent(row['chance_best'])} of replicates"
    return f"is {'better' if row['net_benefit'] > 0 else 'no better'} than {folder.arms[0]}"


def _priced(row: Row) -> list[str]:
    if row["status"] != "efficient":
        dominance = row["status"]
    else:
        dominance = _rounded(row["icer"]) if row["compared_with"] else "cheapest"
    added = _rounded(row["incremental_cost"]), _rounded(row["incremental_effect"])
    return [row["arm"], *added, dominance, _rounded(row["net_benefit"]), percent(row["chance_best"])]


def _rounded(value: float) -> str:
    return figure(float(f"{value:.4g}"))


def threshold_table(folder: Folder) -> list[Block]:
    """For a network swept over `vaccinated`, the lowest coverage that prevents an epidemic."""
    if folder.record["kind"] != "network" or "vaccinated" not in folder.swept:
        return []
    others = {name: column for name, column in folder.swept.items() if name != "vaccinated"}

    def group_of(row: Row) -> tuple[str, ...]:
        return *(str(row[column]) for column in others.values()), row["arm"]

    safe: dict[tuple[str, ...], list[float]] = {}
    for row in _median_incidences(folder):
        coverages = safe.setdefault(group_of(row), [])
        if row["q0.5"] < _NO_EPIDEMIC:
            coverages.append(row[folder.swept["vaccinated"]])
    cases = {group_of(case["point"] | {"arm": case["arm"]}): case for case in folder.record["cases"]}
    body = []
    for group, coverages in safe.items():
        case, threshold = cases[group], f"{min(coverages):.1%}" if coverages else MISSING
        if case["r0"] is None:
            body.append([*group, MISSING, threshold, MISSING, MISSING])
            continue
        homogeneous = (f"{case['figures'][name]:.1%}" for name in ("homogeneous_threshold", "homogeneous_final_size"))
        body.append([*group, figure(case["r0"], 3), threshold, *homogeneous])
    notes = [
        "threshold: the lowest share vaccinated at which the median final incidence is under 1%.",
        "Beside it, the homogeneous answers: the threshold 1 − 1/R0, and the final size z = 1 − exp(−R0 z).",
    ]
    header = [*(short_name(name, folder.swept) for name in others), "arm", "R0", "threshold", "1 − 1/R0", "z"]
    return [Block("Vaccination threshold", header, body, notes, keys=len(others) + 1)]


def _median_incidences(folder: Folder) -> list[Row]:
    """A row for each arm and sweep point, with `q0.5` even where the scenario's quantiles leave it out."""
    if 0.5 in folder.levels:
        return each(where(folder["metrics"], metric="final_incidence"))
    replicates = folder["replicates"]
    firsts = np.flatnonzero(replicates["replicate"] == 0)
    parts = np.split(replicates[folder.metrics["final_incidence"]["column"]], firsts[1:])
    medians = {"q0.5": np.array([np.median(part) for part in parts])}
    return each({name: values[firsts] for name, values in replicates.items()} | medians)
