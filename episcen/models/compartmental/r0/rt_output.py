"""The output Rt, which a model has only if it asks for it, and has no name of its own like that."""

import re
from collections.abc import Collection

import numpy as np

from episcen.errors import input_error
from episcen.expressions.quantity import Quantity
from episcen.models.compartmental.r0.daily_r import daily_r
from episcen.models.compartmental.r0.reproduction_number import NO_INFECTION, STATE_THEM, r0_for_all_draws
from episcen.models.compartmental.structure.dynamics import Dynamics
from episcen.scenario.spec.model_keys import CompartmentalSpec
from episcen.scenario.yaml.document import Text

RT = "Rt"


def _mentions(spec: CompartmentalSpec) -> list[Text]:
    texts = [one.value for one in (*spec.outputs.values(), *spec.metrics.values()) if one]
    texts += [text for one in spec.interventions.values() if one for text in (one.start, one.end) if text]
    return [text for text in texts if re.search(rf"(?<![\w.]){RT}(?!\w)", text)]


def asks_for_rt(spec: CompartmentalSpec, names: Collection[str]) -> bool:
    """`names` are those of its compartments, parameters and so on. An output `Rt: Rt` asks for it."""
    own, mentions = spec.outputs.get(Text(RT)), _mentions(spec)
    return bool(mentions) and RT not in names and (RT not in spec.outputs or bool(own and own.value in mentions))


def rt_of(dynamics: Dynamics) -> Quantity:
    r0 = r0_for_all_draws(dynamics)
    disease = r0.disease
    if not disease.infections:
        raise input_error(f"there is no {RT}: {NO_INFECTION}", _mentions(dynamics.spec)[0].location, STATE_THEM)
    drivers = {state for flow in (*disease.infections, *disease.shedding) for state in flow.drivers}
    return Quantity(daily_r(r0.matrix, np.asarray(disease.states.mask(drivers & disease.infected))))
