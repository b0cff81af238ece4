"""The tables that `episcen check` prints of a compartmental model."""

from episcen.expressions.graph import Floats
from episcen.models.compartmental.structure.dynamics import Dynamics
from episcen.models.core.interface import Section
from episcen.scenario.spec.model_keys import TransitionSpec
from episcen.scenario.yaml.document import one_line


def describe(dynamics: Dynamics, state: Floats) -> list[Section]:
    layout = dynamics.layout
    strata = [(name, ", ".join(labels)) for name, labels in layout.strata.labels.items()]
    people = [(name, f"{round(state[slots].sum(), 6):,.12g}") for name, slots in layout.slots.items()]
    transitions = [(name, arrow(spec), _law(spec)) for name, spec in dynamics.spec.transitions.items() if spec]
    return [Section("Strata", strata), Section("Compartments on day 0", people), Section("Transitions", transitions)]


def arrow(spec: TransitionSpec) -> str:
    """Where a transition leads, such as "S → I"."""
    target = one_line(spec.to) if spec.to is not None else "" if spec.move else "(out)"
    moves = [f"{axis}: {one_line(change)}" for axis, change in spec.move.items()]
    return f"{', '.join(spec.origin) or '(in)'} → {'; '.join(filter(None, [target, *moves]))}"


def _law(spec: TransitionSpec) -> str:
    keys = (spec.law, "stages", "where", "priority", "up_to")
    return "; ".join(f"{key} {one_line(value)}" for key in keys if (value := spec.written.at(key)) is not None)
