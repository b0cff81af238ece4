"""What finished chains have found: the tables, the joint draws and the warnings."""

import numpy as np

from episcen.expressions.graph import Floats
from episcen.inference.mcmc.convergence import r_hat_and_ess
from episcen.inference.mcmc.sampler import Chains
from episcen.inference.problem import DRAWS, QUANTILES_95
from episcen.storage.parquet import Labels, Table
from episcen.workflows.fit.findings import Findings, warnings_of_noise
from episcen.workflows.fit.mcmc import doubts
from episcen.workflows.fit.mcmc.posterior import Posterior
from episcen.workflows.fit.prediction_bands import PREDICTED, PredictionBands

_LEAST_FOR_A_BAND = 200  # particles: the states of a small filter lie too close together
_OWN_COLUMNS = ("chain", "step", "log_likelihood")


def findings_of(posterior: Posterior, chains: Chains, has_own_particles: bool) -> Findings:
    setup, names = posterior.setup, posterior.names
    random = np.random.default_rng((posterior.seed, 4))
    scores = chains.kept[:, :, :-1].reshape(-1, chains.places.shape[1] - 1)
    values = posterior.values(scores)
    r_hats, sizes = r_hat_and_ess(values.reshape(*chains.kept.shape[:2], -1))
    tables = {
        "estimates": _estimates(names, values) | {"r_hat": r_hats, "ess": sizes},
        "chains": _steps(chains, names, values),
    }
    # Evenly spaced steps are the least alike; and they are shuffled, so that any first rows will do.
    rows = random.permutation(np.linspace(0, len(scores) - 1, min(DRAWS, len(scores))).astype(int))
    draws = dict(zip(names, values[rows].T, strict=True))

    particles = max(chains.particles, _LEAST_FOR_A_BAND) if setup.model.has_chance else 1
    predicted = posterior.predictions(scores[rows[:PREDICTED]], particles, int(random.integers(2**62)))
    *by_series, ahead = np.split(predicted, np.cumsum([len(one.spans.values) for one in setup.observations]), axis=2)
    tables["fitted"] = _bands(posterior, np.concatenate(by_series, axis=2), is_held_out=False).table()
    totals = {}
    if setup.held_out:
        bands = _bands(posterior, ahead, is_held_out=True)
        tables["held_out"], totals = bands.table(), bands.total_intervals()
    spreads = [float(np.median(part[:, 2])) for part in by_series]

    unidentified = doubts.unidentified(posterior, scores)
    warnings = [
        *doubts.of_chains(posterior, chains.steps, r_hats, sizes, has_own_particles),
        *doubts.of_priors(posterior, scores, values),
        *warnings_of_noise(setup, doubts.dispersion(setup, by_series), spreads),
    ]
    notes = {"chains": len(chains.kept), "steps": chains.steps, "warm_up": chains.warm_up}
    notes |= {"particles": chains.particles} if setup.model.has_chance else {}
    return Findings(tables, draws, warnings, unidentified, notes, spreads, totals, posterior.seed, posterior.others)


def _estimates(names: list[str], values: Floats) -> Table:
    low, high = np.quantile(values, QUANTILES_95, axis=0)
    return {"parameter": Labels.of(names), "estimate": np.median(values, axis=0), "low": low, "high": high}


def _steps(chains: Chains, names: list[str], values: Floats) -> Table:
    count, kept, _ = chains.kept.shape
    own = [np.repeat(np.arange(count), kept), np.tile(chains.kept_steps, count), chains.kept[:, :, -1].ravel()]
    titles = [f"parameter.{name}" if name in _OWN_COLUMNS else name for name in names]
    return dict(zip([*_OWN_COLUMNS, *titles], [*own, *values.T], strict=True))


def _bands(posterior: Posterior, predicted: Floats, is_held_out: bool) -> PredictionBands:
    observations = posterior.setup.held_out if is_held_out else posterior.setup.observations
    return PredictionBands(posterior.model, observations, np.median(predicted[:, 0], axis=0), predicted[:, 1])
