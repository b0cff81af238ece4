"""The daily series of a model: those in its results, and further ones that its metrics need."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from episcen import limits
from episcen.errors import input_error, suggest
from episcen.expressions.graph import Evaluator, Floats, Input, Op, View, constant, dot, elementwise, read, stack
from episcen.expressions.linear import counts_events
from episcen.expressions.quantity import Quantity, in_order, number
from episcen.expressions.syntax import Name, Tree, parse
from episcen.models.core.interface import SeriesInfo
from episcen.models.core.observations import Observation, read_observed
from episcen.models.outputs.daily_expressions import DailyExpressions
from episcen.models.outputs.metrics import Columns, Metrics
from episcen.models.parameters.scope import Scope
from episcen.scenario.resolved import Case
from episcen.scenario.spec.analysis_keys import ObservedSpec
from episcen.scenario.spec.model_keys import MetricSpec
from episcen.scenario.yaml.document import Listed, Text, Value


def in_force(case: Case, scope: Scope) -> dict[str, Quantity]:
    """Each intervention of any arm as a daily series: 1 while it is in force, and always 0 in an arm that lacks it.

    One that acts group by group in any arm has those groups in all, so that the arms can be compared.
    """
    during_the_day = dot(constant([]), read(Input.MOVED, []))  # 0, but makes it as long as a transition
    series = {}
    for name in map(str, case.intervention_names):
        switch = scope.switches.in_force(name) if name in scope.interventions else number(0)
        switch = in_order(switch, scope.strata, [axis for axis in scope.strata.names if axis in _by(name, case)])
        series[name] = Quantity(elementwise(Op.ADD, switch.view, during_the_day), switch.axes)
    return series


def _by(intervention: str, case: Case) -> list[Value | None]:
    """What the model and the arms give as an intervention's `by`."""
    parts = (case.before_arm.written, *(arm.changes for arm in case.settings.arms.values()))
    written = [part.section("interventions").section(intervention).at("by") for part in parts]
    return [axis for by in written for axis in (by if isinstance(by, Listed) else [by])]


def require_distinct(named: Mapping[str, Sequence[Text]], scope: Scope, outputs: Iterable[Text]) -> dict[str, str]:
    """Report names that have two roles, note them in `scope.elsewhere`, and return each one's role.

    `named` holds the names by role. A transition may share a parameter's name; a compartment may not.
    """
    roles: dict[str, str] = {}
    for role, names in named.items():
        for name in names:
            other = roles.setdefault(name, role)
            if other == role and role == "compartment" and name in scope.parameters:
                other = "parameter"
            if other != role:
                message = f"'{name}' names both {_article(other)} and {_article(role)}"
                scope.diagnostics.error(message, name.location, "rename one")
    scope.elsewhere |= dict.fromkeys(outputs, "an output")
    scope.elsewhere |= {name: _article(role) for name, role in roles.items() if role != "compartment"}
    return {str(name): role for name, role in roles.items()}


def _article(role: str) -> str:
    return f"an {role}" if role[0] in "aeiou" else f"a {role}"


class RecordedSeries:
    """Compiles a model's observed data, outputs and metrics, and gives each daily series its columns.

    `roles` holds the names that are always in the results: compartments, transitions and interventions. `series`
    describes the first columns; any others serve only the metrics. `is_steady` and `own_metrics` are as in `Metrics`.
    """

    def __init__(
        self,
        daily: DailyExpressions,
        roles: Mapping[str, str],
        metrics: Mapping[Text, MetricSpec | None],
        is_steady: Callable[[View], bool],
        own_metrics: Mapping[str, Quantity] | None = None,
    ) -> None:
        self.daily, self.days = daily, daily.scope.context.settings.days
        self.series: list[SeriesInfo] = []
        self._views: list[View] = []
        self._columns: dict[tuple[Tree, tuple[str, ...]], Columns] = {}
        self.width = 0  # the number of columns
        diagnostics = daily.scope.diagnostics
        self.observed: list[Observation] = []
        for title, observed in daily.scope.context.settings.observed.items():
            daily.recorded[title] = None
            with diagnostics.gathering():
                self._observe(title, observed, roles)
        asked = re.findall(r"\w+\.\w+", " ".join(metric.value for metric in metrics.values() if metric))
        branches = {name: "transition" for name in asked if name in daily.recorded}  # such as resolution.H
        for name, role in {**roles, **branches}.items():
            with diagnostics.gathering():
                groups = daily.name(name).axes if role == "intervention" else ()
                self._publish(name, daily.series(Name(name)), role, "groups in force" if groups else "")
                if groups and name not in daily.outputs:
                    self._publish(name, daily.name(name), role)
        for name, spec in daily.outputs.items():
            with diagnostics.gathering():
                if name in roles and spec and parse(spec.value) != Name(name):
                    message = f"the output '{name}' has the name of a {roles[name]}"
                    diagnostics.error(message, spec.location, "rename it")
                elif spec and (spec.by or name not in roles):
                    value = daily.output(name)
                    if value.axes and name not in roles and (total := daily.total(value)):
                        self._publish(name, total, "output", spec.unit, spec.description)
                    self._publish(name, value, "output", spec.unit, spec.description)
        self.metrics = Metrics(daily.scope, metrics, self.column, is_steady, own_metrics)
        with diagnostics.gathering():
            limits.require_within(self.width * self.days, limits.SERIES_VALUES, "values of series in one replicate")

    def _observe(self, name: Text, spec: ObservedSpec | None, roles: Mapping[str, str]) -> None:
        daily, known = self.daily, [*roles, *self.daily.outputs]
        if spec is None:
            return
        if not (file := spec.file or daily.scope.context.settings.data):
            del daily.recorded[name]
            daily.unread.add(name)
            return
        if name in known or name in daily.scope.parameters:
            message = f"the observed '{name}' has the name of something in the model"
            raise input_error(message, name.location, "rename it, and give its `column`")
        if spec.output not in known:
            raise input_error(f"unknown output '{spec.output}'", spec.output.location, suggest(spec.output, known))
        is_by_strata = spec.output not in roles and getattr(daily.outputs[spec.output], "by", None)
        if is_by_strata and not daily.total(daily.output(spec.output)):
            message = f"'{spec.output}' is several series, which have no total"
            raise input_error(message, spec.output.location, "name an output without `by`")
        view = daily.series(Name(spec.output)).view
        first = daily.scope.single(spec.first, "`from`", Input.NOTHING).view.values if spec.first else -np.inf
        window = (float(first), self._length(view))
        read = read_observed(
            daily.scope.context, file, spec.column or name, spec.reading(), counts_events(view), None, window, spec.days
        )
        self.observed.append(replace(read, name=str(name), output=str(spec.output)))
        daily.recorded[name] = self.observed[-1].as_daily()
        daily.scope.elsewhere[name] = "observed data"

    @property
    def outputs(self) -> View:
        """All the columns, as one view."""
        return stack(self._views)

    def with_sums(self, inputs: Mapping[Input, Floats]) -> dict[Input, Floats]:
        """One replicate's inputs, with a row for each day, and CUMULATIVE added to them."""
        past, first = self.daily.past, 0
        sums = np.zeros((self.days + 1, past.size))
        evaluate = Evaluator({**inputs, Input.CUMULATIVE: sums})  # each reads only the columns before its own
        for name, summand in past.summands.items():
            series, lag = past.lagged.get(name, (summand, 1))
            values = np.broadcast_to(evaluate(series.reshape(-1)), (len(sums), series.index.size))[:-lag]
            sums[lag:, first : first + series.index.size] = values if name in past.lagged else values.cumsum(axis=0)
            first += series.index.size
        return {**inputs, Input.CUMULATIVE: sums}

    def column(self, tree: Tree, by: tuple[str, ...] = ()) -> Columns:
        """An expression's columns, with the strata `by` kept apart. They are added if they are new."""
        if (tree, by) not in self._columns:
            value = self.daily.series(tree, by)
            self._columns[tree, by] = Columns(*self._add(value.view), value.axes)
        return self._columns[tree, by]

    def _add(self, view: View) -> tuple[int, int]:
        self._views.append(view)
        self.width += np.size(view.index)
        return self.width - np.size(view.index), self._length(view)

    def _length(self, view: View) -> int:
        """How many days a series has. One that reads transitions has no value on the last day, which is not run."""
        return self.days + (not view.reads & Input.MOVED)

    def _publish(self, name: str, value: Quantity, role: str, unit: str = "", description: str = "") -> None:
        column, length = self._add(value.view)
        if not value.axes:
            self._columns[Name(name), ()] = Columns(column, length)
        is_flow = counts_events(value.view)
        units = {"compartment": "people", "transition": "people a day" if is_flow else "", "intervention": "in force"}
        unit = unit or units.get(role, "")
        for stratum in self.daily.strata.cell_names(value.axes):
            self.series.append(SeriesInfo(name, stratum, length, role, unit, description, is_flow))
