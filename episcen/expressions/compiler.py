"""From an expression's tree to a quantity. What names mean is left to a subclass."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from itertools import pairwise

from episcen.errors import InputError, input_error, suggest
from episcen.expressions import contacts, ties
from episcen.expressions.graph import Indices, Input, Op
from episcen.expressions.hints import hint_for_function
from episcen.expressions.linear import is_all
from episcen.expressions.operations import apply
from episcen.expressions.quantity import Quantity, added, number, selected
from episcen.expressions.syntax import COMPARISONS, QUANTIFIERS, Call, Date, Name, Number, Operation, Selection, Tree
from episcen.expressions.units import COUNTS
from episcen.inputs.strata import Strata

_ARITHMETIC = {"+": Op.ADD, "-": Op.SUBTRACT, "*": Op.MULTIPLY, "/": Op.DIVIDE, "^": Op.POWER}
_UNARY = {"exp": Op.EXP, "log": Op.LOG, "sqrt": Op.SQRT, "sin": Op.SIN, "cos": Op.COS}
_ARGUMENTS = {
    **dict.fromkeys((*_UNARY, "sigmoid", "floor", "abs"), (1, 1)),
    "mod": (2, 2),
    **dict.fromkeys(("min", "max"), (2, math.inf)),
    "sum": (1, math.inf),
    "mix": (2, 3),
    "density_corrected": (3, 3),
    "reciprocal": (2, 2),
    "assortative": (2, 2),
}
_SIMULATED = COUNTS | Input.REDUCED
_OVER_THE_RUN = {"max": "peak(x) is the highest value of the run", "min": "-peak(-x) is the lowest value of the run"}
METRIC_FUNCTIONS = (
    *("peak", "peak_day", "total", "discounted", "final", "doubling_time"),
    *("first_day", "last_day", "days"),
)
DAILY_FUNCTIONS = ("cumulative", "rolling", "delay")  # they read the days before


class Compiler(ABC):
    """Compiles trees, by `compile`. A subclass sets `strata`, and says what names and dates mean."""

    strata: Strata
    emptied: Mapping[Input, Indices] = {}  # the slots and counters of the flows and counts that can run out of people
    tie = ties.IN_RECORDS  # the relative difference within which two values are equal

    @abstractmethod
    def name(self, name: str) -> Quantity:
        """The value of a name. An unknown one raises an InputError."""

    @abstractmethod
    def day_of(self, date: Date) -> float:
        """The day of the run that a date stands for."""

    def everyone(self) -> Quantity:
        """The people in each group: the denominator of a `mix` that gives none."""
        raise input_error("mix needs compartments, and this model has none")

    def side(self, quantity: Quantity) -> Quantity:
        """One side of a comparison, as it is compared."""
        return quantity

    def warn(self, message: str, hint: str) -> None:  # noqa: B027
        """Warn about the expression that is being compiled. By default nothing is said."""

    def note_comparison(self, sides: list[Quantity]) -> None:  # noqa: B027
        """Called with the sides of each comparison, as they are written."""

    def note_summed_matrix(self) -> None:  # noqa: B027
        """Called when sum() adds a matrix times people over both of its sides."""

    def note_mixing(self, added_over: set[str]) -> None:  # noqa: B027
        """Called with the strata that each `mix` adds over."""

    def compile(self, tree: Tree) -> Quantity:
        match tree:
            case Number(value):
                return number(value)
            case Date():
                return number(self.day_of(tree))
            case Name(name):
                return self.name(name)
            case Operation(operators, operands):
                return self._operation(operators, self._compile_each(operands))
            case Selection():
                return self._selection(tree)
            case Call():
                return self.call(tree)

    def _compile_each(self, trees: tuple[Tree, ...]) -> list[Quantity]:
        """Compile the trees, going on past a fault so that every unknown name is reported."""
        quantities, errors = [], []
        for tree in trees:
            try:
                quantities.append(self.compile(tree))
            except InputError as error:
                errors.append(error)
        if errors:
            raise type(errors[0])(*(problem for error in errors for problem in error.problems))
        return quantities

    def apply(self, op: Op, *operands: Quantity) -> Quantity:
        return apply(op, self.strata, *operands)

    def _operation(self, operators: tuple[str, ...], operands: list[Quantity]) -> Quantity:
        if operators[0] in COMPARISONS:
            sides = [self.side(operand) for operand in operands]
            self.note_comparison(operands)
            pairs = zip(operators, pairwise(sides), strict=True)
            return self._all_true([self.compare(operator, a, b) for operator, (a, b) in pairs])
        if operators[0] in ("not", "and", "or"):
            falses = [self.negation(self.side(operand)) for operand in operands]
            if operators[0] == "and":
                return self._all_true([self.negation(false) for false in falses])
            return falses[0] if operators[0] == "not" else self.negation(self._all_true(falses))
        result = operands[0]
        for operator, operand in zip(operators, operands[1:], strict=True):
            result = self.apply(self.arithmetic(operator, result, operand), result, operand)
        return result

    def arithmetic(self, operator: str, left: Quantity, right: Quantity) -> Op:
        """The operation that a symbol such as / stands for between these operands."""
        # So that I / N is 0 in a group with nobody in it.
        is_of_people = (left.reads | right.reads) & Input.STATE or any(right.units.powers.values())
        return Op.RATIO if operator == "/" and is_of_people else _ARITHMETIC[operator]

    def compare(self, operator: str, a: Quantity, b: Quantity) -> Quantity:
        """1 where the comparison holds, else 0. A simulated value within rounding of its limit equals it."""
        value, limit = a, b
        if b.reads & _SIMULATED and not a.reads & _SIMULATED:
            value, limit = b, a
            operator = operator.translate(str.maketrans("<>", "><"))
        low, high = self._ends_of_tie(value, limit)
        if operator in ("<", "<="):
            return self.apply(Op.LESS, value, low) if operator == "<" else self.apply(Op.LESS_EQUAL, value, high)
        if operator in (">", ">="):
            return self.apply(Op.LESS, high, value) if operator == ">" else self.apply(Op.LESS_EQUAL, low, value)
        if low is high:
            equal = self.apply(Op.EQUAL, value, limit)
        else:
            equal = self._all_true([self.apply(Op.LESS_EQUAL, low, value), self.apply(Op.LESS_EQUAL, value, high)])
        return equal if operator == "==" else self.negation(equal)

    def _ends_of_tie(self, value: Quantity, limit: Quantity) -> tuple[Quantity, Quantity]:
        """The lowest and highest values that count as equal to the limit."""
        if not value.reads & _SIMULATED:
            return limit, limit
        width = ties.margin(value.view, limit.view, self.tie, self.emptied)
        if is_all(width, 0):
            return limit, limit
        axes = () if not width.index.ndim else value.axes if is_all(limit.view, 0) else limit.axes
        low, high = (apply(op, self.strata, limit, Quantity(width, axes)) for op in (Op.SUBTRACT, Op.ADD))
        return replace(low, units=limit.units), replace(high, units=limit.units)

    def negation(self, quantity: Quantity) -> Quantity:
        return self.apply(Op.EQUAL, quantity, number(0))

    def _all_true(self, truths: list[Quantity]) -> Quantity:
        return reduce(lambda a, b: self.apply(Op.MULTIPLY, a, b), truths)

    def adds_up(self, quantity: Quantity, axis: str) -> bool:
        return axis not in quantity.not_addable(self.strata)

    def _selection(self, tree: Selection) -> Quantity:
        quantity = self.compile(tree.operand)
        for axis, labels in tree.labels:
            groups = sorted({group for label in labels for group in self.strata.select(axis, label)})
            if axis not in quantity.axes:
                raise input_error(f"labels of '{axis}' are chosen from something that does not vary by '{axis}'")
            if len(groups) > 1 and not self.adds_up(quantity, axis):
                message = f"choosing several labels of '{axis}' adds up something that is not a sum of counts"
                self.warn(message, f"choose first and divide after, as in I[{axis}=…] / N[{axis}=…]")
            quantity = selected(quantity, axis, groups, self.strata)
        return quantity

    def call(self, tree: Call) -> Quantity:
        function = tree.function
        if function not in _ARGUMENTS:
            if function in METRIC_FUNCTIONS:
                message = f"{function}() is used outside a metric, or inside another one's first argument"
                raise input_error(message, hint="cumulative(x) adds up the days so far" if function == "total" else "")
            if function in DAILY_FUNCTIONS:
                raise input_error(f"{function}() is used outside an output, a metric or an intervention's condition")
            if function in QUANTIFIERS:
                hint = f"use it in an output, in an intervention's start or end, or as days({function}(…))"
                raise input_error(f"{function}() is a condition on a day's record", hint=hint)
            known = [*_ARGUMENTS, *QUANTIFIERS, *METRIC_FUNCTIONS, *DAILY_FUNCTIONS]
            hint = hint_for_function(function) or suggest(function, known)
            raise input_error(f"unknown function '{function}'", hint=hint)
        if function in _OVER_THE_RUN and len(tree.arguments) == 1:
            hint = f"in a metric, {_OVER_THE_RUN[function]}"
            raise input_error(f"{function}() compares two or more values on the same day, and has one", hint=hint)
        require_arguments(tree, *_ARGUMENTS[function], keywords=("within",) if function == "mix" else ())
        if function == "sum":
            return self._sum(self.compile(tree.arguments[0]), tree.arguments[1:])
        arguments = self._compile_each(tree.arguments)
        if function in _UNARY:
            return self.apply(_UNARY[function], arguments[0])
        if function in ("min", "max"):
            return reduce(lambda a, b: self.apply(Op.MIN if function == "min" else Op.MAX, a, b), arguments)
        if function == "abs":
            return self.apply(Op.MAX, arguments[0], self.apply(Op.MULTIPLY, number(-1), arguments[0]))
        if function == "floor":
            return self._floor(arguments[0])
        if function == "mod":
            return self._mod(*arguments)
        if function == "sigmoid":
            falling = self.apply(Op.EXP, self.apply(Op.MULTIPLY, number(-1), arguments[0]))
            return self.apply(Op.DIVIDE, number(1), self.apply(Op.ADD, number(1), falling))
        if function == "mix":
            within = [self.strata.require(name) for _, names in tree.keywords for name in names]
            return self._mix(arguments, within)
        made: Quantity = getattr(contacts, function)(*arguments, self.strata)
        return made

    def _floor(self, value: Quantity) -> Quantity:
        """The whole part. A simulated value within rounding of a whole number has reached it."""
        return self.apply(Op.FLOOR, self._ends_of_tie(value, value)[1])

    def _mod(self, value: Quantity, period: Quantity) -> Quantity:
        if period.view.is_constant and not period.view.values.all():
            raise input_error("mod() divides by 0", hint="its second argument is the period: mod(t, 365)")
        cycles = self._floor(self.apply(Op.DIVIDE, value, period))
        return self.apply(Op.SUBTRACT, value, self.apply(Op.MULTIPLY, period, cycles))

    def _mix(self, arguments: list[Quantity], within: list[str]) -> Quantity:
        matrix, x = arguments[:2]
        everyone = arguments[2] if len(arguments) > 2 else self.everyone()
        self.note_mixing(set(x.axes) - set(matrix.axes) - set(within))
        return contacts.mix(matrix, x, everyone, within, self.strata)

    def _sum(self, quantity: Quantity, names: tuple[Tree, ...]) -> Quantity:
        axes = []
        for name in names:
            if not isinstance(name, Name):
                raise input_error("sum takes one value, and then the names of strata", hint="add values with +")
            axes.append(self.strata.require(name.name))
            if name.name not in quantity.axes:
                raise input_error(f"a sum is over '{name.name}', but what is added does not vary by it")
        if not axes and quantity.reads & Input.STATE and quantity.is_matrix:
            self.note_summed_matrix()
        return added(quantity, axes or quantity.axes, self.strata)


def require_arguments(tree: Call, fewest: float, most: float, keywords: tuple[str, ...] = ()) -> None:
    """Raise an error if a call has too few or too many arguments, or a keyword that is not among `keywords`."""
    if not fewest <= len(tree.arguments) <= most:
        upper_end = " or more" if math.isinf(most) else f" to {most}"
        wanted = f"{fewest}{upper_end if most > fewest else ''}"
        raise input_error(f"{tree.function}() takes {wanted} argument{'s' * (most > 1)}, and has {len(tree.arguments)}")
    for keyword, _ in tree.keywords:
        if keyword not in keywords:
            hint = suggest(keyword, keywords) if keywords else "compare with =="
            raise input_error(f"{tree.function}() has no argument '{keyword}'", hint=hint)
