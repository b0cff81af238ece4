"""The tables that answer a run's question: its metrics, and each arm against the reference."""

import math
from dataclasses import replace

import numpy as np

from episcen.errors import listed
from episcen.expressions.graph import Floats
from episcen.number_format import MISSING, Notation, figure, percent
from episcen.reporting.tables.blocks import Block
from episcen.reporting.tables.cells import (
    Row,
    cell,
    column_title,
    grouped_metrics,
    is_a_day,
    metric_cell,
    notation_for,
    point_cells,
    point_header,
    share_occurred,
    shown_points,
    whole_metrics,
)
from episcen.storage.folder import Folder, each, where

_MOST_SERIES = 30
_MOST_GROUPS = 30  # of one metric
_MOST_GROUP_DIFFERENCES = 40  # rows, in all
_MOST_SWEEP_ROWS = 40  # in all the metrics' tables together
CellTexts = dict[tuple[tuple[str, ...], str, str], str]  # by sweep point, arm and metric


def metric_tables(folder: Folder) -> list[Block]:
    """The metrics by arm, or along the sweep, with notes on how to read them."""
    rows = each(folder["metrics"])
    if not rows:
        return [_last_day(folder)]
    cells = {(point_cells(row, folder), row["arm"], row["metric"]): metric_cell(row, folder) for row in rows}
    first = point_cells(folder.points[0], folder)
    changing = {name for (_, arm, name), text in cells.items() if text != cells[first, arm, name]}
    if changing:
        blocks, notes = _along_sweep(folder, cells, [name for name in _groups_last(folder) if name in changing])
    else:
        blocks, notes = [*_at_one_point(folder, cells, first), *_by_group(folder, cells, first)], []
    notes = [*_legend(folder), *occurrence_note(folder, rows), *_monte_carlo_error(folder, rows), *notes]
    return [*blocks, Block(notes=notes)] if notes else blocks


def _at_one_point(folder: Folder, cells: CellTexts, point: tuple[str, ...]) -> list[Block]:
    title, arms = "The same at every sweep point" if len(folder.points) > 1 else "", folder.arms
    if not (names := whole_metrics(folder)):
        return [Block(title)] if title else []
    if len(arms) == 1:
        body = [[column_title(name, folder), cells[point, arms[0], name]] for name in names]
        return [Block(title, ["metric", arms[0]], body)]
    body = [[arm, *(cells[point, arm, name] for name in names)] for arm in arms]
    return [Block(title, ["arm", *(column_title(name, folder) for name in names)], body)]


def _by_group(folder: Folder, cells: CellTexts, point: tuple[str, ...]) -> list[Block]:
    """A table for each metric with `by`: a row for each group, and a column for each arm."""
    blocks = []
    for metric, names in grouped_metrics(folder).items():
        shown = list(names.items())[:_MOST_GROUPS]
        body = [[group, *(cells[point, arm, name] for arm in folder.arms)] for group, name in shown]
        note = f"{len(shown)} of {len(names):,} groups are shown; metrics.parquet has them all."
        title = column_title(shown[0][1], folder, f"{metric} by group")
        blocks.append(Block(title, ["group", *folder.arms], body, [note] if len(shown) < len(names) else []))
    return blocks


def _groups_last(folder: Folder) -> list[str]:
    return sorted(folder.metrics, key=lambda name: bool(folder.metrics[name].get("of")))


def _along_sweep(folder: Folder, cells: CellTexts, changing: list[str]) -> tuple[list[Block], list[str]]:
    """A row for each point. With one arm the columns are the metrics; with several, each metric has a table."""
    points, notes = [point_cells(point, folder) for point in shown_points(folder)], []

    def table(title: str, columns: dict[tuple[str, str], str]) -> Block:
        body = [[*point, *(cells[point, arm, name] for arm, name in columns)] for point in points]
        return Block(title, [*point_header(folder), *columns.values()], body, keys=len(folder.swept))

    if len(folder.arms) == 1:
        most = len(whole_metrics(folder)) + _MOST_GROUPS
        blocks = [table("", {(folder.arms[0], name): column_title(name, folder) for name in changing[:most]})]
    else:
        most = max(_MOST_SWEEP_ROWS // len(points), 1)
        shown = changing[:most]
        blocks = [table(column_title(name, folder), {(arm, name): arm for arm in folder.arms}) for name in shown]
    if changing[most:]:
        notes.append(f"Also changed by the sweep, and in metrics.parquet: {listed(changing[most:])}.")
    if steady := [name for name in folder.metrics if name not in changing]:
        notes.append(f"The same at every sweep point: {listed(steady)}.")
    if len(points) < len(folder.points):
        notes.append(f"{len(points)} of {len(folder.points):,} sweep points are shown; metrics.parquet has them all.")
    return blocks, notes


def _legend(folder: Folder) -> list[str]:
    ends = f" ({figure(100 * folder.levels[0])}%–{figure(100 * folder.levels[-1])}%)" if folder.interval else ""
    return [f"Mean{ends} over replicates."] if folder.is_random else []


def occurrence_note(folder: Folder, rows: list[Row]) -> list[str]:
    """Explain the first cell whose metric occurred in only some replicates."""
    for row in rows:
        if 0 < (share := share_occurred(row, folder)) < 1:
            meaning = f"{row['metric']} occurred in only {percent(share)} of replicates"
            return [f"'in {percent(share)}' means that {meaning}; the figures before it are from those."]
    return []


def _monte_carlo_error(folder: Folder, rows: list[Row]) -> list[str]:
    """The largest standard error of each kind of mean."""
    days = {name for name in folder.metrics if is_a_day(name, folder)}
    largest: dict[str, float] = {}  # by how it is worded
    for row in (row for row in rows if row["occurred"] > 1 and row["sd"] > 0):
        error = row["sd"] / math.sqrt(row["occurred"])
        if folder.metrics[row["metric"]]["is_yes_no"]:
            wording, error = "{} point{} of a chance", 100 * error
        elif row["metric"] in days:
            wording = "{} day{}"
        else:
            wording, error = "{}% of a mean", 100 * error / max(abs(row["mean"]), error)
        largest[wording] = max(largest.get(wording, 0), float(f"{error:.1g}"))
    parts = [wording.format(figure(error), "" if error == 1 else "s") for wording, error in sorted(largest.items())]
    return [f"Monte Carlo error, at most: {', '.join(parts)}."] if parts else []


def _last_day(folder: Folder) -> Block:
    """Where the series end, for a run with no metrics."""
    last: CellTexts = {}
    for part in folder.parts("series"):
        keep = (part["day"] >= folder.record["days"] - 1) & (part["stratum"] == "all")
        for row in each({name: column[keep] for name, column in part.items()}):
            last[point_cells(row, folder), row["arm"], row["output"]] = cell(row, folder)
    present, outputs = {output for _, _, output in last}, folder.record["outputs"]
    names = [name for name in outputs if name in present and outputs[name]["role"] in ("compartment", "output")]
    names = names[:_MOST_SERIES]
    body = [
        [*point, arm, *(last.get((point, arm, name), MISSING) for name in names)]
        for point in (point_cells(point, folder) for point in shown_points(folder))
        for arm in folder.arms
    ]
    notes = [*_legend(folder), "Add `metrics` to the scenario, such as `peak_infectious: peak(I)`, to ask for more."]
    return Block("On the last day", [*point_header(folder), "arm", *names], body, notes, keys=len(folder.swept) + 1)


def comparison_table(folder: Folder) -> list[Block]:
    """What each arm changes against the reference, replicate by replicate."""
    if len(folder.arms) < 2 or len(folder.points) > 1 or not folder.metrics:
        return []
    reference, *others = folder.arms
    summaries = {(row["arm"], row["metric"]): row for row in each(folder["comparisons"])}
    by_arm = {arm: where(folder["replicates"], arm=arm) for arm in folder.arms}
    body, differing = [], set[tuple[str, str]]()
    whole = whole_metrics(folder)
    has_room = (len(folder.metrics) - len(whole)) * len(others) <= _MOST_GROUP_DIFFERENCES
    for name, metric in folder.metrics.items():
        base, title = by_arm[reference][metric["column"]], name
        for arm in others:
            own = by_arm[arm][metric["column"]]
            if np.allclose(own, base, rtol=1e-12, atol=0, equal_nan=True):  # the ODE engine rounds
                continue
            differing.add((arm, name))
            if np.nan_to_num(own - base).any() and (has_room or name in whole):
                body.append([title, arm, *_difference(summaries[arm, name], own, base, folder)])
                title = ""
    notes = ["Arm − reference in the same replicate; a negative difference is what the arm averts."] if body else []
    if not has_room:
        notes.append("The differences in each group are in comparisons.parquet.")
    if idle := [arm for arm in others if not any((arm, name) in differing for name in folder.metrics)]:
        notes.append(f"No metric differs from {reference} in any replicate: {', '.join(idle)}.")
    unchanged = [name for name in folder.metrics if not any((arm, name) in differing for arm in others)]
    if differing and unchanged:
        notes.append(f"No arm changes {listed(unchanged, len(whole) + 6)}.")
    header = ["metric", "arm", "difference", "%", "chance lower"][: 5 if folder.is_random else 4]
    return [Block(f"Against {reference}", header, [row[: len(header)] for row in body], notes, keys=2)]


def _difference(summary: Row, own: Floats, base: Floats, folder: Folder) -> list[str]:
    """The mean difference, that as a share of the reference, and the chance that the arm is lower."""
    paired, name = ~np.isnan(own - base), summary["metric"]
    lower = percent(float((own < base)[paired].mean()))
    baseline = abs(float(base[paired].mean()))
    if folder.metrics[name]["is_yes_no"]:
        return [_points(summary["mean"]), MISSING, lower]
    if is_a_day(name, folder):
        return [cell(summary, folder, notation=Notation(limits=()), unit=" days"), MISSING, lower]
    share = summary["mean"] / baseline if baseline else math.nan
    notation = notation_for(name, folder)
    text = cell(
        summary, folder, notation=replace(notation, suffix="", limits=()), unit=" points" * bool(notation.suffix)
    )
    return [text, ("+" if share >= 5e-5 else "") + percent(share), lower]


def _points(difference: float) -> str:
    """A difference between two probabilities, in percentage points."""
    sign = "" if abs(difference) < 5e-5 else "+" if difference > 0 else "-"
    return f"{sign}{percent(abs(difference)).removesuffix('%')} points"
