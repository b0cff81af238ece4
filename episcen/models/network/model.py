"""The network model: susceptible, incubating, contagious and recovered people on a contact graph."""

import copy
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from episcen.engines.arrays import Keys, Stop
from episcen.errors import InputError, input_error
from episcen.expressions.graph import Evaluator, Floats, Input, Op, View, constant, read
from episcen.expressions.quantity import Quantity, number
from episcen.models.checks.instants import check_instants
from episcen.models.checks.placement import require_reading
from episcen.models.checks.tails import BOUND_IT, warn_of_tails
from episcen.models.context.build_context import BuildContext
from episcen.models.context.draws import Uniforms, stream_keys
from episcen.models.core.interface import Batch, Metric, Model, ModelSummary, OutbreakSeries, Rows, Section
from episcen.models.network.control import Control, first_values
from episcen.models.network.describe import graph_rows, homogeneous_answers, layer_rows, outbreak_rows
from episcen.models.network.durations import OUTBREAK, DiseasePeriod
from episcen.models.network.infectiousness import Infectiousness
from episcen.models.network.layered_r0 import layered_r0, why_no_r0
from episcen.models.network.layers import LayeredGraph, contact_graph, with_layer_weights
from episcen.models.network.r0_solver import TransmissionSolver
from episcen.models.outputs.daily_expressions import DailyExpressions
from episcen.models.outputs.metrics import Metrics
from episcen.models.outputs.recorded_series import RecordedSeries, in_force, require_distinct
from episcen.models.outputs.switches import Schedule, switches_of
from episcen.models.parameters.scope import Scope
from episcen.scenario.resolved import Case
from episcen.scenario.spec.network_keys import NetworkSpec
from episcen.scenario.yaml.document import Text

if TYPE_CHECKING:
    from episcen.models.network.outbreaks import Replicate

STATES = ("susceptible", "incubating", "contagious", "recovered", "immune")
_FLOWS = ("infections", "measured_r")
_NEEDED = ("transmission", "incubation_days", "contagious_days", "seeds")
# The parameters that are one number in a replicate.
_DEFAULTS = {"transmission": 0, "seeds": 0, "vaccinated": 0, "efficacy": 1}
_SHARES = ("vaccinated", "efficacy")
_PURPOSES = ("graph", "queue", "vaccine", "edges", "incubation", "contagious")
_EVENT_PURPOSES = ("infectiousness", "isolation", "tracing", "isolation_delay", "tracing_delay", "quarantine")


class NetworkModel(Model):
    """An outbreak that passes along a graph's edges. With no `days`, only its final size is worked out."""

    has_chance = True

    def __init__(self, case: Case, context: BuildContext) -> None:
        spec, diagnostics = case.model, context.diagnostics
        assert isinstance(spec, NetworkSpec) and isinstance(case.before_arm, NetworkSpec)
        self.case, self.spec, self.days = case, spec, case.settings.days
        before = diagnostics.faults_met
        parameters = with_layer_weights(spec.parameters, spec.graph, diagnostics)
        self.scope = scope = Scope(context, parameters, spec.interventions)
        self.is_leaky = bool(spec.vaccination and spec.vaccination.action == "leaky")
        self.best_connected = bool(spec.vaccination and spec.vaccination.order == "best_connected")
        self._shares: Floats | None = None  # where it stands for a whole sweep over `vaccinated`
        self._allows_too_many_seeds = bool(case.point)  # in a sweep, too many seeds give an empty outbreak and no error
        if missing := [name for name in _NEEDED if name not in spec.parameters]:
            hint = "`extends: polynesia`, in the model, brings them all"
            raise input_error(f"a network model needs the parameters {', '.join(missing)}", spec.location, hint)
        scope.solve = self._solver = TransmissionSolver(scope, case.before_arm)
        self.contacts = contact_graph(spec.graph, scope)
        self.layers = self.contacts.layers if isinstance(self.contacts, LayeredGraph) else []
        self.incubation = DiseasePeriod("incubation_days", scope)
        self.contagious = DiseasePeriod("contagious_days", scope)
        scope.given |= {name: Quantity(read(Input.STATE, n)) for n, name in enumerate(STATES)}
        scope.given |= {} if "N" in scope.parameters else {"N": number(self.contacts.vertices)}
        self.numbers = {name: self._number(name) for name in _DEFAULTS}
        check_instants(self.numbers["transmission"], scope, "'transmission'", scope.origin_of("transmission"), {})
        self.infectiousness = Infectiousness(spec.infectiousness, scope)
        self.control = Control(spec, scope)
        self._needs_events = bool(self.layers or spec.infectiousness or spec.isolation)  # the slower, general kernel
        self._purposes = _PURPOSES + _EVENT_PURPOSES * self._needs_events
        self._reads_time = bool(self.numbers["transmission"].reads & Input.TIME) or self.control.reads_time
        self._build_outputs()
        scope.check_all()
        if diagnostics.faults_met > before:
            raise InputError

    def check(self) -> None:
        self._checked_numbers(self.scope.draws.values(Uniforms())[0])

    def warn(self) -> None:
        warn_of_tails(self.scope, lambda draws: list(map(self._checked_numbers, draws)))
        for name, spec in self.spec.parameters.items():
            if spec and spec.per_person and name not in self.scope.users:
                hint = "for infectiousness that varies by person, give the model the key `infectiousness`"
                self.scope.diagnostics.warn(f"nothing uses '{name}', so it changes nothing", name.location, hint)

    @property
    def outbreak(self) -> OutbreakSeries:
        affected = frozenset((*STATES[:-1], "infections", *self.control.levels, *self.control.flows))
        infected = ("incubating", "contagious")
        return OutbreakSeries(("infections",), infected, affected, can_die_out=True, people=self.contacts.vertices)

    def _number(self, name: str) -> View:
        spec = self.scope.parameters.get(name)
        if name not in self.scope.parameters:
            return number(_DEFAULTS[name]).view
        value = self.scope.parameter(name)
        self.scope.note_use(name, OUTBREAK)
        varying = Input.TIME | Input.SWITCHES if name == "transmission" else Input.NOTHING
        require_reading(value, Input.DRAWS | varying, f"'{name}'", spec.location if spec else None)
        return value.view

    def _build_outputs(self) -> None:
        spec, scope = self.spec, self.scope
        own = {"final_incidence": Quantity(read(Input.OWN, 0))}
        if "final_incidence" in spec.metrics:
            raise input_error("the model works out the metric 'final_incidence' itself", spec.location, "rename yours")
        self.recorded_series: RecordedSeries | None = None
        if self.days:
            added = (*STATES, *self.control.levels), (*_FLOWS, *self.control.flows)
            states, flows = ([Text.at(name, spec.location) for name in names] for names in added)
            named = {"compartment": states, "transition": flows, "intervention": self.case.intervention_names}
            roles = require_distinct(named, scope, spec.outputs)
            infections, offspring, cases = (Quantity(read(Input.MOVED, n)) for n in range(3))
            recorded = {"infections": infections, "measured_r": scope.apply(Op.DIVIDE, offspring, cases)}
            recorded |= {name: Quantity(read(Input.MOVED, n)) for n, name in enumerate(self.control.flows, 3)}
            levels = enumerate(self.control.levels, len(STATES))
            scope.given |= {name: Quantity(read(Input.STATE, n)) for n, name in levels}
            daily = DailyExpressions(scope, recorded | in_force(self.case, scope), spec.outputs)
            self.switches = switches_of(daily)
            self.recorded_series = RecordedSeries(daily, roles, spec.metrics, lambda view: False, own)
            self.series, self.observed = self.recorded_series.series, self.recorded_series.observed
            self._user_metrics = self.recorded_series.metrics
        elif spec.outputs or spec.interventions or self._reads_time:
            message = "'days' is missing, and outputs, interventions and changes over time need it"
            raise input_error(message, self.case.settings.location)
        else:
            self._user_metrics = Metrics(scope, spec.metrics, own=own)
        incidence = Metric("final_incidence", unit="share", description="the share of everyone who is ever infected")
        self.metrics = [incidence, *self._user_metrics.described]

    def _checked_numbers(self, draws: Floats) -> tuple[dict[str, float], Evaluator]:
        """One replicate's transmission, seeds, vaccinated and efficacy, and an evaluator with its draws."""
        evaluate, size = self.scope.at_start(draws[None]), self.contacts.vertices
        values = {name: float(evaluate(view)[0]) for name, view in self.numbers.items()}
        for name, value in values.items():
            if not 0 <= value < math.inf or (name in _SHARES and value > 1):
                hint = "it is a share, from 0 to 1" if name in _SHARES else "it must be 0 or more"
                hint += f"; {BOUND_IT}" if self.numbers[name].reads & Input.DRAWS else ""
                raise input_error(f"'{name}' is {value:g}", self.scope.origin_of(name), hint)
        seeds = values["seeds"] = math.floor(values["seeds"] + 0.5)
        free = size - math.floor(values["vaccinated"] * size + 0.5)
        if seeds > free and not self._allows_too_many_seeds:
            unvaccinated = f"only {free:,} of the {size:,} people are not vaccinated"
            hint = "seeds are among those: lower 'seeds' or 'vaccinated'"
            raise input_error(f"there are {seeds:g} seeds, but {unvaccinated}", self.scope.origin_of("seeds"), hint)
        self.incubation.period_distribution(evaluate)
        self.contagious.period_distribution(evaluate)
        if self._needs_events:
            self.infectiousness.distribution(evaluate)
            self.control.check(evaluate)
        return values, evaluate

    @property
    def summary(self) -> ModelSummary:
        values, evaluate = self._checked_numbers(self.scope.draws.values(Uniforms())[0])
        if reason := why_no_r0(self.layers):
            return ModelSummary(
                r0_basis=f"No R0: {reason}", figures={"vertices": self.contacts.vertices}, people=self.contacts.vertices
            )
        rate, periods = (
            values["transmission"],
            self.infectiousness.times(*self.contagious.quadrature(evaluate), evaluate),
        )
        if self.layers:
            r0 = layered_r0(self.layers, rate * first_values(self.control.weights, evaluate), *periods)
        else:
            r0 = self.contacts.r0(rate, *periods)
        left_out = ["interventions"] * bool(self._needs_events and self.spec.interventions)
        left_out += ["isolation"] * bool(self.spec.isolation) + ["tracing"] * bool(self.spec.tracing)
        basis = f"R0 leaves out {' and '.join(left_out)}, which measured_r includes" if left_out else ""
        figures = homogeneous_answers(r0) | {"vertices": self.contacts.vertices}
        return ModelSummary(
            r0, r0_basis=basis, solved=tuple(self._solver.solved), figures=figures, people=self.contacts.vertices
        )

    @property
    def _needs_time_course(self) -> bool:
        return bool(self.days or self.best_connected or self.is_leaky or self.spec.isolation)

    def along(self, parameter: str, values: Sequence[float]) -> Model | None:
        is_alone = self.scope.users.get("vaccinated") == {OUTBREAK} and all(0 <= value <= 1 for value in values)
        if parameter != "vaccinated" or not is_alone or self._needs_time_course:
            return None
        whole = copy.copy(self)
        whole._shares = np.array(values)
        return whole

    def seconds_a_replicate(self) -> float:
        return (2e-4 + 3e-8 * self.contacts.vertices * self.contacts.mean_degree) * (3 if self._needs_events else 1)

    def describe(self) -> list[Section]:
        graph = self.contacts.graph(stream_keys(self.case.settings.seed or 0, range(1), ["graph"])[0, 0])
        order = "best connected first" if self.best_connected else "at random"
        vaccination = ("vaccination", f"{order}, {'leaky' if self.is_leaky else 'all or nothing'}")
        layout = "in layers" if self.layers else self.spec.graph.layout
        title = "Graph" if self.contacts.edges else f"Graph ({layout}; that of replicate 0)"
        sections = [Section(title, [*graph_rows(graph), vaccination])]
        _, evaluate = self._checked_numbers(self.scope.draws.values(Uniforms())[0])
        if self.layers:
            sections.append(Section("Layers", layer_rows(self.layers, first_values(self.control.weights, evaluate))))
        if self.spec.isolation:
            sections.append(Section("Isolation and tracing, before any intervention", self.control.rows(evaluate)))
        return sections

    def tables(self, seed: int) -> dict[str, Rows]:
        if not self.days or self.case.point or self._needs_events:
            return {}
        small, draws = self._on_small_graph(), self.scope.draws.values(Uniforms(seed))
        if small.contacts.vertices != self.contacts.vertices:
            # Fewer neighbours need a higher hazard for the same R0, roughly.
            own_rate = float(self.scope.at_start(draws)(self.numbers["transmission"])[0])
            rate = own_rate * self.contacts.mean_degree / 5
            small.numbers = self.numbers | {"seeds": constant(3), "transmission": constant(rate)}
        replicate = small._replicate(stream_keys(seed, range(1), _PURPOSES)[0], draws[0])
        people = replicate.people(self.incubation, self.best_connected, self.is_leaky)
        outbreak = replicate.outbreak(people, np.array([replicate.numbers["transmission"]]), 1, np.zeros(1, np.uint8))
        rows = outbreak_rows(replicate.graph, outbreak)
        return {"spread": rows} if rows else {}

    def prepare(self, announce: Callable[[str], None]) -> None:
        from episcen.engines.jit.loader import announcing

        with announcing("network", announce):
            self._on_small_graph().simulate(Uniforms(0), np.zeros(1, dtype=np.uint8))

    def _on_small_graph(self) -> "NetworkModel":
        """The same disease on a graph that is small enough to draw, where too many seeds are no error."""
        small = copy.copy(self)
        small.contacts = self.contacts.small_enough_to_draw()
        small._allows_too_many_seeds = True
        return small

    def _replicate(self, keys: Keys, draws: Floats) -> "Replicate":
        from episcen.models.network.outbreaks import Replicate

        named = dict(zip(self._purposes, keys, strict=True))
        values, evaluate = self._checked_numbers(draws)
        graph, layer = self.contacts.with_layers(named["graph"])
        contagious = self.contagious.for_each(self.contacts.vertices, named["contagious"], evaluate)
        factors = None
        if self.spec.infectiousness:
            factors = self.infectiousness.for_each(graph.vertices, named["infectiousness"], evaluate)
        return Replicate(graph, named, values, evaluate, contagious, factors, layer)

    def simulate(self, uniforms: Uniforms, stop: Stop) -> Batch:
        draws, size = self.scope.draws.values(uniforms), self.contacts.vertices
        points = 1 if self._shares is None else len(self._shares)
        recorded = np.zeros((len(draws), self.days + 1, self.recorded_series.width if self.recorded_series else 0))
        sizes = np.zeros((len(draws), points))
        for n, keys in enumerate(stream_keys(uniforms.seed or 0, uniforms.replicates, self._purposes)):
            if stop[0]:
                break
            replicate = self._replicate(keys, draws[n])
            if self._needs_time_course:
                recorded[n], sizes[n] = self._time_course(replicate, stop)
            else:
                shares = np.array([replicate.numbers["vaccinated"]]) if self._shares is None else self._shares
                weights = first_values(self.control.weights if self.layers else [], replicate.evaluate)
                sizes[n] = replicate.final_sizes(shares, weights)
        own = sizes.reshape(-1, 1) / size
        inputs = {Input.DRAWS: np.repeat(draws, points, axis=0), Input.OWN: own}
        daily = recorded if self.recorded_series else np.zeros((len(own), 0, 0))
        user_metrics = self._user_metrics.evaluate(daily, inputs)
        return Batch(recorded[:, :, : len(self.series)], np.hstack([own, user_metrics]).reshape(len(draws), -1), draws)

    def _time_course(self, replicate: "Replicate", stop: Stop) -> tuple[Floats, int]:
        """One replicate's daily series and final size.

        The outbreak is run again from the start each time an intervention turns on or off: the past comes out the same.
        """
        from episcen.models.network.outbreaks import daily_counts

        people = replicate.people(self.incubation, self.best_connected, self.is_leaky)
        schedule = Schedule(self.switches if self.recorded_series else (), self.days)
        fixed = {Input.DRAWS: replicate.evaluate.input(Input.DRAWS), Input.TIME: np.arange(self.days + 1.0)[:, None]}
        while True:
            rates, by_step, steps = self._rates(fixed[Input.DRAWS], schedule.on)
            if self._needs_events:
                outbreak, levels, counts = self.control.outbreak(replicate, people, rates, by_step, steps, stop)
                states, flows, final_size = daily_counts(outbreak, self.days)
                states, flows = np.hstack([states, levels]), np.hstack([flows, counts])
            else:
                states, flows, final_size = daily_counts(replicate.outbreak(people, rates, steps, stop), self.days)
            if self.recorded_series is None:
                return np.zeros((1, 0)), final_size
            counted = {Input.STATE: states, Input.MOVED: flows, Input.SWITCHES: schedule.on}
            inputs = self.recorded_series.with_sums(fixed | counted)
            if stop[0] or not schedule.turn_next(inputs):
                return Evaluator(inputs)(self.recorded_series.outputs), final_size

    def _rates(self, draws: Floats, on: Floats) -> tuple[Floats, Evaluator, int]:
        """The hazard along an edge in each step, an evaluator with a row for each, and the number of steps a day."""
        steps = self.case.settings.steps_per_day if self._reads_time else 1
        times = (np.arange(len(on) * steps)[:, None] + 0.5) / steps
        by_step = Evaluator({Input.DRAWS: draws, Input.TIME: times, Input.SWITCHES: np.repeat(on, steps, axis=0)})
        rates = by_step(self.numbers["transmission"])
        if (wrong := ~((rates >= 0) & (rates < np.inf))).any():
            message = f"'transmission' is {rates[wrong][0]:g} on day {wrong.argmax() // steps}"
            raise input_error(message, self.scope.origin_of("transmission"), "it must be 0 or more")
        return rates, by_step, steps
