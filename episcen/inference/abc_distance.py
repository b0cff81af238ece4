"""Which simulated data sets say what the real one says, of the parameters and of the noise.

A plain distance between series will not do. Noise only adds to it, so the nearest simulations are the quiet ones,
however noisy the data are. So each data set is parted in two: its shape, along the few ways in which the model's own
curves differ, and the size of what is left over. Only noise explains that, and it is matched like any other summary.
"""

from dataclasses import dataclass

import numpy as np

from episcen.expressions.graph import Floats, Indices
from episcen.inference.problem import FitProblem

_SHAPES = 12  # for each series
_BINS = 12  # of each series, or two for each unknown if that is more
_BENT = 3  # the regression may bend along so many shapes; a flat one misses to the same side all around the data
_SHORTLIST = 10  # for each particle


@dataclass(frozen=True)
class Summaries:
    """Of some data sets, a row each, less those of the real data."""

    shapes: Floats  # the place along each of the curves' main ways of differing, in standard deviations
    bins: Floats  # the totals of stretches of each series
    scatters: Floats  # for each series, the log of the sum of squares that is left over


def summarise(problem: FitProblem, curves: Floats, data: Floats) -> Summaries:
    """`curves` are runs of the model near the real data, without noise; `problem` has a guess at each spread."""
    steady = problem.steadied(curves)
    centre = steady.mean(axis=0)
    _, sizes, ways = np.linalg.svd((steady - centre) / np.sqrt(len(curves)), full_matrices=False)
    # The noise's variance is about 1, so this share of the variance along each way is the model's.
    shares = sizes**2 / (sizes**2 + 1)
    offsets = problem.steadied(np.vstack([problem.observed, data])) - centre
    along = offsets @ ways.T
    squares = (offsets - (along * shares) @ ways) ** 2
    typical = curves.mean(axis=0)
    scatters = np.log(
        np.column_stack(
            [squares[:, part] @ noise.spread_shares(typical[part]) + 1e-12 for noise, part in problem.each_series()]
        )
    )
    shapes = (along * np.sqrt(shares / (sizes**2 + 1)))[:, : _SHAPES * len(problem.series)]
    count = max(_BINS, 2 * problem.unknowns)
    firsts = [np.linspace(part.start, part.stop, count, endpoint=False, dtype=int) for part in problem.series]
    bins = np.add.reduceat(offsets, np.unique(firsts), axis=1)
    return Summaries(shapes[1:] - shapes[0], bins[1:] - bins[0], scatters[1:] - scatters[0])


def nearest(found: Summaries, estimated: list[int], proposed: Floats, count: int) -> tuple[Indices, Floats]:
    """The nearest simulations, and how far the parameters that each one's data suggest lie from the real data's.

    A regression suggests them (Fearnhead and Prangle 2012). It holds only near the data, so it is fitted to those of
    a like shape. The scatter counts only for the `estimated` series, whose spread is free to match it.
    """
    scatters = found.scatters[:, estimated]
    shortlist = _least(np.hstack([found.shapes, scatters / (scatters.std(axis=0) + 1e-12)]), count * _SHORTLIST)
    main = found.shapes[shortlist, :_BENT]
    first, second = np.triu_indices(main.shape[1])
    misses = np.hstack([found.bins[shortlist], scatters[shortlist], main[:, first] * main[:, second]])
    design = np.column_stack([np.ones(len(shortlist)), misses])
    slopes = np.linalg.lstsq(design, proposed[shortlist])[0]
    unexplained = (proposed[shortlist] - design @ slopes).T
    covariance = np.atleast_2d(np.cov(unexplained)) + 1e-12 * np.eye(len(unexplained))
    offsets = misses @ slopes[1:] @ np.linalg.inv(np.linalg.cholesky(covariance)).T  # in standard errors
    chosen = _least(offsets, count)
    return shortlist[chosen], offsets[chosen]


def _least(rows: Floats, count: int) -> Indices:
    return np.argsort((rows**2).sum(axis=1), kind="stable")[:count]
