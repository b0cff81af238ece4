"""What every engine does at the start of a replicate, and at each end of a day. system.py gives the order."""

from episcen.engines.jit.decorators import inline, noinline
from episcen.engines.jit.pointers import offset
from episcen.engines.jit.simd import load_chunk, store_chunk
from episcen.engines.kernels.shared.counts import apply_counts
from episcen.engines.kernels.shared.interpreter import run_tape
from episcen.engines.lowering.job import Job
from episcen.engines.lowering.tables import CHUNK, Array, Tables, TapeSection


@inline
def must_stop(job: Job, replicate: int, day: int) -> bool:
    if job.fault[0] != 0:
        job.fault[3], job.fault[4] = day, replicate
    return bool(job.fault[0] != 0 or job.stop[0] != 0)


@noinline
def begin_replicate(tables: Tables, r: Array, job: Job, replicate: int) -> None:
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
def begin_day(tables: Tables, r: Array, day: int, stream: Array, whole: bool, fault: Array) -> bool:
    """Whether a rate may have changed at once: a switch has turned, or a count has moved someone."""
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
def _turn_switches(tables: Tables, r: Array) -> bool:
    switches, on, turned = tables.switches, offset(r, tables.layout.switches), False
    days_on = offset(r, switches.history)
    ever_on, on_next = offset(days_on, switches.switches), offset(days_on, 2 * switches.switches)
    run_tape(tables.tape, TapeSection.CONDITIONS.value, r)
    for i in range(switches.switches):
        if on[i] != 0:
            on_next[i] = r[switches.end[i]] == 0 and days_on[i] < r[switches.lasts[i]]
        else:
            on_next[i] = r[switches.start[i]] != 0 and (ever_on[i] == 0 or switches.repeats[i] != 0)
    for i in range(switches.switches):
        turned |= on[i] != on_next[i]
        on[i], days_on[i], ever_on[i] = on_next[i], (days_on[i] + 1) * on_next[i], max(ever_on[i], on_next[i])
    return turned


@inline
def end_day(tables: Tables, r: Array, job: Job, replicate: int, day: int) -> None:
    layout = tables.layout
    r[layout.time] = day
    run_tape(tables.tape, TapeSection.OUTPUTS.value, r)
    for i in range(layout.outputs):
        job.outputs[(i * (layout.days + 1) + day) * job.replicates + replicate] = r[layout.output[i]]
    for i in range(layout.summands):
        r[layout.summand[2 * i + 1]] += r[layout.summand[2 * i]]
