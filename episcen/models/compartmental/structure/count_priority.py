"""Whom a count serves first (`priority`)."""

import numpy as np

from episcen.errors import Diagnostics
from episcen.expressions.graph import Indices, Mask
from episcen.models.compartmental.structure.slots import SlotLayout
from episcen.scenario.spec.model_keys import TransitionSpec
from episcen.scenario.yaml.document import Text


def tiers_of(name: str, spec: TransitionSpec, inside: Mask, layout: SlotLayout, diagnostics: Diagnostics) -> Indices:
    """Each cell's place in the queue. A later stratum orders the cells that tie on the earlier ones."""
    tiers = np.zeros(layout.cells, dtype=np.intp)
    for axis, order in spec.priority.items():
        labels = layout.strata.labels[layout.strata.require(axis, axis.location)]
        places = np.full(len(labels), -1)
        for place, label in reversed(list(enumerate(order))):
            if label != "rest":
                places[layout.strata.select(axis, label, label.location)] = place
        groups = layout.groups([axis])
        if "rest" not in order and (left := np.unique(groups[inside & (places[groups] < 0)])).size:
            message = f"the priority of '{name}' leaves out {', '.join(labels[n] for n in left)}, who are served last"
            diagnostics.warn(message, axis.location, "end the list with `rest`, or leave them out with `where`")
        places[places < 0] = order.index(Text("rest")) if "rest" in order else len(order)
        tiers = tiers * (len(order) + 1) + places[groups]
    return tiers
