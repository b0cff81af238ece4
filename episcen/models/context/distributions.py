"""Probability distributions, from the figures that papers quote (a mean, an interval) to quantile functions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from episcen.analysis.summaries import Z_95
from episcen.errors import input_error
from episcen.expressions.graph import Floats
from episcen.scenario.spec.parameter_keys import DistributionSpec, QuotedSpec
from episcen.scenario.yaml.document import Text

_MISMATCH = 0.1  # of an interval's width
Arguments = Mapping[str, Floats]  # by name: mean, median, sd, log_sd, low, mode, high; floor and ceiling for bounds


def arguments_of(spec: DistributionSpec) -> dict[str, Text]:
    """A distribution's arguments as they are written, by name. It is an error if they do not fix one distribution."""
    family = spec.family or ""
    given, location = getattr(spec, family), spec.written.key(family).location
    if family == "uniform":
        stated = _pair(given, "low", "high", "uniform", spec)
    elif isinstance(given, QuotedSpec):
        stated = {name: getattr(given, name) for name in ("mean", "median", "sd", "log_sd") if getattr(given, name)}
        centres = len(stated.keys() & {"mean", "median"})
        spreads = len(stated) - centres + (given.ci95 is not None)
        if spreads != 1 or centres > 1 or (not centres and given.ci95 is None):
            hint = "give `mean` or `median` with one of `sd`, `log_sd` and `ci95`; or `ci95` alone"
            raise input_error(f"these facts do not fix one {family} distribution", location, hint)
        if given.log_sd and family != "lognormal":
            raise input_error("only a lognormal takes 'log_sd'", location, "use `sd`")
        if given.ci95 is not None:
            stated |= _pair(given.ci95, "low", "high", "ci95", spec)
    else:
        stated = {"low": given.low, "mode": given.mode, "high": given.high}
    return stated | (_pair(spec.bounds, "floor", "ceiling", "bounds", spec) if spec.bounds is not None else {})


def _pair(given: list[Text], first: str, second: str, key: str, spec: DistributionSpec) -> dict[str, Text]:
    if len(given) != 2:
        raise input_error(f"'{key}' takes two values: [low, high]", spec.location, "write decimals with a point")
    return {first: given[0], second: given[1]}


@dataclass(frozen=True)
class Distribution:
    """A distribution to draw from. Its arguments are arrays, which broadcast with the quantiles' levels."""

    quantile: Callable[[Floats], Floats]
    direct: Callable[[np.random.Generator, int], Any] | None = None  # quicker than the quantile function
    cdf: Callable[[Floats], Floats] | None = None

    def sample(self, random: np.random.Generator, size: int) -> Floats:
        return np.asarray(self.direct(random, size) if self.direct else self.quantile(random.random(size)))


def distribution(family: str, stated: Arguments) -> Distribution:
    """The distribution of a family that has the stated arguments, truncated to its bounds if it has any."""
    for name in stated.keys() - {"floor", "ceiling"}:
        _require(np.isfinite(stated[name]), "finite values")
    if "low" in stated:
        is_point_allowed = family in ("uniform", "triangular")
        _require(stated["low"] <= stated["high"] if is_point_allowed else stated["low"] < stated["high"], "low < high")
    for spread in stated.keys() & {"sd", "log_sd"}:
        _require(stated[spread] >= 0 if "normal" in family else stated[spread] > 0, f"{spread} above 0")
    for name in stated.keys() & {"mean", "median", "low", "high"}:
        if family in ("lognormal", "gamma", "beta"):
            _require(stated[name] > 0, "values above 0")
            _require((stated[name] < 1) | (family != "beta"), "values below 1")
        if name in ("mean", "median") and "low" in stated:
            _require((stated["low"] < stated[name]) & (stated[name] < stated["high"]), f"its {name} inside ci95")
    with np.errstate(all="ignore"):
        quantile, cdf, direct = _FAMILIES[family](stated)
        if "floor" not in stated:
            return Distribution(quantile, direct, cdf)
        floor, ceiling = (np.clip(np.nan_to_num(cdf(stated[end])), 0, 1) for end in ("floor", "ceiling"))
    _require(ceiling - floor > 1e-6, "bounds that hold some of it, the lower first")
    return Distribution(
        lambda u: np.clip(quantile(floor + u * (ceiling - floor)), stated["floor"], stated["ceiling"]),
        cdf=lambda x: np.clip((cdf(x) - floor) / (ceiling - floor), 0, 1),
    )


def misses_its_interval(family: str, stated: Arguments) -> Floats | None:
    """The 95% interval that a distribution does have, where that is far from the stated one; else None.

    A centre and both ends of an interval may ask more than a family's two parameters can give.
    """
    if family in ("uniform", "triangular") or "low" not in stated:
        return None
    unbounded = distribution(family, {name: stated[name] for name in stated.keys() - {"floor", "ceiling"}})
    ends = np.array([unbounded.quantile(np.array(level)).ravel() for level in (0.025, 0.975)])
    asked = np.array([np.broadcast_to(stated[end].ravel(), ends.shape[1:]) for end in ("low", "high")])
    missed = (np.abs(ends - asked) > _MISMATCH * (asked[1] - asked[0])).any(axis=0)
    return ends[:, missed.argmax()] if missed.any() else None


def _require(holds: Any, what: str) -> None:
    if not np.all(holds):
        raise input_error(f"the distribution needs {what}")


# The quantile function, the cumulative distribution function, and a quicker way to draw, if there is one.
_Functions = tuple[Callable[[Any], Any], Callable[[Any], Any], Callable[[np.random.Generator, int], Any] | None]


def _uniform(stated: Arguments) -> _Functions:
    low, width = stated["low"], stated["high"] - stated["low"]
    return lambda u: low + u * width, lambda x: (x - low) / width, None


def _triangular(stated: Arguments) -> _Functions:
    low, mode, high = stated["low"], stated["mode"], stated["high"]
    _require((low <= mode) & (mode <= high), "its mode between low and high")
    rising, falling = (high - low) * (mode - low), (high - low) * (high - mode)

    def quantile(u: Any) -> Any:
        return np.where(u * (high - low) < mode - low, low + np.sqrt(u * rising), high - np.sqrt((1 - u) * falling))

    def cdf(x: Any) -> Any:
        x = np.clip(x, low, high)
        return np.where(x < mode, (x - low) ** 2 / rising, 1 - np.nan_to_num((high - x) ** 2 / falling))

    return quantile, cdf, None


def _normal(stated: Arguments) -> _Functions:
    from scipy.special import ndtr, ndtri

    centre = stated.get("mean", stated.get("median"))
    mean = (stated["low"] + stated["high"]) / 2 if centre is None else centre
    sd = stated["sd"] if "sd" in stated else (stated["high"] - stated["low"]) / (2 * Z_95)
    return lambda u: mean + sd * ndtri(u), lambda x: ndtr((x - mean) / sd), lambda random, n: random.normal(mean, sd, n)


def _lognormal(stated: Arguments) -> _Functions:
    if "log_sd" in stated:
        sd = stated["log_sd"]
    elif "sd" not in stated:
        sd = np.log(stated["high"] / stated["low"]) / (2 * Z_95)
    elif "mean" in stated:
        sd = np.sqrt(np.log1p((stated["sd"] / stated["mean"]) ** 2))
    else:
        sd = np.sqrt(np.log((1 + np.sqrt(1 + 4 * (stated["sd"] / stated["median"]) ** 2)) / 2))
    if "mean" in stated:
        mean = np.log(stated["mean"]) - sd**2 / 2
    else:
        mean = np.log(stated["median"] if "median" in stated else np.sqrt(stated["low"] * stated["high"]))
    quantile, cdf, _ = _normal({"mean": mean, "sd": sd})
    return (
        lambda u: np.exp(quantile(u)),
        lambda x: cdf(np.log(np.maximum(x, 0))),
        lambda random, n: np.exp(random.normal(mean, sd, n)),
    )


def _gamma(stated: Arguments) -> _Functions:
    from scipy.special import gammainc, gammaincinv

    def quantile(shape: Any, scale: Any, u: Any) -> Any:
        return gammaincinv(shape, u) * scale

    shape, scale = _matched(
        stated, lambda mean, sd: ((mean / sd) ** 2, sd**2 / mean), lambda k, s: (k * s, np.sqrt(k) * s), quantile
    )
    return (
        lambda u: quantile(shape, scale, u),
        lambda x: gammainc(shape, np.maximum(x, 0) / scale),
        lambda random, n: random.gamma(shape, scale, n),
    )


def _beta(stated: Arguments) -> _Functions:
    from scipy.special import betainc, betaincinv

    def from_moments(mean: Any, sd: Any) -> tuple[Any, Any]:
        _require(sd**2 < mean * (1 - mean), "a smaller sd: its square must be below mean × (1 − mean)")
        size = mean * (1 - mean) / sd**2 - 1
        return mean * size, (1 - mean) * size

    a, b = _matched(
        stated, from_moments, lambda a, b: (a / (a + b), np.sqrt(a * b / (a + b + 1)) / (a + b)), betaincinv
    )
    return (
        lambda u: betaincinv(a, b, u),
        lambda x: betainc(a, b, np.clip(x, 0, 1)),
        lambda random, n: random.beta(a, b, n),
    )


def _matched(
    stated: Arguments, from_moments: Callable[..., Any], moments: Callable[..., Any], quantile: Callable[..., Any]
) -> Any:
    """The two parameters that match what is stated: the centre exactly, and an interval as nearly as it can."""
    if "mean" in stated and "sd" in stated:
        return from_moments(stated["mean"], stated["sd"])
    from scipy.optimize import least_squares

    names = [name for name in stated if name not in ("floor", "ceiling")]

    def match(*values: float) -> tuple[float, ...]:
        asked = dict(zip(names, values, strict=True))
        sd = asked["sd"] if "sd" in asked else (asked["high"] - asked["low"]) / (2 * Z_95)
        centre = asked.get("mean") or asked.get("median") or (asked["low"] + asked["high"]) / 2

        def misses(logs: Floats) -> list[float]:
            ends = quantile(*np.exp(logs), np.array([0.025, 0.5, 0.975]))
            got = dict(zip(("low", "median", "high", "mean", "sd"), (*ends, *moments(*np.exp(logs))), strict=True))
            return [(got[name] - asked[name]) / sd * (1e3 if name in ("mean", "median") else 1) for name in names]

        first = from_moments(centre, min(sd, 0.9 * np.sqrt(abs(centre * (1 - centre))) or sd, centre))
        return tuple(np.exp(least_squares(misses, np.log(first), xtol=1e-14, ftol=1e-14, gtol=1e-14).x))

    return np.vectorize(match)(*(stated[name] for name in names))


_FAMILIES = {
    "uniform": _uniform,
    "triangular": _triangular,
    "normal": _normal,
    "lognormal": _lognormal,
    "gamma": _gamma,
    "beta": _beta,
}
