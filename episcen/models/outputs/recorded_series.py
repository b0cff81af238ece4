"""What a model with days records: the series that it reports, and further ones that its metrics need."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from episcen import limits
from episcen.errors import input_error, suggest
from episcen.expressions.graph import (
    Evaluator,
    Floats,
    Input,
    Node,
    Op,
    View,
    constant,
    dot,
    elementwise,
    nodes_under,
    read,
    stack,
)
from episcen.expressions.quantity import Quantity
from episcen.expressions.syntax import Name, Tree, parse
from episcen.models.core.interface import SeriesInfo
from episcen.models.core.observations import Observation, read_observed
from episcen.models.outputs.daily_expressions import DailyExpressions
from episcen.models.outputs.metrics import Metrics
from episcen.models.parameters.scope import Scope
from episcen.scenario.resolved import Case
from episcen.scenario.spec.analysis_keys import ObservedSpec
from episcen.scenario.spec.model_keys import MetricSpec
from episcen.scenario.yaml.document import Text


def in_force(case: Case, present: list[Text]) -> dict[str, Quantity]:
    """Each arm's interventions as outputs; those of other arms are 0. Like a transition, one has no last day."""
    during_the_day = dot(constant([]), read(Input.MOVED, []))
    switches = {name: read(Input.SWITCHES, n) for n, name in enumerate(present)}
    return {
        str(name): Quantity(elementwise(Op.ADD, switches.get(name, constant(0)), during_the_day))
        for name in case.intervention_names
    }


def require_distinct(named: Mapping[str, Sequence[Text]], scope: Scope, outputs: Iterable[Text]) -> dict[str, str]:
    """The role of each name that is reported. A transition may share a parameter's name; nothing else may."""
    roles: dict[str, str] = {}
    for role, names in named.items():
        for name in names:
            other = roles.setdefault(name, role)
            if other == role and role == "compartment" and name in scope.parameters:
                other = "parameter"
            if other != role:
                scope.diagnostics.error(
                    f"'{name}' names both {_article(other)} and {_article(role)}", name.location, "rename one"
                )
    scope.elsewhere |= dict.fromkeys(outputs, "an output")
    scope.elsewhere |= {name: _article(role) for name, role in roles.items() if role != "compartment"}
    return {str(name): role for name, role in roles.items()}


def _article(role: str) -> str:
    return f"an {role}" if role[0] in "aeiou" else f"a {role}"


def counts_events(view: View) -> bool:
    """Whether it is in proportion to a day's transitions, unlike a ratio of two or a running total."""
    powers: dict[Node, int | None] = {}
    for node in nodes_under([view]):
        given = [powers[argument.node] for argument in node.arguments]
        if node.op is Op.INPUT or not node.reads & Input.MOVED:
            powers[node] = int(node.reads == Input.MOVED)
        elif None in given or not node.arguments[0].index.size:
            powers[node] = None
        elif node.op in (Op.MULTIPLY, Op.DOT, Op.DIVIDE, Op.RATIO):
            powers[node] = (given[0] or 0) + (given[1] or 0) * (1 if node.op in (Op.MULTIPLY, Op.DOT) else -1)
        else:
            is_sum = node.op in (Op.ADD, Op.SUBTRACT, Op.STACK, Op.MIN, Op.MAX) and not node.reads & Input.CUMULATIVE
            powers[node] = max(power or 0 for power in given) if is_sum else None
    return powers[view.node] == 1


class RecordedSeries:
    def __init__(
        self,
        daily: DailyExpressions,
        roles: Mapping[str, str],
        metrics: Mapping[Text, MetricSpec | None],
        is_steady: Callable[[View], bool],
        own_metrics: Mapping[str, Quantity] | None = None,
    ) -> None:
        """`roles` holds the names that are reported with no need to ask: compartments, transitions, interventions."""
        self.daily, self.days = daily, daily.scope.context.settings.days
        self.series: list[SeriesInfo] = []
        self._views: list[View] = []
        self._columns: dict[Tree, tuple[int, int]] = {}
        self.width = 0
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
                self._report(name, daily.series(Name(name)), role)
        for name, spec in daily.outputs.items():
            with diagnostics.gathering():
                if name in roles and spec and parse(spec.value) != Name(name):
                    diagnostics.error(
                        f"the output '{name}' has the name of a {roles[name]}", spec.location, "rename it"
                    )
                elif spec and (spec.by or name not in roles):
                    value = daily.output(name)
                    if value.axes and name not in roles and (total := daily.total(value)):
                        self._report(name, total, "output", spec.unit, spec.description)
                    self._report(name, value, "output", spec.unit, spec.description)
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
            raise input_error(
                f"the observed '{name}' has the name of something in the model",
                name.location,
                "rename it, and give its `column`",
            )
        if spec.output not in known:
            raise input_error(f"unknown output '{spec.output}'", spec.output.location, suggest(spec.output, known))
        is_by_strata = spec.output not in roles and getattr(daily.outputs[spec.output], "by", None)
        if is_by_strata and not daily.total(daily.output(spec.output)):
            message = f"'{spec.output}' is several series, which have no total"
            raise input_error(message, spec.output.location, "name an output without `by`")
        view = daily.series(Name(spec.output)).view
        first = daily.scope.single(spec.first, "`from`", Input.NOTHING).view.values if spec.first else -np.inf
        is_flow, window = counts_events(view), (float(first), self._length(view))
        spans, account = read_observed(
            daily.scope.context, file, spec.column or name, spec.reading(), is_flow, None, window, spec.days
        )
        self.observed.append(Observation(str(name), str(spec.output), spans, account))
        daily.recorded[name], daily.scope.elsewhere[name] = self.observed[-1].as_daily(), "observed data"

    @property
    def outputs(self) -> View:
        return stack(self._views)

    def with_sums(self, inputs: Mapping[Input, Floats]) -> dict[Input, Floats]:
        """One replicate's inputs, with a row for each day, and CUMULATIVE added to them."""
        sums = np.zeros((self.days + 1, 0))
        for summand in self.daily.summands:
            values = Evaluator({**inputs, Input.CUMULATIVE: sums})(summand.reshape(-1))
            before = np.cumsum(np.broadcast_to(values, (self.days + 1, values.shape[1])), axis=0)[:-1]
            sums = np.hstack([sums, np.pad(before, [(1, 0), (0, 0)])])
        return {**inputs, Input.CUMULATIVE: sums}

    def column(self, tree: Tree) -> tuple[int, int]:
        if tree not in self._columns:
            self._columns[tree] = self._add(self.daily.series(tree).view)
        return self._columns[tree]

    def _add(self, view: View) -> tuple[int, int]:
        self._views.append(view)
        self.width += np.size(view.index)
        return self.width - np.size(view.index), self._length(view)

    def _length(self, view: View) -> int:
        """A day's transitions are known only once it has been simulated, so they have no last day."""
        return self.days + (not view.reads & Input.MOVED)

    def _report(self, name: str, value: Quantity, role: str, unit: str = "", description: str = "") -> None:
        column, length = self._add(value.view)
        if not value.axes:
            self._columns[Name(name)] = column, length
        is_flow = counts_events(value.view)
        unit = unit or {
            "compartment": "people",
            "transition": "people a day" * is_flow,
            "intervention": "in force",
        }.get(role, "")
        for stratum in self.daily.strata.cell_names(value.axes):
            self.series.append(SeriesInfo(name, stratum, length, role, unit, description, is_flow))
