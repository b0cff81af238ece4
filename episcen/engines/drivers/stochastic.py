"""The binomial and Gillespie engines, whose kernels run a whole batch in one call."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from episcen.engines.arrays import Floats
from episcen.engines.drivers.engine import Engine
from episcen.engines.generated.events import event_loop
from episcen.engines.jit.loader import Kernel
from episcen.engines.lowering import workspaces
from episcen.engines.lowering.job import Job, empty_job
from episcen.engines.lowering.program import Program, lower
from episcen.engines.system import Stepping, System


class _Method(NamedTuple):
    module: str  # of its kernel
    workspace: Callable[..., Any]
    generate: Callable[[Program], int] | None = None  # gives the workspace a loop that was made for the model


# By the engine, and whether replicates run side by side in lanes.
_METHODS = {
    ("binomial", True): _Method("binomial_lanes", workspaces.binomial_lanes),
    ("binomial", False): _Method("binomial_clocks", workspaces.clocks),
    ("gillespie", True): _Method("gillespie_lanes", workspaces.gillespie_lanes, event_loop),
    ("gillespie", False): _Method("gillespie_scalar", workspaces.blocks),
}
_MEAN_CHAIN = _Method("mean_chain", workspaces.mean_chain)
_KERNELS = {
    method: Kernel(f"episcen.engines.kernels.{method.module}", "simulate")
    for method in (*_METHODS.values(), _MEAN_CHAIN)
}


class StochasticEngine(Engine):
    """An Engine that runs one method's kernel."""

    def __init__(self, method: _Method, program: Program) -> None:
        super().__init__(program)
        self.method = method
        self.generated = [method.generate(program)] if method.generate else []
        self.run(empty_job(program))  # loads the kernel

    def run(self, job: Job) -> None:
        self._call(_KERNELS[self.method], lambda: self.method.workspace(self.program, *self.generated), job)


class BinomialEngine(StochasticEngine):
    """The binomial chain, whose step can be changed, and tried cheaply on its mean."""

    def __init__(self, method: _Method, program: Program) -> None:
        super().__init__(method, program)
        self._mean = StochasticEngine(_MEAN_CHAIN, program)

    def use(self, stepping: Stepping) -> None:
        self.program = self.program.stepped(stepping)

    def expected(self, stepping: Stepping, initial: Floats, draws: Floats) -> Floats:
        """One replicate's outputs if every draw gave its mean. A Fault says only that there is one."""
        self._mean.program = self.program.stepped(stepping)
        keys, stop, days = np.zeros(1, dtype=np.uint64), np.zeros(1, dtype=np.uint8), self.program.tables.layout.days
        end, outputs = self._mean.advance(self.start(initial, draws), keys, days + 1, stop)
        for fault in end.each_fault():
            raise fault
        return outputs


def stochastic_engine(name: str, system: System, in_lanes: bool) -> Engine:
    kind = BinomialEngine if name == "binomial" else StochasticEngine
    return kind(_METHODS[name, in_lanes], lower(system, in_lanes))
