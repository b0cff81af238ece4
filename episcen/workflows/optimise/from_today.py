"""A search that starts where the data end: every candidate goes on from the same filtered particles."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from episcen.engines.lowering.state import State, UnknownPast
from episcen.errors import InputError, Location, input_error
from episcen.execution.pool import ModelRef, Pool
from episcen.execution.progress import Progress
from episcen.expressions.graph import Floats
from episcen.models.compartmental.model import CompartmentalModel
from episcen.models.context.draws import Uniforms
from episcen.models.core.interface import Model
from episcen.scenario.resolved import LoadedScenario
from episcen.workflows.fit.model_particles import NEVER_STOP, ModelParticles, ParticleModel
from episcen.workflows.fit.noise_laws import noise_laws
from episcen.workflows.forecast.present import Present, on_threads
from episcen.workflows.forecast.setup import ForecastOptions, ForecastSetup
from episcen.workflows.optimise.candidates import candidate, naming_values
from episcen.workflows.optimise.question import Question
from episcen.workflows.optimise.simulator import Simulator

_PARTICLES = 20_000  # so that the filter's own error is small beside the search's
_VALUES_AT_ONCE, _MOST_AT_ONCE = 2_000_000, 512


def data_so_far(scenario: LoadedScenario, asked: ForecastOptions) -> tuple[ForecastSetup, LoadedScenario]:
    """The data up to today, and the scenario to search in: all its days, with a prior for each estimate."""
    setup = ForecastSetup(scenario, replace(asked, particles=asked.particles or _PARTICLES), reports_only=True)
    days, written = scenario.settings.days, scenario.settings.written
    if days <= setup.today:
        message = f"the run ends on {setup.when(days)}, so no day is left after the data to choose for"
        hint = "raise `days`, give an earlier --as-of, or search from day 0 without the data: --set fit=null"
        place = written.at("days")
        raise input_error(message, place.location if place else Location(written.location.source), hint)
    return setup, setup.scenarios.for_forecasting(days, {})


@contextmanager
def from_today(
    setup: ForecastSetup, questions: Sequence[Question], seed: int, pool: Pool, progress: Progress
) -> Iterator["FromToday"]:
    """Filter the data under the first arm, and give the simulator that goes on from there."""
    scenario, choices = questions[0].scenario, questions[0].choices
    reference = candidate(scenario, scenario.arms[0], choices.assignments(choices.middle))
    probes = [
        (assignments, candidate(scenario, question.arm, assignments))
        for question in questions
        for choice in question.choices.each
        for assignments in map(question.choices.assignments, question.choices.probes(choice, question.choices.middle))
    ]
    setup.models = [_model_of(one) for one in (reference, *(one for _, one in probes))]
    known = [target.known for target in setup.targets]
    setup.arms = [ParticleModel.of(setup.models[0], noise_laws(setup.spec, known, setup.models[0]))]
    with on_threads(setup, pool.workers, progress):
        simulator = FromToday(Present(setup, seed, progress), seed, pool, progress)
        for assignments, one in probes:
            with naming_values(assignments):
                simulator.stands_by(one)
        yield simulator


class FromToday(Simulator):
    """Replicate n goes on from a particle of its own, and they are used again once all have been.

    Taking a candidate through the past is dear. So it borrows today's states from the first of its arm, for as long as
    those that are taken through arrive in just those states.
    """

    def __init__(self, present: Present, seed: int, pool: Pool, progress: Progress) -> None:
        super().__init__(pool, progress)
        self.present, self.reference = present, present.setup.arms[0]
        self._order = np.random.default_rng(seed).permutation(present.filter.size)  # relatives lie side by side
        self._lent: dict[str, ModelParticles] = {}
        self._can_borrow = True

    def is_random(self, model: Model) -> bool:
        return True

    def record(self) -> dict[str, Any]:
        setup = self.present.setup
        as_of = setup.as_written(setup.today - 1)
        return {"from_data": {"as_of": as_of, "when": setup.when(setup.today - 1), "particles": len(self._order)}}

    def stands_by(self, answer: ModelRef) -> bool:
        """As the base's. A candidate that would change the past is refused."""
        own = self._through_the_past(answer)
        self._lent.setdefault(answer.model.case.arm, own)
        borrowed = self._borrowed(own.owner)
        if self._can_borrow and not (borrowed and _is_same(borrowed.state, own.state)):
            self._can_borrow = False
            return False
        return True

    def metrics(self, candidates: Sequence[ModelRef], seed: int, replicates: range) -> list[Floats]:
        results = []
        for one in candidates:
            arm = self._prepared(one)
            particles = (self._borrowed(arm) if self._can_borrow else None) or self._through_the_past(one)
            values = (arm.model.system.days + 1) * arm.model.recorded_series.width
            size = int(np.clip(_VALUES_AT_ONCE // values, 1, _MOST_AT_ONCE))
            parts = [replicates[first : first + size] for first in range(0, len(replicates), size)]
            results.append(np.concatenate(list(arm.map(partial(self._ahead, particles, seed), parts))))
            self.progress.advance(0)
        return results

    def _ahead(self, particles: ModelParticles, seed: int, replicates: range) -> Floats:
        model, which = particles.owner.model, self._order[np.asarray(replicates) % len(self._order)]
        uniforms = replace(particles.owner.uniforms(particles.scores[which], seed), replicates=replicates)
        state = model.adopt(particles.state.take(which), uniforms)
        state, recorded = model.advance(state, uniforms, model.system.days + 1, NEVER_STOP)
        model.require_sound(state, Uniforms(seed, replicates))
        history = self.present.history
        return history.metrics(model, recorded.T[history.metric_columns], uniforms, which)

    def _prepared(self, one: ModelRef) -> ParticleModel:
        model = _model_of(one)
        model.steps = self.reference.model.steps  # only with the filter's step is the past the same
        self.pool.prepare(one, self.progress.announce)
        return replace(self.reference, model=model)

    def _through_the_past(self, one: ModelRef) -> ModelParticles:
        def refusal(change: str) -> InputError:
            setup, spec = self.present.setup, one.scenario.settings.optimise
            today = setup.as_written(setup.today)
            hint = (
                f"the search starts from the `fit` block's data, so let the policy act from {today} on;\n"
                "  to search from day 0 without the data, add --set fit=null"
            )
            return input_error(f"the policy would change the past: {change}", spec.location if spec else None, hint)

        return self.present.particles_of(self._prepared(one), refusal)

    def _borrowed(self, arm: ParticleModel) -> ModelParticles | None:
        lent = self._lent[arm.model.case.arm]
        with suppress(UnknownPast):
            return replace(lent, owner=arm).with_scores(lent.scores)
        return None


def _model_of(one: ModelRef) -> CompartmentalModel:
    return cast(CompartmentalModel, one.model)  # a forecast's setup has refused any other


def _is_same(borrowed: State, own: State) -> bool:
    places = np.concatenate([registers for _, registers in own.program.remembered.values()])
    return bool(np.allclose(borrowed.registers[:, places], own.registers[:, places], 1e-5, 1e-5, equal_nan=True))
