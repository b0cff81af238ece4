"""The tables that weigh arms: ratios, economics, and a vaccination threshold."""

import numpy as np

from episcen.results.blocks import Block
from episcen.results.cells import Row, point_cells, point_header, shown_points
from episcen.results.figures import MISSING, figure, is_missing, percent, short_name, with_interval
from episcen.results.folder import Folder, each, where

_NO_EPIDEMIC = 0.01  # a median final incidence below this


def ratio_tables(folder: Folder) -> list[Block]:
    if not folder.has("ratios"):
        return []
    rows = [row for point in shown_points(folder) for row in each(where(folder["ratios"], point))]
    interval = ", with its 95% Monte Carlo interval" if folder.is_random else ""
    note, blocks = f"A ratio of mean differences from {folder.arms[0]}{interval}.", []
    for name in dict.fromkeys(row["ratio"] for row in rows):
        own = [row for row in rows if row["ratio"] == name]
        header = [*point_header(folder), "arm", "ratio"]
        body = [
            [*point_cells(row, folder), row["arm"], with_interval(row["estimate"], row["low"], row["high"])]
            for row in own
        ]
        if not all(is_missing(row["published"]) for row in own):
            header.append("published")
            body = [[*cells, figure(row["published"])] for cells, row in zip(body, own, strict=True)]
        blocks.append(Block(name, header, body, [note], keys=len(folder.swept) + 1))
    return blocks


def economics_tables(folder: Folder) -> list[Block]:
    if not folder.has("economics"):
        return []
    named, is_sweep = folder.record["scenario"]["economics"], len(folder.points) > 1
    header = ["arm", f"added {named['cost']}", f"added {named['effect']}", "ICER", "net benefit"]
    notes = [f"Means, less those of {folder.arms[0]}. An ICER is against the next cheaper efficient arm."]
    if folder.is_random:
        header.append("best in")
        notes.append("best in: the share of replicates in which the arm has the highest net benefit.")
    by_point = [each(where(folder["economics"], point)) for point in shown_points(folder)]
    winners = [max(rows, key=lambda row: row["net_benefit"]) for rows in by_point]
    if is_sweep:
        body = [[*point_cells(row, folder), *_priced(row)[: len(header)]] for row in winners]
        title = "Economics: the arm with the highest net benefit"
        return [Block(title, [*point_header(folder), *header], body, notes, keys=len(folder.swept) + 1)]
    best = winners[0]
    price = f"{figure(best['willingness_to_pay'])} for a unit of {named['effect']}"
    notes.append(f"At {price}, {best['arm']} has the highest net benefit.")
    if folder.is_random:
        notes[-1] += f" Perfect information would be worth {_rounded(best['evpi'])}."
    return [Block("Economics", header, [_priced(row)[: len(header)] for row in by_point[0]], notes)]


def _priced(row: Row) -> list[str]:
    if row["status"] != "efficient":
        standing = row["status"]
    else:
        standing = _rounded(row["icer"]) if row["compared_with"] else "cheapest"
    added = _rounded(row["incremental_cost"]), _rounded(row["incremental_effect"])
    return [row["arm"], *added, standing, _rounded(row["net_benefit"]), percent(row["chance_best"])]


def _rounded(value: float) -> str:
    return figure(float(f"{value:.4g}"))


def threshold_table(folder: Folder) -> list[Block]:
    """On a network swept over `vaccinated`: the lowest level that prevents an epidemic."""
    if folder.record["kind"] != "network" or "vaccinated" not in folder.swept:
        return []
    others = {name: column for name, column in folder.swept.items() if name != "vaccinated"}

    def group_of(row: Row) -> tuple[str, ...]:
        return *(str(row[column]) for column in others.values()), row["arm"]

    safe: dict[tuple[str, ...], list[float]] = {}
    for row in _median_incidences(folder):
        levels = safe.setdefault(group_of(row), [])
        if row["q0.5"] < _NO_EPIDEMIC:
            levels.append(row[folder.swept["vaccinated"]])
    cases = {group_of(case["point"] | {"arm": case["arm"]}): case for case in folder.record["cases"]}
    body = []
    for group, levels in safe.items():
        case, threshold = cases[group], f"{min(levels):.1%}" if levels else MISSING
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
