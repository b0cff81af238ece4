"""What a method of fitting has found, in the scenario's own names and units."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from episcen.errors import Problem, listed
from episcen.expressions.graph import Floats
from episcen.storage.parquet import Table
from episcen.workflows.fit.build_problem import FitSetup

_MOST_DISPERSION = 2.5  # of the data, as a multiple of what the noise allows
_LEAST_K = 0.06  # a negative binomial's k below this is near the bound of every method


@dataclass(frozen=True)
class Findings:
    tables: dict[str, Table]
    draws: dict[str, Floats]  # the columns of draws.csv
    warnings: list[Problem]
    unidentified: Sequence[str]
    notes: dict[str, Any]  # for run.json
    spreads: Sequence[float]  # of each series' noise
    totals_ahead: dict[str, list[float]]  # by series, the 95% interval of the total that was held out
    seed: int
    others: Sequence[str] = field(default_factory=list)  # the columns of uncertain values outside `estimate`


def warnings_of_estimates(setup: FitSetup, on_bound: Sequence[str], unidentified: Sequence[str]) -> Iterator[Problem]:
    if on_bound:
        hint = "widen the range, or see whether the model can fit at all"
        yield warning_of_estimates(setup, on_bound, "on a bound", hint)
    if unidentified:
        hint = "take one that trades off against others out of `estimate`, and give it a known value; or add data"
        yield warning_of_estimates(setup, unidentified, "not identified by the data", hint)


def warning_of_estimates(setup: FitSetup, keys: Sequence[str], what: str, hint: str) -> Problem:
    subject = f"the estimate of {keys[0]} is" if len(keys) == 1 else f"the estimates of {listed(list(keys))} are"
    first = next(name for name, own in setup.keys_of.items() if keys[0] in own)
    return Problem(f"{subject} {what}", first.location, hint)


def warnings_of_noise(setup: FitSetup, dispersion: float, spreads: Sequence[float]) -> Iterator[Problem]:
    """`dispersion` is how many times as much the data vary as the noise allows."""
    location = setup.spec.location
    if dispersion > _MOST_DISPERSION:
        message = f"the data vary {dispersion:.0f} times as much as the noise allows, so the intervals are too narrow"
        yield Problem(message, location, _overdispersion_hint(setup))
    points = sum(len(one.spans.values) for one in setup.observations)
    for law, observation, spread in zip(setup.laws, setup.observations, spreads, strict=True):
        if not law.key:
            continue
        if points <= len(setup.keys) or len(observation.spans.values) < 2:
            message = f"there are too few points to estimate the noise of {observation.name}"
            yield Problem(message, location, f"give its `{law.key.rpartition('.')[2]}`, or add data")
        elif law.spec.noise == "negative_binomial" and spread < _LEAST_K:
            message = f"the estimate of {law.key} is on a bound: the model explains almost none of these data"
            yield Problem(message, location, "check the column's `output`, and the estimates' ranges")


def _overdispersion_hint(setup: FitSetup) -> str:
    if any(law.spec.noise == "poisson" for law in setup.laws):
        return "use `noise: negative_binomial`, or see whether the model fits"
    if not any(law.spec.spread for law in setup.laws):
        return "see whether the model fits, and whether a few points lie far from the rest"
    return "leave out `dispersion` or `sd`, so that it is estimated; or see whether the model fits"
