"""The tables that answer a run's question."""

import math
from typing import Any

import numpy as np

from episcen.results.blocks import Block
from episcen.results.figures import MISSING, counted, figure, is_missing, percent, with_interval
from episcen.results.folder import Folder, each, where

_MOST_POINTS, _SAMPLED_POINTS = 30, 11
_MOST_SERIES = 30
Row = dict[str, Any]


def heading(folder: Folder) -> Block:
    record, parts = folder.record, []
    if len(folder.arms) > 1:
        parts.append(counted(len(folder.arms), "arm"))
    if folder.swept:
        parts.append(counted(len(folder.points), "sweep point"))
    if record["is_random"]:
        parts += [counted(record["replicates"], "replicate"), f"seed {record['seed']}"]
    if record["days"]:
        parts.append(counted(record["days"], "day") + (f" from {record['start']}" if record["start"] else ""))
    if record["engine"]:
        parts.append(f"{record['engine']} engine")
    return Block(
        record["description"] or record["name"],
        notes=[", ".join(parts)] * bool(parts) + fact_lines(record["cases"]),
    )


def fact_lines(cases: list[Row]) -> list[str]:
    """What was solved from R0, and R0 itself."""
    lines = []
    for name in dict.fromkeys(solved["parameter"] for case in cases for solved in case["solved"]):
        found = [(case, solved) for case in cases for solved in case["solved"] if solved["parameter"] == name]
        targets = "/".join(list(dict.fromkeys(figure(solved["target"]) for _, solved in found))[:6])
        how = f"solved for R0 = {targets}" + (f" at {found[0][1]['at']}" if found[0][1]["at"] else "")
        how += "; afresh for each draw, and here at the medians" * any(solved["is_drawn"] for _, solved in found)
        lines.append(f"{name} = {_by_case([(case, figure(solved['value'])) for case, solved in found], cases)}, {how}")
    for key, label in (("r0", "R0"), ("r_at_start", "R at the start")):
        if known := [(case, r_text(case[key])) for case in cases if case[key] is not None]:
            lines.append(f"{label} = {_by_case(known, cases)}")
    return lines


def r_text(r: float | str) -> str:
    return "infinite" if math.isinf(float(r)) else f"{float(r):.3f}"


def _by_case(values: list[tuple[Row, str]], cases: list[Row]) -> str:
    if len({text for _, text in values}) == 1 and len(values) == len(cases):
        return values[0][1]
    by_arm: dict[str, list[str]] = {}
    for case, text in values:
        by_arm.setdefault(case["arm"], []).append(text)
    arms_by_text: dict[str, list[str]] = {}
    for arm, texts in by_arm.items():
        shown = (
            texts[0] if len(set(texts)) == 1 else ", ".join(texts) if len(texts) <= 6 else f"{texts[0]} … {texts[-1]}"
        )
        arms_by_text.setdefault(shown, []).append(arm)
    if len(arms_by_text) == 1 and len(values) == len(cases):
        return next(iter(arms_by_text))
    return "; ".join(f"{text} ({', '.join(arms)})" for text, arms in arms_by_text.items())


def cell(row: Row, folder: Folder, is_yes_no: bool = False) -> str:
    replicates = folder.replicates_at(row)
    if row.get("occurred") == 0:
        return "never" if folder.is_random else MISSING
    if is_yes_no:
        text = percent(row["mean"]) if folder.is_random else "yes" if row["mean"] else "no"
    else:
        text = (
            with_interval(row["mean"], *(row[end] for end in folder.interval))
            if folder.interval
            else figure(row["mean"])
        )
    return (
        text if row.get("occurred", replicates) == replicates else f"{text} in {percent(row['occurred'] / replicates)}"
    )


def _legend(folder: Folder, rows: list[Row]) -> list[str]:
    if not folder.is_random:
        return []
    ends = f" ({figure(100 * folder.levels[0])}%–{figure(100 * folder.levels[-1])}%)" if folder.interval else ""
    notes = [f"Mean{ends} over replicates."]
    if any(0 < row.get("occurred", 0) < folder.replicates_at(row) for row in rows):
        notes[0] += " 'in 40%': it occurred in that share of them, and the figures are of those."
    return notes


def _monte_carlo_error(folder: Folder, rows: list[Row]) -> list[str]:
    """The largest standard error of each metric's mean."""
    errors: dict[str, float] = {}
    for row in rows:
        if row["occurred"] > 1 and row["sd"] > 0:
            errors[row["metric"]] = max(errors.get(row["metric"], 0), row["sd"] / math.sqrt(row["occurred"]))
    shown = [
        f"{name} ±{figure(100 * error, 2)} points"
        if folder.metrics[name]["is_yes_no"]
        else f"{name} ±{figure(float(f'{error:.2g}'), 2)}"
        for name, error in errors.items()
    ]
    return [f"Monte Carlo error of the means (one standard error, at most): {', '.join(shown)}."] if shown else []


def metric_tables(folder: Folder) -> list[Block]:
    rows = each(folder["metrics"])
    if not rows:
        return _last_day(folder)
    cells = {(tuple(row[column] for column in folder.swept.values()), row["arm"], row["metric"]): row for row in rows}

    def text(point: Row, arm: str, metric: str) -> str:
        row = cells.get((tuple(point.values()), arm, metric))
        return cell(row, folder, folder.metrics[metric]["is_yes_no"]) if row else MISSING

    notes = _legend(folder, rows) + _monte_carlo_error(folder, rows)
    points, names = shown_points(folder), list(folder.metrics)
    steady = [
        name
        for name in names
        if all(len({text(point, arm, name) for point in folder.points}) == 1 for arm in folder.arms)
    ]
    varying, blocks = [name for name in names if name not in steady], []
    swept, values = list(folder.swept), [[str(value) for value in point.values()] for point in points]
    if varying and len(folder.arms) == 1:
        body = [
            [*keys, *(text(point, folder.arms[0], name) for name in varying)]
            for keys, point in zip(values, points, strict=True)
        ]
        blocks.append(Block("", [*swept, *(label(name, folder) for name in varying)], body, keys=len(swept)))
    for name in varying if len(folder.arms) > 1 else ():
        body = [
            [*keys, *(text(point, arm, name) for arm in folder.arms)]
            for keys, point in zip(values, points, strict=True)
        ]
        blocks.append(Block(label(name, folder), [*swept, *folder.arms], body, keys=len(swept)))
    title = "The same at every sweep point" if len(folder.points) > 1 else ""
    if steady and len(folder.arms) == 1:
        blocks.append(
            Block(
                title,
                ["metric", folder.arms[0]],
                [[label(name, folder), text(points[0], folder.arms[0], name)] for name in steady],
            )
        )
    elif steady:
        body = [[arm, *(text(points[0], arm, name) for name in steady)] for arm in folder.arms]
        blocks.append(Block(title, ["arm", *(label(name, folder) for name in steady)], body))
    if len(points) < len(folder.points):
        notes.append(f"{len(points)} of {len(folder.points):,} sweep points are shown; metrics.parquet has them all.")
    return [*blocks, Block(notes=notes)] if notes else blocks


def label(metric: str, folder: Folder) -> str:
    unit = folder.metrics[metric]["unit"]
    return f"{metric} ({unit})" if unit else metric


def shown_points(folder: Folder) -> list[Row]:
    points = folder.points
    if len(points) <= _MOST_POINTS:
        return points
    return [points[round(n)] for n in np.linspace(0, len(points) - 1, _SAMPLED_POINTS)]


def _last_day(folder: Folder) -> list[Block]:
    """With no metric to answer with, where the series end."""
    roles, days = folder.record["outputs"], folder.record["days"]
    wanted = [name for name, output in roles.items() if output["role"] in ("compartment", "output")][:_MOST_SERIES]
    points, last = shown_points(folder), {}
    for part in folder.parts("series"):
        keep = (part["day"] >= days - 1) & (part["stratum"] == "all")
        for row in each({name: column[keep] for name, column in part.items()}):
            last[tuple(row[column] for column in folder.swept.values()), row["arm"], row["output"]] = row
    wanted = [name for name in wanted if any(key[2] == name for key in last)]
    body = [
        [
            *map(str, point.values()),
            arm,
            *(
                cell(last[key], folder) if (key := (tuple(point.values()), arm, name)) in last else MISSING
                for name in wanted
            ),
        ]
        for point in points
        for arm in folder.arms
    ]
    notes = [
        *_legend(folder, []),
        "Add `metrics` to the scenario, such as `peak_infectious: peak(I)`, to ask for more.",
    ]
    return [Block("On the last day", [*folder.swept, "arm", *wanted], body, notes, keys=len(folder.swept) + 1)]


def comparison_table(folder: Folder) -> list[Block]:
    """What each arm changes against the reference, replicate by replicate."""
    if len(folder.arms) < 2 or len(folder.points) > 1 or not folder.metrics:
        return []
    reference, replicates, body, unchanged = folder.arms[0], folder["replicates"], [], []
    differences = {(row["arm"], row["metric"]): row for row in each(folder["comparisons"])}
    by_arm = {arm: where(replicates, arm=arm) for arm in folder.arms}
    for name, metric in folder.metrics.items():
        base, rows = by_arm[reference][metric["column"]], list[list[str]]()
        for arm in folder.arms[1:]:
            change, row = by_arm[arm][metric["column"]] - base, differences.get((arm, name))
            paired = ~np.isnan(change)
            if row and paired.any() and change[paired].any():
                level = float(base[paired].mean())
                relative = row["mean"] / abs(level) if level and not metric["is_yes_no"] else math.nan
                amount = f"{100 * row['mean']:+.0f} points" if metric["is_yes_no"] else cell(row, folder)
                relative_text = MISSING if is_missing(relative) else "+" * (relative >= 5e-5) + percent(relative)
                rows.append(
                    [
                        "" if rows else name,
                        arm,
                        amount,
                        relative_text,
                        percent(float((change[paired] < 0).mean())),
                    ]
                )
        body += rows
        unchanged += [name] * all(
            np.array_equal(by_arm[arm][metric["column"]], base, equal_nan=True) for arm in folder.arms
        )
    header = ["metric", "arm", "difference", "%", "chance lower"][: 5 if folder.is_random else 4]
    notes = ["Arm − reference in the same replicate; a negative difference is what the arm averts."] * bool(body)
    notes += [f"No arm changes {', '.join(unchanged)}."] * bool(unchanged)
    return [Block(f"Against {reference}", header, [row[: len(header)] for row in body], notes, keys=2)]
