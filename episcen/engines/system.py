"""A compartmental model as the engines see it: numbered slots of people, and the ways between them.

Each day, in this order:

1. STATE is noted as the day's record.
2. The switches are checked. MOVED is still the day before's (zeros on day 0), and TIME is the day's number.
3. MOVED is cleared, and the counts are applied in order, at TIME = the day's number, each seeing the last one's effect.
4. The day is simulated. Stochastic engines hold TIME at the midpoint of each step.
5. `outputs` and `summands` are worked out from the noted STATE, the day's MOVED and SWITCHES, CUMULATIVE, and
   TIME = the day's number; then `summands` are added to CUMULATIVE.

The last day, number `days`, has steps 1, 2 and 5 only, with MOVED cleared after step 2.
Rates and shares read only DRAWS, SWITCHES, TIME and STATE.
"""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from enum import IntEnum, auto

import numpy as np

from episcen.engines.arrays import Floats
from episcen.expressions.graph import Indices, Mask, Op, View, constant, nodes_under

OUTSIDE = -1  # the slot that people enter from and leave to
UNCOUNTED = -1
EARLY, FIRST_TICK = 1, 2  # among the slots of a Conveyor's row
ROUNDING = 1e-9  # a share this far below 0 is what rounding left of 1 - p - q


@dataclass(frozen=True)
class Route:
    """Where one transition takes people, in each of its rows. A row is a slot that it acts on."""

    sources: Indices  # (rows,) distinct slots, or all OUTSIDE
    targets: Indices  # (rows, branches) slots, or OUTSIDE
    counters: Indices  # (rows, branches) elements of MOVED, or UNCOUNTED; they may repeat
    shares: View  # (rows, branches), adding up to 1 in each row unless one is negative or NaN


@dataclass(frozen=True)
class Hazard:
    """A transition that each person makes at random, at a rate."""

    route: Route
    rate: View  # (rows,) per person and day; from OUTSIDE, people a day


@dataclass(frozen=True)
class Count:
    """Moves an exact number of people a day.

    Each pool's amount is spent on its rows, tier by tier from the lowest, and within a tier in proportion to
    the people available (from OUTSIDE: to `weights`). What finds nobody is lost. The stochastic engines round by
    largest remainder and carry fractions over to later days; but the first people go by lot.

    With `limits`, a group has room for its limit less all those that this count has moved from it so far, and its
    available people are at most that.
    """

    route: Route
    amounts: View  # (pools,) people a day
    pools: Indices  # (rows,)
    tiers: Indices  # (rows,)
    weights: View  # (rows,), used only from OUTSIDE
    groups: Indices  # (rows,) elements of `limits`; a group lies within one pool and one tier
    limits: View | None  # (groups,) people


@dataclass(frozen=True)
class Conveyor:
    """Ends stays by the time that they have lasted. Each row of the route is a belt: a run of slots from its source.

    People arrive in the source. From FIRST_TICK on are those who have stayed for 0, 1, … ticks, and in EARLY those
    whose stay is counted from the next tick. At a tick some leave each place by the route, and the others move on by
    one, or stay in the last. Ticks fall halfway through their part of the day, so the day's record leans neither way.

    A twin is a second run of places, which ticks at the ends of those parts, and takes those who arrive just then.
    That keeps the equilibria of a chain of steps exact. Those who come at the start of a day, as on day 0 or by a
    count, take it only if the stay `is_fixed`: theirs then ends all at once.
    """

    route: Route
    chances: View  # (laws, length) of leaving each place at a tick; it reads only DRAWS, and numpy works it out
    laws: Indices  # (rows,)
    ticks: int  # a day
    has_twin: bool
    is_fixed: bool

    @property
    def length(self) -> int:
        return int(self.chances.index.shape[1])

    @property
    def slots(self) -> int:
        """In each row."""
        return FIRST_TICK + self.length * (1 + self.has_twin)


@dataclass(frozen=True)
class Switch:
    """Whether an intervention is in force. Every condition sees the switches as they were the day before.

    While off (and never yet on, unless it `repeats`), it turns on if `start` is not 0. While on, it turns off once
    `end` is not 0, or it has been on for `lasts` days. It changes at most once a day.
    """

    start: View  # ()
    end: View  # ()
    lasts: View  # (), infinite for no limit
    repeats: bool
    name: str = ""  # the same in every arm that has it


@dataclass(frozen=True)
class Stepping:
    """How the binomial engine divides a day, and the chance of leaving in a step at a hazard h."""

    steps: int
    keeps_stays: bool = False  # h dt, with which mean stays, R0 and equilibria are exact; or else 1 − exp(−h dt)


@dataclass(frozen=True)
class System:
    """All that an engine knows of a model."""

    days: int
    steps_per_day: int
    slots: int
    counters: int
    draws: int
    occupied: Mask  # (slots,) which may hold people at the start
    hazards: tuple[Hazard, ...]
    counts: tuple[Count, ...]
    switches: tuple[Switch, ...]
    outputs: View  # (outputs,)
    summands: View  # one for each element of CUMULATIVE
    sums: tuple[tuple[Hashable, int], ...] = ()  # the runs of those, each with its size and a name that all arms share
    strains: tuple[Indices, ...] = ()  # the slots of each, whose least remainder can grow into a wave
    conveyors: tuple[Conveyor, ...] = ()

    @property
    def places(self) -> int:
        """The slots of the conveyors."""
        return sum(conveyor.slots * len(conveyor.laws) for conveyor in self.conveyors)

    @property
    def ticks(self) -> int:
        """The fewest steps a day that make each conveyor's tick a whole number of steps."""
        return math.lcm(*(conveyor.ticks for conveyor in self.conveyors))

    @property
    def exits(self) -> int:
        """The ways out of slots by a hazard, reachable or not."""
        return sum(hazard.route.targets.size for hazard in self.hazards)

    def identities_of(self, op: Op) -> list[float]:
        """Those of its random walks, or of its noises."""
        routes = [transition.route for transition in (*self.hazards, *self.counts)]  # type: ignore[attr-defined]
        parts = (*self.hazards, *self.counts, *self.switches, *routes, self)
        views = [field for part in parts for field in vars(part).values() if isinstance(field, View)]
        found = [node.arguments[1].values for node in nodes_under(views) if node.op is op]
        return list(np.unique(np.concatenate([[], *found])).tolist())


EMPTY = System(0, 1, 0, 0, 0, np.zeros(0, dtype=bool), (), (), (), constant([]), constant([]))


def two_states(slots: int, routes: Iterable[Route]) -> Floats:
    """Any state, and that state after some people have taken every route. A sum that is equal in both is conserved."""
    random = np.random.default_rng(0)
    states = np.tile(random.uniform(1e3, 2e3, slots + 1), (2, 1))
    for route in routes:
        moved = random.uniform(1, 2, route.targets.shape)
        np.add.at(states[1], route.targets, moved)
        np.add.at(states[1], route.sources, -moved.sum(axis=1))
    return states[:, :OUTSIDE]


class FaultKind(IntEnum):
    """Which value of a model was impossible."""

    RATE = auto()  # negative, infinite or NaN, in a row that holds people or comes from OUTSIDE
    SHARE = auto()  # negative or NaN, in such a row
    AMOUNT = auto()  # a count's is negative, infinite or NaN; `row` is then the pool
    OVERFLOW = auto()  # more people, or events, than can be counted
    STIFF = auto()  # the ODE engine cannot follow a jump in a rate beside so fast a transition


@dataclass
class Fault(Exception):
    """The model gave an impossible value."""

    kind: FaultKind
    transition: int  # among the hazards, then the counts, then the conveyors
    row: int
    day: int
    replicate: int
    value: float
