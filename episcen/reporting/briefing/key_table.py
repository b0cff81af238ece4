"""The one table of a briefing. It keeps to the columns that fit a console of 80, so it is never cut in parts."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace

from rich.cells import cell_len

from episcen.number_format import MISSING, counted, is_missing, percent, with_interval
from episcen.reporting.briefing.evidence import by_interest
from episcen.reporting.briefing.value_for_money import economics_table, has_a_choice
from episcen.reporting.briefing.words import capitalised, in_words, metric_title, swept_title
from episcen.reporting.tables.analyses.estimates import NO_DATA
from episcen.reporting.tables.answers import metric_tables
from episcen.reporting.tables.blocks import Block
from episcen.reporting.tables.cells import Row, metric_cell, point_cells, shown_points
from episcen.reporting.tables.decisions import threshold_table
from episcen.reporting.tables.heading import size_of_run
from episcen.storage.folder import Folder, each, where

_WIDTH, _GAP = 80, 2
_WIDEST_KEY, _FOLDED_KEY = 30, 18
_FEW_ROWS = 4  # so few may take two lines each, to make room for a column
_MOST_ROWS, _MOST_POINTS, _MOST_COLUMNS = 10, 7, 6


def key_table(folder: Folder) -> Block:
    is_swept = len(folder.points) > 1
    if has_a_choice(folder):
        table = economics_table(folder)
    elif thresholds := threshold_table(folder):
        table = in_words(thresholds[0], folder)
    elif not folder.metrics:
        table = in_words(metric_tables(folder)[0], folder)
    else:
        table = _along_sweep(folder) if is_swept else _by_arm(folder)
    table = _fitted(table)
    is_of_metrics = folder.metrics and not has_a_choice(folder) and not thresholds
    legend = _legend(table, folder) if is_of_metrics else []
    notes = [" ".join([*legend, *table.notes]), *size_of_run(folder), NO_DATA * bool(folder.record.get("lacks_data"))]
    return replace(table, notes=list(filter(None, notes)))


def _cell(name: str, arm: str, point: Row, folder: Folder) -> str:
    return metric_cell(each(where(folder["metrics"], point, metric=name, arm=arm))[0], folder)


def _by_arm(folder: Folder) -> Block:
    """A row for each arm; or for each metric, where that shows more of them."""
    point, arms = folder.points[0], [folder.arm_label(arm) for arm in folder.arms]
    lines = [
        [metric_title(name, folder), *(_cell(name, arm, point, folder) for arm in folder.arms)]
        for name in by_interest(folder)
    ]
    lines[1:1] = [
        [name, *(own[arm][1] if arm in own else MISSING for arm in folder.arms)]
        for name, own in ratios_by_arm(folder).items()
    ]
    by_metric = Block("", ["Metric", *(arms if len(arms) > 1 else ["Result"])], lines)
    header, *rows = zip(["Arm", *arms], *lines, strict=True)
    by_arm = Block("", header, rows)
    shows_more = len(_widths(by_arm)) < len(header) and len(_widths(by_metric)) == len(by_metric.header)
    return by_metric if len(arms) == 1 or shows_more else by_arm


def ratios_by_arm(folder: Folder) -> dict[str, dict[str, tuple[float, str]]]:
    """Each ratio of one metric to another: by arm, its estimate, and that as text. A sweep has none in brief."""
    ratios = {}
    for name, spec in folder.record["scenario"].get("ratios", {}).items():
        if folder.has("ratios") and len(folder.points) == 1 and spec.get("per"):
            rows = (row for row in each(where(folder["ratios"], ratio=name)) if not is_missing(row["estimate"]))
            # The interval is left out, as it is of the Monte Carlo error, and so unlike the others in the table.
            ratios[capitalised(name.replace("_", " "))] = {
                row["arm"]: (
                    row["estimate"],
                    with_interval(row["estimate"], row["low"], row["high"]).partition(" (")[0],
                )
                for row in rows
            }
    return ratios


def _along_sweep(folder: Folder) -> Block:
    """A row for each point. The columns are the metrics of one arm, or the arms of the first metric."""
    names, points = by_interest(folder), shown_points(folder, _MOST_POINTS)
    if len(folder.arms) == 1:
        title, columns = "", {(name, folder.arms[0]): metric_title(name, folder) for name in names}
    else:
        title, columns = metric_title(names[0], folder), {(names[0], arm): folder.arm_label(arm) for arm in folder.arms}
    body = [[*point_cells(point, folder), *(_cell(*column, point, folder) for column in columns)] for point in points]
    header = [*(swept_title(name, folder) for name in folder.swept), *columns.values()]
    notes = [f"{len(points)} of {len(folder.points):,} points are shown."] * (len(points) < len(folder.points))
    return Block(title, header, body, notes, keys=len(folder.swept))


def _width(title: str, cells: Sequence[str], lines: int) -> int:
    """The least that holds the cells whole, and the title in so many lines."""
    width = max(1, *map(cell_len, (*cells, *title.split())))
    while len(textwrap.wrap(title, width, break_on_hyphens=False)) > lines:
        width += 1
    return width + cell_len(title) - len(title)


def _widths(table: Block) -> list[int]:
    """The widths of as many first columns as there is room for, with no more folding of words than that takes."""
    rows = table.rows[:_MOST_ROWS]
    columns = list(zip(table.header, zip(*rows, strict=True), strict=True))[: table.keys + _MOST_COLUMNS]
    layouts = []
    for key_width in (_WIDTH // 2, _WIDEST_KEY, _FOLDED_KEY)[: 3 if len(rows) <= _FEW_ROWS else 2]:
        for lines in (1, 2, 3):
            widths = [_width(title, cells, lines) for title, cells in columns]
            widths[: table.keys] = [min(width, key_width) for width in widths[: table.keys]]
            while len(widths) > table.keys + 1 and sum(widths) + _GAP * (len(widths) - 1) > _WIDTH:
                widths.pop()
            layouts.append(widths)
    return max(layouts, key=len)


def _fitted(table: Block) -> Block:
    """The table less the last rows and columns, if there is no room for them; it says what is left out."""
    rows, widths = table.rows[:_MOST_ROWS], _widths(table)
    kept = len(widths)
    left_out = [counted(len(table.rows) - len(rows), "more row")] * (len(rows) < len(table.rows))
    left_out += [counted(len(table.header) - kept, "more column")] * (kept < len(table.header))
    notes = [*table.notes, *[f"Not shown: {' and '.join(left_out)}."] * bool(left_out)]
    return replace(
        table, header=table.header[:kept], rows=[row[:kept] for row in rows], notes=notes, folded_widths=widths
    )


def _legend(table: Block, folder: Folder) -> list[str]:
    if not folder.is_random:
        return []
    cells = [cell for row in table.rows for cell in row[table.keys :]]
    middle = f" (middle {percent(folder.levels[-1] - folder.levels[0])})" if any(" (" in cell for cell in cells) else ""
    partly = ["“in …%”: only so many have a value."] * any(" in " in cell for cell in cells)
    return [f"Mean{middle} of the replicates.", *partly]
