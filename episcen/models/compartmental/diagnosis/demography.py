"""Warnings of births, ageing and first stages that are most likely not as they were meant."""

import re
from itertools import pairwise

import numpy as np

from episcen.engines.system import OUTSIDE, Hazard
from episcen.expressions.graph import Evaluator, Floats, Input, joined
from episcen.inputs.age_bands import bands_of
from episcen.models.compartmental.r0.reproduction_number import R0
from episcen.models.compartmental.r0.state_flows import hazards_of
from episcen.models.compartmental.structure.dynamics import Dynamics
from episcen.models.compartmental.structure.transitions import Arc

_AGE = re.compile(r"(?i)(^|_)ages?($|_)|^age")
_BIRTH = re.compile(r"(?i)birth|born")


def _is_age(axis: str, dynamics: Dynamics) -> bool:
    bands = bands_of(dynamics.layout.strata.labels[axis]) or []
    return bool(_AGE.search(axis)) or any(high - low > 1 for low, high in bands[:-1])


def warn_of_ageing_order(dynamics: Dynamics) -> None:
    for name, spec in dynamics.spec.transitions.items():
        for axis, change in spec.move.items() if spec else ():
            labels = dynamics.layout.strata.labels[axis]
            bands = bands_of(labels) if change == "next" and _is_age(axis, dynamics) else None
            if bands and bands != sorted(bands):
                steps = pairwise(zip(bands, labels, strict=True))
                old, new = next((old, new) for ((_, end), old), ((start, _), new) in steps if end != start)
                message = f"'{name}' ages people from {old} into {new}, since `next` follows the order of '{axis}'"
                in_order = ", ".join(label for _, label in sorted(zip(bands, labels, strict=True)))
                dynamics.diagnostics.warn(message, axis.location, f"list the bands from the youngest: [{in_order}]")


def _people_a_day(arc: Arc, evaluate: Evaluator) -> Floats:
    """The people who move in a day, along each branch of each row."""
    law = arc.law
    if isinstance(law, Hazard):
        people = np.append(evaluate.input(Input.STATE)[0], 1)[law.route.sources]
        return np.asarray(np.nan_to_num(people[:, None] * evaluate(hazards_of(law))[0]))
    rows = evaluate(law.amounts)[0][law.pools] / np.bincount(law.pools)[law.pools]
    return np.asarray(rows[:, None] * evaluate(law.route.shares)[0])


def warn_of_births(r0: R0) -> None:
    """Warn of births in every age band, and of `mu * N` among the youngest, which counts only the youngest."""
    dynamics, diagnostics = r0.dynamics, r0.dynamics.diagnostics
    arcs, strata = dynamics.arcs, dynamics.layout.strata
    passed_through = {axis for arc in arcs for axis in arc.spec.move} - dynamics.transitions.travelled
    shedding = {flow.arc.name for flow in (*r0.disease.shedding, *r0.disease.infections)}
    for arc in (arc for arc in arcs if not arc.spec.origin and arc.name not in shedding):
        for axis in (axis for axis in strata.names if arc.value.units.powers.get(axis) == 1):
            groups = np.unique(dynamics.layout.groups([axis])[arc.cells])
            is_a_stage = len(groups) < len(strata.labels[axis]) and (axis in passed_through or _is_age(axis, dynamics))
            if is_a_stage and _fall_short(arc, dynamics, r0.start):
                where = ", ".join(strata.labels[axis][group] for group in groups)
                message = f"the {arc.spec.law} of '{arc.name}' counts only the people of {axis}={where}"
                hint = f"for the whole population write sum(N), or sum(N, {axis}) to keep other strata apart"
                diagnostics.warn(message, arc.location, hint)
        for axis in (axis for axis in strata.names if axis in passed_through and _is_age(axis, dynamics)):
            entered = np.unique(dynamics.layout.groups([axis])[arc.cells[_people_a_day(arc, r0.start).any(axis=1)]])
            if _BIRTH.search(arc.name) and len(entered) == len(strata.labels[axis]) > 1:
                hint = f"add `where: {{{axis}: {strata.labels[axis][0]}}}`, and write sum(N) for the whole population"
                diagnostics.warn(f"'{arc.name}' puts newborns in every band of '{axis}'", arc.location, hint)


def _fall_short(births: Arc, dynamics: Dynamics, evaluate: Evaluator) -> bool:
    """Whether births fail to replace those who leave the groups that they enter, or most of the dead."""
    leaving = dying = 0.0
    is_inside = np.isin(np.arange(dynamics.layout.size + 1), dynamics.layout.by_cell[births.cells])
    for arc in (arc for arc in dynamics.arcs if arc.spec.origin):
        people, route = _people_a_day(arc, evaluate), arc.law.route
        leaving += people[is_inside[route.sources][:, None] & ~is_inside[route.targets]].sum()
        dying += people[route.targets == OUTSIDE].sum()
    return not leaving or bool(_people_a_day(births, evaluate).sum() < 0.7 * max(leaving, dying))


def warn_of_first_stages(r0: R0) -> None:
    """Warn if many begin a stay together on day 0, which is seldom meant but for a cohort or a few seeds."""
    dynamics, state = r0.dynamics, r0.start.input(Input.STATE)[0]
    layout = dynamics.layout
    routes = [arc.law.route for arc in dynamics.arcs]
    infected = r0.disease.states.mask(r0.disease.infected)
    for arc in (arc for arc in dynamics.arcs if arc.is_between_stages and arc.spec.at_start is None):
        for name in arc.spec.origin:
            slots = layout.slots[name][np.unique(arc.cells)]
            people = state[slots].sum()
            entries = [route.targets[~np.isin(route.sources, layout.slots[name])] for route in routes]
            is_fed = np.isin(joined(entries), slots).any()
            if is_fed and people >= 10 and (not infected[slots].any() or _is_endemic(people, state.sum(), r0)):
                message = f"the {people:,.0f} in '{name}' on day 0 all begin their stay then, so at first few leave"
                hint = f"add `at_start: spread` to '{arc.name}' if they are part-way through it, or `at_start: new`"
                dynamics.diagnostics.warn(message, dynamics.initial.locations[name], hint)


def _is_endemic(infected: float, everyone: float, r0: R0) -> bool:
    return infected > 0.02 * everyone or (infected >= 100 and 0.8 < (r0.at_start or r0.value or 0) < 1.25)
