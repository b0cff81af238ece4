"""Finds which of a model's daily series follow its outbreak, and whether that outbreak has to end."""

from episcen.engines.system import OUTSIDE
from episcen.models.compartmental.r0.graph_search import reached
from episcen.models.compartmental.r0.infected_states import InfectedStates
from episcen.models.core.interface import OutbreakSeries


def outbreak_series(disease: InfectedStates, has_whole_people: bool) -> OutbreakSeries | None:
    """None for a model in which no infection was found."""
    if not disease.infections:
        return None
    compartments = disease.states.compartments
    after_infection = reached(disease.infected, disease.moves)
    born = reached({flow.target for flow in disease.flows if flow.source == OUTSIDE}, disease.moves)
    # With no susceptible state, as in a branching process, there is nobody to run out of.
    can_persist = not disease.susceptible or bool(disease.susceptible & (after_infection | born))
    affected = {compartments[state] for state in after_infection | disease.susceptible}
    affected |= {flow.arc.name for flow in disease.flows if flow.source in disease.infected}
    affected |= {flow.arc.name for flow in disease.flows if flow.source in after_infection and not flow.arc.spec.count}
    infections = tuple(dict.fromkeys(str(flow.arc.name) for flow in disease.infections))
    entries = [
        flow for flow in disease.flows if flow.target in disease.infected and flow.source not in disease.infected
    ]
    return OutbreakSeries(
        infections=infections,
        infected=tuple(disease.states.named(disease.infected - disease.reservoirs)),
        affected=frozenset(map(str, affected)) | set(infections),
        can_die_out=has_whole_people,
        can_persist=can_persist,
        has_imports=any(flow.is_spontaneous or not flow.drivers for flow in entries),
    )
