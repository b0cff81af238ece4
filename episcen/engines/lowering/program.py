"""From a System to the tables that drive the kernels."""

from dataclasses import dataclass, replace

import numpy as np

from episcen.engines.arrays import Floats
from episcen.engines.lowering.belt_tables import belts_of
from episcen.engines.lowering.count_tables import counts_of
from episcen.engines.lowering.registers import Registers, Remembered
from episcen.engines.lowering.route_tables import routes_of
from episcen.engines.lowering.tables import RegisterLayout, Switches, Tables, TapeSection, table, whole_chunks
from episcen.engines.system import Stepping, System
from episcen.expressions.graph import Indices, Input, View, joined, stack


@dataclass(frozen=True)
class Program:
    """A lowered System: its tables, and what the drivers need to give it input."""

    tables: Tables
    registers: Floats  # with the constants in place
    slots: Indices  # the System's slot for each real cell
    state_reads: Indices  # each register that the STATE section reads, as often as it does; and the rates and shares
    remembered: Remembered
    chances: View  # the conveyors', which a state holds beside its draws

    def stepped(self, stepping: Stepping) -> "Program":
        layout = self.tables.layout._replace(steps_per_day=stepping.steps, keeps_stays=stepping.keeps_stays)
        return replace(self, tables=self.tables._replace(layout=layout))

    def hazard_exit_rows(self) -> Indices:
        """The row of each exit of a hazard, in the routes' order."""
        routes = self.tables.routes
        return np.repeat(np.arange(len(routes.row_rate)), np.diff(routes.row_first)[: len(routes.row_rate)])


def lower(system: System, for_lanes: bool = False) -> Program:
    registers = Registers(system, for_lanes)
    assembler = registers.assembler
    rates = [hazard.rate[rows.numbers] for hazard, rows in zip(system.hazards, registers.hazards, strict=True)]
    views = [*rates, *(rows.shares for rows in (*registers.hazards, *registers.conveyors))]
    placed = assembler.lower(views, registers.inputs("people"), None)
    counts, count_shares, of_counts = counts_of(registers)
    shares = joined([*placed[len(rates) : 2 * len(rates)], count_shares, *placed[2 * len(rates) :]])
    routes = routes_of(registers, joined(placed[: len(rates)]), shares)
    switches = _switches(registers)
    layout = _layout(registers, views, int(routes.row_source[: len(routes.row_rate)].max(initial=-1)))
    read = joined([assembler.read_by(TapeSection.STATE), *placed])
    tables = Tables(assembler.tape(), layout, routes, counts, switches, belts_of(registers))
    remembered, chances = registers.remembered() | of_counts, stack([one.chances for one in system.conveyors])
    return Program(tables, assembler.registers(), registers.slots, read, remembered, chances)


def _switches(registers: Registers) -> Switches:
    switches = registers.system.switches
    conditions = [stack([getattr(switch, field) for switch in switches]) for field in ("start", "end", "lasts")]
    start, end, lasts = map(
        table, registers.assembler.lower(conditions, registers.inputs("people"), TapeSection.CONDITIONS)
    )
    repeats = table([switch.repeats for switch in switches])
    return Switches(len(switches), start, end, lasts, repeats, registers.first["history"])


def _layout(registers: Registers, rates_and_shares: list[View], last_source: int) -> RegisterLayout:
    system, first = registers.system, registers.first
    outputs, summands = registers.assembler.lower(
        [system.outputs, system.summands], registers.inputs("day_start"), TapeSection.OUTPUTS
    )
    live = np.flatnonzero(summands != registers.assembler.zero)[::-1]  # from the last, which may read an earlier total
    return RegisterLayout(
        slots=len(registers.slots),
        flows=registers.flows,
        cells=registers.cells,
        clocked=whole_chunks(last_source + 1),
        day_start=first["day_start"],
        moved=first["moved"],
        counters=len(registers.counters),
        summands=len(live),
        summand=table(np.stack([summands.ravel()[live], first["cumulative"] + live], axis=1)),
        switches=first["switches"],
        time=first["time"],
        draws=first["draws"],
        drawn=system.draws,
        engine=first["engine"],
        chances=first["chances"],
        lifts=first["lifts"],
        scratch_end=registers.assembler.zero,
        days=system.days,
        steps_per_day=system.steps_per_day,
        keeps_stays=False,
        rates_read_time=any(view.reads & Input.TIME for view in rates_and_shares),
        rates_read_switches=any(view.reads & Input.SWITCHES for view in rates_and_shares),
        outputs=int(system.outputs.index.size),
        output=table(outputs),
    )
