"""Which parameters are numbers of people, going by how the population is made from them."""

from collections.abc import Iterable, Mapping

from episcen.errors import InputError
from episcen.expressions.syntax import Name, Operation, Tree, parse
from episcen.scenario.spec.parameter_keys import ParameterSpec

LARGEST_FACTOR = 2.0  # a part of the population that stays below this is a share or a correction, and not the people


def parts_of(wholes: Iterable[ParameterSpec | None], parameters: Mapping[str, ParameterSpec | None]) -> set[str]:
    """The names that `wholes` are sums or products of, directly or not, such as both in `residents * share`."""
    found, pending = set[str](), list(wholes)
    while pending:
        spec = pending.pop()
        try:
            new = _parts(parse(spec.value)) - found if spec and spec.value else set()
        except InputError:
            continue  # it is reported when it is worked out
        found |= new
        pending.extend(parameters.get(name) for name in new)
    return found


def _parts(tree: Tree) -> set[str]:
    if isinstance(tree, Name):
        return {tree.name}
    if not isinstance(tree, Operation) or tree.operators[0] not in ("+", "-", "*", "/"):
        return set()
    operands = zip(("", *tree.operators), tree.operands, strict=True)
    return {name for operator, operand in operands if operator != "/" for name in _parts(operand)}
