"""The ODE engine: a Runge–Kutta kernel runs the batch, and LSODA takes each replicate that it gives up."""

from typing import TYPE_CHECKING

import numpy as np

from episcen.engines.drivers.engine import Engine
from episcen.engines.generated.slopes import slopes_function
from episcen.engines.jit.loader import Kernel
from episcen.engines.lowering.job import Job, empty_job
from episcen.engines.lowering.ode_workspace import breaks_of, edges_of, runge_kutta, strains_of
from episcen.engines.lowering.program import lower
from episcen.engines.lowering.state import FAULT_KIND
from episcen.engines.system import FaultKind, System

if TYPE_CHECKING:
    from episcen.engines.drivers.lsoda import Lsoda

_KERNEL = Kernel("episcen.engines.kernels.runge_kutta", "simulate")


class OdeEngine(Engine):
    """An Engine whose replicates differ only in their initial people and their draws."""

    def __init__(self, system: System) -> None:
        super().__init__(lower(system))
        self.edges, self.strains = edges_of(self.program), strains_of(system, self.program)
        self.breaks, self.longest_step = breaks_of(system)
        self.slopes = slopes_function(self.program, self.edges)
        self.run(empty_job(self.program))  # loads the kernel

    def run(self, job: Job) -> None:
        was_sound = job.faults[:, FAULT_KIND] == 0
        given = self.program, self.edges, self.strains, self.breaks, self.longest_step, self.slopes
        self._call(_KERNEL, lambda: runge_kutta(*given), job)
        given_up = np.flatnonzero(was_sound & (job.faults[:, FAULT_KIND] == FaultKind.STIFF))
        if given_up.size and not self.program.tables.belts.belts:  # LSODA cannot stop for their ticks
            job.faults[given_up] = 0
            lsoda = self.lsoda(job)
            for replicate in given_up:
                lsoda.solve(int(replicate))

    def lsoda(self, job: Job) -> "Lsoda":
        """Making it loads its kernels."""
        from episcen.engines.drivers.lsoda import Lsoda  # it imports numba, which most runs never need

        return Lsoda(self.program, self.strains, self.breaks, self.longest_step, job)
