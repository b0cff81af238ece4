"""Reasons to doubt a posterior: chains that disagree, priors that hold an estimate back, and too little noise."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from episcen.errors import Problem, listed
from episcen.expressions.graph import Floats, Mask
from episcen.inference.observation_noise import Noise
from episcen.inference.problem import EDGE, NEARLY_THE_PRIOR
from episcen.workflows.fit.build_problem import FitSetup
from episcen.workflows.fit.findings import warning_of_estimates, warnings_of_estimates
from episcen.workflows.fit.mcmc.posterior import Posterior

_POOR_R_HAT, _POOR_ESS = 1.03, 200
_FAR_OUT, _FURTHEST = 3.0, 5.5  # scores; beyond the second, a level is too near the edge to take a slope
_STRONG_PULL = 0.3  # posterior sds


def of_chains(
    posterior: Posterior, steps: int, r_hats: Floats, sizes: Floats, has_own_particles: bool
) -> Iterator[Problem]:
    location = posterior.setup.spec.location
    remedies = [f"run longer, with --steps {4 * steps}"]
    if posterior.model.has_chance:
        remedies.append("leave out --particles" if has_own_particles else "allow more noise in the data")
    hint = f"{'; '.join(remedies)};\n  or estimate fewer values"
    is_poor = (r_hats > _POOR_R_HAT) | (sizes < _POOR_ESS)
    if np.isnan(r_hats).all():
        yield Problem("the chains did not converge: they never moved", location, hint)
    elif is_poor.any():
        poor = listed(np.array(posterior.names)[is_poor].tolist())
        worst = f"r_hat is up to {np.nanmax(r_hats):.2f}, and ess down to {np.nanmin(sizes):.0f}"
        yield Problem(f"the chains did not converge for {poor}: {worst}", location, hint)


def unidentified(posterior: Posterior, scores: Floats) -> list[str]:
    """The estimates whose posterior is nearly as wide as their prior."""
    keys = posterior.setup.keys
    return [key for key, own in zip(keys, scores.T, strict=False) if ndtr(own).std() > NEARLY_THE_PRIOR]


def of_priors(posterior: Posterior, scores: Floats, values: Floats) -> Iterator[Problem]:
    """Warnings of the estimates that their priors decide, more than the data."""
    setup, keys = posterior.setup, np.array(posterior.setup.keys)
    is_pulled = _is_pulled(posterior, scores)
    if is_pulled.any():
        hint = "the data and the prior disagree: widen the prior, or see whether the model fits"
        yield warning_of_estimates(setup, keys[is_pulled].tolist(), "far out in the prior's tail", hint)
    is_on_bound = _is_on_bound(posterior, scores, values) & ~is_pulled
    yield from warnings_of_estimates(setup, keys[is_on_bound].tolist(), unidentified(posterior, scores))


def _estimates_at(posterior: Posterior, scores: Floats, own: Floats) -> Floats:
    """Each estimate's value at its `own` score, with the others at their medians: its prior may depend on them."""
    count = len(posterior.setup.keys)
    points = np.tile(np.median(scores, axis=0), (count, 1))
    points[np.diag_indices(count)] = own[:count]
    return posterior.values(points).diagonal()


def _is_on_bound(posterior: Posterior, scores: Floats, values: Floats) -> Mask:
    count = len(posterior.setup.keys)
    middles = ndtr(np.median(scores[:, :count], axis=0))
    bounds = _estimates_at(posterior, scores, ndtri(np.where(middles < 0.5, EDGE, 1 - EDGE)))
    gaps = np.abs(bounds - np.median(values[:, :count], axis=0))
    return np.asarray((np.minimum(middles, 1 - middles) < 0.1) & (gaps < 0.9 * values[:, :count].std(axis=0)))


def _is_pulled(posterior: Posterior, scores: Floats) -> Mask:
    """Whether an estimate lies in a tail where its prior's density slopes. That of a wide uniform prior is flat."""
    own, step = scores[:, : len(posterior.setup.keys)], 0.05
    middles = np.median(own, axis=0).clip(-_FURTHEST, _FURTHEST)
    below, at, above = (_estimates_at(posterior, scores, middles + shift) for shift in (-step, 0, step))
    with np.errstate(divide="ignore", invalid="ignore"):  # a value that moves in jumps
        slopes = middles + np.log((above - at) / (at - below)) / step
    pulls = np.where(np.isfinite(slopes), slopes * np.sign(middles), 0) * own.std(axis=0)
    return np.asarray((np.abs(middles) > _FAR_OUT) & (pulls > _STRONG_PULL))


def dispersion(setup: FitSetup, predicted: list[Floats]) -> float:
    """The greatest mean deviance of a series, among those whose deviance is more than chance would give."""
    greatest = 1.0
    for law, observation, part in zip(setup.laws, setup.observations, predicted, strict=True):
        observed = observation.spans.values
        deviance = np.median((Noise(law.spec.noise, part[:, 2]).residuals(observed, part[:, 0]) ** 2).sum(axis=1))
        if chdtrc(len(observed), deviance) < 1e-3:
            greatest = max(greatest, float(deviance) / len(observed))
    return greatest
