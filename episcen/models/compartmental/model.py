"""A compartmental model, in stages: lay out its slots, work out its expressions, check it, and hand it to an engine."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from episcen.engines.load import load_engine, runs_in_lanes
from episcen.engines.system import Engine, Fault, System, two_states
from episcen.engines.tables import LANES
from episcen.errors import InputError
from episcen.expressions.graph import Evaluator, Floats, Input, Mask, View, stack
from episcen.expressions.linear import sums_under
from episcen.models.base import Batch, Facts, Model, Section, Stop
from episcen.models.compartmental import cautions, checks, cost, pulses
from episcen.models.compartmental.description import describe
from episcen.models.compartmental.dynamics import Dynamics, PeopleScope
from episcen.models.compartmental.layout import Layout, strata_of
from episcen.models.compartmental.next_generation import NextGeneration
from episcen.models.compartmental.r0_solver import R0Solver
from episcen.models.daily import Daily
from episcen.models.draws import Levels, stream_keys
from episcen.models.record import Record, in_force, require_distinct
from episcen.models.scope import Surroundings
from episcen.models.switches import switches_of
from episcen.scenario.model_spec import CompartmentalSpec
from episcen.scenario.resolved import Case


class CompartmentalModel(Model):
    scope: PeopleScope

    def __init__(self, case: Case, surroundings: Surroundings) -> None:
        spec, report = case.model, surroundings.report
        assert isinstance(spec, CompartmentalSpec) and isinstance(case.before_arm, CompartmentalSpec)
        self.case, self.spec, self.has_chance = case, spec, case.settings.engine != "ode"
        before = report.faults_met
        strata = strata_of(spec.strata, report)
        layout = Layout(spec, strata, report)
        self.scope = PeopleScope(surroundings.with_strata(strata), layout, spec.parameters, spec.interventions)
        self.scope.solve = self._solver = R0Solver(self.scope, case.before_arm)
        named = {
            "compartment": spec.compartments,
            "transition": list(spec.transitions),
            "intervention": case.intervention_names,
        }
        roles = require_distinct(named, self.scope, spec.outputs)
        self.dynamics = Dynamics(spec, self.scope)
        self.scope.emptied = pulses.emptied_by(self.dynamics)
        self.scope.elsewhere |= {name: "a branch" for name in self.dynamics.transitions.recorded if "." in name}
        recorded = self.dynamics.transitions.recorded | in_force(case, list(spec.interventions))
        daily = Daily(self.scope, recorded, spec.outputs)
        switches = switches_of(daily)
        self.record = Record(daily, roles, spec.metrics, self._is_steady)
        self.series, self.metrics = self.record.series, self.record.metrics.described
        self.observed = self.record.observed
        self.scope.check_all()
        if report.faults_met > before or None in (*spec.transitions.values(), *spec.parameters.values()):
            raise InputError
        self._draws = self.scope.draws.values(Levels())
        self._state = self.dynamics.initial.state(self._draws, whole=False)[0]
        self.system = System(
            days=case.settings.days,
            steps_per_day=case.settings.steps_per_day,
            slots=layout.size,
            counters=self.dynamics.transitions.counters,
            draws=len(self.scope.draws.names),
            occupied=self._may_start_occupied(),
            hazards=tuple(hazard for _, hazard in self.dynamics.hazards),
            counts=tuple(count for _, count in self.dynamics.counts),
            switches=switches,
            outputs=self.record.outputs,
            summands=stack(daily.summands),
        )
        self.grain = LANES if runs_in_lanes(case.settings.engine, self.system) else 1
        self._check()

    def _is_steady(self, view: View) -> bool:
        states = two_states(self.scope.layout.size, (leg.law.route for leg in self.dynamics.transitions.legs))
        both = self.scope.at_start(None, {Input.STATE: states})
        return all(np.allclose(both(part)[0], both(part)[1], rtol=1e-12, atol=0) for part in sums_under(view))

    def _may_start_occupied(self) -> Mask:
        initial, occupied = self.dynamics.initial, self._state > 0
        if self.has_chance:
            occupied |= initial.state(self._draws, whole=True)[0] > 0
        if initial.is_drawn:
            for name, value in initial.people.items():
                occupied[self.scope.layout.slots[name][:, 0]] |= bool(value.reads & Input.DRAWS)
        return np.asarray(occupied)

    @cached_property
    def _switches_at_start(self) -> Floats:
        system = self.system
        nothing = {Input.MOVED: system.counters, Input.CUMULATIVE: system.summands.index.size}
        inputs = {source: np.zeros((1, size)) for source, size in nothing.items()} | {Input.STATE: self._state[None]}
        return np.asarray(
            self.scope.at_start(None, inputs)(stack([switch.start for switch in system.switches]))[0] != 0, float
        )

    def _check(self) -> None:
        dynamics, settings = self.dynamics, self.case.settings
        evaluate = self._evaluator(self._state)
        before = self.scope.report.faults_met
        pulses.check_pulses(dynamics)
        checks.check_day_zero(dynamics, self._state, evaluate)
        self._matrix = NextGeneration(dynamics)
        if self.scope.report.faults_met > before:
            raise InputError
        checks.check_distributions(dynamics, self._state)
        cautions.warn_of_rates(dynamics, self._matrix, evaluate)
        cautions.warn_of_repeated_totals(dynamics, evaluate)
        cautions.warn_of_mixing(dynamics, self._matrix)
        if self._matrix.has_outflows and self.facts.r0:
            cautions.warn_of_fixed_flows(dynamics, self._matrix, self._evaluator(self._matrix.at_home(self._state)))
        if not self._state.any() and all(leg.spec.origin for leg in dynamics.transitions.legs):
            self.scope.report.warn("there is nobody in the model", self.spec.location, "add `initial: {S: rest, I: 5}`")
        if self.has_chance:
            dynamics.initial.warn_of_rounding(self._draws)
            cautions.warn_of_small_counts(dynamics, self.system.switches, evaluate)
        if settings.engine == "binomial":
            cautions.warn_of_short_stays(dynamics, self.system.switches, evaluate)
            stepped_r0 = self._r(self._matrix.at_home(self._state), 1 / settings.steps_per_day)
            cautions.warn_of_raised_r0(dynamics, self.facts.r0, stepped_r0)

    def _r(self, state: Floats, dt: float = 0.0) -> float | None:
        return (
            self._matrix.radius(state, self._draws[0], self._switches_at_start, dt) if self._matrix.infections else None
        )

    @cached_property
    def facts(self) -> Facts:
        matrix = self._matrix
        free = matrix.at_home(self._state)
        r0 = self._r(free)
        at_start = matrix.at_home(self._state, matrix.infected) if r0 else free
        r_at_start = None if np.allclose(at_start, free, rtol=1e-12) else self._r(at_start)
        if r0 and r_at_start and abs(r_at_start - r0) < 5e-4:
            r_at_start = None  # it would print the same
        return Facts(r0, r_at_start, tuple(self._solver.solved))

    def describe(self) -> list[Section]:
        return describe(self.dynamics, self._state)

    def seconds_a_replicate(self) -> float:
        return cost.seconds(self.dynamics, self.system, self.case.settings.engine, self._evaluator, self._state)

    def _evaluator(self, state: Floats, day: float = 0.0) -> Evaluator:
        inputs = {
            Input.STATE: state[None],
            Input.SWITCHES: self._switches_at_start[None],
            Input.TIME: np.full((1, 1), day),
        }
        return self.scope.at_start(self._draws, inputs)

    def prepare(self, announce: Callable[[str], None]) -> None:
        if not hasattr(self, "_engine"):
            if self.case.settings.engine == "gillespie" and cost.may_be_long(self.dynamics, self._state):
                cost.announce_long_run(self.seconds_a_replicate() * self.case.settings.replicates, announce)
            self._engine: Engine = load_engine(self.case.settings.engine, self.system, announce)
            self._fixed_start = self.dynamics.initial.state(self._draws, whole=self.has_chance)

    def simulate(self, levels: Levels, stop: Stop) -> Batch:
        draws, initial = self.scope.draws.values(levels), self.dynamics.initial
        start = initial.state(draws, whole=self.has_chance) if initial.is_drawn else self._fixed_start
        keys = stream_keys(levels.seed or 0, levels.replicates, ["engine"])[:, 0]
        try:
            recorded = self._engine.simulate(keys, np.broadcast_to(start, (len(keys), start.shape[1])), draws, stop)
        except Fault as fault:
            raise checks.explain(fault, self.dynamics, levels.replicates.start if self.is_random else None) from None
        metrics = self.record.metrics.evaluate(recorded, {Input.DRAWS: draws, Input.STATE: start})
        return Batch(recorded[:, :, : len(self.series)], metrics, draws)
