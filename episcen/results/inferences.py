"""The tables of what was learnt from data or from sampling: fits, observed series, growth and sensitivity."""

import math

import numpy as np

from episcen.results.answers import shown_points
from episcen.results.blocks import Block
from episcen.results.figures import MISSING, counted, figure, is_missing, percent, with_interval
from episcen.results.folder import Folder, each, where


def observed_table(folder: Folder) -> list[Block]:
    if not folder.has("observed"):
        return []
    body = []
    for point in shown_points(folder):
        for arm in folder.arms:
            own = where(folder["observed"], point, arm=arm)
            for name in dict.fromkeys(own["series"]):
                rows = where(own, series=name)
                inside = percent(float(rows["inside"].mean())) if folder.interval else MISSING
                body.append(
                    [
                        *map(str, point.values()),
                        arm,
                        name,
                        str(len(rows["day"])),
                        inside,
                        _miss(rows["mean"], rows["observed"]),
                    ]
                )
    notes = ["inside: the share of points within the model's interval, which has no observation noise.", _MISS]
    return [
        Block(
            "Beside the data",
            [*folder.swept, "arm", "data", "points", "inside", "miss"],
            body,
            notes,
            len(folder.swept) + 2,
        )
    ]


_MISS = "miss: the sum of absolute errors over the observed total."


def _miss(model: np.ndarray, observed: np.ndarray) -> str:
    total = np.abs(observed).sum()
    return f"{np.abs(model - observed).sum() / total:.1%}" if total else MISSING


def fit_tables(folder: Folder) -> list[Block]:
    fit, body = folder.record["fit"], []
    if fit["method"] == "abc":
        how = (
            f"ABC on the {folder.record['engine'] or 'network'} engine: {counted(fit['simulations'], 'simulation')}, "
            f"{fit['effective_particles']} effective particles"
        )
    else:
        how = (
            f"Maximum likelihood on the ODE engine: log likelihood {fit['log_likelihood']:.2f}, "
            f"reached by {fit['starts_agreeing']} of {fit['starts']} starts"
        )
    for name, series in fit["series"].items():
        rows = where(folder["fitted"], series=name)
        spread = {"normal": ", sd ", "negative_binomial": ", k "}.get(series["noise"])
        inside = float(((rows["low"] <= rows["observed"]) & (rows["observed"] <= rows["high"])).mean())
        noise = series["noise"] + (spread + figure(series["spread"], 3) if spread else "")
        body.append([name, noise, str(len(rows["day"])), percent(inside), _miss(rows["fitted"], rows["observed"])])
    estimates = [
        [row["parameter"], with_interval(row["estimate"], row["low"], row["high"])] for row in each(folder["estimates"])
    ]
    notes = [
        "inside: the share of points within the fit's 95% band.",
        _MISS,
        "fitted.yaml runs as it is, with the estimates' joint uncertainty.",
    ]
    return [
        Block(folder.record["description"] or folder.record["name"], notes=[how]),
        Block("", ["parameter", "estimate (95%)"], estimates),
        Block("", ["data", "noise", "points", "inside", "miss"], body, notes),
    ]


def growth_tables(folder: Folder) -> list[Block]:
    rows = each(folder["doubling_time"])
    slopes = [
        [
            row["method"],
            str(row["points"]),
            f"{row['slope']:.4f} ({row['slope_low']:.4f} to {row['slope_high']:.4f})" if row["points"] else MISSING,
        ]
        for row in rows
    ]
    note = "Overlapping windows make the interval of a rolling mean too narrow; trust that of the count regression."
    return [
        Block(folder.record["description"], ["method", "points", "growth a day (95%)"], slopes),
        Block("", ["method", "doubling time"], [[row["method"], _in_words(row)] for row in rows], [note], is_text=True),
    ]


def _in_words(row: dict[str, float]) -> str:
    slope, low, high = row["slope"], row["slope_low"], row["slope_high"]
    if is_missing(slope):
        return "too few points"
    if abs(slope) <= 1e-12:
        return "none: cases are flat"
    if slope < 0:
        doubt = "; growth is not ruled out" if high >= 0 else f" ({math.log(2) / -low:.2f}–{math.log(2) / -high:.2f})"
        return f"none: cases are falling, halving in {math.log(2) / -slope:.2f} days{doubt}"
    return f"{row['doubling_days']:.2f} days ({row['low']:.2f}" + (
        f"–{row['high']:.2f})" if low > 1e-12 else " or more; they may not be growing)"
    )


def sensitivity_subject(folder: Folder) -> str:
    asked = folder.record["sensitivity"]
    return f"{asked['metric']}, {asked['arm']}" + (f" − {asked['against']}" if asked["against"] else "")


def sensitivity_tables(folder: Folder) -> list[Block]:
    asked, rows = folder.record["sensitivity"], each(folder["sensitivity"])
    rows.sort(key=lambda row: -abs(row["at_high"] - row["at_low"]))
    ranges = [
        [
            row["parameter"],
            *(figure(row[name]) for name in ("low_value", "high_value", "at_low", "at_high")),
            figure(abs(row["at_high"] - row["at_low"]), 3),
        ]
        for row in rows
    ]
    rows.sort(key=lambda row: -np.nan_to_num(row["total_order"]))
    indices = [
        [
            row["parameter"],
            *(
                _index(row[name], row[f"{name}_low"], row[f"{name}_high"])
                for name in ("prcc", "first_order", "total_order")
            ),
        ]
        for row in rows
    ]
    chance, low, high = asked["chance"]
    notes = [
        (
            f"From {asked['samples']:,} samples, with 95% intervals. PRCC: partial rank correlation. Sobol indices "
            "are shares of the variance: from the input alone, and with all its interactions."
        ),
        (
            f"Chance alone, with every input fixed, is {percent(chance)} of "
            f"the variance ({percent(low)} to {percent(high)})."
        )
        if asked["sd"]
        else "The outcome does not vary at all.",
    ]
    return [
        Block(
            f"What drives {sensitivity_subject(folder)}",
            notes=[
                (
                    f"{figure(asked['central'])} with every input at its median; sd "
                    f"{figure(asked['sd'], 3)} over their uncertainty."
                )
            ],
        ),
        Block(
            "One at a time",
            ["parameter", "low", "high", "at low", "at high", "swing"],
            ranges,
            ["A range is a uniform's ends, or else a 95% interval."],
        ),
        Block("All at once", ["parameter", "PRCC", "Sobol, alone", "Sobol, total"], indices, notes),
    ]


def _index(value: float, low: float, high: float) -> str:
    return (
        MISSING
        if is_missing(value)
        else "{:.2f} ({:.2f}, {:.2f})".format(*(round(part, 2) + 0.0 for part in (value, low, high)))
    )
