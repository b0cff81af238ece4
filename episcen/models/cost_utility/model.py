"""The expected costs and quality-adjusted life years of a whole cohort, given the events that befall it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

import numpy as np

from episcen import limits
from episcen.engines.arrays import Stop
from episcen.errors import InputError, input_error
from episcen.expressions.graph import Evaluator, Floats, Input, read
from episcen.expressions.quantity import Quantity, number, spread
from episcen.models.checks.tails import BOUND_IT, warn_of_tails
from episcen.models.context.build_context import BuildContext
from episcen.models.context.draws import Uniforms
from episcen.models.core.interface import Batch, GroupKey, Metric, Model, Rows, Section
from episcen.models.cost_utility.cohort import CohortCells
from episcen.models.cost_utility.proportional_fitting import FittedCounts
from episcen.models.cost_utility.survival import lifetime, remaining_years
from episcen.models.outputs.metrics import Metrics
from episcen.models.parameters.scope import Scope
from episcen.scenario.resolved import Case
from episcen.scenario.spec.cost_utility_keys import CostUtilitySpec, SpreadSpec
from episcen.scenario.yaml.document import Text

_TOTALS = ("cost", "qalys", "life_years")
_TINY = 1e-300


@dataclass(frozen=True)
class _Event:
    name: str
    fitted: FittedCounts
    shares: Floats  # over the cells
    total: Quantity
    cost: Quantity
    qalys_lost: Quantity
    is_fatal: bool


def _overall_and_by(axes: Iterable[str]) -> list[tuple[str, ...]]:
    return [(), *((axis,) for axis in axes)]


class CostUtilityModel(Model):
    """Spreads a cohort and its events over cells, and adds up their costs, QALYs and life years. It has no series."""

    def __init__(self, case: Case, context: BuildContext) -> None:
        spec, diagnostics = case.model, context.diagnostics
        assert isinstance(spec, CostUtilitySpec)
        self.case, self.spec = case, spec
        before = diagnostics.faults_met
        self.cells = cells = CohortCells(spec.strata, spec.cohort.ages, diagnostics)
        self.scope = scope = Scope(context.with_strata(cells.strata), spec.parameters)
        scope.given["age"] = number(cells.years, ("age",))
        scope.check_all()
        self._ranges: list[tuple[Text, str, Quantity, float, float]] = []
        self.log_alpha = self._value(spec.survival.log_alpha, "the log_alpha of survival", 0, -100, 10)
        self.beta = self._value(spec.survival.beta, "the beta of survival", 0, 1e-6, 1)
        self.hazard_ratio = self._value(spec.survival.hazard_ratio, "the hazard ratio", 1, _TINY)
        self.utility = self._value(spec.survival.utility, "the utility", 1, -1, 1)
        self.discount_rate = self._value(spec.survival.discount_rate, "the discount rate", 0, 0, 1)
        self.cohort = self._event("people", spec.cohort, np.ones(cells.shape), "the cohort")
        self.events = []
        for name, event in spec.events.items():
            with diagnostics.gathering():
                if name in (*_TOTALS, "people", "equity_gap", "arm", "group"):
                    raise input_error(f"an event cannot be named '{name}'", name.location)
                if event:
                    self.events.append(self._event(name, event, self.cohort.shares, f"the event '{name}'"))
        if spec.report_by is None:
            self.report_by = [axis for axis in cells.axes if axis != "age"]
        else:
            self.report_by = [cells.strata.require(axis, axis.location) for axis in spec.report_by]
        self.equity = cells.strata.require(spec.equity, spec.equity.location) if spec.equity else None
        self.own = [*(event.name for event in self.events), *_TOTALS, *(["equity_gap"] if self.equity else [])]
        readable = {name: Quantity(read(Input.OWN, n)) for n, name in enumerate(self.own)}
        if "people" not in (*spec.parameters, *spec.metrics):
            readable["people"] = self.cohort.total
        self._user_metrics = Metrics(scope, spec.metrics, own=readable)
        for name in (name for name in spec.metrics if name in self.own):
            diagnostics.error(f"the model works out the metric '{name}' itself", name.location, "rename yours")
        if diagnostics.faults_met > before:
            raise InputError
        self.metrics = [*map(Metric, self.own), *self._user_metrics.described]

    def _value(self, text: Text | None, what: str, default: float, low: float = 0, high: float = math.inf) -> Quantity:
        if text is None:
            return number(default)
        value = self.cells.value(self.scope, text, what)
        self._ranges.append((text, what, value, low, high))
        return value

    def _event(self, name: str, spec: SpreadSpec, first: Floats, what: str) -> _Event:
        fitted = FittedCounts(spec, first, self.cells, self.scope, what)
        table = fitted.table
        total = self._value(spec.total, f"the total of {what}", table.sum(), high=limits.PEOPLE)
        if total.axes or (spec.total and not table.any()):
            raise input_error(f"the total of {what} must be one number, with somewhere to go", spec.location)
        cost = self._value(getattr(spec, "cost", None), f"the cost of {what}", 0)
        lost = self._value(getattr(spec, "qalys_lost", None), f"the QALYs lost by {what}", 0)
        is_fatal = getattr(spec, "fatal", "") in ("true", "yes")
        return _Event(str(name), fitted, table / (table.sum() or 1), total, cost, lost, is_fatal)

    def _require_ranges(self, draws: Floats) -> None:
        evaluate = self.scope.at_start(draws)
        for text, what, value, low, high in self._ranges:
            values = evaluate(value.view)
            for wrong in values[~((low <= values) & (values <= high) & np.isfinite(values))][:1]:
                bounds = f"from {low:g} to {high:g}" if high <= 1 or wrong > high else "above 0" if low else "0 or more"
                hint = f"it must be {bounds}"
                hint += f"; {BOUND_IT}" if value.reads & Input.DRAWS else ""
                raise input_error(f"{what} is {wrong:g}", self.scope.origin_of(text), hint)

    def check(self) -> None:
        self._require_ranges(self.scope.draws.values(Uniforms()))
        by_cell = self._by_cell(self.scope.at_start())
        deaths = sum(by_cell[event.name] for event in self.events if event.is_fatal)
        if (deaths > by_cell["people"] * (1 + 1e-9)).any():
            hint = "check their margins and start"
            raise input_error("in some cells the fatal events outnumber the people", self.spec.location, hint)

    def warn(self) -> None:
        warn_of_tails(self.scope, self._require_ranges)

    def _by_cell(self, evaluate: Evaluator) -> dict[str, Floats]:
        """The people, events, cost, QALYs and life years, each of shape (replicates or 1, *cells)."""

        def on_cells(value: Quantity) -> Floats:
            return evaluate(self.cells.view(value))

        counts = {event.name: event.shares * on_cells(event.total) for event in (self.cohort, *self.events)}
        alive = counts["people"] - sum(counts[event.name] for event in self.events if event.is_fatal)
        gompertz = np.exp(on_cells(self.log_alpha)) * on_cells(self.hazard_ratio), on_cells(self.beta)
        ages = int(self.cells.years[0]), len(self.cells.years)
        healthy = remaining_years(*gompertz, on_cells(self.utility), on_cells(self.discount_rate), *ages)
        return counts | {
            "cost": sum((counts[event.name] * on_cells(event.cost) for event in self.events), 0 * alive),
            "qalys": alive * healthy - sum(counts[event.name] * on_cells(event.qalys_lost) for event in self.events),
            "life_years": alive * remaining_years(*gompertz, np.ones(1), np.zeros(1), *ages),
        }

    def _per_person(self, by_cell: dict[str, Floats], name: str, axes: tuple[str, ...]) -> Floats:
        people = self.cells.totals(by_cell["people"], axes)
        return self.cells.totals(by_cell[name], axes) / np.where(people > 0, people, np.nan)

    @property
    def values_a_replicate(self) -> int:
        return 4 * math.prod(self.cells.shape)

    def seconds_a_replicate(self) -> float:
        return 5e-8 * math.prod(self.cells.shape)

    def simulate(self, uniforms: Uniforms, stop: Stop) -> Batch:
        draws = self.scope.draws.values(uniforms)
        evaluate = self.scope.at_start(draws)
        self._require_ranges(draws)  # any row of a file of draws may be impossible
        by_cell = self._by_cell(evaluate)
        columns = [evaluate(event.total.view) for event in self.events]
        columns += [by_cell[name].reshape(len(by_cell[name]), -1).sum(axis=1) for name in _TOTALS]
        if self.equity:
            each = self._per_person(by_cell, "qalys", (self.equity,))
            columns.append(each[:, -1] - each[:, 0])
        own = np.column_stack([np.broadcast_to(column, len(draws)) for column in columns])
        no_series = np.zeros((len(draws), 0, 0))
        user_metrics = self._user_metrics.evaluate(no_series, {Input.DRAWS: draws, Input.OWN: own})
        return Batch(no_series, np.hstack([own, user_metrics]), draws)

    def by_group(self, draws: Floats) -> dict[GroupKey, Floats]:
        evaluate = self.scope.at_start(draws)
        by_cell = self._by_cell(evaluate)
        found: dict[GroupKey, Floats] = {}
        for event in (self.cohort, *self.events):
            total = evaluate(event.total.view)
            for key, share in self._shares(event).items():
                found[key] = share * total
        for axes in _overall_and_by(self.report_by):
            for name in _TOTALS:
                each = self._per_person(by_cell, name, axes)
                for group, values in zip(self.cells.strata.cell_names(axes), each.T, strict=True):
                    found[GroupKey(name, "person", group)] = values
        return {key: np.broadcast_to(values, len(draws)) for key, values in found.items()}

    def _strata_of(self, event: _Event) -> list[str]:
        """The strata of `report_by`, but with the age bands of the event's margins, to compare it with their source."""
        own_bands = [axis for axis in event.fitted.margin_axes if axis.startswith("age_")][:1]
        if not own_bands:
            return self.report_by
        return [*(axis for axis in self.report_by if not axis.startswith("age_")), *own_bands]

    def _shares(self, event: _Event) -> dict[GroupKey, float]:
        """The share of an event's total that is in each group."""
        names, shares = self.cells.strata.cell_names, {}
        tabled = self.events if event is self.cohort else []  # every event's groups need their people
        strata = dict.fromkeys(axis for one in (event, *tabled) for axis in self._strata_of(one))
        for axes in _overall_and_by(strata):
            for group, share in zip(names(axes), self.cells.totals(event.shares[None], axes)[0], strict=True):
                shares[GroupKey(event.name, "group", group)] = share
        if event is self.cohort and self.equity:
            for axes in _overall_and_by(axis for axis in self._strata_of(event) if axis != self.equity):
                crossed = self.cells.totals(event.shares[None], (*axes, self.equity))[0]
                for (group, within), share in zip(product(names(axes), names([self.equity])), crossed, strict=True):
                    shares[GroupKey(event.name, "group", group, within)] = share
        return shares

    def tables(self, seed: int) -> dict[str, Rows]:
        """The results by group, the life table and the hazard ratios, with every uncertain value at its median."""
        evaluate, strata = self.scope.at_start(), self.cells.strata
        by_cell, groups = self._by_cell(evaluate), []
        for axes in _overall_and_by(self.report_by):
            totals = {name: self.cells.totals(by_cell[name], axes)[0] for name in by_cell}
            for n, group in enumerate(strata.cell_names(axes)):
                groups.append({"group": group} | {name: float(values[n]) for name, values in totals.items()})
        names, ratios = strata.cell_names(self.hazard_ratio.axes), evaluate(self.hazard_ratio.view).ravel().tolist()
        hazards: Rows = [{"group": name, "hazard_ratio": ratio} for name, ratio in zip(names, ratios, strict=True)]
        return {"groups": groups, "survival": self._life_table(evaluate), "hazard_ratios": hazards}

    def _life_table(self, evaluate: Evaluator) -> Rows:
        """Mean and median years left, at every fifth age and a hazard ratio of 1."""
        strata, years = self.cells.strata, self.cells.years
        axes = strata.ordered((*self.log_alpha.axes, *self.beta.axes))
        log_alphas, betas = (evaluate(spread(value, axes, strata)).ravel() for value in (self.log_alpha, self.beta))
        rows: list[dict[str, str | float]] = []
        for group, log_alpha, beta in zip(strata.cell_names(axes), log_alphas, betas, strict=True):
            gompertz = np.exp([log_alpha]), np.array([beta])
            means = remaining_years(*gompertz, np.ones(1), np.zeros(1), int(years[0]), len(years))
            medians = lifetime(*gompertz, years.astype(float), np.array(0.5))
            shared: dict[str, str | float] = {"group": group, "log_alpha": log_alpha, "beta": beta}
            for age, mean, median in zip(years.tolist(), means, medians, strict=True):
                if age % 5 == 0 or age == years[0]:
                    rows.append(shared | {"age": age, "mean_years": mean, "median_years": median})
        return rows

    def describe(self) -> list[Section]:
        evaluate, strata = self.scope.at_start(), self.cells.strata
        labels = {name: ", ".join(given) for name, given in strata.labels.items()} | {"age": str(self.spec.cohort.ages)}
        totals = [
            (event.name, f"{evaluate(event.total.view)[0]:,.0f}" + (", fatal" if event.is_fatal else ""))
            for event in (self.cohort, *self.events)
        ]
        distances = [(event.name, *row) for event in (self.cohort, *self.events) for row in event.fitted.distances()]
        return [
            Section("Strata", list(labels.items())),
            Section("The cohort and its events", totals),
            Section("Where each result is furthest from its start", distances),
        ]
