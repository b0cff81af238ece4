"""Parameters that are drawn from a distribution, once a replicate."""

from typing import TYPE_CHECKING

from episcen.errors import input_error
from episcen.expressions.graph import Evaluator, Floats, Input, View
from episcen.expressions.quantity import Quantity, spread
from episcen.expressions.units import Units
from episcen.models.context.distributions import arguments_of, distribution, misses_its_interval
from episcen.models.context.draws import Sampler, Uniforms
from episcen.models.context.error_locations import locating
from episcen.scenario.spec.parameter_keys import ParameterSpec

if TYPE_CHECKING:
    from episcen.models.parameters.scope import Scope

Cell = tuple[tuple[str, int], ...]  # some strata, each with one of its groups


def in_cell(name: str, labels: str) -> str:
    """Such as w[age=65+], and then w[age=65+;risk=high]."""
    return f"{name[:-1]};{labels}]" if name.endswith("]") else f"{name}[{labels}]"


def drawn(scope: "Scope", name: str, spec: ParameterSpec, by: tuple[str, ...], what: str, cell: Cell = ()) -> Quantity:
    """A draw for each group of `by`, and of the strata that its facts vary by. Only its value in `cell` is needed."""
    strata = scope.strata
    facts = {fact: scope.expression(text, what) for fact, text in arguments_of(spec).items()}
    if any(value.reads & ~Input.DRAWS for value in facts.values()):
        raise input_error(f"the distribution of {what} cannot change during the run", spec.location)
    all_axes = strata.ordered((*by, *(axis for value in facts.values() for axis in value.axes)))
    for axis, group in cell:
        facts = {fact: value.in_group(axis, group) for fact, value in facts.items()}
    axes = tuple(axis for axis in all_axes if axis not in dict(cell))
    names = [in_cell(name, labels) for labels in strata.cell_names(axes)] if axes else [name]
    views = {fact: spread(value, axes, strata).reshape(-1) for fact, value in facts.items()}
    view = scope.draws.add(names, names, _sampler(scope, spec, views, names, what)).reshape(*strata.shape(axes))
    # A distribution about a repeated number of people repeats them too.
    units = Units(repeats=tuple(repeat for value in facts.values() for repeat in value.units.repeats))
    return Quantity(spread(Quantity(view, axes), all_axes, strata), all_axes, units)


def _sampler(scope: "Scope", spec: ParameterSpec, facts: dict[str, View], names: list[str], what: str) -> Sampler:
    family = spec.form
    are_facts_drawn = any(view.reads for view in facts.values())
    at_medians = scope.at_start() if are_facts_drawn else Evaluator({})
    central = {fact: at_medians(view) for fact, view in facts.items()}
    with locating(spec.written.key(family), what):
        fixed = distribution(family, central)
    if (ends := misses_its_interval(family, central)) is not None:
        message = f"no {family} fits the facts of {what}: its 95% interval is {ends[0]:.3g} to {ends[1]:.3g}"
        scope.diagnostics.warn(message, spec.location, "try another distribution, or give `ci95` alone")

    def sample(uniforms: Uniforms, evaluate: Evaluator) -> Floats:
        if not are_facts_drawn:
            return fixed.quantile(uniforms(names))
        with locating(spec.written.key(family), what):
            return distribution(family, {fact: evaluate(view) for fact, view in facts.items()}).quantile(
                uniforms(names)
            )

    return sample
