"""A batch of replicates, as a kernel takes it."""

from typing import NamedTuple

import numpy as np

from episcen.engines.lowering.program import Program
from episcen.engines.lowering.tables import Array
from episcen.engines.system import Fault, FaultKind, Keys, Stop
from episcen.expressions.graph import Floats


class Job(NamedTuple):
    replicates: int
    keys: Array
    initial: Array  # (replicates, real cells)
    draws: Array
    outputs: Array  # (outputs, days + 1, replicates): the order in which they are summarised
    fault: Array  # the fields of a Fault; the first is 0 while there is none
    stop: Array


def job_of(program: Program, keys: Keys, initial: Floats, draws: Floats, stop: Stop) -> Job:
    layout = program.tables.layout
    outputs = np.zeros((layout.outputs, layout.days + 1, len(keys)))
    start, drawn = (np.array(values, dtype=float).ravel() for values in (initial[:, program.slots], draws))
    return Job(len(keys), np.array(keys), start, drawn, outputs, np.zeros(6), stop)


def empty_job(program: Program) -> Job:
    nothing = np.zeros((0, program.slots.max(initial=0) + 1))
    return job_of(program, np.zeros(0, dtype=np.uint64), nothing, nothing, np.zeros(1, dtype=np.uint8))


def outputs_of(job: Job) -> Floats:
    if job.fault[0]:
        kind, transition, row, day, replicate = map(int, job.fault[:5])
        raise Fault(FaultKind(kind), transition, row, day, replicate, float(job.fault[5]))
    outputs: Floats = job.outputs.T
    return outputs
