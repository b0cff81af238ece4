"""Warnings of births, ageing and first stages that are most likely not as they were meant."""

import re
from itertools import pairwise

import numpy as np

from episcen.engines.system import OUTSIDE, Hazard
from episcen.expressions.graph import Evaluator, Floats, Indices, Input
from episcen.inputs.age_bands import bands_of
from episcen.models.compartmental.r0.reproduction_number import R0
from episcen.models.compartmental.r0.state_flows import hazards_of
from episcen.models.compartmental.structure.dynamics import Dynamics
from episcen.models.compartmental.structure.transitions import Leg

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
                old, new = next((a[1], b[1]) for a, b in steps if a[0][1] != b[0][0])
                message = f"'{name}' ages people from {old} into {new}, since `next` follows the order of '{axis}'"
                in_order = ", ".join(label for _, label in sorted(zip(bands, labels, strict=True)))
                dynamics.scope.report.warn(message, axis.location, f"list the bands from the youngest: [{in_order}]")


def _people_a_day(leg: Leg, evaluate: Evaluator) -> Floats:
    """Along each branch of each row."""
    law = leg.law
    if isinstance(law, Hazard):
        people = np.append(evaluate.input(Input.STATE)[0], 1)[law.route.sources]
        return np.asarray(np.nan_to_num(people[:, None] * evaluate(hazards_of(law))[0]))
    rows = evaluate(law.amounts)[0][law.pools] / np.bincount(law.pools)[law.pools]
    return np.asarray(rows[:, None] * evaluate(law.route.shares)[0])


def warn_of_births(r0: R0) -> None:
    """Expressions work cell by cell, so `mu * N` among the youngest reads only the youngest."""
    dynamics, report = r0.dynamics, r0.dynamics.scope.report
    legs, strata = dynamics.transitions.legs, dynamics.layout.strata
    passed_through = {axis for leg in legs for axis in leg.spec.move} - dynamics.transitions.travelled
    shedding = {way.leg.name for way in (*r0.contagion.shedding, *r0.contagion.infections)}
    for leg in (leg for leg in legs if not leg.spec.origin and leg.name not in shedding):
        for axis in (axis for axis in strata.names if leg.value.nature.powers.get(axis) == 1):
            groups = np.unique(dynamics.layout.groups([axis])[leg.cells])
            is_a_stage = len(groups) < len(strata.labels[axis]) and (axis in passed_through or _is_age(axis, dynamics))
            if is_a_stage and _fall_short(leg, dynamics, r0.start):
                where = ", ".join(strata.labels[axis][group] for group in groups)
                message = f"the {leg.spec.law} of '{leg.name}' counts only the people of {axis}={where}"
                hint = f"for the whole population write sum(N), or sum(N, {axis}) to keep other strata apart"
                report.warn(message, leg.location, hint)
        for axis in (axis for axis in strata.names if axis in passed_through and _is_age(axis, dynamics)):
            entered = np.unique(dynamics.layout.groups([axis])[leg.cells[_people_a_day(leg, r0.start).any(axis=1)]])
            if _BIRTH.search(leg.name) and len(entered) == len(strata.labels[axis]) > 1:
                hint = f"add `where: {{{axis}: {strata.labels[axis][0]}}}`, and write sum(N) for the whole population"
                report.warn(f"'{leg.name}' puts newborns in every band of '{axis}'", leg.location, hint)


def _fall_short(births: Leg, dynamics: Dynamics, evaluate: Evaluator) -> bool:
    """Unless they replace those who leave the groups that they enter, and most of the dead."""
    layout, leaving, dying = dynamics.layout, 0.0, 0.0
    is_inside = np.isin(np.arange(layout.size + 1), [slots[births.cells] for slots in _by_stage(dynamics)])
    for leg in (leg for leg in dynamics.transitions.legs if leg.spec.origin):
        people, route = _people_a_day(leg, evaluate), leg.law.route
        leaving += people[is_inside[route.sources][:, None] & ~is_inside[route.targets]].sum()
        dying += people[route.targets == OUTSIDE].sum()
    return not leaving or bool(_people_a_day(births, evaluate).sum() < 0.7 * max(leaving, dying))


def _by_stage(dynamics: Dynamics) -> Indices:
    return np.hstack(list(dynamics.layout.slots.values())).T


def warn_of_first_stages(r0: R0) -> None:
    """People who are in a stay on day 0 are seldom all at its beginning, unless they are a cohort or a few seeds."""
    dynamics, state = r0.dynamics, r0.start.input(Input.STATE)[0]
    legs, layout = dynamics.transitions.legs, dynamics.layout
    infected = r0.contagion.states.mask(r0.contagion.infected)
    for leg in (leg for leg in legs if leg.is_between_stages and leg.spec.at_start is None):
        for name in leg.spec.origin:
            slots = layout.slots[name][np.unique(leg.cells)]
            people = state[slots].sum()
            is_fed = any(
                (
                    np.isin(other.law.route.targets, slots)
                    & ~np.isin(other.law.route.sources, layout.slots[name])[:, None]
                ).any()
                for other in legs
            )
            if is_fed and people >= 10 and (not infected[slots].any() or _is_endemic(people, state.sum(), r0)):
                message = f"the {people:,.0f} in '{name}' on day 0 all begin their stay then, so at first few leave"
                hint = f"add `at_start: spread` to '{leg.name}' if they are part-way through it, or `at_start: new`"
                dynamics.scope.report.warn(message, dynamics.initial.locations[name], hint)


def _is_endemic(infected: float, everyone: float, r0: R0) -> bool:
    return infected > 0.02 * everyone or (infected >= 100 and 0.8 < (r0.at_start or r0.value or 0) < 1.25)
