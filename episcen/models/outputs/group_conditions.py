"""Conditions in a model with strata: any() and all() ask each group, and a bare comparison is of totals."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from episcen.errors import input_error
from episcen.expressions.compiler import require_arguments
from episcen.expressions.graph import Op
from episcen.expressions.quantity import Quantity, added, number
from episcen.expressions.syntax import Call, Name, Tree
from episcen.expressions.units import COUNTS, Units

if TYPE_CHECKING:
    from episcen.models.outputs.daily_expressions import DailyExpressions


def quantified(tree: Call, daily: "DailyExpressions") -> Quantity:
    """any(H > beds, region): the condition is tested in each region, on sums over the other strata."""
    require_arguments(tree, 1, math.inf)
    function, strata = tree.function, daily.strata
    condition, *names = tree.arguments
    axes = [name.name for name in names if isinstance(name, Name)]
    if len(axes) < len(names) or not daily.is_condition(condition):
        hint = f"write {function}(H > beds) or {function}(H > 100, region); join conditions with and, or"
        raise input_error(f"{function}() takes a condition, and then the names of strata", hint=hint)
    axes = [strata.require(axis) for axis in axes] or _groups_asked(function, condition, daily)
    holds, _ = daily.within_groups(condition, axes)
    for axis in axes:
        if axis not in holds.axes:
            raise input_error(f"the condition of {function}() does not vary by '{axis}'", hint="remove that name")
    holds = replace(holds, units=Units())
    found = added(holds if function == "any" else daily.negation(holds), axes, strata)
    result = daily.apply(Op.LESS, number(0), found) if function == "any" else daily.negation(found)
    return replace(result, units=Units(dict.fromkeys(result.axes, 0.0)))


def _groups_asked(function: str, condition: Tree, daily: "DailyExpressions") -> list[str]:
    """The strata that all the sides of a condition have, where that leaves no doubt."""
    named = daily.outputs.get(condition.name) if isinstance(condition, Name) else None
    by_cell, comparisons = daily.within_groups(condition, daily.strata.names)
    varying = daily.added_over(by_cell)
    if named and named.by:
        return [axis for axis in varying if axis in named.by]
    grouped = [[side for side in sides if side.axes] for sides in comparisons]
    shared = [axis for axis in varying if all(axis in side.axes for sides in grouped for side in sides)]
    has_limit_by_group = any(len(sides) > 1 for sides in grouped)
    if varying and not (len(shared) == 1 or (shared and has_limit_by_group)):
        hint = f"name the strata after the condition, as in {function}(…, {varying[0]})"
        raise input_error(f"{function}() could ask the groups of {' or '.join(varying)}", hint=hint)
    return shared


def warn_of_added_limits(sides: list[Quantity], daily: "DailyExpressions") -> None:
    """Where a limit is given group by group, but only the totals are compared. `sum(H) > beds` asks for that."""
    for side in sides:
        totals = [other for other in sides if other is not side and other.units.degree == 1]
        for name, axis in sorted(side.units.limits if side.reads & COUNTS else side.units.factors):
            if axis in daily.added_over(side) and all(axis in total.axes for total in totals):
                hint = (
                    "to ask each group, put the condition inside any(…) or all(…);\n"
                    f"  if totals are meant, say so with sum(), as in sum({daily.count_named()}) > sum({name})"
                )
                daily.warn(f"'{name}' is compared as a total over {axis}", hint)
                return
