"""What every engine offers: replicates that start, stop on any day, and go on."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from episcen.engines.arrays import Floats, Keys, Stop
from episcen.engines.lowering.job import Job, job_of
from episcen.engines.lowering.program import Program
from episcen.engines.lowering.state import State, carried_over, first_state


class Engine(ABC):
    """Simulates a System. It is made once, and may then be used from several threads at a time."""

    def __init__(self, program: Program) -> None:
        self.program = program

    @abstractmethod
    def run(self, job: Job) -> None:
        """Take each sound replicate through the job's days."""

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
