"""What every engine does at the start of a replicate, and at each end of a day. system.py gives the order."""

from episcen.engines.jit.decorators import routine, step
from episcen.engines.jit.pointers import offset
from episcen.engines.jit.simd import load_chunk, store_chunk
from episcen.engines.kernels.shared.counts import apply_counts
from episcen.engines.kernels.shared.interpreter import run
from episcen.engines.lowering.job import Job
from episcen.engines.lowering.tables import CHUNK, Array, Part, Tables


@step
def must_stop(job: Job, replicate: int, day: int) -> bool:
    if job.fault[0] != 0:
        job.fault[3], job.fault[4] = day, replicate
    return bool(job.fault[0] != 0 or job.stop[0] != 0)


@routine
def begin_replicate(tables: Tables, r: Array, job: Job, replicate: int) -> None:
    places = tables.places
    for register in range(places.scratch_end):
        r[register] = 0.0
    for cell in range(places.cells):
        r[cell] = r[places.noted + cell] = job.initial[replicate * places.slots + cell] if cell < places.slots else 1.0
    for i in range(places.drawn):
        r[places.draws + i] = job.draws[replicate * places.drawn + i]
    run(tables.tape, Part.SETUP.value, r)


@step
def begin_day(tables: Tables, r: Array, day: int, stream: Array, whole: bool, fault: Array) -> bool:
    """Whether a rate may have changed at once: a switch has turned, or a count has moved someone."""
    places, changed = tables.places, day == 0
    r[places.time] = day
    for cell in range(0, places.cells, CHUNK):
        store_chunk(r, places.noted + cell, load_chunk(r, cell))
    if tables.switches.switches > 0:
        changed |= _turn_switches(tables, r) & places.rates_read_switches
    for counter in range(places.counters):
        r[places.moved + counter] = 0.0
    if changed:
        run(tables.tape, Part.SWITCHED.value, r)
    if tables.counts.counts > 0 and day < places.days:
        changed |= apply_counts(tables, r, stream, whole, fault)
    return changed


@step
def _turn_switches(tables: Tables, r: Array) -> bool:
    switches, on, turned = tables.switches, offset(r, tables.places.switches), False
    days_on = offset(r, switches.history)
    ever_on, on_next = offset(days_on, switches.switches), offset(days_on, 2 * switches.switches)
    run(tables.tape, Part.CONDITIONS.value, r)
    for i in range(switches.switches):
        if on[i] != 0:
            on_next[i] = r[switches.end[i]] == 0 and days_on[i] < r[switches.lasts[i]]
        else:
            on_next[i] = r[switches.start[i]] != 0 and (ever_on[i] == 0 or switches.repeats[i] != 0)
    for i in range(switches.switches):
        turned |= on[i] != on_next[i]
        on[i], days_on[i], ever_on[i] = on_next[i], (days_on[i] + 1) * on_next[i], max(ever_on[i], on_next[i])
    return turned


@step
def end_day(tables: Tables, r: Array, job: Job, replicate: int, day: int) -> None:
    places = tables.places
    r[places.time] = day
    run(tables.tape, Part.OUTPUTS.value, r)
    for i in range(places.outputs):
        job.outputs[(i * (places.days + 1) + day) * job.replicates + replicate] = r[places.output[i]]
    for i in range(places.summands):
        r[places.summand[2 * i + 1]] += r[places.summand[2 * i]]
