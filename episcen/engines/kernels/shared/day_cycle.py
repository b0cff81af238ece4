"""The loop over replicates and days, and what every engine does at each end of a day. system.py gives the order."""

from collections.abc import Callable
from typing import Any

from episcen.engines.arrays import CHUNK, LANES, Floats
from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.lane_pointers import as_numbers, lane_of, width_of
from episcen.engines.jit.pointers import offset
from episcen.engines.jit.simd import as_lanes, in_any, load_chunk, store_chunk, where
from episcen.engines.kernels.shared.counts import apply_counts
from episcen.engines.kernels.shared.faults import fault_of, is_sound
from episcen.engines.kernels.shared.interpreter import run_tape
from episcen.engines.lowering.job import Job
from episcen.engines.lowering.state import FAULT_DAY
from episcen.engines.lowering.tables import KEY, STEP_LENGTH, STEPS_A_DAY, Tables, TapeSection
from episcen.engines.random.streams import PROCESSES_KEY, derive_key, u64
from episcen.engines.triggers import is_in_force

_is_in_force = inline(is_in_force)


@inline
def _as_they_are(registers: Floats) -> Floats:
    return registers


def day_loop(
    start: Callable[..., None], simulate_day: Callable[..., None], in_lanes: bool = False, whole_people: bool = True
) -> Callable[[Tables, Any, Job], None]:
    """Make an engine's `simulate(tables, work, job)`, which takes one replicate at a time through the days, or LANES.

    `work` is the engine's workspace, with their `registers`. Its `used` replicates are the job's from number `first`.
    `start(tables, work, job, first, used)` readies the engine for them. `simulate_day(tables, work, job, first, used,
    day, changed)` moves the people of those that are sound through one day, and notes any fault in that replicate's
    own row; `changed` is what `begin_day` returned.
    """
    view, width = (as_lanes, LANES) if in_lanes else (_as_they_are, 1)

    @inline
    def simulate_group(tables: Tables, work: Any, job: Job, first: int) -> None:
        r, used = view(work.registers), _used(view(work.registers), job, first)
        begin_replicate(tables, r, job, first)
        start(tables, work, job, first, used)
        for day in range(job.first_day, job.end_day):
            changed, goes_on = begin_day(tables, r, job, first, day, whole_people), False
            for n in range(used):
                goes_on |= is_sound(job, first + n)
            if not goes_on or job.stop[0]:
                return
            if day < tables.layout.days:
                simulate_day(tables, work, job, first, used, day, changed)
            end_day(tables, r, job, first, day)
        end_replicate(tables, r, job, first)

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
def _used(r: Any, job: Job, first: int) -> int:
    return int(min(width_of(r), job.replicates - first)) if width_of(r) > 1 else 1


# In what follows, `r` holds the registers of the replicate `first`, or in lanes those from it on.
@noinline
def begin_replicate(tables: Tables, r: Any, job: Job, first: int) -> None:
    layout = tables.layout
    for lane in range(width_of(r)):
        own, replicate = lane_of(r, lane), min(first + lane, job.replicates - 1)  # a spare lane repeats the last
        for register in range(layout.scratch_end):
            own[register] = job.states[replicate * layout.scratch_end + register]
        engine, key = offset(own, layout.engine), job.keys[replicate]
        engine[KEY] = derive_key(key, PROCESSES_KEY) >> u64(12) if key else u64(0)
        engine[STEPS_A_DAY], engine[STEP_LENGTH] = layout.steps_per_day, 1 / layout.steps_per_day
    _note_day_start(tables, r)
    run_tape(tables.tape, TapeSection.SETUP.value, r)


@noinline
def end_replicate(tables: Tables, r: Any, job: Job, first: int) -> None:
    """One with a fault keeps the state that it had, from which another solver may try."""
    for lane in range(_used(r, job, first)):
        for register in range(tables.layout.scratch_end if is_sound(job, first + lane) else 0):
            job.states[(first + lane) * tables.layout.scratch_end + register] = lane_of(r, lane)[register]


@inline
def _note_day_start(tables: Tables, r: Any) -> None:
    now, noted = as_numbers(r), as_numbers(offset(r, tables.layout.day_start))
    for place in range(0, tables.layout.cells * width_of(r), CHUNK):
        store_chunk(noted, place, load_chunk(now, place))


@inline
def begin_day(tables: Tables, r: Any, job: Job, first: int, day: int, whole: bool) -> bool:
    """Turn the switches and apply the counts. Returns whether that may have changed a rate."""
    layout, changed, zero = tables.layout, day == job.first_day, r[tables.tape.zero]
    r[layout.time] = zero + day
    _note_day_start(tables, r)
    if tables.switches.switches > 0:
        changed |= _turn_switches(tables, r) & layout.rates_read_switches
    for counter in range(layout.counters):
        r[layout.moved + counter] = zero
    if changed:
        run_tape(tables.tape, TapeSection.SWITCHED.value, r)
    for lane in range(_used(r, job, first)):
        if is_sound(job, first + lane):
            fault = fault_of(job, first + lane)
            fault[FAULT_DAY] = day
            if tables.counts.counts > 0 and day < layout.days:
                changed |= apply_counts(tables, lane_of(r, lane), job.keys[first + lane], whole, fault)
    return changed


@inline
def _turn_switches(tables: Tables, r: Any) -> bool:
    switches, on, turned = tables.switches, offset(r, tables.layout.switches), False
    days_on = offset(r, switches.history)
    ever_on, on_next = offset(days_on, switches.switches), offset(days_on, 2 * switches.switches)
    run_tape(tables.tape, TapeSection.CONDITIONS.value, r)
    for i in range(switches.switches):
        start, end, lasts = r[switches.start[i]], r[switches.end[i]], r[switches.lasts[i]]
        repeats = r[tables.tape.zero] + switches.repeats[i]
        on_next[i] = where(_is_in_force(on[i], ever_on[i], days_on[i], start, end, lasts, repeats), 1.0, 0.0)
    for i in range(switches.switches):
        turned |= in_any(on[i] != on_next[i])
        on[i] = on_next[i]
        days_on[i] = (days_on[i] + 1.0) * on[i]
        ever_on[i] = where(on[i] > 0.0, on[i], ever_on[i])
    return turned


@inline
def end_day(tables: Tables, r: Any, job: Job, first: int, day: int) -> None:
    layout = tables.layout
    r[layout.time] = r[tables.tape.zero] + day
    run_tape(tables.tape, TapeSection.OUTPUTS.value, r)
    today = offset(job.outputs, (day - job.first_day) * job.replicates + first)
    for i in range(layout.outputs):
        values = as_numbers(offset(r, layout.output[i]))
        for lane in range(_used(r, job, first)):
            today[i * (job.end_day - job.first_day) * job.replicates + lane] = values[lane]
    for i in range(layout.summands):
        r[layout.summand[2 * i + 1]] += r[layout.summand[2 * i]]
