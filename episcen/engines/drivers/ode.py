"""The ODE engine: a Runge–Kutta kernel runs the batch, and LSODA takes each replicate that it gives up."""

from typing import TYPE_CHECKING

from episcen.engines.arrays import Floats, Keys, Stop
from episcen.engines.jit.loader import Kernel
from episcen.engines.lowering.job import FAULT_KIND, FAULT_REPLICATE, Job, empty_job, job_of, outputs_of
from episcen.engines.lowering.ode_workspace import RungeKutta, breaks_of, edges_of, runge_kutta, strains_of
from episcen.engines.lowering.program import lower
from episcen.engines.system import FaultKind, System

if TYPE_CHECKING:
    from episcen.engines.drivers.lsoda import Lsoda

_KERNEL = Kernel("episcen.engines.kernels.runge_kutta", "simulate")


class OdeEngine:
    """An Engine whose replicates differ only in their initial people and their draws."""

    def __init__(self, system: System) -> None:
        self.program = lower(system)
        self.edges, self.strains = edges_of(self.program), strains_of(system, self.program)
        self.breaks, self.longest_step = breaks_of(system)
        _KERNEL(self.program.tables, self._workspace(), empty_job(self.program))  # loads it

    def _workspace(self) -> RungeKutta:
        return runge_kutta(self.program, self.edges, self.strains, self.breaks, self.longest_step)

    def simulate(self, keys: Keys, initial: Floats, draws: Floats, stop: Stop) -> Floats:
        job, work = job_of(self.program, keys, initial, draws, stop), self._workspace()
        while job.first < job.replicates and not job.fault[FAULT_KIND]:
            _KERNEL(self.program.tables, work, job)
            if job.fault[FAULT_KIND] != FaultKind.STIFF:
                break
            given_up = int(job.fault[FAULT_REPLICATE])
            job.fault[:] = 0
            self.lsoda(job).solve(given_up)
            job = job._replace(first=given_up + 1)
        return outputs_of(job)

    def lsoda(self, job: Job) -> "Lsoda":
        """Making it loads its kernels."""
        from episcen.engines.drivers.lsoda import Lsoda  # it imports numba, which most runs never need

        return Lsoda(self.program, self.strains, self.breaks, self.longest_step, job)
