"""Moves people along the belts of stays that have a fixed length or a distribution. `Conveyor` gives the rules.

A day has `moments` equal parts, of which each belt's tick is a whole number. Those who arrive between two ticks are
put down as having come at the one or the other, with the chances that leave their time of arrival right on average.
So the mean stay is exact, whatever the engine and its step.
"""

from episcen.engines.arrays import Floats, Simd
from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.pointers import local, offset
from episcen.engines.kernels.shared.faults import shares_hold
from episcen.engines.kernels.shared.interpreter import run_tape
from episcen.engines.kernels.shared.routing import arrive, send_along_row
from episcen.engines.lowering.tables import Tables, TapeSection
from episcen.engines.random.samplers import binomial
from episcen.engines.random.streams import BELTS_KEY, derive_key
from episcen.engines.system import EARLY, FIRST_TICK

# Under a moment's key.
_ARRIVED_BEFORE, _ARRIVED_NOW, _LEAVING, _ROUTING = range(4)


@inline
def _some(key: Simd, identity: int, people: float, chance: float, whole: bool) -> float:
    if chance >= 1.0:
        return people
    if chance <= 0.0 or people <= 0.0:
        return 0.0
    return binomial(local(derive_key(key, identity)), people, chance) if whole else people * chance


@inline
def _since_tick(moment: int, period: int) -> int:
    return (moment + period // 2) % period


@noinline
def _board(tables: Tables, r: Floats, key: Simd, moment: int, moments: int, ago: float, whole: bool) -> None:
    """Put on each belt those who arrived `ago` moments before this one, on average."""
    belts = tables.belts
    for belt in range(belts.belts):
        cell, period = belts.cell[belt], moments // belts.ticks[belt]
        people, r[cell] = r[cell], 0.0
        if belts.has_twin[belt] and ago == 0 and moment % period == 0 and (moment > 0 or belts.is_fixed[belt]):
            r[cell + FIRST_TICK + belts.length[belt]] += people
        elif people > 0:
            late = (_since_tick(moment - (ago > 0), period) + (1 - ago if ago > 0 else 0.0)) / period
            early = _some(key, tables.routes.cell_identity[cell], people, late, whole)
            r[cell + EARLY] += early
            r[cell + FIRST_TICK] += people - early


@inline
def _shift(people: Floats, chances: Floats, length: int, key: Simd, identity: int, whole: bool) -> float:
    """Move everyone on by a place, and return how many leave."""
    left = coming = 0.0
    for place in range(length):
        leaving = _some(key, identity + place, people[place], chances[place], whole)
        coming, people[place] = people[place] - leaving, coming
        left += leaving
    people[length - 1] += coming
    return left


@inline
def _tick(tables: Tables, r: Floats, key: Simd, belt: int, moment: int, moments: int, whole: bool) -> float:
    """Move a belt and its twin, if it is their turn. Returns how many leave."""
    belts, left = tables.belts, 0.0
    cell, length, period = belts.cell[belt], belts.length[belt], moments // belts.ticks[belt]
    people, chances, identity = offset(r, cell), offset(r, belts.chances[belt]), tables.routes.cell_identity[cell]
    if _since_tick(moment, period) == 0:
        left += _shift(offset(people, FIRST_TICK), chances, length, key, identity, whole)
        people[FIRST_TICK], people[EARLY] = people[EARLY], 0.0
    if belts.has_twin[belt] and moment % period == 0:
        left += _shift(offset(people, FIRST_TICK + length), chances, length, key, identity + length, whole)
    return left


@noinline
def convey(
    tables: Tables, r: Floats, key: Simd, day: int, moment: int, moments: int, ago: float, whole: bool, fault: Floats
) -> None:
    """Do what is due once `moment` of the day's `moments` parts have passed. Call it for each, from 0 to `moments`.

    `ago` is how many parts ago people arrived, on average: a half in continuous time, and 0 in a chain of steps.
    """
    belts, routes = tables.belts, tables.routes
    key = derive_key(derive_key(key, BELTS_KEY), day * (moments + 1) + moment)
    if moment > 0:
        if ago > 0:  # in a chain they have only just come, so this tick is not theirs
            _board(tables, r, derive_key(key, _ARRIVED_BEFORE), moment, moments, ago, whole)
        if belts.shares_change:
            r[tables.layout.time] = day + (moment - 0.5) / moments
            run_tape(tables.tape, TapeSection.TIMED.value, r)
            run_tape(tables.tape, TapeSection.STATE.value, r)
        leaving_key, routing_key = derive_key(key, _LEAVING), derive_key(key, _ROUTING)
        for belt in range(belts.belts):
            row, left = belts.first_row + belt, _tick(tables, r, leaving_key, belt, moment, moments, whole)
            if left > 0 and whole:
                send_along_row(routes, r, row, left, local(derive_key(routing_key, routes.row_identity[row])), fault)
            elif left > 0 and shares_hold(routes, r, row, fault):
                for exit in range(routes.row_first[row], routes.row_first[row + 1]):
                    arrive(routes, r, exit, left * max(r[routes.exit_share[exit]], 0.0))
    _board(tables, r, derive_key(key, _ARRIVED_NOW), moment, moments, 0.0, whole)
