"""Warns where a `unit` is given as if it converted the value: weeks to days, or a share to a percentage."""

import re

from episcen.errors import Diagnostics
from episcen.expressions.time_units import DAYS_IN
from episcen.scenario.spec.fields import is_number
from episcen.scenario.spec.model_keys import ModelSpec
from episcen.scenario.yaml.document import Text

_KEYS = {"transitions": ("duration", "rate"), "interventions": ("start", "end", "lasts", "every", "delay")}


def warn_of_unconverted_units(model: ModelSpec, diagnostics: Diagnostics) -> None:
    for section, keys in _KEYS.items():
        entries = model.written.section(section)
        for entry, key in ((entry, key) for entry in entries for key in keys):
            text = entries.section(entry).at(key)
            alone = isinstance(text, Text) and re.fullmatch(r"1 */ *(\w+)" if key == "rate" else r"(\w+)", text)
            spec = model.parameters.get(Text(alone[1])) if alone else None
            if alone and spec and spec.value and is_number(spec.value) and DAYS_IN.get(spec.unit, 1) != 1:
                message = f"'{alone[1]}' is taken as {spec.value} days in '{entry}', though its `unit` is {spec.unit}"
                hint = f"`unit` is only a label: write `value: {spec.value} {spec.unit}`"
                diagnostics.warn(message, spec.location, hint)


def warn_of_unscaled_percentages(model: ModelSpec, diagnostics: Diagnostics) -> None:
    """Warn of a metric in % that is one count over another, and so most likely a share of 1."""
    for name, spec in model.metrics.items():
        if spec and spec.unit == "%" and re.fullmatch(r"(total|peak|final)\([^()*]*\) */ *[^\d*/][^*/]*", spec.value):
            hint = "write `unit: share` to show 0.25 as 25%, or multiply the value by 100"
            diagnostics.warn(f"'{name}' looks like a share of 1, though its `unit` is %", spec.location, hint)
