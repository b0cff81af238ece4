"""The binomial and Gillespie engines, whose kernels run a whole batch in one call."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from episcen.engines.arrays import Floats, Keys, Stop
from episcen.engines.jit.loader import Kernel
from episcen.engines.lowering import workspaces
from episcen.engines.lowering.job import empty_job, job_of, outputs_of
from episcen.engines.lowering.program import Program, lower
from episcen.engines.system import Stepping, System


class _Method(NamedTuple):
    kernel: Kernel
    workspace: Callable[[Program], Any]


# By the engine, and whether replicates run side by side in lanes.
_METHODS = {
    ("binomial", True): _Method(
        Kernel("episcen.engines.kernels.binomial_lanes", "simulate"), workspaces.binomial_lanes
    ),
    ("binomial", False): _Method(Kernel("episcen.engines.kernels.binomial_clocks", "simulate"), workspaces.clocks),
    ("gillespie", True): _Method(
        Kernel("episcen.engines.kernels.gillespie_lanes", "simulate"), workspaces.gillespie_lanes
    ),
    ("gillespie", False): _Method(Kernel("episcen.engines.kernels.gillespie_scalar", "simulate"), workspaces.blocks),
}
_MEAN_CHAIN = _Method(Kernel("episcen.engines.kernels.mean_chain", "simulate"), workspaces.mean_chain)


class StochasticEngine:
    """An Engine that runs the kernel of its name: in lanes, or one replicate at a time."""

    def __init__(self, name: str, system: System, in_lanes: bool) -> None:
        (self.kernel, self.workspace), self.program = _METHODS[name, in_lanes], lower(system, in_lanes)
        self.kernel(self.program.tables, self.workspace(self.program), empty_job(self.program))  # loads it

    def simulate(self, keys: Keys, initial: Floats, draws: Floats, stop: Stop) -> Floats:
        return _run(_Method(self.kernel, self.workspace), self.program, keys, initial, draws, stop)


class BinomialEngine(StochasticEngine):
    """The binomial chain, whose step can be changed, and tried cheaply on its mean."""

    def __init__(self, name: str, system: System, in_lanes: bool) -> None:
        super().__init__(name, system, in_lanes)
        _MEAN_CHAIN.kernel(self.program.tables, _MEAN_CHAIN.workspace(self.program), empty_job(self.program))

    def use(self, stepping: Stepping) -> None:
        self.program = self.program.stepped(stepping)

    def expected(self, stepping: Stepping, initial: Floats, draws: Floats) -> Floats:
        """One replicate's outputs if every draw gave its mean. A Fault says only that there is one."""
        keys, stop = np.zeros(1, dtype=np.uint64), np.zeros(1, dtype=np.uint8)
        return _run(_MEAN_CHAIN, self.program.stepped(stepping), keys, initial, draws, stop)


def _run(method: _Method, program: Program, keys: Keys, initial: Floats, draws: Floats, stop: Stop) -> Floats:
    job = job_of(program, keys, initial, draws, stop)
    method.kernel(program.tables, method.workspace(program), job)
    return outputs_of(job)
