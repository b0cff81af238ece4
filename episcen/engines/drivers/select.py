"""Engines by name. Each is imported only when it is used."""

from collections.abc import Callable

from episcen.engines.drivers.engine import Engine
from episcen.engines.lowering.job import empty_job
from episcen.engines.system import EMPTY, System

# Up to so many ways out of cells, trying them all in every lane beats finding the few that act in each replicate.
_MOST_LANE_EXITS = {"binomial": 128, "gillespie": 400}


def load_engine(name: str, system: System, announce: Callable[[str], None]) -> Engine:
    """`announce` is told if a kernel must first be compiled."""
    from episcen.engines.jit.loader import announcing

    with announcing({"ode": "ODE", "gillespie": "Gillespie"}.get(name, name), announce) as compiled:
        if name == "ode":
            from episcen.engines.drivers.ode import OdeEngine

            ode = OdeEngine(system)
            if compiled:
                ode.lsoda(empty_job(ode.program))  # so that a stiff model needs no compile later
            return ode
        from episcen.engines.drivers.stochastic import stochastic_engine

        in_lanes = runs_in_lanes(name, system)
        engine = stochastic_engine(name, system, in_lanes)
        if compiled:
            stochastic_engine(name, EMPTY, not in_lanes)  # so that a model which grows or shrinks needs no compile
        return engine


def runs_in_lanes(name: str, system: System) -> bool:
    """Whether replicates run side by side. Only the model's shape decides, so every arm takes the same kernel."""
    return not system.conveyors and system.exits <= _MOST_LANE_EXITS.get(name, -1)
