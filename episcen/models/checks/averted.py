"""Warns of a wrong sign: something averted that is negative, or a loss that is taken as a programme's effect."""

import contextlib
import re

from episcen.errors import Diagnostics, InputError
from episcen.expressions.graph import Input
from episcen.models.context.base_scope import BaseScope
from episcen.models.context.draws import Uniforms
from episcen.scenario.spec.model_keys import MetricSpec
from episcen.scenario.yaml.document import Text

_AVERTED = {"averted", "prevented", "avoided"}
_SIGNED = {"net", "log", "ln", "logit", "cost", "costs", "change", "difference", "error", "offset", "shift", "slope"}
_LOSSES = {"daly", "yll", "yld", "death", "case", "infection", "admission", "burden", "lost", "loss"}
_GAINS = _AVERTED | {"gained", "saved", "free", "detected", "found", "treated", "cured"}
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


def warn_of_a_loss_as_effect(effect: Text, spec: MetricSpec, diagnostics: Diagnostics) -> None:
    """More of an effect is taken as better, so DALYs with no minus would turn every verdict round."""
    words = {word.removesuffix("s") for word in re.findall(r"[a-z]+", f"{effect} {spec.label or ''}".lower())}
    has_a_minus = "-" in re.sub(r'\d{4}-\d\d-\d\d|"[^"]*"|\de-\d', "", spec.value)
    if words & {loss.removesuffix("s") for loss in _LOSSES} and not words & _GAINS and not has_a_minus:
        message = f"'{effect}' looks like a loss, but more of an effect is taken as better, so the worst arm would win"
        diagnostics.warn(message, effect.location, f"add the metric `{effect}_averted: -{effect}`, and name that here")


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
