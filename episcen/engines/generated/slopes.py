"""The right-hand side of one small model's equations, as `_rhs` in kernels/runge_kutta.py works it out."""

from functools import reduce
from operator import and_

from episcen.engines.arrays import CHUNK, Int32s
from episcen.engines.generated.rates import TracedRegisters, is_small
from episcen.engines.generated.tracing import Function, in_all, where
from episcen.engines.jit.generated_code import address_of
from episcen.engines.lowering.ode_workspace import EDGE_FIELDS, unknowns_of
from episcen.engines.lowering.program import Program
from episcen.engines.lowering.tables import HUGE
from episcen.engines.system import ROUNDING

_MOST_EXITS = 100


def slopes_function(program: Program, edges: Int32s) -> int:
    """Its address, or 0 if there is none. It takes the registers, fills dy/dt, and returns whether all is possible."""
    if not is_small(program, _MOST_EXITS):
        return 0
    function = Function(1)
    r = TracedRegisters(function, program, 1)
    r.work_out_rates()
    change, checks = [function.constant(0.0)] * unknowns_of(program), []
    for source, rate, share, lowered, raised, counted in edges.reshape(-1, EDGE_FIELDS).tolist():
        checks.append(r[source].equals(0.0) | ((r[rate] >= -ROUNDING) & (r[rate] < HUGE) & (r[share] >= -ROUNDING)))
        flow = where(r[source] > 0.0, r[source] * r[rate] * r[share], 0.0)
        change[lowered] -= flow
        change[raised] += flow
        change[counted] += flow
    # A chunk at a time, as the kernel loads them: a load cannot take its parts from several stores that are under way.
    stores = [function.store_chunk(change[n : n + CHUNK], "%change", n) for n in range(0, len(change), CHUNK)]
    is_sound = in_all(reduce(and_, checks))
    ending = [f"%result = zext i1 {is_sound} to i64", "ret i64 %result"]
    return address_of(function.text(("%registers", "%change"), [*stores, *ending]))
