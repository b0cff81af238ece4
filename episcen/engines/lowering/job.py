"""Some days of a batch of replicates, as a kernel takes them."""

from typing import NamedTuple

import numpy as np

from episcen.engines.arrays import Floats, Keys, Stop
from episcen.engines.lowering.program import Program
from episcen.engines.lowering.state import State, first_state


class Job(NamedTuple):
    """What a kernel is given for each replicate, and where it puts the results."""

    replicates: int
    first_day: int
    end_day: int  # the day after the last to be simulated
    keys: Keys
    states: Floats  # a State's registers. Those of a replicate that reaches the end are replaced
    faults: Floats
    outputs: Floats  # (outputs, days, replicates): the order in which they are summarised
    stop: Stop


def job_of(state: State, keys: Keys, until: int, stop: Stop) -> Job:
    layout = state.program.tables.layout
    if len(keys) != len(state) or not state.day <= until <= layout.days + 1:
        raise ValueError(f"{len(state)} replicates on day {state.day} cannot go to day {until} with {len(keys)} keys")
    outputs = np.empty((layout.outputs, until - state.day, len(keys)))
    return Job(len(keys), state.day, until, np.array(keys), state.registers.copy(), state.faults.copy(), outputs, stop)


def empty_job(program: Program) -> Job:
    """With which a kernel is loaded, and does nothing."""
    nobody, no_draws = np.zeros((0, program.slots.max(initial=0) + 1)), np.zeros((0, program.tables.layout.drawn))
    return job_of(first_state(program, nobody, no_draws), np.zeros(0, np.uint64), 0, np.zeros(1, np.uint8))
