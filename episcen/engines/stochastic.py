"""The binomial and Gillespie engines, whose kernels run a whole batch in one call."""

from collections.abc import Callable
from typing import Any, NamedTuple

from episcen.engines import workspaces
from episcen.engines.job import empty_job, job_of, outputs_of
from episcen.engines.native import Kernel
from episcen.engines.program import Program, lower
from episcen.engines.system import Keys, Stop, System
from episcen.expressions.graph import Floats


class _Method(NamedTuple):
    kernel: Kernel
    workspace: Callable[[Program], Any]


# By the engine, and whether replicates run side by side in lanes.
_METHODS = {
    ("binomial", True): _Method(Kernel("episcen.engines.binomial_lanes", "simulate"), workspaces.binomial_lanes),
    ("binomial", False): _Method(Kernel("episcen.engines.binomial_clocks", "simulate"), workspaces.clocks),
    ("gillespie", True): _Method(Kernel("episcen.engines.gillespie_lanes", "simulate"), workspaces.gillespie_lanes),
    ("gillespie", False): _Method(Kernel("episcen.engines.gillespie_scalar", "simulate"), workspaces.blocks),
}


class StochasticEngine:
    def __init__(self, name: str, system: System, in_lanes: bool) -> None:
        (self.kernel, self.workspace), self.program = _METHODS[name, in_lanes], lower(system, in_lanes)
        self.kernel(self.program.tables, self.workspace(self.program), empty_job(self.program))  # loads it

    def simulate(self, keys: Keys, initial: Floats, draws: Floats, stop: Stop) -> Floats:
        job = job_of(self.program, keys, initial, draws, stop)
        self.kernel(self.program.tables, self.workspace(self.program), job)
        return outputs_of(job)
