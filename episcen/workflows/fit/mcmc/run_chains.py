"""A fit by MCMC: run the chains, saving them as they go, and say what they found."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from episcen.disk import write_whole
from episcen.errors import Problem, listed
from episcen.execution.pool import ModelRef, Pool
from episcen.execution.progress import Progress
from episcen.expressions.graph import Floats
from episcen.inference.mcmc import checkpoint
from episcen.inference.mcmc.convergence import r_hat_and_ess
from episcen.inference.mcmc.sampler import Chains, Sampler, State
from episcen.inference.observation_noise import Noise
from episcen.inference.problem import DRAWS, EDGE, NEARLY_THE_PRIOR, QUANTILES_95
from episcen.storage.parquet import Labels, Table
from episcen.storage.staging import StagingFolder
from episcen.workflows.fit.build_problem import FitSetup
from episcen.workflows.fit.findings import Findings, warnings_of_estimates, warnings_of_noise
from episcen.workflows.fit.mcmc.posterior import Posterior
from episcen.workflows.fit.prediction_bands import PREDICTED, PredictionBands
from episcen.workflows.run.choose_step import share_step, warn_of_step
from episcen.workflows.run.run_record import fingerprint

_POOR_R_HAT, _POOR_ESS = 1.03, 200
_UNSAVED_SECONDS = 0.5
_LEAST_FOR_A_BAND = 200  # particles: the states of a small filter lie too close together
_CHAINS_OWN_COLUMNS = ("chain", "step", "log_likelihood")


def fit_by_mcmc(
    setup: FitSetup, pool: Pool, progress: Progress, staging: StagingFolder, particles: int | None, steps: int | None
) -> Findings:
    """Sample the posterior, going on from any work that the same fit has saved."""
    model = setup.model
    seed = staging.resume(fingerprint(setup.scenarios.scenario, "mcmc", particles, steps), setup.seed)
    share_step([model], progress.announce)
    warn_of_step([model], progress.announce)
    model.prepare(progress.announce)
    pool.prepare(ModelRef(model, setup.derived, (0,)), progress.announce)
    posterior, journal = Posterior(setup, pool, seed), _Journal(staging.saved / "chains.npz", progress)
    chains = Sampler(posterior.target(), seed, particles, steps).run(journal.saved(), journal)
    return _findings(posterior, chains, has_own_particles=bool(particles))


class _Journal:
    """Saves the sampler's state every so often, and moves the bar."""

    def __init__(self, path: Path, progress: Progress) -> None:
        self.path, self.progress = path, progress
        self._saved_at, self._stage, self._done = time.monotonic(), "", 0.0

    def saved(self) -> State | None:
        state = checkpoint.from_bytes(self.path.read_bytes()) if self.path.is_file() else None
        if state:
            self.progress.announce("Resuming from the work that an earlier run saved.")
        return state

    def __call__(self, state: State) -> None:
        if time.monotonic() > self._saved_at + _UNSAVED_SECONDS:
            write_whole(self.path, checkpoint.as_bytes(state))
            self._saved_at = time.monotonic()
        stage, done = ("Sampling", state.progress) if isinstance(state, Chains) else ("Starting", state.power**0.25)
        if stage != self._stage:
            self.progress.begin(stage, 1)
            self._stage, self._done = stage, 0.0
        self.progress.advance(done - self._done)
        self._done = done


def _findings(posterior: Posterior, chains: Chains, has_own_particles: bool) -> Findings:
    setup, names, (count, kept, _) = posterior.setup, posterior.names, chains.kept.shape
    places = chains.kept.reshape(count * kept, -1)
    scores, random = places[:, :-1], np.random.default_rng((posterior.seed, 4))
    values = posterior.values(scores)
    r_hats, sizes = r_hat_and_ess(values.reshape(count, kept, -1))
    low, estimate, high = np.quantile(values, np.insert(QUANTILES_95, 1, 0.5), axis=0)
    estimates: Table = {"parameter": Labels.of(names), "estimate": estimate, "low": low, "high": high}
    steps = [np.repeat(np.arange(count), kept), np.tile(chains.kept_steps, count), places[:, -1]]
    titles = [f"parameter.{name}" if name in _CHAINS_OWN_COLUMNS else name for name in names]
    tables = {
        "estimates": estimates | {"r_hat": r_hats, "ess": sizes},
        "chains": dict(zip([*_CHAINS_OWN_COLUMNS, *titles], [*steps, *values.T], strict=True)),
    }
    # Evenly spaced steps are the least alike; and they are shuffled, so that any first rows will do.
    rows = random.permutation(np.linspace(0, len(places) - 1, min(DRAWS, len(places))).astype(int))
    particles = max(chains.particles, _LEAST_FOR_A_BAND) if setup.model.has_chance else 1
    predicted = posterior.predictions(scores[rows[:PREDICTED]], particles, int(random.integers(2**62)))
    ends = np.cumsum([len(one.spans.values) for one in setup.observations])
    *by_series, ahead = np.split(predicted, ends, axis=2)
    tables["fitted"] = _bands(setup, predicted[:, :, : ends[-1]], is_held_out=False).table()
    totals = {}
    if setup.held_out:
        bands = _bands(setup, ahead, is_held_out=True)
        tables["held_out"], totals = bands.table(), bands.total_intervals()
    spreads = [float(np.median(part[:, 2])) for part in by_series]
    dispersion = _dispersion(setup, by_series)
    on_bound, unidentified = _poorly_known(posterior, scores, values)
    warnings = [
        *_warnings_of_chains(setup, chains, names, r_hats, sizes, has_own_particles),
        *warnings_of_estimates(setup, on_bound, unidentified),
        *warnings_of_noise(setup, dispersion, spreads),
    ]
    notes = {"chains": count, "steps": chains.steps, "warm_up": chains.warm_up, "thinning": chains.thinning}
    notes |= {"particles": chains.particles} if setup.model.has_chance else {}
    draws = dict(zip(names, values[rows].T, strict=True))
    return Findings(tables, draws, warnings, unidentified, notes, spreads, totals, posterior.seed, posterior.others)


def _bands(setup: FitSetup, predicted: Floats, is_held_out: bool) -> PredictionBands:
    observations = setup.held_out if is_held_out else setup.observations
    return PredictionBands(setup.model, observations, np.median(predicted[:, 0], axis=0), predicted[:, 1])


def _dispersion(setup: FitSetup, predicted: list[Floats]) -> float:
    """The greatest mean deviance of a series, among those whose deviance is more than chance would give."""
    greatest = 1.0
    for law, observation, part in zip(setup.laws, setup.observations, predicted, strict=True):
        observed = observation.spans.values
        deviance = np.median((Noise(law.spec.noise, part[:, 2]).residuals(observed, part[:, 0]) ** 2).sum(axis=1))
        if chdtrc(len(observed), deviance) < 1e-3:
            greatest = max(greatest, float(deviance) / len(observed))
    return greatest


def _poorly_known(posterior: Posterior, scores: Floats, values: Floats) -> tuple[list[str], list[str]]:
    """The estimates that lie on a bound, and those that the data say little of."""
    keys = np.array(posterior.setup.keys)
    levels, own = ndtr(scores[:, : len(keys)]), values[:, : len(keys)]
    middles, ends = np.median(levels, axis=0), np.tile(np.median(scores, axis=0), (len(keys), 1))
    ends[np.diag_indices(len(keys))] = ndtri(np.where(middles < 0.5, EDGE, 1 - EDGE))
    gaps = np.abs(posterior.values(ends).diagonal() - np.median(own, axis=0))
    is_on_bound = (np.minimum(middles, 1 - middles) < 0.1) & (gaps < 0.9 * own.std(axis=0))
    return keys[is_on_bound].tolist(), keys[levels.std(axis=0) > NEARLY_THE_PRIOR].tolist()


def _warnings_of_chains(
    setup: FitSetup, chains: Chains, names: list[str], r_hats: Floats, sizes: Floats, has_own_particles: bool
) -> Iterator[Problem]:
    location = setup.spec.location
    remedies = [f"run longer, with --steps {4 * chains.steps}"]
    if has_own_particles and setup.model.has_chance:
        remedies.append("leave out --particles")
    elif setup.model.has_chance:
        remedies.append("allow more noise in the data")
    hint = f"{', '.join(remedies)}, or estimate fewer values"
    if np.isnan(r_hats).all():
        yield Problem("the chains did not converge: they never moved", location, hint)
    elif poor := [
        name for name, is_poor in zip(names, (r_hats > _POOR_R_HAT) | (sizes < _POOR_ESS), strict=True) if is_poor
    ]:
        worst = f"r_hat is up to {np.nanmax(r_hats):.2f}, and ess down to {np.nanmin(sizes):.0f}"
        yield Problem(f"the chains did not converge for {listed(poor)}: {worst}", location, hint)
