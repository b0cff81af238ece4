"""The tables that weigh arms: ratios, economics, a cohort's groups, and a vaccination threshold."""

import math

import numpy as np

from episcen.results.answers import shown_points
from episcen.results.blocks import Block
from episcen.results.figures import MISSING, figure, is_missing, percent, with_interval
from episcen.results.folder import Folder, each, where

_NO_EPIDEMIC = 0.01  # a median final incidence below this


def ratio_tables(folder: Folder) -> list[Block]:
    blocks = []
    rows = (
        [row for point in shown_points(folder) for row in each(where(folder["ratios"], point))]
        if folder.has("ratios")
        else []
    )
    for name in dict.fromkeys(row["ratio"] for row in rows):
        own = [row for row in rows if row["ratio"] == name]
        has_published = not all(is_missing(row["published"]) for row in own)
        body = [
            [
                *(str(row[column]) for column in folder.swept.values()),
                row["arm"],
                with_interval(row["estimate"], row["low"], row["high"]),
                *[figure(row["published"])] * has_published,
            ]
            for row in own
        ]
        note = (
            f"A ratio of mean differences from {own[0]['reference']}"
            + ", with its 95% Monte Carlo interval." * folder.is_random
        )
        blocks.append(
            Block(
                name,
                [*folder.swept, "arm", "ratio", *["published"] * has_published],
                body,
                [note],
                len(folder.swept) + 1,
            )
        )
    return blocks


def economics_tables(folder: Folder) -> list[Block]:
    if not folder.has("economics"):
        return []
    blocks, named = [], folder.record["scenario"]["economics"]
    for point in shown_points(folder):
        rows = each(where(folder["economics"], point))
        best = max(rows, key=lambda row: row["net_benefit"])
        body = [
            [
                row["arm"],
                figure(_rounded(row["incremental_cost"])),
                figure(_rounded(row["incremental_effect"])),
                _standing(row),
                figure(_rounded(row["net_benefit"])),
                percent(row["chance_best"]),
            ]
            for row in rows
        ]
        notes = [
            f"Means, against {folder.arms[0]}; an ICER is against the next cheaper efficient arm.",
            (
                f"At {figure(best['willingness_to_pay'])} for a unit of "
                f"{named['effect']}, {best['arm']} has the highest net benefit."
            )
            + f" Perfect information would be worth {figure(_rounded(best['evpi']))}." * folder.is_random,
        ]
        header = ["arm", named["cost"], named["effect"], "ICER", "net benefit", "chance best"][: 5 + folder.is_random]
        blocks.append(
            Block(f"Economics {folder.point_name(point)}".strip(), header, [row[: len(header)] for row in body], notes)
        )
    return blocks


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _standing(row: dict[str, float | str]) -> str:
    return (
        str(row["status"])
        if row["status"] != "efficient"
        else figure(_rounded(float(row["icer"])))
        if row["compared_with"]
        else "cheapest"
    )


def cohort_tables(folder: Folder) -> list[Block]:
    if not folder.has("groups") or folder.swept:
        return []
    by_arm = {arm: each(where(folder["groups"], arm=arm)) for arm in folder.arms}
    reference, others = by_arm[folder.arms[0]], folder.arms[1:]

    def table(title: str, name: str, decimals: int, with_level: bool) -> Block:
        def a_person(row: dict[str, float]) -> float:
            return row[name] / row["people"] if row["people"] else math.nan

        body = [
            [
                base["group"],
                *[f"{a_person(base):,.3f}"] * with_level,
                *(f"{a_person(by_arm[arm][n]) - a_person(base):+,.{decimals}f}" for arm in others),
            ]
            for n, base in enumerate(reference)
            if base["people"]
        ]
        return Block(title, ["group", *folder.arms[:1] * with_level, *others], body)

    blocks = [table("Years of life left a person, and what each arm adds", "life_years", 4, True)]
    if others:
        blocks += [table("Cost added a person", "cost", 2, False), table("QALYs added a person", "qalys", 4, False)]
    notes = ["The tables by group have each uncertain input at its median.", *_equity(folder)]
    return [*_survival_tables(folder), *blocks, Block(notes=notes)]


def _survival_tables(folder: Folder) -> list[Block]:
    lives, ratios = (each(where(folder[table], arm=folder.arms[0])) for table in ("survival", "hazard_ratios"))
    laws = {row["group"]: row for row in lives}
    cells = {(row["age"], row["group"]): f"{row['mean_years']:.2f} / {row['median_years']:.2f}" for row in lives}
    body = [[str(age), *(cells[age, group] for group in laws)] for age in dict.fromkeys(row["age"] for row in lives)]
    in_use = "; ".join(
        f"{group}: ln alpha {row['log_alpha']:.5g}, beta {row['beta']:.5g}" for group, row in laws.items()
    )
    return [
        Block(
            "Years of life left at a hazard ratio of 1: mean / median",
            ["age", *laws],
            body,
            [f"Gompertz parameters in use: {in_use}."],
        ),
        Block("Hazard ratios", ["group", "ratio"], [[row["group"], f"{row['hazard_ratio']:.3f}"] for row in ratios]),
    ]


def _equity(folder: Folder) -> list[str]:
    if "equity_gap" not in folder.metrics:
        return []
    column, stratum = folder.metrics["equity_gap"]["column"], folder.record["scenario"]["model"]["equity"]
    gaps = {arm: np.abs(where(folder["replicates"], arm=arm)[column]) for arm in folder.arms}
    before, notes = gaps.pop(folder.arms[0]), []
    for arm, gap in gaps.items():
        change = float((gap - before).mean())
        verb = "does not change" if not change else "narrows" if change < 0 else "widens"
        sure = (
            f", in {percent(float((np.sign(gap - before) == np.sign(change)).mean()))} of replicates" * folder.is_random
        )
        amount = f", by {figure(abs(change), 2)} of {figure(float(before.mean()), 3)} QALYs a person{sure}" * bool(
            change
        )
        notes.append(f"{arm} {verb} the gap between the last and first {stratum} groups{amount}.")
    return notes


def threshold_table(folder: Folder) -> list[Block]:
    """On a network swept over `vaccinated`: the lowest level that prevents an epidemic."""
    if folder.record["kind"] != "network" or "vaccinated" not in folder.swept:
        return []
    column, others = (
        folder.swept["vaccinated"],
        [column for name, column in folder.swept.items() if name != "vaccinated"],
    )
    medians: dict[tuple[str | float, ...], dict[float, float]] = {}
    for key, level, median in _medians(folder, column, others):
        medians.setdefault(key, {})[level] = median
    figures = {(*(case["point"][other] for other in others), case["arm"]): case for case in folder.record["cases"]}
    body = []
    for key, by_level in medians.items():
        safe, case = [level for level, median in by_level.items() if median < _NO_EPIDEMIC], figures[key]
        answers = [
            f"{100 * case['figures'][name]:.1f}%" for name in ("homogeneous_threshold", "homogeneous_final_size")
        ]
        body.append([*map(str, key), figure(case["r0"], 3), f"{100 * min(safe):.1f}%" if safe else MISSING, *answers])
    notes = [
        "threshold: the lowest share vaccinated at which the median final incidence is under 1%.",
        "Beside it, the homogeneous answers: the threshold 1 − 1/R0, and the final size z = 1 − exp(−R0 z).",
    ]
    return [
        Block(
            "Vaccination threshold", [*others, "arm", "R0", "threshold", "1 − 1/R0", "z"], body, notes, len(others) + 1
        )
    ]


def _medians(folder: Folder, column: str, others: list[str]) -> list[tuple[tuple[str | float, ...], float, float]]:
    if 0.5 in folder.levels:
        rows = each(where(folder["metrics"], metric="final_incidence"))
        return [((*(row[other] for other in others), row["arm"]), row[column], row["q0.5"]) for row in rows]
    replicates = folder["replicates"]
    firsts = np.flatnonzero(replicates["replicate"] == 0)
    rows = each({name: values[firsts] for name, values in replicates.items()})
    parts = np.split(replicates[folder.metrics["final_incidence"]["column"]], firsts[1:])
    return [
        ((*(row[other] for other in others), row["arm"]), row[column], float(np.median(part)))
        for row, part in zip(rows, parts, strict=True)
    ]
