"""From a System to the kernels' tables, leaving out the cells that nobody can reach."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from episcen.engines.assembler import Assembler, table
from episcen.engines.system import OUTSIDE, Count, Hazard, System, stirred
from episcen.engines.tables import CHUNK, GROUP_REGISTERS, Counts, Part, Places, Routes, Switches, Tables
from episcen.expressions.graph import Floats, Indices, Input, View, stack

Mask = NDArray[np.bool_]
_FLOWS_FROM = 2**30  # identities of flows from outside begin here, clear of the slots'


@dataclass(frozen=True)
class Program:
    tables: Tables
    registers: Floats  # with the constants in place
    slots: Indices  # the System's slot for each real cell
    rate_inputs: Indices  # the registers that hazards need and that the STATE part does not write
    constants: Indices

    def hazard_exit_rows(self) -> Indices:
        """The row of each exit of a hazard, in the routes' order."""
        routes = self.tables.routes
        return np.repeat(np.arange(len(routes.row_rate)), np.diff(routes.row_first)[: len(routes.row_rate)])


@dataclass
class _Rows:
    """The rows of one hazard or count that can ever move anyone, with their live branches."""

    law: Hazard | Count
    numbers: Indices
    branches: Mask  # (rows, branches)


def lower(system: System, for_lanes: bool = False) -> Program:
    return _Lowering(system, for_lanes).program()


def _may_be_positive(view: View) -> Mask:
    return view.values != 0 if view.is_constant else np.ones(view.index.shape, dtype=bool)


def _reachable(system: System) -> tuple[Mask, list[_Rows]]:
    laws: list[Hazard | Count] = [*system.hazards, *system.counts]
    open_ways = []
    for law in laws:
        moving = _may_be_positive(law.rate) if isinstance(law, Hazard) else _may_be_positive(law.amounts)[law.pools]
        open_ways.append(moving[:, None] & _may_be_positive(law.route.shares))
    reached, before = np.append(system.occupied, True), -1  # the last element is OUTSIDE
    while before < (before := int(reached.sum())):
        for law, ways in zip(laws, open_ways, strict=True):
            reached[law.route.targets[ways & reached[law.route.sources][:, None]]] = True
    rows = []
    for law, ways in zip(laws, open_ways, strict=True):
        numbers = np.flatnonzero(reached[law.route.sources] & ways.any(axis=1))
        if isinstance(law, Count):
            numbers = numbers[np.lexsort((law.groups[numbers], law.tiers[numbers], law.pools[numbers]))]
        rows.append(_Rows(law, numbers, ways[numbers]))
    return reached[:-1], rows


def _joined(arrays: list[Indices]) -> Indices:
    return np.concatenate([np.empty(0, dtype=np.intp), *arrays])


def _firsts(sizes: Indices) -> NDArray[np.int32]:
    return table(np.concatenate([[0], np.cumsum(sizes)]))


class _Lowering:
    def __init__(self, system: System, for_lanes: bool) -> None:
        self.system = system
        reached, self.rows = _reachable(system)
        self.slots = np.flatnonzero(reached)
        self.hazards, self.counts = self.rows[: len(system.hazards)], self.rows[len(system.hazards) :]
        self.flows = sum(int((rows.law.route.sources[rows.numbers] == OUTSIDE).sum()) for rows in self.hazards)
        counted = _joined([rows.law.route.counters[rows.numbers][rows.branches] for rows in self.rows])
        self.counters = np.unique(counted[counted >= 0])
        count_rows = sum(len(rows.numbers) for rows in self.counts)
        cells = -(-(len(self.slots) + self.flows) // CHUNK) * CHUNK
        sizes = {
            "people": cells,
            "noted": cells,
            "moved": len(self.counters),
            "sink": 1,  # takes those who leave, and what is not counted
            "cumulative": system.summands.index.size,
            "switches": len(system.switches),
            "history": 3 * len(system.switches),
            "time": 1,
            "draws": system.draws,
            "carry": count_rows,
            "groups": GROUP_REGISTERS * count_rows,
            "rows": GROUP_REGISTERS * count_rows,
        }
        self.sizes, self.at = sizes, dict(zip(sizes, map(int, np.cumsum([0, *sizes.values()])), strict=False))
        state = np.random.default_rng(0).uniform(1e3, 2e3, system.slots)
        two_states = np.array([state, stirred(state, (rows.law.route for rows in self.rows))])
        self.assembler = Assembler(
            sum(sizes.values()), Part.COUNTS + len(self.counts), two_states, 0 if for_lanes else 2 * cells
        )

    def _places(self, name: str, live: Indices, size: int, absent: int) -> Indices:
        """A register for each element of an input, and a last one for OUTSIDE or UNCOUNTED."""
        places = np.full(size + 1, absent)
        places[live] = self.at[name] + np.arange(len(live))
        return places

    def _inputs(self, state: str) -> dict[Input, Indices]:
        zero = self.assembler.zero
        whole = {
            Input.DRAWS: "draws",
            Input.SWITCHES: "switches",
            Input.TIME: "time",
            Input.CUMULATIVE: "cumulative",
        }
        return {source: self.at[name] + np.arange(self.sizes[name]) for source, name in whole.items()} | {
            Input.STATE: self._places(state, self.slots, self.system.slots, zero),
            Input.MOVED: self._places("moved", self.counters, self.system.counters, zero),
        }

    def program(self) -> Program:
        system, assembler, at, live = self.system, self.assembler, self.at, self._inputs("people")
        views = [
            view
            for rows in self.hazards
            if isinstance(rows.law, Hazard)
            for view in (rows.law.rate[rows.numbers], _shares(rows))
        ]
        placed = assembler.lower(views, live, None)
        counts, count_shares = self._counts(live)
        routes = self._routes(_joined(placed[0::2]), _joined(placed[1::2] + count_shares))
        conditions = [
            stack([getattr(switch, field) for switch in system.switches]) for field in ("start", "end", "lasts")
        ]
        start, end, lasts = map(table, assembler.lower(conditions, live, Part.CONDITIONS))
        repeats = table([switch.repeats for switch in system.switches])
        outputs = _joined(assembler.lower([system.outputs, system.summands], self._inputs("noted"), Part.OUTPUTS))
        places = Places(
            slots=len(self.slots),
            cells=self.sizes["people"],
            clocked=-(-(int(routes.row_source[: len(routes.row_rate)].max(initial=-1)) + 1) // CHUNK) * CHUNK,
            noted=at["noted"],
            moved=at["moved"],
            counters=len(self.counters),
            cumulative=at["cumulative"],
            summands=self.sizes["cumulative"],
            switches=at["switches"],
            time=at["time"],
            draws=at["draws"],
            drawn=system.draws,
            scratch_end=assembler.zero,
            days=system.days,
            steps_per_day=system.steps_per_day,
            rates_read_time=any(view.reads & Input.TIME for view in views),
            rates_read_switches=any(view.reads & Input.SWITCHES for view in views),
            outputs=int(system.outputs.index.size),
            output=table(outputs),
        )
        switches = Switches(len(repeats), start, end, lasts, repeats, at["history"])
        needed = np.union1d(assembler.used(assembler.reads, Part.STATE), _joined(placed))
        rate_inputs = np.setdiff1d(needed, assembler.used(assembler.writes, Part.STATE))
        return Program(
            Tables(assembler.tape(), places, routes, counts, switches),
            assembler.registers(),
            self.slots,
            rate_inputs,
            np.flatnonzero(~np.isnan(assembler.registers(np.nan))),
        )

    def _routes(self, rates: Indices, shares: Indices) -> Routes:
        """The hazards' rows in the order of their cells, and after them the counts' rows."""
        cell_of = self._places("people", self.slots, self.system.slots, self.at["sink"])
        counter_of = self._places("moved", self.counters, self.system.counters, self.at["sink"])
        slots = _joined([rows.law.route.sources[rows.numbers] for rows in self.rows])
        transitions = np.repeat(np.arange(len(self.rows)), [len(rows.numbers) for rows in self.rows]).astype(np.intp)
        numbers = _joined([rows.numbers for rows in self.rows])
        sources, is_flow = cell_of[slots], np.flatnonzero(slots[: len(rates)] == OUTSIDE)
        sources[is_flow] = len(self.slots) + np.arange(self.flows)
        identity = np.zeros(self.sizes["people"], dtype=np.intp)
        identity[: len(self.slots)] = self.slots
        first_rows = np.cumsum([0, *(len(rows.law.route.sources) for rows in self.rows)])
        identity[sources[is_flow]] = _FLOWS_FROM + first_rows[transitions[is_flow]] + numbers[is_flow]

        order = np.concatenate([np.argsort(sources[: len(rates)], kind="stable"), np.arange(len(rates), len(sources))])
        widths = _joined([rows.branches.sum(axis=1) for rows in self.rows])
        exit_order = np.argsort(np.repeat(np.argsort(order), widths), kind="stable")
        targets = cell_of[_joined([rows.law.route.targets[rows.numbers][rows.branches] for rows in self.rows])][
            exit_order
        ]
        counters = counter_of[_joined([rows.law.route.counters[rows.numbers][rows.branches] for rows in self.rows])]
        sources, row_first = sources[order], _firsts(widths[order])
        cell_first = _firsts(np.bincount(sources[: len(rates)], minlength=len(identity)))
        rates, shares = rates[order[: len(rates)]], shares[exit_order]
        first_exits = row_first[cell_first]
        exit_cells = np.repeat(np.arange(len(identity)), np.diff(first_exits))
        read = np.union1d(self.assembler.used(self.assembler.reads, Part.STATE), np.union1d(rates, shares))
        feeds = np.isin(np.arange(len(identity)), read)
        feeds[exit_cells[np.isin(targets[: len(exit_cells)], read)]] = True
        change = np.full(len(identity), -1)
        np.maximum.at(change, sources[: len(rates)], self._part_of(rates))
        by_change = np.argsort(-change, kind="stable")
        return Routes(
            cell_first=cell_first,
            cell_identity=table(identity),
            cell_feeds_rates=table(feeds),
            cell_exit=table(
                np.where(
                    (np.diff(first_exits) == 1) & (np.append(shares, 0)[first_exits[:-1]] == self.assembler.zero + 1),
                    first_exits[:-1],
                    -1,
                )
            ),
            by_change=table(by_change),
            only_rate=table(np.where(np.diff(cell_first) == 1, np.append(rates, 0)[cell_first[:-1]], -1)[by_change]),
            changing=table([(change >= part).sum() for part in range(Part.STATE + 1)]),
            row_first=row_first,
            row_source=table(sources),
            row_rate=table(rates),
            row_cumulative=table(_joined([self._cumulative(rows) for rows in self.rows])[order]),
            row_transition=table(transitions[order]),
            row_number=table(numbers[order]),
            exit_share=table(shares),
            exit_target=table(targets),
            exit_counter=table(counters[exit_order]),
        )

    def _cumulative(self, rows: _Rows) -> Indices:
        """Rows with the same shares have one table between them."""
        firsts, shares, tables = np.full(len(rows.numbers), -1), rows.law.route.shares[rows.numbers], dict[bytes, int]()
        if shares.is_constant and shares.index.shape[1] > 1:
            for n, (values, live) in enumerate(zip(shares.values, rows.branches, strict=True)):
                if (values >= 0).all():
                    if (key := values.tobytes()) not in tables:
                        tables[key] = self.assembler.store(np.cumsum(values[live]))
                    firsts[n] = tables[key]
        return firsts

    def _part_of(self, registers: Indices) -> Indices:
        """How often each changes."""
        parts, at = np.zeros(self.assembler.size, dtype=np.intp), self.at
        parts[at["switches"] : at["history"]], parts[at["time"]], parts[: at["noted"]] = (
            Part.SWITCHED,
            Part.TIMED,
            Part.STATE,
        )
        for part in (Part.SWITCHED, Part.TIMED, Part.STATE):
            parts[self.assembler.used(self.assembler.writes, part)] = part
        return parts[registers]

    def _counts(self, inputs: dict[Input, Indices]) -> tuple[Counts, list[Indices]]:
        columns: dict[str, list[Indices]] = {
            name: [] for name in ("count", "pool", "tier", "group", "amount", "limit", "weight")
        }
        shares = []
        for n, rows in enumerate(self.counts):
            count, numbers = rows.law, rows.numbers
            assert isinstance(count, Count)
            limits = count.weights if count.limits is None else count.limits[count.groups]
            views = [
                count.amounts[count.pools[numbers]],
                limits[numbers],
                count.weights[numbers],
                _shares(rows),
            ]
            amounts, limit, weights, placed = self.assembler.lower(views, inputs, Part.COUNTS + n)
            shares.append(placed)
            limit = np.full(len(numbers), -1) if count.limits is None else limit
            weights = np.where(count.route.sources[numbers] == OUTSIDE, weights, -1)
            values = (
                np.full(len(numbers), n),
                count.pools[numbers],
                count.tiers[numbers],
                count.groups[numbers],
                amounts,
                limit,
                weights,
            )
            for column, value in zip(columns.values(), values, strict=True):
                column.append(value)
        count_of, pool, tier, group, amount, limit, weight = map(_joined, columns.values())
        begins = np.logical_or.accumulate([np.diff(level, prepend=-1) != 0 for level in (count_of, pool, tier, group)])
        pools, tiers, groups = (np.append(np.flatnonzero(level), len(pool)) for level in begins[1:])
        counts = Counts(
            counts=len(self.counts),
            count_first=table(np.searchsorted(count_of[pools[:-1]], np.arange(len(self.counts) + 1))),
            pool_first=table(np.searchsorted(tiers, pools)),
            pool_amount=table(amount[pools[:-1]]),
            pool_number=table(pool[pools[:-1]]),
            tier_first=table(np.searchsorted(groups, tiers)),
            group_first=table(groups),
            group_limit=table(limit[groups[:-1]]),
            row_weight=table(weight),
            first_row=sum(len(rows.numbers) for rows in self.hazards),
            carry=self.at["carry"],
            groups=self.at["groups"],
            rows=self.at["rows"],
        )
        return counts, shares


def _shares(rows: _Rows) -> View:
    return rows.law.route.shares[rows.numbers][rows.branches]
