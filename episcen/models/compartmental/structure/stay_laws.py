"""The laws of stays, from the figures that papers quote to the chance of leaving at each tick of a belt."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from episcen.expressions.graph import Floats, Mask

_ROUNDING = 1e-10  # of a chance that is a difference of differences
_WIDEST = 9  # the sd over the mean; each family's `shapes` reach beyond it


class _Family(NamedTuple):
    """A family's functions of its shape k, at a scale of 1."""

    mean: Callable[[Any], Any]
    sd: Callable[[Any], Any]
    quantile: Callable[[Any, float], Any]
    excess: Callable[[Any, Any], Any]  # the mean of max(stay − x, 0)
    shapes: tuple[float, float]  # from a narrow law to a wide one


def _family(name: str) -> _Family:
    if name == "fixed":
        return _Family(np.ones_like, np.zeros_like, lambda k, _: k**0, lambda k, x: np.maximum(1 - x, 0), (1, 1))
    from scipy.special import gamma, gammaincc, gammaincinv, ndtr, ndtri

    return {
        "gamma": _Family(
            lambda k: k, np.sqrt, gammaincinv, lambda k, x: k * gammaincc(k + 1, x) - x * gammaincc(k, x), (1e8, 0.01)
        ),
        "lognormal": _Family(
            lambda k: np.exp(k**2 / 2),
            lambda k: np.exp(k**2 / 2) * np.sqrt(np.expm1(k**2)),
            lambda k, u: np.exp(k * ndtri(u)),
            lambda k, x: np.exp(k**2 / 2) * ndtr(k - np.log(x) / k) - x * ndtr(-np.log(x) / k),
            (1e-4, 5),
        ),
        "weibull": _Family(
            lambda k: gamma(1 + 1 / k),
            lambda k: np.sqrt(abs(gamma(1 + 2 / k) - gamma(1 + 1 / k) ** 2)),
            lambda k, u: (-np.log1p(-u)) ** (1 / k),
            # By parts, which holds also where x ** k is too small for a float.
            lambda k, x: gamma(1 + 1 / k) * gammaincc(1 + 1 / k, x**k) - x * np.exp(-(x**k)),
            (1e4, 0.1),
        ),
    }[name]


def impossible(stated: Mapping[str, Floats]) -> dict[str, Mask]:
    """For each argument, where it fixes no law."""
    floors = {name: stated["low"] if name == "high" else 0 for name in stated}
    return {name: ~((values > floors[name]) & (values < np.inf)) for name, values in stated.items()}


@dataclass(frozen=True)
class StayLaw:
    """Laws of one family: one for each element of `shape` and `scale`."""

    family: _Family
    shape: Floats
    scale: Floats

    @property
    def mean(self) -> Floats:
        return np.asarray(self.family.mean(self.shape) * self.scale)

    @property
    def is_too_wide(self) -> Mask:
        with np.errstate(all="ignore"):
            return np.asarray(~(self.family.sd(self.shape) <= _WIDEST * self.family.mean(self.shape)))

    def quantile(self, level: float) -> Floats:
        return np.asarray(self.family.quantile(self.shape, level) * self.scale)

    def chances(self, ticks: int, length: int) -> Floats:
        """Along a new last axis, the chance that one who has stayed for 0, 1, … ticks leaves at the next.

        Each stay is rounded up or down to whole ticks, at random and without bias. The last place holds all who stay
        longer, with the one chance that keeps their mean.
        """
        scale = self.scale[..., None] * ticks
        with np.errstate(all="ignore"):
            excess = self.family.excess(self.shape[..., None], np.arange(length + 1) / scale) * scale
            staying = -np.diff(excess)
            # Nobody stays for no tick at all, and the others make up for that.
            staying[..., 0] = excess[..., 1] / np.maximum(excess[..., 0] - 1, 0)
            chances = np.append(1 - staying[..., 1:] / staying[..., :-1], staying[..., -1:] / excess[..., -2:-1], -1)
        chances = np.where((staying > _ROUNDING) & (chances < 1 - _ROUNDING), chances, 1.0)
        return np.where(chances > _ROUNDING * np.isin(np.arange(length), length - 1, invert=True), chances, 0.0)


def stay_law(name: str, stated: Mapping[str, Floats]) -> StayLaw:
    """The laws that have the stated arguments, which are arrays of one shape."""
    family = _family(name)
    which = next(key for key in ("mean", "median", "scale", "low") if key in stated)

    def centre(k: Any) -> Any:
        if which in ("mean", "scale"):
            return family.mean(k) if which == "mean" else 1.0
        return family.quantile(k, 0.5 if which == "median" else 0.025)

    with np.errstate(all="ignore"):
        if "sd" in stated:
            shape = _solved(lambda k: family.sd(k) / centre(k), stated["sd"] / stated[which], family)
        elif "high" in stated:
            shape = _solved(lambda k: family.quantile(k, 0.975) / centre(k), stated["high"] / stated[which], family)
        else:
            shape = stated.get("shape", stated.get("log_sd", np.ones_like(stated[which])))
        return StayLaw(family, shape, stated[which] / centre(shape))


def _solved(width: Callable[[Floats], Floats], wanted: Floats, family: _Family) -> Floats:
    """The shape with this width, by bisection."""
    narrow, wide = (np.full(wanted.shape, float(end)) for end in family.shapes)
    for _ in range(52):
        middle = np.sqrt(narrow * wide)
        is_narrower = width(middle) < wanted
        narrow, wide = np.where(is_narrower, middle, narrow), np.where(is_narrower, wide, middle)
    return narrow


def ticks_in_each(chances: Floats) -> Floats:
    """The mean number of ticks that a stay spends in each place of a belt."""
    reaching = np.cumprod(np.append(np.ones_like(chances[..., :1]), 1 - chances[..., :-1], -1), -1)
    reaching[..., -1] /= chances[..., -1]
    return reaching
