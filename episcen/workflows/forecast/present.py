"""The filter's work: from day 0 through the data to today, where every arm then starts."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from episcen.errors import InputError, Problem
from episcen.execution.open_pool import usable_cpus
from episcen.execution.pool import wait_interruptibly
from episcen.execution.progress import Progress
from episcen.expressions.graph import Floats
from episcen.inference.filtering.learning import Pass, Proposal, Watch, learn
from episcen.inference.filtering.particle_filter import ParticleFilter
from episcen.workflows.fit.model_particles import ModelParticles, ParticleModel
from episcen.workflows.forecast.collapse import CollapseWatch
from episcen.workflows.forecast.history import History
from episcen.workflows.forecast.other_arms import OtherArm, Refusal
from episcen.workflows.forecast.setup import ForecastSetup
from episcen.workflows.run.choose_step import share_step, warn_of_step


@contextmanager
def on_threads(setup: ForecastSetup, workers: int | None, progress: Progress) -> Iterator[None]:
    """Get the arms ready. Within the block, their particles are shared among so many threads."""
    workers = workers or usable_cpus()
    share_step(setup.models, progress.announce)
    warn_of_step(setup.models, progress.announce)
    with ThreadPoolExecutor(workers, thread_name_prefix="episcen") as threads:
        for model in setup.models:
            wait_interruptibly(threads.submit(model.prepare, progress.announce))
        setup.arms = [replace(arm, workers=workers, map=threads.map) for arm in setup.arms]
        yield


class Present:
    """The particles of every arm at the start of today, all with the same past and equal weights."""

    def __init__(self, setup: ForecastSetup, seed: int, progress: Progress) -> None:
        self.setup, problem = setup, setup.problem()

        def bar(_: Pass[ModelParticles], what: str = "Learning") -> Watch:
            progress.begin(what, setup.today)
            return lambda stage: progress.advance(stage.outputs.shape[1])

        # The starts that learn keep nothing; the last is then gone through once more, and watched.
        learnt = learn(problem, setup.particles, seed, bar) if problem.is_smooth.any() else None
        self.last_pass = learnt.last.again() if learnt else Pass(problem, Proposal.prior(0), setup.particles, (seed, 1))
        self.filter, self.starts = self.last_pass.filter, learnt.starts if learnt else 1
        self.history = History(setup.models[0], self.filter, seed)
        others = [OtherArm(setup, arm, self.filter) for arm in setup.arms[1:]]
        watch = CollapseWatch(setup, self.last_pass)
        _follow(self.last_pass, setup.today, [bar(self.last_pass, "Filtering"), self.history, watch], others, watch)
        for warning in watch.warnings(learnt.is_settled if learnt else True):
            setup.scenario.diagnostics.warn(warning.message, warning.location, warning.hint)
        self.particles = [self.filter.particles, *(other.particles for other in others)]

    def particles_of(self, arm: ParticleModel, refusal: Refusal) -> ModelParticles:
        """Today's particles under a further arm, which is refused if it would change the past."""
        again = self.last_pass.again()
        other = OtherArm(self.setup, arm, again.filter, refusal)
        _follow(again, self.setup.today, [], [other], None)
        return other.particles

    def branch(self, arm: int) -> ParticleFilter[ModelParticles]:
        """A filter that goes on under one arm."""
        particles = self.particles[arm]
        return self.filter.branch(particles.with_scores(particles.scores), self.setup.data(particles.owner))


def _follow(
    one: Pass[ModelParticles],
    today: int,
    watches: Sequence[Watch],
    others: Sequence[OtherArm],
    watch: CollapseWatch | None,
) -> None:
    for stage in one.stages(today):
        for show in watches:
            show(stage)
        if watch and (collapse := watch.collapse):
            raise InputError(collapse)
        for other in others:
            other(stage)
    for other in others:
        other.require_same_past()


def predicted_reports(setup: ForecastSetup, finished: ParticleFilter[ModelParticles], seed: int) -> list[Floats]:
    """For each target, what the particles of a filter that has run to the end would report: (periods, particles)."""
    reports = []
    for n, target in enumerate(setup.targets):
        own = finished.predicted(len(setup.targets) + n, np.random.default_rng((seed, n)))
        reports.append(own.clip(0) if target.known.spans.values.min() >= 0 else own)  # normal noise knows no floor
    return reports


@dataclass(frozen=True)
class Reports:
    """The reference arm's predicted reports, with nothing else."""

    samples: list[Floats]  # for each target: (periods, particles)
    log_likelihood: float
    problems: list[Problem]  # a collapse, or else any warnings


def forecast_reports(setup: ForecastSetup, seed: int) -> Reports:
    """The same reports as a whole forecast gives from this seed, at less cost. The model must have been prepared."""
    watches: list[CollapseWatch] = []

    def watcher(one: Pass[ModelParticles]) -> Watch:
        watches[:] = [CollapseWatch(setup, one)]
        return watches[0]

    learnt = learn(setup.problem(), setup.particles, seed, watcher)
    problems = [collapse] if (collapse := watches[0].collapse) else watches[0].warnings(learnt.is_settled)
    own = learnt.last.filter
    for until in (setup.today, setup.days):
        for _ in own.stages(until):
            pass
    return Reports(predicted_reports(setup, own, seed), own.log_likelihood, problems)
