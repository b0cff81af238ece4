"""An engine whose kernel runs a whole batch in one call."""

from collections.abc import Callable
from typing import Any, NamedTuple

from episcen.engines.daily import Job, empty_job, job_of, outputs_of
from episcen.engines.jit import load
from episcen.engines.program import Program, lower
from episcen.engines.system import Keys, Stop, System
from episcen.engines.tables import Tables
from episcen.expressions.graph import Floats


class Method(NamedTuple):
    kernel: Callable[[Tables, Any, Job], None]
    workspace: Callable[[Program], Any]  # all the memory that one call of the kernel writes to
    in_lanes: bool


class StochasticEngine:
    def __init__(self, method: Method, system: System) -> None:
        self.method, self.program = method, lower(system, method.in_lanes)
        load(method.kernel, lambda: (self.program.tables, method.workspace(self.program), empty_job(self.program)))

    def simulate(self, keys: Keys, initial: Floats, draws: Floats, stop: Stop) -> Floats:
        job = job_of(self.program, keys, initial, draws, stop)
        self.method.kernel(self.program.tables, self.method.workspace(self.program), job)
        return outputs_of(job)
