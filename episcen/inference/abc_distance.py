"""ABC's summary statistics and distance: which simulated data sets are most like the real one.

A plain distance between series will not do. Noise only adds to it, so the nearest simulations are the quiet ones,
however noisy the data are. So each data set is parted in two: its shape, along the principal components of the model's
own curves, and the size of what is left over. Only noise explains that, and it is matched like any other summary.
"""

from dataclasses import dataclass

import numpy as np

from episcen.expressions.graph import Floats, Indices
from episcen.inference.problem import FitProblem

_COMPONENTS = 12  # for each series
_BINS = 12  # of each series, or two for each unknown if that is more
_QUADRATIC = 3  # so many components get quadratic terms; a linear regression errs to one side all around the data
_SHORTLIST = 10  # simulations in the regression, for each particle


@dataclass(frozen=True)
class SummaryStatistics:
    """The summary statistics of simulated data sets, a row each, less those of the real data."""

    shapes: Floats  # the score on each principal component of the curves, in standard deviations
    bins: Floats  # the totals of stretches of each series
    scatters: Floats  # for each series, the log of the sum of squares that is left over


def summary_statistics(problem: FitProblem, curves: Floats, data: Floats) -> SummaryStatistics:
    """Summarise each simulated data set, which is a row of `data`.

    `curves` are runs of the model near the real data, without noise. `problem` has a guess at each spread.
    """
    stabilised = problem.stabilised(curves)
    centre = stabilised.mean(axis=0)
    _, sds, components = np.linalg.svd((stabilised - centre) / np.sqrt(len(curves)), full_matrices=False)
    # The noise's variance is about 1, so this share of the variance along each component is the model's.
    shares = sds**2 / (sds**2 + 1)
    offsets = problem.stabilised(np.vstack([problem.observed, data])) - centre
    along = offsets @ components.T
    squares = (offsets - (along * shares) @ components) ** 2
    typical = curves.mean(axis=0)
    left_over = [squares[:, part] @ noise.spread_weights(typical[part]) for noise, part in problem.each_series()]
    scatters = np.log(np.column_stack(left_over) + 1e-12)
    shapes = (along * np.sqrt(shares / (sds**2 + 1)))[:, : _COMPONENTS * len(problem.series)]
    count = max(_BINS, 2 * problem.unknowns)
    firsts = [np.linspace(part.start, part.stop, count, endpoint=False, dtype=int) for part in problem.series]
    bins = np.add.reduceat(offsets, np.unique(firsts), axis=1)
    return SummaryStatistics(shapes[1:] - shapes[0], bins[1:] - bins[0], scatters[1:] - scatters[0])


def k_nearest(
    summaries: SummaryStatistics, estimated: list[int], proposed: Floats, count: int
) -> tuple[Indices, Floats]:
    """The nearest simulations, and how far the parameters that each one's data suggest lie from the real data's.

    A regression suggests them (Fearnhead and Prangle 2012). It holds only near the data, so it is fitted to those of
    a like shape. The scatter counts only for the `estimated` series, whose spread is free to match it.
    """
    scatters = summaries.scatters[:, estimated]
    shortlist = _shortest(np.hstack([summaries.shapes, scatters / (scatters.std(axis=0) + 1e-12)]), count * _SHORTLIST)
    main = summaries.shapes[shortlist, :_QUADRATIC]
    first, second = np.triu_indices(main.shape[1])
    regressors = np.hstack([summaries.bins[shortlist], scatters[shortlist], main[:, first] * main[:, second]])
    design = np.column_stack([np.ones(len(shortlist)), regressors])
    coefficients = np.linalg.lstsq(design, proposed[shortlist])[0]
    unexplained = (proposed[shortlist] - design @ coefficients).T
    covariance = np.atleast_2d(np.cov(unexplained)) + 1e-12 * np.eye(len(unexplained))
    offsets = regressors @ coefficients[1:] @ np.linalg.inv(np.linalg.cholesky(covariance)).T  # in standard errors
    chosen = _shortest(offsets, count)
    return shortlist[chosen], offsets[chosen]


def _shortest(rows: Floats, count: int) -> Indices:
    return np.argsort((rows**2).sum(axis=1), kind="stable")[:count]
