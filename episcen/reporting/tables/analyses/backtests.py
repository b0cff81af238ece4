"""What is printed of a backtest: how the forecasts scored beside the baseline, and which of them went wrong."""

from pathlib import PurePath

import numpy as np

from episcen.errors import listed
from episcen.number_format import MISSING, counted, figure, percent
from episcen.reporting.tables.blocks import Block
from episcen.storage.folder import Folder, Rows, where

_MOST_ROWS = 8
_HEADER = ("horizon", "forecasts", "WIS", "baseline", "relative", "in 50%", "in 95%")
_FATES = {
    "warned": "had a warning or a collapse of the filter; scored as they are",
    "failed": "failed; the baseline is scored in their place",
    "no data": "had no data by then; not scored",
}
_LEGEND = (
    "WIS is the mean weighted interval score; lower is better. The baseline repeats the last report. "
    "Horizon 1 is the first period after the data."
)


def backtest_tables(folder: Folder) -> list[Block]:
    record, scores = folder.record, folder["scores"]
    by_series = {name: where(scores, series=name) for name in dict.fromkeys(scores["series"])}
    answers = [_answer(name, rows) for name, rows in by_series.items()]
    tables = [Block(name, _HEADER, _by_horizon(rows), _by_location(folder, name)) for name, rows in by_series.items()]
    notes = [_LEGEND, *_method(folder), *_problems(folder)]
    return [Block(f"Backtest of {record['name']}", notes=answers), *tables, Block(notes=notes)]


def _mean(rows: Rows, column: str) -> float:
    return float(np.average(rows[column], weights=rows["forecasts"]))


def _relative(rows: Rows) -> str:
    baseline = _mean(rows, "baseline_wis")
    return f"{_mean(rows, 'wis') / baseline:.2f}" if baseline else MISSING


def _answer(name: str, rows: Rows) -> str:
    wis, baseline = _mean(rows, "wis"), _mean(rows, "baseline_wis")
    verdict = "better" if wis < 0.995 * baseline else "worse" if wis > 1.005 * baseline else "no different"
    covered = percent(_mean(rows, "coverage_95"))
    return f"{name}: {_relative(rows)} of the baseline's score ({verdict}); {covered} in the 95% interval"


def _by_horizon(rows: Rows) -> list[list[str]]:
    """A row for each horizon, or for each run of them if they are many, and one for all."""
    horizons = rows["horizon"]
    width = -(-int(horizons.max()) // _MOST_ROWS)
    width = 7 * -(-width // 7) if width > 2 else width  # days go by the week
    body = []
    for group in np.unique((horizons - 1) // width):
        own = {name: column[(horizons - 1) // width == group] for name, column in rows.items()}
        body.append(_cells("–".join(dict.fromkeys(map(str, own["horizon"][[0, -1]]))), own))
    return body + [_cells("all", rows)] * (len(body) > 1)


def _cells(label: str, rows: Rows) -> list[str]:
    scores = [figure(_mean(rows, column), 3) for column in ("wis", "baseline_wis")]
    coverages = [percent(_mean(rows, column)) for column in ("coverage_50", "coverage_95")]
    return [label, f"{rows['forecasts'].sum():,}", *scores, _relative(rows), *coverages]


def _by_location(folder: Folder, series: str) -> list[str]:
    rows = where(folder["location_scores"], series=series)
    if len(rows["location"]) < 2 or np.isnan(rows["relative_wis"]).all():
        return []
    better, worst = (rows["wis"] < rows["baseline_wis"]).sum(), np.nanargmax(rows["relative_wis"])
    code = rows["location"][worst]
    name = folder.record["backtest"]["locations"][code] or code
    share = f"{better} of {len(rows['location'])} locations"
    return [f"Better than the baseline in {share}; worst in {name}, at {rows['relative_wis'][worst]:.2f}."]


def _method(folder: Folder) -> list[str]:
    own = folder.record["backtest"]
    dates = own["as_of"]
    size = f"As of {dates[0]}" if len(dates) == 1 else f"{len(dates):,} as-of dates, {dates[0]} to {dates[-1]}"
    size += f"; {counted(own['particles'], 'particle')}" if own["particles"] else ""
    notes = [f"{size}; seed {folder.record['seed']}."]
    if own["by"]:
        values = f"each with its own {listed(own['own_values'])}" if own["own_values"] else "all with the same values"
        others = own["left_out"]
        left_out = f"; left out: {listed(others) if len(others) <= 6 else f'{len(others)} others'}" if others else ""
        notes.append(f"{counted(len(own['locations']), 'location')}, {values}{left_out}.")
    truth = PurePath(own["truth"]).name if own["truth"] else "the latest values"
    if own["has_vintages"]:
        return [*notes, f"Made from the vintages of each date, and scored against {truth}."]
    notes.append("The data have no vintages, so any later revision was already in them.")
    return notes + [f"Scored against {truth}."] * bool(own["truth"])


def _problems(folder: Folder) -> list[str]:
    statuses = folder.record["backtest"]["statuses"]
    total = sum(statuses.values())
    notes = [f"{statuses[key]:,} of {total:,} runs {fate}." for key, fate in _FATES.items() if key in statuses]
    notes += ["problems.parquet has the reasons."] * bool(notes)
    if unscored := int(np.isnan(folder["backtest"]["observed"]).sum()):
        notes.append(f"Not scored, for want of a report: {counted(unscored, 'forecast')}.")
    return notes
