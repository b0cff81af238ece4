"""What is printed of a forecast: the reports to come, where the epidemic stands, and what was learnt."""

import datetime

from episcen.number_format import as_dates, counted, figure, with_interval
from episcen.reporting.tables import answers, decisions
from episcen.reporting.tables.analyses.estimates import estimates_table
from episcen.reporting.tables.blocks import Block
from episcen.reporting.tables.cells import Row
from episcen.storage.folder import Folder, each, where

_MOST_ESTIMATES = 12


def forecast_tables(folder: Folder) -> list[Block]:
    record, own = folder.record, folder.record["forecast"]
    how = f"{counted(record['replicates'], 'particle')}, seed {record['seed']}"
    notes = [
        f"As of {_when(folder, own['today'] - 1)}; {how}, log likelihood {record['log_likelihood']:.2f}",
        *_rt(folder),
    ]
    blocks = [Block(record["description"] or record["name"], notes=notes)]
    blocks += [_reports(folder, name, series) for name, series in own["series"].items()]
    if folder.metrics:
        blocks += [*answers.metric_tables(folder), *answers.comparison_table(folder), Block(notes=_of_metrics(folder))]
    blocks += [*decisions.ratio_tables(folder), *decisions.economics_tables(folder)]
    if folder.has("estimates") and len(folder["estimates"]["parameter"]) <= _MOST_ESTIMATES:
        blocks.append(estimates_table(folder))
    return blocks


def _when(folder: Folder, day: int) -> str:
    start = folder.record["start"]
    return as_dates(datetime.date.fromisoformat(start), day) if start else f"day {day}"


def _value(folder: Folder, row: Row) -> str:
    centre = row["q0.5" if "q0.5" in row else "mean"]
    return with_interval(centre, *(row[end] for end in folder.interval)) if folder.interval else figure(centre)


def _rt(folder: Folder) -> list[str]:
    if "Rt" not in folder.record["outputs"]:
        return []
    rows = where(
        folder.series_of(["Rt"]), arm=folder.arms[0], stratum="all", day=folder.record["forecast"]["today"] - 1
    )
    return [f"Rt is then {_value(folder, row)}" for row in each(rows)]


def _reports(folder: Folder, name: str, series: Row) -> Block:
    rows = where(folder["forecast"], series=name)
    by_arm = [each(where(rows, arm=arm)) for arm in folder.arms]
    reported = {row["day"]: row["observed"] for row in each(where(folder["fitted"], series=name))}
    has_reports = any(row["day"] in reported for row in by_arm[0])
    body = []
    for period in zip(*by_arm, strict=True):
        first, days = period[0]["day"], period[0]["days"]
        cells = [_when(folder, first + days - 1), *(_value(folder, row) for row in period)]
        body.append(cells + [figure(reported.get(first)) + " so far" * (period[0]["horizon"] < 1)] * has_reports)
    lengths = set(rows["days"].tolist())
    period_name = "day" if lengths == {1} else "week ending" if lengths == {7} else "period ending"
    arms = [folder.arm_label(arm) for arm in folder.arms] if len(folder.arms) > 1 else ["forecast"]
    words = "Median" if 0.5 in folder.levels else "Mean"
    words += (
        f" and {figure(100 * (folder.levels[-1] - folder.levels[0]))}% prediction interval" if folder.interval else ""
    )
    out_of = f", out of {figure(series['out_of'])} tested" if "out_of" in series else ""
    header = [period_name, *arms, *["reported"] * has_reports]
    return Block(f"{name}{out_of}", header, body, [f"{words} of what will be reported."])


def _of_metrics(folder: Folder) -> list[str]:
    note = f"A metric with no window of its own is of {_when(folder, 0)} to {_when(folder, folder.record['days'] - 1)}."
    if until := folder.record["forecast"]["few_pasts_before"]:
        note += (
            f" Before {_when(folder, until)} the particles share few pasts, so that part of its interval is too narrow."
        )
    return [note]
