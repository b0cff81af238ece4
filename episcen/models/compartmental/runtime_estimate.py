"""A rough estimate of how long a run takes, from a coarse deterministic pass through the model."""

from collections.abc import Callable

import numpy as np

from episcen import limits
from episcen.engines.drivers.select import runs_in_lanes
from episcen.engines.system import OUTSIDE, Fault, FaultKind, System
from episcen.expressions.graph import Evaluator, Floats, stack
from episcen.models.compartmental.diagnosis.impossible_values import explain_fault
from episcen.models.compartmental.r0.next_generation import edges_of
from episcen.models.compartmental.structure.dynamics import Dynamics

_MOST_STEPS = 300
_LONG_SECONDS = 120

EvaluatorAt = Callable[[Floats, float], Evaluator]  # from a state and a day


def _events(
    dynamics: Dynamics, system: System, evaluator: EvaluatorAt, state: Floats
) -> tuple[float, float, Fault | None]:
    """Estimate a replicate's events, and in how many steps a branch has any; also where the model explodes, if it does.

    Counts, and interventions after day 0, are left out.
    """
    hazards = [hazard for _, hazard in dynamics.hazards]
    rates, shares, sources, targets = edges_of(hazards)
    both = stack([rates, shares]).reshape(2, -1)
    steps = min(system.days * system.steps_per_day, _MOST_STEPS)
    size, dt = len(state) + 1, system.days / steps
    events = busy = 0.0
    is_flow, people = sources == OUTSIDE, np.append(state, 0.0)
    for step in range(steps):
        with np.errstate(all="ignore"):
            exposures = np.nan_to_num(evaluator(people[:-1], step * dt)(both)[0].prod(axis=0)).clip(0, 1e100) * dt
            total = np.bincount(sources % size, exposures, size)[sources]
            moved = np.where(is_flow, exposures, np.nan_to_num(people[sources] * -np.expm1(-total) * exposures / total))
        people += np.bincount(targets % size, moved, size) - np.bincount(sources % size, moved, size)
        events += moved.sum()
        busy += np.minimum(moved, dt * system.steps_per_day).sum()
        if people[:-1].sum() > limits.PEOPLE:
            firsts = np.cumsum([0, *(hazard.route.targets.size for hazard in hazards)])
            edge = int(np.where(is_flow, moved, 0).argmax())
            which = int(np.searchsorted(firsts, edge, side="right")) - 1
            row = (edge - firsts[which]) // hazards[which].route.targets.shape[1]
            return events, busy, Fault(FaultKind.OVERFLOW, which, int(row), int(step * dt), 0, 0.0)
    return events, busy, None


def seconds(dynamics: Dynamics, system: System, evaluator: EvaluatorAt, state: Floats) -> float:
    """The rough time of one replicate. Raises if the model explodes and Gillespie would never finish."""
    engine, exits = dynamics.settings.engine, system.exits
    daily = system.days * (1e-7 + 1e-9 * (system.slots + system.outputs.index.size))
    on_belts = system.days * system.ticks * system.places
    daily += 5e-9 * on_belts
    if engine == "ode":
        return 3e-8 * on_belts + system.days * (1e-4 + 3e-7 * exits)
    events, busy, explosion = _events(dynamics, system, evaluator, state)
    if engine == "binomial":
        return daily + 3e-8 * busy + system.days * system.steps_per_day * (2e-8 + 2e-10 * exits)
    # Event by event, the engine would never get as far as the explosion.
    if explosion and not (system.switches or system.counts or system.conveyors):
        raise explain_fault(explosion, dynamics, None)
    return daily + events * (3e-9 + 3e-10 * exits if runs_in_lanes(engine, system) else 5e-8 + 1e-10 * exits)


def may_be_long(dynamics: Dynamics, state: Floats) -> bool:
    """Whether a run may be long enough to be worth estimating."""
    settings = dynamics.settings
    has_arrivals = any(not arc.spec.origin for arc in dynamics.arcs)
    return has_arrivals or bool(state.sum() * settings.days * settings.replicates > 1e9)


def announce_long_run(seconds: float, announce: Callable[[str], None]) -> None:
    if seconds > _LONG_SECONDS:
        amount = f"{seconds / 3600:,.0f} hours" if seconds > 7200 else f"{seconds / 60:.0f} minutes"
        announce(
            f"This will take long: very roughly {amount} of CPU time for each arm, since Gillespie simulates every "
            "event. The binomial engine (--engine binomial) is far quicker for so many people."
        )
