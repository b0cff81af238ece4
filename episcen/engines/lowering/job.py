"""A batch of replicates, as a kernel takes it."""

from typing import NamedTuple

import numpy as np

from episcen.engines.arrays import Floats, Keys, Stop
from episcen.engines.lowering.program import Program
from episcen.engines.system import Fault, FaultKind

# The elements of `Job.fault`, which are the fields of a Fault. The kind is 0 while there is none.
FAULT_KIND, FAULT_TRANSITION, FAULT_ROW, FAULT_DAY, FAULT_REPLICATE, FAULT_VALUE, _FAULT_SIZE = range(7)


class Job(NamedTuple):
    """What a kernel is given for each replicate, and where it puts the results."""

    replicates: int
    keys: Keys
    initial: Floats  # (replicates, real cells)
    draws: Floats
    outputs: Floats  # (outputs, days + 1, replicates): the order in which they are summarised
    fault: Floats
    stop: Stop
    first: int = 0  # the replicates before this one are done


def job_of(program: Program, keys: Keys, initial: Floats, draws: Floats, stop: Stop) -> Job:
    layout = program.tables.layout
    outputs = np.zeros((layout.outputs, layout.days + 1, len(keys)))
    start, drawn = (np.array(values, dtype=float).ravel() for values in (initial[:, program.slots], draws))
    return Job(len(keys), np.array(keys), start, drawn, outputs, np.zeros(_FAULT_SIZE), stop)


def empty_job(program: Program) -> Job:
    nothing = np.zeros((0, program.slots.max(initial=0) + 1))
    return job_of(program, np.zeros(0, dtype=np.uint64), nothing, nothing, np.zeros(1, dtype=np.uint8))


def outputs_of(job: Job) -> Floats:
    if job.fault[FAULT_KIND]:
        kind, transition, row, day, replicate = map(int, job.fault[:FAULT_VALUE])
        raise Fault(FaultKind(kind), transition, row, day, replicate, float(job.fault[FAULT_VALUE]))
    outputs: Floats = job.outputs.T
    return outputs
