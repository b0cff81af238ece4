"""The objective and the requirements, as functions of the choices, the parameters and the metrics' means."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from episcen.errors import input_error, suggest
from episcen.expressions.compiler import DAILY_FUNCTIONS, METRIC_FUNCTIONS, Compiler
from episcen.expressions.graph import Evaluator, Floats, Input, read, stack
from episcen.expressions.quantity import Quantity
from episcen.expressions.syntax import COMPARISONS, Call, Date, Name, Operation, Selection, Tree, is_condition, parse
from episcen.inputs.strata import Strata
from episcen.models.context.error_locations import locating
from episcen.models.core.interface import Model
from episcen.scenario.spec.optimise_keys import OptimiseSpec
from episcen.scenario.yaml.document import Text
from episcen.workflows.optimise.choices import Choices, OneOf

_ROUNDING = 1e-10  # sides that differ by this share are equal
_AS_A_METRIC = "give it a name under `metrics`, and use that name here"


@dataclass(frozen=True)
class Requirement:
    text: str  # as written; a chain such as a < b < c is several with one text
    operator: str
    subject: str  # the name on its left, if that is all there is


class Goal(Compiler):
    """Compiles the expressions of `optimise`. `metrics` and `parameters` then list those that they use."""

    def __init__(self, spec: OptimiseSpec, choices: Choices, model: Model) -> None:
        self.strata, self._model, self._choices = Strata({}), model, choices
        self.metrics: list[str] = []
        self.parameters: list[str] = []
        self.chosen: list[str] = []
        self.used_at: dict[str, Text] = {}  # for each name, the first expression that has it
        self.requirements: list[Requirement] = []
        self._aliases: dict[str, str] = {}
        objective = spec.minimise or spec.maximise
        assert objective
        self.objective, self.sign = objective, 1 if spec.minimise else -1
        self._text = objective
        with locating(objective, "the objective"):
            tree = self._parsed(objective)
            sides = [self.compile(tree)]
            self.subject = self._subject(tree)
            if not self.used_at:
                raise input_error("there is no choice or metric", hint="name what is to be made least or most")
        for self._text in spec.require:
            with locating(self._text, "the requirement"):
                for left, operator, right in self._comparisons(self._parsed(self._text)):
                    sides += [self.compile(left), self.compile(right)]
                    self.requirements.append(Requirement(str(self._text), operator, self._subject(left)))
        self._view = stack([side.view for side in sides])

    def sides(self, numbers: list[float], parameters: list[float], means: Floats) -> Floats:
        """For each row of `means`: the objective, and then the left and the right side of each requirement."""
        known = np.broadcast_to([*numbers, *parameters], (len(means), len(numbers) + len(parameters)))
        with np.errstate(all="ignore"):
            values = Evaluator({Input.DRAWS: known, Input.REDUCED: means})(self._view)
        return np.broadcast_to(values, (len(means), 1 + 2 * len(self.requirements)))

    def scores(self, sides: Floats) -> Floats:
        """What the search takes: an objective to make least, and margins that must not be below 0."""
        left, right = sides[:, 1::2], sides[:, 2::2]
        signs = np.array([1 if "<" in one.operator else -1 for one in self.requirements])
        is_strict = np.array(["=" not in one.operator for one in self.requirements], dtype=bool)
        with np.errstate(all="ignore"):
            rounding = _ROUNDING * np.minimum(abs(left), abs(right)) + 1e-300
            margins = signs * (right - left) + np.where(is_strict, -rounding, rounding)
        return np.column_stack([self.sign * sides[:, 0], margins])

    def parameter_values(self, model: Model) -> list[float]:
        """The values of `parameters` in the model of one point."""
        values = []
        for name in self.parameters:
            value = model.scope.parameter(name)
            if value.axes or value.reads & ~Input.SWITCHES:
                fault = f"varies by {value.axes[0]}" if value.axes else "is uncertain, or changes during the run"
                hint = "use it in a metric, such as `overflow: peak(H) > beds`, and that metric here"
                raise input_error(f"the parameter '{name}' {fault}", self.used_at[name].location, hint)
            values.append(float(model.scope.at_start()(value.view)[0]))
        return values

    def _parsed(self, text: Text) -> Tree:
        """The tree. A choice's dotted path is more than a name can be, so another name stands in for it."""
        plain = str(text)
        for n, choice in sorted(enumerate(self._choices.each), key=lambda pair: -len(pair[1].name)):
            if "." in choice.name:
                self._aliases[f"choice.n{n}"] = choice.name
                plain = re.sub(rf"(?<![\w.]){re.escape(choice.name)}(?![\w.])", f"choice.n{n}", plain)
        return parse(plain)

    def _comparisons(self, tree: Tree) -> Iterator[tuple[Tree, str, Tree]]:
        if isinstance(tree, Operation) and tree.operators[0] == "and":
            for operand in tree.operands:
                yield from self._comparisons(operand)
        elif isinstance(tree, Operation) and set(tree.operators) <= set(COMPARISONS[:4]):
            for operator, (left, right) in zip(tree.operators, pairwise(tree.operands), strict=True):
                yield left, operator, right
        else:
            hint = "write, say, `overflow <= 0.1`: the mean of a yes-or-no metric is its probability"
            if is_condition(tree):
                hint += ";\n  `==`, `or` and `not` can go in a metric"
            raise input_error("a comparison by <, <=, > or >= is needed", hint=hint)

    def _subject(self, tree: Tree) -> str:
        return self._full_name(tree) if isinstance(tree, Name | Selection) else ""

    def _full_name(self, tree: Name | Selection) -> str:
        """The name as the results have it. The end of a choice's path will do, if nothing else is called so."""
        if isinstance(tree, Selection):
            if not isinstance(tree.operand, Name) or any(len(labels) > 1 for _, labels in tree.labels):
                raise input_error("only one group of a metric or a choice can be picked here", hint=_AS_A_METRIC)
            groups = {axis: labels[0] for axis, labels in tree.labels}
            strata = self._model.scope.strata
            group = ";".join(f"{axis}={groups[axis]}" for axis in strata.ordered(map(strata.require, groups)))
            return f"{self._full_name(tree.operand)}[{group}]"
        name = self._aliases.get(tree.name, tree.name)
        paths = [str(choice.name) for choice in self._choices.each]
        if name in paths or any(name in (metric.name, metric.of) for metric in self._model.metrics):
            return name
        ending = [path for path in paths if path.endswith(f".{name}")]
        # A choice of a parameter's value stands for it. One of a factor on it is another thing.
        are_values = all(f".{path}".endswith((f".parameters.{name}", f".set.{name}")) for path in ending)
        if name in self._model.scope.parameters and not are_values:
            hint = "for the choice, write the whole path; for the parameter, give another parameter its value"
            raise input_error(f"'{name}' may be the parameter, or the choice {ending[0]}", hint=hint)
        if len(ending) > 1:
            raise input_error(f"'{name}' may be {' or '.join(ending)}", hint="write the whole path")
        return ending[0] if ending else name

    def compile(self, tree: Tree) -> Quantity:
        if isinstance(tree, Name | Selection):
            return self.name(self._full_name(tree))
        if isinstance(tree, Call) and tree.function in (*METRIC_FUNCTIONS, *DAILY_FUNCTIONS, "sum", "any", "all"):
            raise input_error(f"{tree.function}() works within a replicate, and here are only means", hint=_AS_A_METRIC)
        if isinstance(tree, Call) and tree.function in ("mean", "probability", "P", "E"):
            hint = "a metric's name alone is its mean, which for a yes-or-no metric is its probability"
            raise input_error(f"there is no function {tree.function}()", hint=hint)
        if is_condition(tree):
            raise input_error("a comparison is used as a number", hint=f"for its probability, {_AS_A_METRIC}")
        return super().compile(tree)

    def name(self, name: str) -> Quantity:
        choices, scope = self._choices, self._model.scope
        metrics = [metric.name for metric in self._model.metrics]
        self.used_at.setdefault(name, self._text)
        if any(one.name == name and isinstance(one, OneOf) and not one.amounts for one in choices.each):
            raise input_error(f"the values of '{name}' are not all numbers", hint="use a metric that follows from it")
        if name in choices.names:
            _position(name, self.chosen)
            return Quantity(read(Input.DRAWS, choices.names.index(name)))
        if name in metrics:
            return Quantity(read(Input.REDUCED, _position(name, self.metrics)))
        if group := next((one for one in (*choices.names, *metrics) if one.startswith(f"{name}[")), None):
            example = re.sub(r"=([^;\]]*)", r'="\1"', group).replace(";", ", ")
            raise input_error(f"'{name}' has a value for each group", hint=f"pick one, as in {example}")
        if name in scope.parameters:
            return Quantity(read(Input.DRAWS, len(choices.names) + _position(name, self.parameters)))
        if any(one.output == name for one in self._model.series):
            raise input_error(f"'{name}' is a daily series", hint=f"add a metric such as peak({name}), and use that")
        known = dict.fromkeys([*choices.names, *metrics, *scope.parameters])
        raise input_error(f"unknown name '{name}'", hint=suggest(name, known))

    def day_of(self, date: Date) -> float:
        return self._model.scope.day_of(date)


def _position(name: str, names: list[str]) -> int:
    """Where a name is in a list, to which it is added if it is new."""
    if name not in names:
        names.append(name)
    return names.index(name)
