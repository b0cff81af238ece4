"""Distributions whose tails hold impossible values, as a normal's does for a rate.

Papers quote such distributions, so they are accepted. A run stops only if it does draw an impossible value.
"""

from collections.abc import Callable

from episcen.errors import InputError
from episcen.expressions.graph import Floats
from episcen.models.context.draws import Uniforms, extremes
from episcen.models.parameters.scope import Scope

BOUND_IT = "if an uncertain value is the cause, give its distribution `bounds: [low, high]`"


def warn_of_tails(scope: Scope, require_possible: Callable[[Floats], object]) -> None:
    """`require_possible` refuses draws, of shape (replicates, values), that the model cannot run with."""

    def is_possible(uniforms: Uniforms) -> bool:
        try:
            require_possible(scope.draws.values(uniforms))
        except InputError:
            return False
        return True

    for keys, uniforms in extremes(scope.draws):
        if is_possible(uniforms):
            continue
        for row, key in enumerate(keys):
            if key and not is_possible(uniforms.part(range(row, row + 1))):
                name = key.partition("[")[0]
                spec = scope.parameters.get(name)
                message = f"the distribution of '{name}' can give an impossible value, which would stop the run"
                hint = "add `bounds: [low, high]`, or use a gamma for what is positive and a beta for a share"
                scope.diagnostics.warn(message, spec.location if spec else None, hint)
