"""What is printed of a forecast: the reports to come, where the epidemic stands, and what was learnt."""

import datetime
import re

from episcen.number_format import as_dates, counted, figure, with_interval
from episcen.reporting.tables import answers, decisions
from episcen.reporting.tables.analyses.estimates import estimates_table
from episcen.reporting.tables.blocks import Block
from episcen.reporting.tables.cells import Row
from episcen.storage.folder import Folder, each, where

_MOST_ESTIMATES = 12


def forecast_tables(folder: Folder) -> list[Block]:
    record, own = folder.record, folder.record["forecast"]
    blocks = [Block(record["description"] or record["name"], notes=[_outlook(folder), *_rt(folder)])]
    blocks += [_reports(folder, name, series) for name, series in own["series"].items()]
    if folder.metrics:
        blocks += [*answers.metric_tables(folder), *answers.comparison_table(folder), *_few_pasts(folder)]
    blocks += [*decisions.ratio_tables(folder), *decisions.economics_tables(folder)]
    if folder.has("estimates") and len(folder["estimates"]["parameter"]) <= _MOST_ESTIMATES:
        blocks.append(estimates_table(folder))
    files = ", ".join(dict.fromkeys(series["file"] for series in own["series"].values()))
    how = f"{counted(record['replicates'], 'particle')}, seed {record['seed']}"
    return [*blocks, Block(notes=[f"Held to {files}; {how}, log likelihood {record['log_likelihood']:.2f}"])]


def _outlook(folder: Folder) -> str:
    """The first series in the first arm: its next report, and then its highest, or else its last."""
    own = folder.record["forecast"]
    name, series = next(iter(own["series"].items()))
    first, *later = (
        row for row in each(where(folder["forecast"], series=name, arm=folder.arms[0])) if row["horizon"] > 0
    )

    def said(row: Row) -> str:
        period = {1: "on", 7: "in the week ending"}.get(row["days"], "in the period ending")
        return (
            f"{_value(folder, row, series['noise'] != 'normal')} {period} {_when(folder, row['day'] + row['days'] - 1)}"
        )

    arm = f" with “{folder.arm_label(folder.arms[0])}”" if len(folder.arms) > 1 else ""
    opening = (
        f"Given the data to {_when(folder, own['today'] - 1)}, the forecast of {series_in_words(name, series)}{arm}"
    )
    highest = max([first, *later], key=lambda row: row["mean"])
    then = "" if not later else f", and {said(later[-1])}"
    if later and highest is not first and highest["mean"] > 1.1 * max(first["mean"], later[-1]["mean"]):
        then = f", and at its highest {said(highest)}"
    return f"{opening} is {said(first)}{then}."


def series_in_words(name: str, series: Row) -> str:
    """A running total is forecast as its new counts."""
    is_total = series["is_flow"] and re.search(r"cum|total|so.far", name, re.IGNORECASE)
    return f"the rise in {name}" if is_total else name


def _when(folder: Folder, day: int) -> str:
    start = folder.record["start"]
    return as_dates(datetime.date.fromisoformat(start), day) if start else f"day {day}"


def _value(folder: Folder, row: Row, are_counts: bool = False) -> str:
    centre = row["q0.5" if "q0.5" in row else "mean"]
    if are_counts and folder.interval and "q0.5" in row and row[folder.interval[1]] < 100:
        return "{:.0f} ({:.0f}–{:.0f})".format(centre, *(row[end] for end in folder.interval))
    return with_interval(centre, *(row[end] for end in folder.interval)) if folder.interval else figure(centre)


def _rt(folder: Folder) -> list[str]:
    if "Rt" not in folder.record["outputs"]:
        return []
    rows = where(
        folder.series_of(["Rt"]), arm=folder.arms[0], stratum="all", day=folder.record["forecast"]["today"] - 1
    )
    return [f"Rt is now {_value(folder, row)}." for row in each(rows)]


def _reports(folder: Folder, name: str, series: Row) -> Block:
    rows = where(folder["forecast"], series=name)
    by_arm = [each(where(rows, arm=arm)) for arm in folder.arms]
    reported = {row["day"]: row["observed"] for row in each(where(folder["fitted"], series=name))}
    has_reports = any(row["day"] in reported for row in by_arm[0])
    body = []
    for period in zip(*by_arm, strict=True):
        first, days = period[0]["day"], period[0]["days"]
        cells = [_when(folder, first + days - 1), *(_value(folder, row, series["noise"] != "normal") for row in period)]
        body.append(
            cells
            + [figure(reported.get(first)) + " so far" * (period[0]["horizon"] < 1 and first in reported)] * has_reports
        )
    lengths = set(rows["days"].tolist())
    period_name = "day" if lengths == {1} else "week ending" if lengths == {7} else "period ending"
    arms = [folder.arm_label(arm) for arm in folder.arms] if len(folder.arms) > 1 else ["forecast"]
    words = "Median" if 0.5 in folder.levels else "Mean"
    words += (
        f" and {figure(100 * (folder.levels[-1] - folder.levels[0]))}% prediction interval" if folder.interval else ""
    )
    out_of = f", out of {figure(series['out_of'])} tested" if "out_of" in series else ""
    header = [period_name, *arms, *["reported"] * has_reports]
    return Block(f"{series_in_words(name, series)}{out_of}", header, body, [f"{words} of what will be reported."])


def span_of_metrics(folder: Folder) -> str:
    return f"A metric with no window of its own is of {_when(folder, 0)} to {_when(folder, folder.record['days'] - 1)}."


def _few_pasts(folder: Folder) -> list[Block]:
    if not (until := folder.record["forecast"]["few_pasts_before"]):
        return []
    note = f"Before {_when(folder, until)} the particles share few pasts, so a metric's interval is too narrow there."
    return [Block(notes=[note])]
