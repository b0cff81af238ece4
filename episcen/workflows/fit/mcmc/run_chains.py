"""A fit by MCMC: run the chains, and save them as they go."""

import time
from pathlib import Path

from episcen.disk import write_whole
from episcen.execution.pool import ModelRef, Pool
from episcen.execution.progress import Progress
from episcen.inference.mcmc import checkpoint
from episcen.inference.mcmc.particle_count import MOST
from episcen.inference.mcmc.sampler import Chains, Sampler, State
from episcen.storage.staging import StagingFolder
from episcen.workflows.fit.build_problem import FitSetup
from episcen.workflows.fit.findings import Findings
from episcen.workflows.fit.mcmc.posterior import Posterior
from episcen.workflows.fit.mcmc.summary import findings_of
from episcen.workflows.run.choose_step import share_step, warn_of_step
from episcen.workflows.run.run_record import fingerprint

_UNSAVED_SECONDS = 0.5
_SLOW = "Particle MCMC may take minutes. For a large outbreak, try --engine ode."
_VERY_SLOW = f"""\
Each filter needs {MOST:,} particles or more, so this may take hours. It needs
fewer with more noise in the data, or with weekly data in place of daily."""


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
    if setup.scenarios.engine != "ode":
        progress.announce(_SLOW)
    posterior = Posterior(setup, pool, seed)
    journal = _Journal(staging.saved / "chains.npz", progress)
    chains = Sampler(posterior.target(), seed, particles, steps).run(journal.saved(), journal)
    return findings_of(posterior, chains, has_own_particles=bool(particles))


class _Journal:
    """Saves the sampler's state every so often, and moves the bar."""

    def __init__(self, path: Path, progress: Progress) -> None:
        self.path, self.progress = path, progress
        self._saved_at = time.monotonic()
        self._stage, self._done = "", 0.0

    def saved(self) -> State | None:
        state = checkpoint.from_bytes(self.path.read_bytes()) if self.path.is_file() else None
        if state:
            self.progress.announce("Resuming from the work that an earlier run saved.")
        return state

    def __call__(self, state: State) -> None:
        if time.monotonic() > self._saved_at + _UNSAVED_SECONDS:
            write_whole(self.path, checkpoint.as_bytes(state))
            self._saved_at = time.monotonic()
        if state.particles == MOST:
            self.progress.announce(_VERY_SLOW)
        stage, done = ("Sampling", state.progress) if isinstance(state, Chains) else ("Starting", state.power**0.25)
        if stage != self._stage:
            self.progress.begin(stage, 1)
            self._stage, self._done = stage, 0.0
        self.progress.advance(done - self._done)
        self._done = done
