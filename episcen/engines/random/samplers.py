"""Exact samplers of the exponential, binomial and Poisson laws, each from one stream of numbers."""

import math

import numpy as np

from episcen.engines.arrays import Simd, Streams
from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.simd import fabs, floor, sqrt, where
from episcen.engines.jit.simd_math import log, log1p
from episcen.engines.random.streams import next_bits, to_uniform, u64, uniform

_LAYERS = 1024
_TAIL_BEGINS = 9.256164544265543  # where so many layers of equal area under exp(-x) leave off


def _ziggurat() -> tuple[Simd, Simd]:
    """Each layer's width, the widest first, and the curve's height there."""
    area = (_TAIL_BEGINS + 1) * math.exp(-_TAIL_BEGINS)
    widths = [_TAIL_BEGINS + 1, _TAIL_BEGINS]
    while len(widths) < _LAYERS:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0]), np.exp(-np.array([*widths, 0.0]))


_WIDTHS, _HEIGHTS = _ziggurat()


@inline
def exponential(stream: Streams) -> float:
    """With mean 1, by Marsaglia and Tsang's ziggurat."""
    drawn = next_bits(stream)
    layer = drawn & u64(_LAYERS - 1)
    x = to_uniform(drawn) * _WIDTHS[layer]
    return float(x) if x < _WIDTHS[layer + u64(1)] else _exponential_edge(stream, layer, x)


@noinline
def _exponential_edge(stream: Streams, layer: Simd, x: float) -> float:
    if layer == 0:
        return _TAIL_BEGINS - math.log(uniform(stream))
    if _HEIGHTS[layer] + uniform(stream) * (_HEIGHTS[layer + u64(1)] - _HEIGHTS[layer]) < math.exp(-x):
        return x
    return -math.log(uniform(stream))


@noinline
def binomial(stream: Streams, n: float, p: float) -> float:
    if n <= 0 or p <= 0 or p >= 1:
        return n if p >= 1 else 0.0
    rarer = min(p, 1 - p)
    k = _binomial_by_inversion(stream, n, rarer) if n * rarer < 10 else binomial_by_rejection(stream, n, rarer)
    return k if p <= 0.5 else n - k


@inline
def _binomial_by_inversion(stream: Streams, n: float, p: float) -> float:
    level = uniform(stream)
    if level < 1 - n * p:  # the chance of 0 is at least that
        return 0.0
    odds, chance = p / (1 - p), math.exp(n * math.log1p(-p))
    k, left = 0.0, level - chance
    while left > 0 and k < n and chance > 1e-18:
        chance *= odds * (n - k) / (k + 1)
        left -= chance
        k += 1
    return k


@inline
def _envelope(n: Simd, p: Simd) -> tuple[Simd, Simd, Simd]:
    """The law's standard deviation, and Hörmann's a and b, which shape the curve that proposals come from."""
    sd = sqrt(n * p * (1.0 - p))
    b = 1.15 + 2.53 * sd
    return sd, -0.0873 + 0.0248 * b + 0.01 * p, b


@inline
def binomial_proposal(n: Simd, p: Simd, u: Simd, v: Simd) -> tuple[Simd, Simd]:
    """From two uniform numbers, or vectors: a proposal, and whether it is so well inside as to need no more test."""
    _, a, b = _envelope(n, p)
    margin = 0.5 - fabs(u - 0.5)
    return floor((2.0 * a / margin + b) * (u - 0.5) + n * p + 0.5), (margin >= 0.07) & (v <= 0.92 - 4.2 / b)


@noinline
def binomial_by_rejection(stream: Streams, n: float, p: float) -> float:
    """Hörmann's transformed rejection with squeeze (BTRS, 1993), exact for n p of 10 or more and p up to a half."""
    while True:
        u, v = uniform(stream), uniform(stream)
        k, is_sure = binomial_proposal(n, p, u, v)
        if is_sure:
            return float(k)
        if 0 <= k <= n:
            height, verdict = binomial_squeeze(n, p, u, v, k)
            if verdict < 0 or (verdict == 0 and height <= _log_ratio(n, p, k, np.floor((n + 1) * p))):
                return float(k)


@noinline
def _log_ratio(n: float, p: float, k: float, mode: float) -> float:
    """Of the chance of k to that of the mode."""
    ratio = (k - mode) * math.log(p / (1 - p) * (n - k + 1) / (k + 1))
    return ratio + (_log_factorial_excess(k, mode) + _log_factorial_excess(n - k, n - mode))


@inline
def binomial_squeeze(n: Simd, p: Simd, u: Simd, v: Simd, k: Simd) -> tuple[Simd, Simd]:
    """The log height of the proposal k, and a verdict: negative if that is surely under the law, positive if surely
    over, or else 0.

    The bound is Kachitvichyanukul and Schmeiser's (1988). It spares most proposals three logarithms.
    """
    sd, a, b = _envelope(n, p)
    gap, variance, margin = fabs(k - floor((n + 1.0) * p)), sd * sd, 0.5 - fabs(u - 0.5)
    height = log(v * (2.83 + 5.1 / b) * sd / (a / (margin * margin) + b))
    excess = height * variance + 0.5 * gap * gap
    is_clear = fabs(excess) * variance > gap * (gap * (gap * (1 / 3) + 0.625) + 1 / 6 + 0.5 * variance)
    return height, where(is_clear & (gap < 0.5 * variance - 1.0), excess, 0.0)


@inline
def _log_factorial_excess(k: float, m: float) -> float:
    """log(m! / k!) - (m - k) log(k + 1), without the cancellation that large counts would bring."""
    return (m + 0.5) * math.log1p((m - k) / (k + 1)) - (m - k) + _stirling_error(m) - _stirling_error(k)


@inline
def _stirling_error(k: float) -> float:
    """log k! less Stirling's formula in k + 1."""
    if k < len(_STIRLING_ERRORS):
        return float(_STIRLING_ERRORS[int(k)])
    return float(_stirling_series(k))


@inline
def _stirling_series(k: Simd) -> Simd:
    inverse = 1.0 / (k + 1.0)
    return (1 / 12 - (1 / 360 - inverse * inverse * (1 / 1260)) * inverse * inverse) * inverse


_STIRLING_ERRORS = np.array(
    [math.lgamma(k + 1) - (k + 0.5) * math.log(k + 1) + k + 1 - math.log(2 * math.pi) / 2 for k in range(32)]
)


@noinline
def poisson(stream: Streams, mean: float) -> float:
    if mean >= 10:
        return _poisson_by_rejection(stream, mean)
    arrivals, time = 0.0, exponential(stream)
    while time < mean:
        arrivals, time = arrivals + 1, time + exponential(stream)
    return arrivals


@inline
def _poisson_by_rejection(stream: Streams, mean: float) -> float:
    """Hörmann's transformed rejection (PTRS, 1993), exact for a mean of 10 or more."""
    while True:
        u, v = uniform(stream), uniform(stream)
        k, is_sure = _poisson_proposal(mean, u, v)
        if is_sure or (k >= 0 and _poisson_headroom(mean, u, v, k) >= _stirling_error(k)):
            return float(k)


@inline
def _poisson_envelope(mean: Simd) -> tuple[Simd, Simd]:
    b = 0.931 + 2.53 * sqrt(mean)
    return -0.059 + 0.02483 * b, b


@inline
def _poisson_proposal(mean: Simd, u: Simd, v: Simd) -> tuple[Simd, Simd]:
    """As `binomial_proposal`."""
    (a, b), margin = _poisson_envelope(mean), 0.5 - fabs(u - 0.5)
    k = floor((2.0 * a / margin + b) * (u - 0.5) + mean + 0.43)
    return k, (margin >= 0.07) & (v <= 0.9277 - 3.6224 / (b - 2.0))


@inline
def _poisson_headroom(mean: Simd, u: Simd, v: Simd, k: Simd) -> Simd:
    """The log of k's chance by Stirling's formula, less the proposal's log height."""
    (a, b), margin, surplus = _poisson_envelope(mean), 0.5 - fabs(u - 0.5), mean - k - 1.0
    height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (margin * margin) + b)
    headroom = k * log1p(surplus / (k + 1.0)) - surplus - log(height * sqrt(2 * math.pi * (k + 1.0)))
    return where((margin >= 0.013) | (v <= margin), headroom, -1.0)


@inline
def first_poisson(mean: Simd, u: Simd, v: Simd) -> Simd:
    """For vectors: what `poisson` gives from a stream that begins with u and v, or -1 where that is not yet plain."""
    k, is_sure = _poisson_proposal(mean, u, v)
    is_under = (k >= len(_STIRLING_ERRORS)) & (_poisson_headroom(mean, u, v, k) >= _stirling_series(k))
    return where((mean >= 10.0) & (is_sure | is_under), k, -1.0)
