"""The compartmental model: builds its slots, transitions and outputs, checks them, and runs them on an engine."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from episcen.engines.arrays import LANES, Stop
from episcen.engines.drivers.engine import Engine
from episcen.engines.drivers.select import load_engine, runs_in_lanes
from episcen.engines.drivers.stochastic import BinomialEngine
from episcen.engines.lowering.state import State
from episcen.engines.system import Stepping, System, two_states
from episcen.errors import InputError
from episcen.expressions.graph import Evaluator, Floats, Input, Mask, Op, View, read, stack
from episcen.expressions.linear import sums_under
from episcen.expressions.quantity import Quantity
from episcen.models.compartmental import runtime_estimate
from episcen.models.compartmental.describe import describe
from episcen.models.compartmental.diagnosis import before_run, demography, impossible_values, pulses
from episcen.models.compartmental.diagnosis.after_run import AfterRunChecks
from episcen.models.compartmental.diagnosis.values_ahead import greatest_hazards
from episcen.models.compartmental.r0.outbreak_series import outbreak_series
from episcen.models.compartmental.r0.r0_solver import R0Solver
from episcen.models.compartmental.r0.reproduction_number import R0
from episcen.models.compartmental.r0.rt_output import RT, asks_for_rt, rt_of
from episcen.models.compartmental.step_trials import StepTrials
from episcen.models.compartmental.structure.dynamics import CompartmentScope, Dynamics
from episcen.models.compartmental.structure.slots import strata_of
from episcen.models.context.build_context import BuildContext
from episcen.models.context.draws import Uniforms, stream_keys
from episcen.models.core.interface import Batch, Model, ModelSummary, OutbreakSeries, Section, StepEffect
from episcen.models.outputs.daily_expressions import DailyExpressions
from episcen.models.outputs.recorded_series import RecordedSeries, in_force, require_distinct
from episcen.models.outputs.switches import switches_of
from episcen.scenario.resolved import Case
from episcen.scenario.spec.model_keys import CompartmentalSpec


class CompartmentalModel(Model):
    """People in compartments and strata, who move by transitions. `system` is what the engines are given."""

    scope: CompartmentScope

    def __init__(self, case: Case, context: BuildContext) -> None:
        spec, diagnostics = case.model, context.diagnostics
        assert isinstance(spec, CompartmentalSpec) and isinstance(case.before_arm, CompartmentalSpec)
        self.case = case
        self._has_whole_people = case.settings.engine != "ode"
        before = diagnostics.faults_met
        context = context.with_strata(strata_of(spec.strata, diagnostics))
        self.scope = CompartmentScope(context, spec, spec.parameters, has_interventions=True)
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
        recorded = self.dynamics.transitions.recorded | in_force(case, self.scope)
        names = [*roles, *self.scope.parameters, *case.settings.observed]
        if asks_for_rt(spec, names):  # a faulty model gets a stand-in, so that only its own faults are told
            rt = rt_of(self.dynamics) if diagnostics.faults_met == before else Quantity(read(Input.TIME, 0))
            recorded[RT], self.scope.elsewhere[RT] = rt, "an output"
        daily = DailyExpressions(self.scope, recorded, spec.outputs)
        switches = switches_of(daily)
        self.recorded_series = RecordedSeries(daily, roles, spec.metrics, self._is_steady)
        self.series, self.metrics = self.recorded_series.series, self.recorded_series.metrics.described
        self.observed = self.recorded_series.observed
        self.scope.check_all()
        if diagnostics.faults_met > before or None in (*spec.transitions.values(), *spec.parameters.values()):
            raise InputError
        self._draws = self.scope.draws.values(Uniforms())
        self._state = self.dynamics.initial.state(self._draws)[0]
        counts, summands = self.dynamics.counts_with_sums(daily.summands)
        self.system = System(
            days=case.settings.days,
            steps_per_day=case.settings.steps_per_day,
            slots=self.scope.layout.size,
            counters=self.dynamics.transitions.counters,
            draws=len(self.scope.draws.names),
            occupied=self._may_start_occupied(),
            hazards=tuple(hazard for _, hazard in self.dynamics.engine_hazards),
            counts=counts,
            switches=switches,
            outputs=self.recorded_series.outputs,
            summands=stack(list(summands.values())),
            sums=tuple((name, summand.index.size) for name, summand in summands.items()),
            conveyors=tuple(conveyor for _, conveyor in self.dynamics.conveyors),
        )
        self.has_chance = self._has_whole_people or any(map(self.system.identities_of, (Op.WALK, Op.GAMMA_NOISE)))
        self.batch_multiple = LANES if runs_in_lanes(case.settings.engine, self.system) else 1

    def _is_steady(self, view: View) -> bool:
        """Whether no transition changes the sums of people that a view reads, as with N in a closed population."""
        states = two_states(self.scope.layout.size, (arc.law.route for arc in self.dynamics.arcs))
        both = self.scope.at_start(None, {Input.STATE: states})
        return all(np.allclose(both(part)[0], both(part)[1], rtol=1e-12, atol=0) for part in sums_under(view))

    def _may_start_occupied(self) -> Mask:
        """The slots that may hold people on day 0, in any replicate."""
        initial, layout = self.dynamics.initial, self.scope.layout
        occupied = self._state > 0
        for name, value in initial.people.items():
            slots = layout.slots[name]
            if value.reads & Input.DRAWS:
                occupied[slots[:, 0]] = occupied[slots[layout.is_spread[name]]] = True
            elif self._has_whole_people and name == initial.rest:  # it takes whoever rounding leaves over
                occupied[slots[:, 0]] |= self._state[layout.by_cell].any(axis=1)
        return np.asarray(occupied)

    @cached_property
    def _switches_at_start(self) -> Floats:
        system = self.system
        nothing = {Input.MOVED: system.counters, Input.CUMULATIVE: system.summands.index.size}
        inputs = {source: np.zeros((1, size)) for source, size in nothing.items()} | {Input.STATE: self._state[None]}
        conditions = stack([switch.start for switch in system.switches])
        return np.asarray(self.scope.at_start(None, inputs)(conditions)[0] != 0, float)

    @cached_property
    def _day_zero(self) -> Evaluator:
        return self._evaluator(self._state)

    @cached_property
    def _r0(self) -> R0:
        return R0(self.dynamics, self._day_zero)

    def check(self) -> None:
        before = self.scope.diagnostics.faults_met
        pulses.check_pulses(self.dynamics)
        impossible_values.check_day_zero(self.dynamics, self._state, self._day_zero)
        before_run.require_coverages(self.dynamics, self.system.switches, self._day_zero)
        if self.scope.diagnostics.faults_met > before:
            raise InputError
        _ = self._r0  # raises if `infected`, `susceptible` or `infections` is wrong

    def warn(self) -> None:
        dynamics, settings = self.dynamics, self.case.settings
        impossible_values.warn_of_distributions(dynamics, self._state)
        before_run.warn_of_rates(self._r0)
        before_run.warn_of_repeated_totals(dynamics, self._day_zero)
        before_run.warn_of_mixing(self._r0.disease)
        before_run.warn_of_fixed_flows(self._r0)
        demography.warn_of_ageing_order(dynamics)
        demography.warn_of_births(self._r0)
        demography.warn_of_first_stages(self._r0)
        if not self._state.any() and all(arc.spec.origin for arc in dynamics.arcs):
            hint = "add `initial: {S: rest, I: 5}`"
            dynamics.diagnostics.warn("there is nobody in the model", dynamics.spec.location, hint)
        if self._has_whole_people:
            dynamics.initial.warn_of_rounding(self._draws)
            before_run.warn_of_small_counts(dynamics, self.system.switches, self._day_zero)
        if settings.engine == "binomial" and settings.has_dt:
            before_run.warn_of_short_stays(dynamics, self.system.switches, self._day_zero)
            before_run.warn_of_raised_r0(self._r0)

    @cached_property
    def summary(self) -> ModelSummary:
        return replace(self._r0.summary(), solved=tuple(self._solver.solved), people=float(self._state.sum()))

    @property
    def outbreak(self) -> OutbreakSeries | None:
        return outbreak_series(self._r0.disease, self._has_whole_people)

    def describe(self) -> list[Section]:
        return [*describe(self.dynamics, self._state), self._r0.section()]

    def seconds_a_replicate(self) -> float:
        return runtime_estimate.seconds(self.dynamics, self.system, self._evaluator, self._state)

    def _evaluator(self, state: Floats, day: float = 0.0) -> Evaluator:
        inputs = {Input.STATE: state[None], Input.SWITCHES: self._switches_at_start[None]}
        return self.scope.at_start(self._draws, inputs | {Input.TIME: np.full((1, 1), day)})

    def _load(self, announce: Callable[[str], None]) -> None:
        if hasattr(self, "_engine"):
            return
        settings, initial = self.case.settings, self.dynamics.initial
        if settings.engine == "gillespie" and runtime_estimate.may_be_long(self.dynamics, self._state):
            runtime_estimate.announce_long_run(self.seconds_a_replicate() * settings.replicates, announce)
        strains = tuple(np.flatnonzero(self._r0.disease.states.mask(one)) for one in self._r0.disease.strains())
        self._engine: Engine = load_engine(settings.engine, replace(self.system, strains=strains), announce)
        self._after_run_checks = AfterRunChecks(self._r0, self.series, self._has_whole_people)
        self._fixed_start = initial.state(self._draws, Uniforms() if self._has_whole_people else None)
        self._start_varies = initial.is_drawn or (self._has_whole_people and initial.needs_random_rounding(self._state))

    def _trials(self, announce: Callable[[str], None]) -> StepTrials:
        self._load(announce)
        assert isinstance(self._engine, BinomialEngine)
        inputs = {Input.DRAWS: self._draws, Input.STATE: self._state[None]}
        return StepTrials(
            partial(self._engine.expected, initial=self._state[None], draws=self._draws),
            partial(self.recorded_series.metrics.evaluate, inputs=inputs),
            self.metrics,
            self.series,
            self.system.days * (self.system.exits + 20 + self.system.places),
            greatest_hazards(self.dynamics, self.system.switches, self._day_zero),
            self.system.ticks,
        )

    def steps_needed(self, announce: Callable[[str], None]) -> int | None:
        if self.case.settings.engine != "binomial" or self.case.settings.has_dt:
            return None
        return self._trials(announce).needed(self.scope.diagnostics)

    def step_effect(self, announce: Callable[[str], None]) -> StepEffect | None:
        if self.case.settings.engine != "binomial" or not self.case.settings.has_dt:
            return None
        return self._trials(announce).effect(Stepping(self.case.settings.steps_per_day))

    def prepare(self, announce: Callable[[str], None]) -> None:
        self._load(announce)
        self.steps = self.steps or self.steps_needed(announce)
        if self.steps and isinstance(self._engine, BinomialEngine):
            self._engine.use(Stepping(self.steps, keeps_stays=True))

    def simulate(self, uniforms: Uniforms, stop: Stop) -> Batch:
        draws = self._drawn(uniforms)
        people = self._initial_people(draws, uniforms)
        end, recorded = self.advance(self._engine.start(people, draws), uniforms, self.system.days + 1, stop)
        self.require_sound(end, uniforms)
        metrics = self.recorded_series.metrics.evaluate(recorded, {Input.DRAWS: draws, Input.STATE: people})
        return Batch(recorded[:, :, : len(self.series)], metrics, draws, tuple(self._after_run_checks(recorded)))

    def _drawn(self, uniforms: Uniforms) -> Floats:
        draws = self.scope.draws.values(uniforms)
        impossible_values.check_coverages(self.dynamics, draws)
        return draws

    def _initial_people(self, draws: Floats, uniforms: Uniforms) -> Floats:
        if self._start_varies:
            return self.dynamics.initial.state(draws, uniforms if self._has_whole_people else None)
        return self._fixed_start

    def start(self, uniforms: Uniforms) -> State:
        """Some replicates on day 0, after `prepare`. The values that a model leaves free are given in `uniforms`."""
        draws = self._drawn(uniforms)
        return self._engine.start(self._initial_people(draws, uniforms), draws)

    def adopt(self, state: State, uniforms: Uniforms) -> State:
        """The replicates of this arm or another, to go on under this one with the values that `uniforms` gives."""
        return self._engine.adopt(state, self._drawn(uniforms))

    def advance(self, state: State, uniforms: Uniforms, until: int, stop: Stop) -> tuple[State, Floats]:
        """As `Engine.advance`, on the random numbers of `uniforms.replicates`. The first outputs are the `series`."""
        keys = stream_keys(uniforms.seed or 0, uniforms.replicates, ["engine"])[:, 0]
        return self._engine.advance(state, keys, until, stop)

    def metrics_of(self, recorded: Floats, uniforms: Uniforms) -> Floats:
        """The metrics of replicates that have been advanced, from their outputs on all days."""
        draws = self._drawn(uniforms)
        inputs = {Input.DRAWS: draws, Input.STATE: self._initial_people(draws, uniforms)}
        return self.recorded_series.metrics.evaluate(recorded, inputs)

    def require_sound(self, state: State, uniforms: Uniforms) -> None:
        """Raise the error of the first replicate that has met an impossible value."""
        first_replicate = uniforms.replicates.start if self.is_random else None
        for fault in state.each_fault():
            raise impossible_values.explain_fault(fault, self.dynamics, first_replicate)
