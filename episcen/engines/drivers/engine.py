"""What every engine offers: replicates that start, stop on any day, and go on."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from episcen.engines.arrays import Floats, Keys, Stop
from episcen.engines.lowering.job import Job, job_of
from episcen.engines.lowering.program import Program
from episcen.engines.lowering.state import State, carried_over, first_state

if TYPE_CHECKING:
    from episcen.engines.jit.loader import Kernel

# Each thread's latest kernel, with its tables and workspace. A filter makes thousands of short calls.
_latest = threading.local()


class Engine(ABC):
    """Simulates a System. It is made once, and may then be used from several threads at a time."""

    def __init__(self, program: Program) -> None:
        self.program = program

    @abstractmethod
    def run(self, job: Job) -> None:
        """Take each sound replicate through the job's days."""

    def _call(self, kernel: "Kernel", workspace: Callable[[], Any], job: Job) -> None:
        """A workspace serves one replicate after another, and so one job after another, unless that was stopped."""
        owner = (kernel, id(self.program.tables))  # the call keeps the tables alive
        if getattr(_latest, "owner", None) != owner:
            _latest.call = kernel.given(self.program.tables, workspace())
        _latest.owner = None
        _latest.call(job)
        _latest.owner = None if job.stop[0] else owner

    def start(self, initial: Floats, draws: Floats) -> State:
        """Each replicate has a row of `draws`, its uncertain values; and a row of people by slot, or all share one."""
        return first_state(self.program, initial, draws)

    def adopt(self, state: State, draws: Floats) -> State:
        """A state of this arm or another, ready to go on under this one with these values. May raise UnknownPast."""
        return carried_over(state, self.program, draws)

    def advance(self, state: State, keys: Keys, until: int, stop: Stop) -> tuple[State, Floats]:
        """Simulate the days before `until`. Returns the state then, and the outputs: (replicates, days, outputs).

        With `until` past the System's last day, the outputs end with that day's record. A replicate that meets an
        impossible value has a fault in the state, and NaN for outputs; the others go on. Once `stop[0]` is set it
        returns soon, with anything.
        """
        if state.program.remembered is not self.program.remembered:
            raise ValueError("another engine's state must be adopted first")
        job = job_of(state, keys, until, stop)
        self.run(job)
        reached = replace(state, day=until, registers=job.states, faults=job.faults)
        if not reached.is_sound.all():
            job.outputs[:, :, ~reached.is_sound] = np.nan
        return reached, job.outputs.T
