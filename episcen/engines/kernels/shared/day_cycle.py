"""The loop over replicates and days, and what every engine does at each end of a day. system.py gives the order."""

from collections.abc import Callable
from typing import Any

from episcen.engines.arrays import CHUNK, Floats, Streams
from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.pointers import offset
from episcen.engines.jit.simd import load_chunk, store_chunk
from episcen.engines.kernels.shared.counts import apply_counts
from episcen.engines.kernels.shared.interpreter import run_tape
from episcen.engines.lowering.job import FAULT_DAY, FAULT_KIND, FAULT_REPLICATE, Job
from episcen.engines.lowering.tables import Tables, TapeSection
from episcen.engines.lowering.workspaces import ReplicateGroup
from episcen.engines.random.streams import COUNTS_STREAM, derive_key
from episcen.engines.triggers import is_in_force

_is_in_force = inline(is_in_force)


def day_loop(
    start: Callable[..., None], simulate_day: Callable[..., int], width: int = 1, whole_people: bool = True
) -> Callable[[Tables, Any, Job], None]:
    """Make an engine's `simulate(tables, work, job)`, which takes `width` replicates at a time through the days.

    `work` is the engine's workspace, and has a ReplicateGroup. Its `used` replicates are the job's from number `first`.
    `start(tables, work, job, first, used)` readies the engine for them. `simulate_day(tables, work, job, first, used,
    day, changed)` moves their people through one day; `changed` is what `begin_day` returned. If it notes a fault, it
    returns which of the group's replicates has it.
    """

    @inline
    def simulate_group(tables: Tables, work: Any, job: Job, first: int) -> bool:
        group, used = work.group, min(width, job.replicates - first) if width > 1 else 1
        for n in range(used):
            begin_replicate(tables, registers_of(group, n), job, first + n)
            group.count_streams[n] = derive_key(job.keys[first + n], COUNTS_STREAM)
        start(tables, work, job, first, used)
        for day in range(tables.layout.days + 1):
            changed = False
            for n in range(used):
                stream = offset(group.count_streams, n)
                changed |= begin_day(tables, registers_of(group, n), day, stream, whole_people, job.fault)
                if must_stop(job, first + n, day):
                    return False
            if day < tables.layout.days:
                at_fault = simulate_day(tables, work, job, first, used, day, changed)
                if must_stop(job, first + at_fault, day):
                    return False
            for n in range(used):
                end_day(tables, registers_of(group, n), job, first + n, day)
        return True

    @noinline
    def simulate(tables: Tables, work: Any, job: Job) -> None:
        for first in range(job.first, job.replicates, width):
            if not simulate_group(tables, work, job, first):
                return

    return simulate


@inline
def nothing_to_start(tables: Tables, work: Any, job: Job, first: int, used: int) -> None:
    """For an engine that carries nothing of its own from day to day."""


@inline
def registers_of(group: ReplicateGroup, n: int) -> Floats:
    return offset(group.registers, n * group.size)


@inline
def must_stop(job: Job, replicate: int, day: int) -> bool:
    """Whether there is a fault, which is then given its day and replicate, or the user has interrupted."""
    if job.fault[FAULT_KIND] != 0:
        job.fault[FAULT_DAY], job.fault[FAULT_REPLICATE] = day, replicate
    return bool(job.fault[FAULT_KIND] != 0 or job.stop[0] != 0)


@noinline
def begin_replicate(tables: Tables, r: Floats, job: Job, replicate: int) -> None:
    layout = tables.layout
    for register in range(layout.scratch_end):
        r[register] = 0.0
    for cell in range(layout.cells):
        r[cell] = r[layout.day_start + cell] = (
            job.initial[replicate * layout.slots + cell] if cell < layout.slots else 1.0
        )
    for i in range(layout.drawn):
        r[layout.draws + i] = job.draws[replicate * layout.drawn + i]
    run_tape(tables.tape, TapeSection.SETUP.value, r)


@inline
def begin_day(tables: Tables, r: Floats, day: int, stream: Streams, whole: bool, fault: Floats) -> bool:
    """Turn the switches and apply the counts. Returns whether that may have changed a rate."""
    layout, changed = tables.layout, day == 0
    r[layout.time] = day
    for cell in range(0, layout.cells, CHUNK):
        store_chunk(r, layout.day_start + cell, load_chunk(r, cell))
    if tables.switches.switches > 0:
        changed |= _turn_switches(tables, r) & layout.rates_read_switches
    for counter in range(layout.counters):
        r[layout.moved + counter] = 0.0
    if changed:
        run_tape(tables.tape, TapeSection.SWITCHED.value, r)
    if tables.counts.counts > 0 and day < layout.days:
        changed |= apply_counts(tables, r, stream, whole, fault)
    return changed


@inline
def _turn_switches(tables: Tables, r: Floats) -> bool:
    switches, on, turned = tables.switches, offset(r, tables.layout.switches), False
    days_on = offset(r, switches.history)
    ever_on, on_next = offset(days_on, switches.switches), offset(days_on, 2 * switches.switches)
    run_tape(tables.tape, TapeSection.CONDITIONS.value, r)
    for i in range(switches.switches):
        start, end, lasts = r[switches.start[i]], r[switches.end[i]], r[switches.lasts[i]]
        on_next[i] = _is_in_force(on[i], ever_on[i], days_on[i], start, end, lasts, switches.repeats[i])
    for i in range(switches.switches):
        turned |= on[i] != on_next[i]
        on[i] = on_next[i]
        days_on[i] = (days_on[i] + 1) * on[i]
        ever_on[i] = max(ever_on[i], on[i])
    return turned


@inline
def end_day(tables: Tables, r: Floats, job: Job, replicate: int, day: int) -> None:
    layout = tables.layout
    r[layout.time] = day
    run_tape(tables.tape, TapeSection.OUTPUTS.value, r)
    for i in range(layout.outputs):
        job.outputs[(i * (layout.days + 1) + day) * job.replicates + replicate] = r[layout.output[i]]
    for i in range(layout.summands):
        r[layout.summand[2 * i + 1]] += r[layout.summand[2 * i]]
