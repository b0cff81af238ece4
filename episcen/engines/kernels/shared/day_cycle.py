"""The loop over replicates and days, and what every engine does at each end of a day. system.py gives the order."""

from collections.abc import Callable
from typing import Any

from episcen.engines.arrays import CHUNK, Floats
from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.pointers import offset
from episcen.engines.jit.simd import load_chunk, store_chunk
from episcen.engines.kernels.shared.counts import apply_counts
from episcen.engines.kernels.shared.faults import fault_of, is_sound
from episcen.engines.kernels.shared.interpreter import run_tape
from episcen.engines.lowering.job import Job
from episcen.engines.lowering.state import FAULT_DAY
from episcen.engines.lowering.tables import KEY, STEP_LENGTH, STEPS_A_DAY, Tables, TapeSection
from episcen.engines.lowering.workspaces import ReplicateGroup
from episcen.engines.random.streams import PROCESSES_KEY, derive_key, u64
from episcen.engines.triggers import is_in_force

_is_in_force = inline(is_in_force)


def day_loop(
    start: Callable[..., None], simulate_day: Callable[..., None], width: int = 1, whole_people: bool = True
) -> Callable[[Tables, Any, Job], None]:
    """Make an engine's `simulate(tables, work, job)`, which takes `width` replicates at a time through the days.

    `work` is the engine's workspace, and has a ReplicateGroup. Its `used` replicates are the job's from number `first`.
    `start(tables, work, job, first, used)` readies the engine for them. `simulate_day(tables, work, job, first, used,
    day, changed)` moves the people of those that are sound through one day, and notes any fault in that replicate's
    own row; `changed` is what `begin_day` returned.
    """

    @inline
    def simulate_group(tables: Tables, work: Any, job: Job, first: int) -> None:
        group, used = work.group, min(width, job.replicates - first) if width > 1 else 1
        for n in range(used):
            begin_replicate(tables, registers_of(group, n), job, first + n)
        start(tables, work, job, first, used)
        for day in range(job.first_day, job.end_day):
            changed = goes_on = False
            for n in range(used):
                if is_sound(job, first + n):
                    changed |= begin_day(tables, registers_of(group, n), job, first + n, day, whole_people)
                    goes_on |= is_sound(job, first + n)
            if not goes_on or job.stop[0]:
                return
            if day < tables.layout.days:
                simulate_day(tables, work, job, first, used, day, changed)
            for n in range(used):
                end_day(tables, registers_of(group, n), job, first + n, day)
        for n in range(used):
            end_replicate(tables, registers_of(group, n), job, first + n)

    @noinline
    def simulate(tables: Tables, work: Any, job: Job) -> None:
        for first in range(0, job.replicates, width):
            if not job.stop[0]:
                simulate_group(tables, work, job, first)

    return simulate


@inline
def nothing_to_start(tables: Tables, work: Any, job: Job, first: int, used: int) -> None:
    """For an engine that carries nothing of its own from day to day."""


@inline
def registers_of(group: ReplicateGroup, n: int) -> Floats:
    return offset(group.registers, n * group.size)


@noinline
def begin_replicate(tables: Tables, r: Floats, job: Job, replicate: int) -> None:
    layout = tables.layout
    for register in range(layout.scratch_end):
        r[register] = job.states[replicate * layout.scratch_end + register]
    for cell in range(layout.cells):
        r[layout.day_start + cell] = r[cell]
    engine, key = offset(r, layout.engine), job.keys[replicate]
    engine[KEY] = derive_key(key, PROCESSES_KEY) >> u64(12) if key else u64(0)
    engine[STEPS_A_DAY], engine[STEP_LENGTH] = layout.steps_per_day, 1 / layout.steps_per_day
    run_tape(tables.tape, TapeSection.SETUP.value, r)


@noinline
def end_replicate(tables: Tables, r: Floats, job: Job, replicate: int) -> None:
    """One with a fault keeps the state that it had, from which another solver may try."""
    for register in range(tables.layout.scratch_end if is_sound(job, replicate) else 0):
        job.states[replicate * tables.layout.scratch_end + register] = r[register]


@inline
def begin_day(tables: Tables, r: Floats, job: Job, replicate: int, day: int, whole: bool) -> bool:
    """Turn the switches and apply the counts. Returns whether that may have changed a rate."""
    layout, changed, fault = tables.layout, day == job.first_day, fault_of(job, replicate)
    fault[FAULT_DAY] = day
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
        changed |= apply_counts(tables, r, job.keys[replicate], whole, fault)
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
    today = offset(job.outputs, (day - job.first_day) * job.replicates + replicate)
    for i in range(layout.outputs):
        today[i * (job.end_day - job.first_day) * job.replicates] = r[layout.output[i]]
    for i in range(layout.summands):
        r[layout.summand[2 * i + 1]] += r[layout.summand[2 * i]]
