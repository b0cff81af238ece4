"""Which outputs are running totals of other series, so that a chart can add those series' data up beside them."""

from collections.abc import Mapping
from typing import Any

from episcen.expressions.syntax import Call, Date, Name, Number, Operation, Tree, parse
from episcen.models.core.interface import Model


def running_totals(model: Model) -> dict[str, dict[str, Any]]:
    """For each output that is cumulative(x), or a number more: the series that equal x, and the first day added."""
    specs = getattr(model.case.model, "outputs", {})
    trees = {str(name): parse(spec.value) for name, spec in specs.items() if spec}
    meanings = {one.output: _meaning(Name(one.output), trees) for one in model.series}
    totals = {}
    for name, meaning in meanings.items():
        match _without_numbers(meaning):
            case [Call("cumulative", (summand, *first))]:
                added = _meaning(summand, trees)
                equal = [other for other, its_own in meanings.items() if its_own == added]
                totals[name] = {"of": equal, "from": _day(first[0], model) if first else 0}
    return totals


def _meaning(tree: Tree, trees: Mapping[str, Tree]) -> Tree:
    """An output's definition, past any that only give it another name."""
    while isinstance(tree, Name) and trees.get(tree.name, tree) != tree:
        tree = trees[tree.name]
    return tree


def _without_numbers(tree: Tree) -> list[Tree]:
    """The terms of a sum that are not plain numbers."""
    terms = tree.operands if isinstance(tree, Operation) and set(tree.operators) == {"+"} else (tree,)
    return [term for term in terms if not isinstance(term, Number)]


def _day(tree: Tree, model: Model) -> float:
    assert isinstance(tree, Date | Number)
    return model.scope.day_of(tree) if isinstance(tree, Date) else tree.value
