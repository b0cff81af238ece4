"""The exponential growth rate of a series of counts, by a log-linear fit and by negative binomial regression."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from episcen.expressions.graph import Floats
from episcen.inference.observation_noise import Noise


@dataclass(frozen=True)
class GrowthRate:
    """A fitted line: log(count a day) = intercept + slope × day."""

    points: int
    intercept: float
    slope: float
    low: float  # the slope's 95% interval
    high: float


def rolling_means(first: Floats, end: Floats, counts: Floats, window: int, centred: bool) -> Floats:
    """The mean count a day over the window at each span's last day; missing where the spans do not fill it.

    A span that the window cuts gives its share of the days.
    """
    window_ends = end + (window // 2 if centred else 0)
    bounds = np.column_stack([first, end]).ravel()

    def in_window(values: Floats) -> Floats:
        running = np.repeat(np.concatenate([[0], np.cumsum(values)]), 2)[1:-1]
        return np.asarray(np.interp(window_ends, bounds, running) - np.interp(window_ends - window, bounds, running))

    return np.where(np.isclose(in_window(end - first), window), in_window(counts) / window, np.nan)


def _lead(slope: float, lengths: Floats) -> Floats:
    """The days from each span's middle to where an exponential curve equals its mean over the span's days.

    Without this, long spans would seem to have more cases a day than short ones.
    """
    half = abs(slope) / 2
    if half < 1e-7:
        return slope * (lengths**2 - 1) / 24
    # The logarithm of sinh(half × length) / (length × sinh(half)), in a form that cannot overflow.
    excess = half * (lengths - 1) + np.log(np.expm1(-2 * half * lengths) / (lengths * np.expm1(-2 * half)))
    return np.asarray(excess / slope)


def log_linear_of_periods(middles: Floats, lengths: Floats, means: Floats) -> GrowthRate | None:
    """`log_linear` for the means of spans that may differ in length.

    One of the usual length is set on its last day.
    """
    usual = np.median(lengths, keepdims=True)
    days = middles + (usual - 1) / 2
    line = log_linear(days, means)
    for _ in range(50):
        line = line and log_linear(days + _lead(line.slope, lengths) - _lead(line.slope, usual), means)
    return line


def log_linear(days: Floats, means: Floats) -> GrowthRate | None:
    """Least squares on the logarithm, leaving out zeros."""
    used = means > 0
    if used.sum() < 3:
        return None
    line = stats.linregress(days[used], np.log(means[used]))
    half_width = stats.t.ppf(0.975, used.sum() - 2) * np.nan_to_num(line.stderr)
    return GrowthRate(int(used.sum()), line.intercept, line.slope, line.slope - half_width, line.slope + half_width)


def count_regression(days: Floats, lengths: Floats, counts: Floats) -> GrowthRate | None:
    """A negative binomial regression on the counts themselves, zeros included, by reweighted least squares.

    Each count is of a span of `lengths` days, whose middle is in `days`.
    """
    if len(counts) < 3 or np.count_nonzero(counts) < 2:
        return None
    design = np.column_stack([np.ones(len(days)), days - days.mean()])
    noise = Noise("negative_binomial", is_estimated=True)
    line = np.linalg.lstsq(design, np.log((counts + 0.5) / lengths))[0]
    for _ in range(500):
        design[:, 1] = days - days.mean() + _lead(line[1], lengths)
        means = lengths * np.exp((design @ line).clip(-50, 50))
        noise = noise.with_pearson_k(counts, means, len(counts) - 2)
        variance = noise.variance(means)
        covariance = np.linalg.pinv(design.T @ (design * (means**2 / variance)[:, None]))
        change = covariance @ design.T @ ((counts - means) * means / variance)
        line = line + change / max(1.5, np.abs(design @ change).max())  # damped, or it may overshoot for ever
        if np.abs(change).max() < 1e-10:
            break
    half_width = stats.t.ppf(0.975, len(counts) - 2) * np.sqrt(covariance[1, 1])
    return GrowthRate(len(counts), line[0] - line[1] * days.mean(), line[1], line[1] - half_width, line[1] + half_width)
