"""Distributions, from the facts that papers quote to quantile functions."""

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
ModelSummary = Mapping[str, Floats]


def arguments_of(spec: DistributionSpec) -> dict[str, Text]:
    """The expressions in a distribution, by the name of the fact that each states."""
    family = spec.family or ""
    given, location = getattr(spec, family), spec.written.key(family).location
    if family == "uniform":
        facts = _pair(given, "low", "high", "uniform", spec)
    elif isinstance(given, QuotedSpec):
        facts = {name: getattr(given, name) for name in ("mean", "median", "sd", "log_sd") if getattr(given, name)}
        centres = len(facts.keys() & {"mean", "median"})
        spreads = len(facts) - centres + (given.ci95 is not None)
        if spreads != 1 or centres > 1 or (not centres and given.ci95 is None):
            hint = "give `mean` or `median` with one of `sd`, `log_sd` and `ci95`; or `ci95` alone"
            raise input_error(f"these facts do not fix one {family} distribution", location, hint)
        if given.log_sd and family != "lognormal":
            raise input_error("only a lognormal takes 'log_sd'", location, "use `sd`")
        if given.ci95 is not None:
            facts |= _pair(given.ci95, "low", "high", "ci95", spec)
    else:
        facts = {"low": given.low, "mode": given.mode, "high": given.high}
    return facts | (_pair(spec.bounds, "floor", "ceiling", "bounds", spec) if spec.bounds is not None else {})


def _pair(given: list[Text], first: str, second: str, key: str, spec: DistributionSpec) -> dict[str, Text]:
    if len(given) != 2:
        raise input_error(f"'{key}' takes two values: [low, high]", spec.location, "write decimals with a point")
    return {first: given[0], second: given[1]}


@dataclass(frozen=True)
class Distribution:
    """Its arrays broadcast with the levels."""

    unbounded_quantile: Callable[[Any], Any]
    floor_level: Any = 0.0
    ceiling_level: Any = 1.0
    direct: Callable[[np.random.Generator, int], Any] | None = None  # quicker than the quantile function

    def sample(self, random: np.random.Generator, size: int) -> Floats:
        return np.asarray(self.direct(random, size)) if self.direct else self.quantile(random.random(size))

    def quantile(self, levels: Floats) -> Floats:
        return np.asarray(self.unbounded_quantile(self.floor_level + levels * (self.ceiling_level - self.floor_level)))


def distribution(family: str, facts: ModelSummary) -> Distribution:
    _require(
        all(np.isfinite(value).all() for name, value in facts.items() if name not in ("floor", "ceiling")),
        "finite values",
    )
    if "low" in facts:
        is_point_allowed = family in ("uniform", "triangular")
        _require(facts["low"] <= facts["high"] if is_point_allowed else facts["low"] < facts["high"], "low < high")
    for spread in facts.keys() & {"sd", "log_sd"}:
        _require(facts[spread] >= 0 if "normal" in family else facts[spread] > 0, f"{spread} above 0")
    for name in facts.keys() & {"mean", "median", "low", "high"}:
        if family in ("lognormal", "gamma", "beta"):
            _require(facts[name] > 0, "values above 0")
            _require((facts[name] < 1) | (family != "beta"), "values below 1")
        if name in ("mean", "median") and "low" in facts:
            _require((facts["low"] < facts[name]) & (facts[name] < facts["high"]), f"its {name} inside ci95")
    with np.errstate(all="ignore"):
        quantile, level, direct = _FAMILIES[family](facts)
        if "floor" not in facts:
            return Distribution(quantile, direct=direct)
        floor, ceiling = (np.clip(np.nan_to_num(level(facts[end])), 0, 1) for end in ("floor", "ceiling"))
    _require(ceiling - floor > 1e-6, "bounds that hold some of it, the lower first")
    return Distribution(lambda u: np.clip(quantile(u), facts["floor"], facts["ceiling"]), floor, ceiling)


def misses_its_interval(family: str, facts: ModelSummary) -> Floats | None:
    """Three facts may ask more than a family can give. If so, the interval that it does give."""
    if family in ("uniform", "triangular") or "low" not in facts:
        return None
    unbounded = distribution(family, {name: facts[name] for name in facts.keys() - {"floor", "ceiling"}})
    ends = np.array([unbounded.quantile(np.array(level)).ravel() for level in (0.025, 0.975)])
    asked = np.array([np.broadcast_to(facts[end].ravel(), ends.shape[1:]) for end in ("low", "high")])
    missed = (np.abs(ends - asked) > _MISMATCH * (asked[1] - asked[0])).any(axis=0)
    return ends[:, missed.argmax()] if missed.any() else None


def _require(holds: Any, what: str) -> None:
    if not np.all(holds):
        raise input_error(f"the distribution needs {what}")


# The quantile function, its inverse, and a way to draw directly.
_Functions = tuple[Callable[[Any], Any], Callable[[Any], Any], Callable[[np.random.Generator, int], Any] | None]


def _uniform(facts: ModelSummary) -> _Functions:
    low, width = facts["low"], facts["high"] - facts["low"]
    return lambda u: low + u * width, lambda x: (x - low) / width, None


def _triangular(facts: ModelSummary) -> _Functions:
    low, mode, high = facts["low"], facts["mode"], facts["high"]
    _require((low <= mode) & (mode <= high), "its mode between low and high")
    rising, falling = (high - low) * (mode - low), (high - low) * (high - mode)

    def quantile(u: Any) -> Any:
        return np.where(u * (high - low) < mode - low, low + np.sqrt(u * rising), high - np.sqrt((1 - u) * falling))

    def level(x: Any) -> Any:
        x = np.clip(x, low, high)
        return np.where(x < mode, (x - low) ** 2 / rising, 1 - np.nan_to_num((high - x) ** 2 / falling))

    return quantile, level, None


def _normal(facts: ModelSummary) -> _Functions:
    from scipy.special import ndtr, ndtri

    centre = facts.get("mean", facts.get("median"))
    mean = (facts["low"] + facts["high"]) / 2 if centre is None else centre
    sd = facts["sd"] if "sd" in facts else (facts["high"] - facts["low"]) / (2 * Z_95)
    return lambda u: mean + sd * ndtri(u), lambda x: ndtr((x - mean) / sd), lambda random, n: random.normal(mean, sd, n)


def _lognormal(facts: ModelSummary) -> _Functions:
    if "log_sd" in facts:
        sd = facts["log_sd"]
    elif "sd" not in facts:
        sd = np.log(facts["high"] / facts["low"]) / (2 * Z_95)
    elif "mean" in facts:
        sd = np.sqrt(np.log1p((facts["sd"] / facts["mean"]) ** 2))
    else:
        sd = np.sqrt(np.log((1 + np.sqrt(1 + 4 * (facts["sd"] / facts["median"]) ** 2)) / 2))
    if "mean" in facts:
        mean = np.log(facts["mean"]) - sd**2 / 2
    else:
        mean = np.log(facts["median"] if "median" in facts else np.sqrt(facts["low"] * facts["high"]))
    quantile, level, _ = _normal({"mean": mean, "sd": sd})
    return (
        lambda u: np.exp(quantile(u)),
        lambda x: level(np.log(np.maximum(x, 0))),
        lambda random, n: np.exp(random.normal(mean, sd, n)),
    )


def _gamma(facts: ModelSummary) -> _Functions:
    from scipy.special import gammainc, gammaincinv

    def quantile(shape: Any, scale: Any, u: Any) -> Any:
        return gammaincinv(shape, u) * scale

    shape, scale = _matched(
        facts, lambda mean, sd: ((mean / sd) ** 2, sd**2 / mean), lambda k, s: (k * s, np.sqrt(k) * s), quantile
    )
    return (
        lambda u: quantile(shape, scale, u),
        lambda x: gammainc(shape, np.maximum(x, 0) / scale),
        lambda random, n: random.gamma(shape, scale, n),
    )


def _beta(facts: ModelSummary) -> _Functions:
    from scipy.special import betainc, betaincinv

    def from_moments(mean: Any, sd: Any) -> tuple[Any, Any]:
        _require(sd**2 < mean * (1 - mean), "a smaller sd: its square must be below mean × (1 − mean)")
        size = mean * (1 - mean) / sd**2 - 1
        return mean * size, (1 - mean) * size

    a, b = _matched(facts, from_moments, lambda a, b: (a / (a + b), np.sqrt(a * b / (a + b + 1)) / (a + b)), betaincinv)
    return (
        lambda u: betaincinv(a, b, u),
        lambda x: betainc(a, b, np.clip(x, 0, 1)),
        lambda random, n: random.beta(a, b, n),
    )


def _matched(
    facts: ModelSummary, from_moments: Callable[..., Any], moments: Callable[..., Any], quantile: Callable[..., Any]
) -> Any:
    """The two parameters that give the facts: the centre exactly, and an interval as nearly as they can."""
    if "mean" in facts and "sd" in facts:
        return from_moments(facts["mean"], facts["sd"])
    from scipy.optimize import least_squares

    names = [name for name in facts if name not in ("floor", "ceiling")]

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

    return np.vectorize(match)(*(facts[name] for name in names))


_FAMILIES = {
    "uniform": _uniform,
    "triangular": _triangular,
    "normal": _normal,
    "lognormal": _lognormal,
    "gamma": _gamma,
    "beta": _beta,
}
