"""Warns of a parameter that counts something averted and is negative, as when a projection falls below the data."""

import contextlib
import re

from episcen.errors import InputError
from episcen.expressions.graph import Input
from episcen.models.context.base_scope import BaseScope
from episcen.models.context.draws import Uniforms

_AVERTED = {"averted", "prevented", "avoided"}
_SIGNED = {"net", "log", "ln", "logit", "cost", "costs", "change", "difference", "error", "offset", "shift", "slope"}
_DRAWS = Uniforms(0, range(200))


def warn_of_negative_averted(scope: BaseScope) -> None:
    """Warn of each used parameter whose name says "averted" and whose value is negative.

    It goes by the name, since an override replaces a parameter whole, with any mark that it had.
    """
    for name, spec in scope.parameters.items():
        if not spec or spec.per_person or name not in scope.users:
            continue
        words = set(re.findall(r"[a-z]+", f"{name} {spec.column or ''}".lower()))
        subject = f"'{name}' counts something averted, but is negative"
        is_warned = any(warning.message.startswith(subject) for warning in scope.diagnostics.warnings)
        if words & _AVERTED and not words & _SIGNED and not is_warned and (how := _how_negative(name, scope)):
            hint = (
                "see that it is the number without the measure less the number with it; "
                "if a harm is meant, put net_ in the name"
            )
            scope.diagnostics.warn(f"{subject}{how}", spec.location, hint)


def _how_negative(name: str, scope: BaseScope) -> str:
    """The end of the warning, if the total over the groups is below 0 in most draws; else ""."""
    with contextlib.suppress(InputError):  # an impossible draw is reported when the model runs
        value = scope.parameter(name)
        if not value.reads & ~Input.DRAWS:
            values = scope.at_start(scope.draws.values(_DRAWS) if value.reads else None)(value.view)
            totals = values.reshape(len(values), -1).sum(axis=1)
            if (share := (totals < 0).mean()) > 0.5:
                return f" in {share:.0%} of draws" if value.reads else f": {totals[0]:,.6g}"
    return ""
