"""The tables that set a model beside data: observed series, fits and growth rates."""

import datetime
import math

import numpy as np

from episcen.number_format import MISSING, as_dates, counted, figure, is_missing, percent, with_interval
from episcen.reporting.tables.blocks import Block
from episcen.reporting.tables.cells import Row, point_cells, point_header, shown_points
from episcen.storage.folder import Folder, Rows, each, where

NO_DATA = "The file of `data` is not named. To use it, add --set data=FILE."
# Notes under the tables.
_MISS = "miss: the sum of absolute errors over the observed total."
_DISPERSION = "dispersion: k in the variance m + m²/k. The smaller, the noisier; far above the counts, it is Poisson."
_CHAINS = "r_hat: near 1 if the chains agree. ess: the independent draws they are worth."
_REFITTED = "The likelihood is far from normal, so the intervals come from {refits} fits to simulated data."


def noisy_series(folder: Folder) -> list[str]:
    """The observed series whose intervals include observation noise."""
    return [one["observed_as"] for one in folder.record.get("noise", {}).get("series", {}).values()]


def observed_table(folder: Folder) -> list[Block]:
    unread = [NO_DATA] if folder.record.get("lacks_data") else []
    if not folder.has("observed"):
        return [Block(notes=unread)] if unread else []
    body = []
    noisy = noisy_series(folder)
    for point in shown_points(folder):
        for arm in folder.arms:
            own = where(folder["observed"], point, arm=arm)
            for name in dict.fromkeys(own["series"]):
                rows = where(own, series=name)
                inside = percent(float(rows["inside"].mean())) if folder.interval or name in noisy else MISSING
                miss = _relative_error(rows["mean"], rows["observed"])
                body.append([*point_cells(point, folder), arm, name, str(len(rows["day"])), inside, miss])
    header = [*point_header(folder), "arm", "data", "points", "inside", "miss"]
    noise = f"includes the observation noise of {', '.join(noisy)}" if noisy else "has no observation noise"
    notes = [f"inside: the share of points within the model's interval, which {noise}.", _MISS, *unread]
    return [Block("Beside the data", header, body, notes, keys=len(folder.swept) + 2)]


def _relative_error(model: np.ndarray, observed: np.ndarray) -> str:
    total = np.abs(observed).sum()
    return f"{np.abs(model - observed).sum() / total:.1%}" if total else MISSING


def fit_tables(folder: Folder) -> list[Block]:
    fit, body = folder.record["fit"], []
    if fit["method"] == "abc":
        method = f"ABC on the {folder.record['engine'] or 'network'} engine"
        outcome = f"{counted(fit['simulations'], 'simulation')}, {fit['effective_particles']} effective particles"
    elif fit["method"] == "mcmc":
        method = f"{'Particle MCMC' if 'particles' in fit else 'MCMC'} on the {_engine(folder)} engine"
        outcome = f"{fit['chains']} chains of {counted(fit['steps'], 'step')}"
        outcome += f", {counted(fit['particles'], 'particle')}" if "particles" in fit else ""
    else:
        method = "Maximum likelihood on the ODE engine"
        starts = f"{fit['starts_agreeing']} of {fit['starts']} starts"
        outcome = f"log likelihood {fit['log_likelihood']:.2f}, reached by {starts}"
    estimated = set(folder["estimates"]["parameter"])
    for name, series in fit["series"].items():
        rows = where(folder["fitted"], series=name)
        noise = series["noise"]
        is_given = series["spread"] is not None and not estimated & {f"{name}.sd", f"{name}.dispersion"}
        if noise not in ("poisson", "binomial") and is_given:
            noise += f", {'sd' if noise == 'normal' else 'k'} {figure(series['spread'], 3)}"
        body.append([name, noise, *_agreement(rows)])
    notes = [
        "inside: the share of points within the fit's 95% band.",
        _MISS,
        "fitted.yaml runs as it is, with the estimates' joint uncertainty.",
    ]
    if "particles" in fit:
        notes.append("Its replicates start again from day 0, and their chance is not held to the data.")
    if fit["method"] == "mcmc":
        notes.append("`episcen forecast` of that file goes on from the end of the data.")
    return [
        Block(folder.record["description"] or folder.record["name"], notes=[f"{method}: {outcome}"]),
        estimates_table(folder),
        Block("", ["data", "noise", "points", "inside", "miss"], body, notes),
        *_held_out_table(folder),
    ]


def _engine(folder: Folder) -> str:
    return {"ode": "ODE", "gillespie": "Gillespie"}.get(folder.record["engine"], "binomial")


def _agreement(rows: Rows) -> list[str]:
    """The number of points, the share inside the band, and the miss."""
    inside = float(((rows["low"] <= rows["observed"]) & (rows["observed"] <= rows["high"])).mean())
    return [str(len(rows["day"])), percent(inside), _relative_error(rows["fitted"], rows["observed"])]


def _held_out_table(folder: Folder) -> list[Block]:
    if not folder.has("held_out"):
        return []
    body, held = [], folder["held_out"]
    for name, series in folder.record["fit"]["series"].items():
        rows, totals = where(held, series=name), [MISSING, MISSING]
        if "total_ahead" in series:
            totals = [with_interval(rows["fitted"].sum(), *series["total_ahead"]), figure(rows["observed"].sum())]
        body.append([name, *_agreement(rows), *totals])
    first, last = int(held["day"].min()), int((held["day"] + held["days"]).max()) - 1
    when = f"days {first} to {last}"
    if start := folder.record["start"]:
        when = " to ".join(as_dates(datetime.date.fromisoformat(start), day) for day in (first, last))
    notes = [f"The fit did not see these data, of {when}.", "projected, reported: their totals, with a 95% interval."]
    return [Block("Held out", ["data", "points", "inside", "miss", "projected", "reported"], body, notes)]


def estimates_table(folder: Folder) -> Block:
    fit, body = folder.record[folder.command], []
    dispersions = {f"{name}.dispersion" for name in fit["series"]}
    for row in each(folder["estimates"]):
        in_words = _dispersion if row["parameter"] in dispersions else with_interval
        body.append([row["parameter"], in_words(row["estimate"], row["low"], row["high"])])
        if "r_hat" in row:
            is_known = not is_missing(row["r_hat"])
            body[-1] += [f"{row['r_hat']:.2f}", f"{row['ess']:,.0f}"] if is_known else [MISSING, MISSING]
    notes = [_REFITTED.format(**fit)] if "refits" in fit else []
    if dispersions & set(folder["estimates"]["parameter"]):
        notes.append(_DISPERSION)
    if "r_hat" in folder["estimates"]:
        return Block("", ["parameter", "estimate (95%)", "r_hat", "ess"], body, [*notes, _CHAINS])
    return Block("", ["parameter", "estimate (95%)"], body, notes)


def _dispersion(k: float, low: float, high: float) -> str:
    """A negative binomial's k as text. Its interval may span orders of magnitude, or have no upper end."""
    if math.isinf(high):
        return f"{'as Poisson' if k >= 1e6 else figure(k, 2)} ({figure(low, 2)} or more)"
    return f"{figure(k, 2)} ({figure(low, 2)}–{figure(high, 2)})" if high > 2 * low else with_interval(k, low, high)


def growth_tables(folder: Folder) -> list[Block]:
    *lines, regression = each(folder["doubling_time"])
    slopes = [[row["method"], str(row["points"]), _slope(row)] for row in (regression, *lines)]
    times = [[row["method"], _doubling_time(row)] for row in (regression, *lines)]
    note = "Quote the count regression." if regression["points"] else "So few counts give only a rough answer."
    if "centred" in folder["counts"]:
        note += " The windows of a rolling mean overlap, so its interval is too narrow."
    return [
        Block(folder.record["description"], ["method", "doubling time (95%)"], times, [note], is_text=True),
        Block("", ["method", "points", "growth a day (95%)"], slopes),
    ]


def _slope(row: Row) -> str:
    return f"{row['slope']:.4f} ({row['slope_low']:.4f} to {row['slope_high']:.4f})" if row["points"] else MISSING


def _doubling_time(row: dict[str, float]) -> str:
    slope, low, high = row["slope"], row["slope_low"], row["slope_high"]
    if is_missing(slope):
        return "too few points"
    if abs(slope) <= 1e-12:
        return "none: cases are flat"
    if slope < 0:
        doubt = "; growth is not ruled out" if high >= 0 else f" ({math.log(2) / -low:.2f}–{math.log(2) / -high:.2f})"
        return f"none: cases are falling, halving in {math.log(2) / -slope:.2f} days{doubt}"
    longest = f"–{row['high']:.2f}" if low > 1e-12 else " or more; they may not be growing"
    return f"{row['doubling_days']:.2f} days ({row['low']:.2f}{longest})"
