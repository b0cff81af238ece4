"""The growth rate of a series of counts, by two methods."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from episcen.analysis.noise import Noise
from episcen.expressions.graph import Floats


@dataclass(frozen=True)
class Growth:
    """log(count a day) = intercept + slope × day."""

    points: int
    intercept: float
    slope: float
    low: float  # the slope's 95% interval
    high: float


def rolling_means(first: Floats, end: Floats, counts: Floats, window: int, centred: bool) -> Floats:
    """The mean count a day over the window at each span's last day; missing where the spans do not fill it."""
    window_ends = end + (window // 2 if centred else 0)
    window_firsts = window_ends - window
    earliest = np.searchsorted(first, window_firsts).clip(0, len(first) - 1)
    latest = np.searchsorted(end, window_ends).clip(0, len(end) - 1)

    def in_window(values: Floats) -> Floats:
        running = np.concatenate([[0], np.cumsum(values)])
        return np.asarray(running[latest + 1] - running[earliest])

    is_filled = (first[earliest] == window_firsts) & (end[latest] == window_ends) & (in_window(end - first) == window)
    return np.where(is_filled, in_window(counts) / window, np.nan)


def log_line(days: Floats, means: Floats) -> Growth | None:
    """Least squares on the logarithm, leaving out zeros."""
    used = means > 0
    if used.sum() < 3:
        return None
    line = stats.linregress(days[used], np.log(means[used]))
    reach = stats.t.ppf(0.975, used.sum() - 2) * np.nan_to_num(line.stderr)
    return Growth(int(used.sum()), line.intercept, line.slope, line.slope - reach, line.slope + reach)


def count_regression(days: Floats, lengths: Floats, counts: Floats) -> Growth | None:
    """A negative binomial regression on the counts themselves, zeros included, by reweighted least squares."""
    if len(counts) < 3 or np.count_nonzero(counts) < 2:
        return None
    design = np.column_stack([np.ones(len(days)), days - days.mean()])
    noise = Noise("negative_binomial", is_estimated=True)
    line = np.linalg.lstsq(design, np.log((counts + 0.5) / lengths))[0]
    for _ in range(500):
        means = lengths * np.exp((design @ line).clip(-50, 50))
        noise = noise.refitted(counts, means, len(counts) - 2)
        variance = noise.variance(means)
        covariance = np.linalg.pinv(design.T @ (design * (means**2 / variance)[:, None]))
        change = covariance @ design.T @ ((counts - means) * means / variance)
        line = line + change / max(1.5, np.abs(design @ change).max())  # damped, or it may overshoot for ever
        if np.abs(change).max() < 1e-10:
            break
    reach = stats.t.ppf(0.975, len(counts) - 2) * np.sqrt(covariance[1, 1])
    return Growth(len(counts), line[0] - line[1] * days.mean(), line[1], line[1] - reach, line[1] + reach)
