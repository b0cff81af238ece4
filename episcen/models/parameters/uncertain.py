"""Parameters that are drawn from a distribution, once a replicate."""

from episcen.errors import input_error
from episcen.expressions.graph import Evaluator, Floats, Input, View
from episcen.expressions.quantity import Quantity, spread
from episcen.expressions.units import Units
from episcen.models.context.base_scope import BaseScope
from episcen.models.context.distributions import arguments_of, distribution, misses_its_interval
from episcen.models.context.draws import Sampler, Uniforms
from episcen.models.context.error_locations import locating
from episcen.scenario.spec.parameter_keys import ParameterSpec

Cell = tuple[tuple[str, int], ...]  # some strata, each with one of its groups


def in_cell(name: str, labels: str) -> str:
    """The name of a draw in one group, such as w[age=65+], and then w[age=65+;risk=high]."""
    return f"{name[:-1]};{labels}]" if name.endswith("]") else f"{name}[{labels}]"


def drawn(
    scope: BaseScope, name: str, spec: ParameterSpec, by: tuple[str, ...], what: str, cell: Cell = ()
) -> Quantity:
    """Add a distribution's draws to the scope, and return them as a quantity.

    There is one for each group of `by`, and of the strata that its arguments vary by, but only within `cell`.
    """
    strata = scope.strata
    arguments = {key: scope.expression(text, what) for key, text in arguments_of(spec).items()}
    if any(value.reads & ~Input.DRAWS for value in arguments.values()):
        raise input_error(f"the distribution of {what} cannot change during the run", spec.location)
    all_axes = strata.ordered((*by, *(axis for value in arguments.values() for axis in value.axes)))
    for axis, group in cell:
        arguments = {key: value.in_group(axis, group) for key, value in arguments.items()}
    axes = tuple(axis for axis in all_axes if axis not in dict(cell))
    names = [in_cell(name, labels) for labels in strata.cell_names(axes)] if axes else [name]
    views = {key: spread(value, axes, strata).reshape(-1) for key, value in arguments.items()}
    view = scope.draws.add(names, names, _sampler(scope, spec, views, names, what)).reshape(*strata.shape(axes))
    # A distribution about a repeated number of people repeats them too.
    units = Units(repeats=tuple(repeat for value in arguments.values() for repeat in value.units.repeats))
    return Quantity(spread(Quantity(view, axes), all_axes, strata), all_axes, units)


def _sampler(scope: BaseScope, spec: ParameterSpec, arguments: dict[str, View], names: list[str], what: str) -> Sampler:
    family = spec.form
    is_hierarchical = any(view.reads for view in arguments.values())
    at_medians = scope.at_start() if is_hierarchical else Evaluator({})
    central = {key: at_medians(view) for key, view in arguments.items()}
    with locating(spec.written.key(family), what):
        fixed = distribution(family, central)
    if (ends := misses_its_interval(family, central)) is not None:
        message = f"no {family} fits the facts of {what}: its 95% interval is {ends[0]:.3g} to {ends[1]:.3g}"
        scope.diagnostics.warn(message, spec.location, "try another distribution, or give `ci95` alone")

    def sample(uniforms: Uniforms, evaluate: Evaluator) -> Floats:
        if not is_hierarchical:
            return fixed.quantile(uniforms(names))
        with locating(spec.written.key(family), what):
            values = {key: evaluate(view) for key, view in arguments.items()}
            return distribution(family, values).quantile(uniforms(names))

    return sample
