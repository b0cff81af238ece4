"""Engines by name. Each is imported only when it is used."""

from collections.abc import Callable
from importlib import import_module

from episcen.engines.system import EMPTY, Engine, System

# Each engine's method for small models, which runs replicates side by side in lanes, and its method for large ones.
_METHODS = {"binomial": ("binomial_lanes", "binomial_clocks"), "gillespie": ("gillespie_lanes", "gillespie_scalar")}
# Up to so many ways out of cells, trying them all in every lane beats finding the few that act in each replicate.
_MOST_LANE_EXITS = {"binomial": 128, "gillespie": 400}


def load_engine(name: str, system: System, announce: Callable[[str], None]) -> Engine:
    from episcen.engines.jit import announcing

    with announcing(name, announce) as compiled:
        if name == "ode":
            from episcen.engines.ode import OdeEngine

            return OdeEngine(system)
        small, large = _METHODS[name]
        chosen, other = (small, large) if runs_in_lanes(name, system) else (large, small)
        engine = _stochastic(chosen, system)
        if compiled:
            _stochastic(other, EMPTY)  # so that a model which grows or shrinks needs no second compile
        return engine


def runs_in_lanes(name: str, system: System) -> bool:
    """It goes by the model's shape alone, so that every arm takes the same path."""
    return name in _METHODS and system.exits <= _MOST_LANE_EXITS[name]


def _stochastic(module: str, system: System) -> Engine:
    from episcen.engines.stochastic import StochasticEngine

    return StochasticEngine(import_module(f"episcen.engines.{module}").METHOD, system)
