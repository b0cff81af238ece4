"""Engines by name. Each is imported only when it is used."""

from collections.abc import Callable

from episcen.engines.system import Engine, System

# Up to so many ways out of cells, trying them all in every lane beats looking one up in each replicate.
_MOST_LANE_EXITS = 400


def load_engine(name: str, system: System, announce: Callable[[str], None]) -> Engine:
    if name == "binomial":
        from episcen.engines.binomial import BinomialEngine

        return BinomialEngine(system, announce)
    if name == "ode":
        from episcen.engines.ode import OdeEngine

        return OdeEngine(system, announce)
    if runs_in_lanes(system):
        from episcen.engines.gillespie_lanes import LaneEngine

        return LaneEngine(system, announce)
    from episcen.engines.gillespie_scalar import ScalarEngine

    return ScalarEngine(system, announce)


def runs_in_lanes(system: System) -> bool:
    """It goes by the model's shape alone, so that every arm takes the same path."""
    return sum(hazard.route.targets.size for hazard in system.hazards) <= _MOST_LANE_EXITS
