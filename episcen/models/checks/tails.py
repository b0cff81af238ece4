"""Distributions whose tails hold impossible values, as a normal's does for a rate.

Papers quote such distributions, so they are accepted. A run stops only if it does draw an impossible value.
"""

from collections.abc import Callable

import numpy as np

from episcen.errors import InputError
from episcen.expressions.graph import Floats
from episcen.models.context.base_scope import BaseScope
from episcen.models.context.draws import Uniforms

BOUND_IT = "if an uncertain value is the cause, give its distribution `bounds: [low, high]`"
_TAIL = 1e-4  # an impossible value that is rarer than this is not worth a warning
_KEYS_AT_ONCE = 32


def warn_of_tails(scope: BaseScope, require_possible: Callable[[Floats], object]) -> None:
    """Warn of each distribution that can give a value that the model cannot run with.

    `require_possible` takes draws, of shape (replicates, values), and raises an InputError for such a value.
    """

    def is_possible(uniforms: Uniforms) -> bool:
        try:
            require_possible(scope.draws.values(uniforms))
        except InputError:
            return False
        return True

    all_keys = list(scope.draws.keys)
    for first in range(0, len(all_keys), _KEYS_AT_ONCE):
        # Row 0 has every value at its median. Each later row has one value far out in one tail.
        keys = ["", *(key for key in all_keys[first : first + _KEYS_AT_ONCE] for _ in range(2))]
        tails = np.resize([1 - _TAIL, _TAIL], len(keys))
        chosen = {key: np.where(np.array(keys) == key, tails, 0.5) for key in keys[1::2]}
        uniforms = Uniforms(None, range(len(keys)), chosen)
        if is_possible(uniforms):
            continue
        for row, key in enumerate(keys):
            if key and not is_possible(uniforms.part(range(row, row + 1))):
                name = key.partition("[")[0]
                spec = scope.parameters.get(name)
                message = f"the distribution of '{name}' can give an impossible value, which would stop the run"
                hint = "add `bounds: [low, high]`, or use a gamma for what is positive and a beta for a share"
                scope.diagnostics.warn(message, spec.location if spec else None, hint)
