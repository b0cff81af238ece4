"""The level that an output should stay under, in each arm at each sweep point, and the metrics that bear on it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes

from episcen.reporting.plots import style
from episcen.reporting.plots.labels import in_unit
from episcen.reporting.tables.cells import Row
from episcen.storage.folder import Folder

_PEAK = r"\s*peak\(\s*([\w.]+)\s*"
_PEAK_IN_A_WINDOW = re.compile(_PEAK + r"(?:,[^()]*)?\)\s*")
_PEAK_PASSES = re.compile(_PEAK + r"\)\s*(>=?)\s*([\w.]+)\s*")


@dataclass(frozen=True)
class Capacity:
    """A level of an output, such as the number of beds."""

    name: str
    level: float
    metric: str = ""  # a yes-or-no metric that asks whether the peak passes it
    is_reached: bool = False  # that metric has >=, so to reach the level is to pass it
    is_drawn: bool = False  # each replicate has its own, and `level` is their median


class Capacities:
    """A folder's capacities. Those that are `given`, by output, take the place of the scenario's own."""

    def __init__(self, folder: Folder, given: Mapping[str, float]) -> None:
        self.folder, self.given = folder, given
        self._cases = {(case["arm"], *case["point"].values()): case for case in folder.record["cases"]}
        entries = (folder.record["scenario"]["model"].get("metrics") or {}).items()
        written = {name: entry.get("value") if isinstance(entry, dict) else entry for name, entry in entries}
        self._expressions = {name: str(value) for name, value in written.items() if name in folder.metrics}

    def outputs(self) -> list[str]:
        """The outputs that have a capacity."""
        first = self.folder.points[0] | {"arm": self.folder.arms[0]}
        own = [output for output in self.folder.record["outputs"] if self.of(output, first)]
        return list(dict.fromkeys([*self.given, *own]))

    def of(self, output: str, keys: Row) -> Capacity | None:
        """An output's capacity, where `keys` has the arm and the swept values."""
        if output in self.given:
            return Capacity("capacity", self.given[output])
        known = self._recorded(output, keys)
        is_drawn = known is not None and known[0] in self.folder["replicates"]
        for metric, sign, limit in self._questions(output):
            if known and known[0] == limit:
                return Capacity(self.folder.label(limit), known[1], metric, sign == ">=", is_drawn)
            if not known and re.fullmatch(r"\d+(\.\d*)?([eE]\d+)?", limit):
                return Capacity("threshold", float(limit), metric, sign == ">=")
        return Capacity(self.folder.label(known[0]), known[1], is_drawn=is_drawn) if known else None

    def of_metric(self, metric: str, keys: Row) -> Capacity | None:
        """The capacity of the output whose peak a metric is, as with peak(H)."""
        found = _PEAK_IN_A_WINDOW.fullmatch(self._expressions.get(metric, ""))
        return self.of(found[1], keys) if found and found[1] in self.folder.record["outputs"] else None

    def _questions(self, output: str) -> Iterator[tuple[str, str, str]]:
        """Each metric such as peak(H) > beds, with its sign and its right side."""
        for metric, expression in self._expressions.items():
            if (found := _PEAK_PASSES.fullmatch(expression)) and found[1] == output:
                yield metric, found[2], found[3]

    def _recorded(self, output: str, keys: Row) -> tuple[str, float] | None:
        folder = self.folder
        case = self._cases[keys["arm"], *(keys[column] for column in folder.swept.values())]
        if "capacities" in case:
            own = case["capacities"].get(output)
            return (own[0], own[1]) if own else None
        # A folder of release 1 has only the first case's capacity, which must not stand for one that was changed.
        if not (first := folder.record["outputs"][output]["capacity"]):
            return None
        name, level = first
        arms = folder.record["scenario"].get("arms") or {}
        values = [((arms.get(arm) or {}).get("parameters") or {}).get(name) for arm in (folder.arms[0], keys["arm"])]
        columns = [column for swept, column in folder.swept.items() if name in swept.split(".")]
        is_changed = values[0] != values[1] or any(keys[column] != folder.points[0][column] for column in columns)
        return None if is_changed else (name, level)


def legend_words(capacities: Sequence[Capacity | None], unit: str) -> str:
    """The name of some capacities, with their level if they share one: beds (51)."""
    known = [capacity for capacity in capacities if capacity]
    if not known:
        return ""
    is_shared = len({capacity.level for capacity in known}) == 1
    notes = ["median"] * known[0].is_drawn + [in_unit(known[0].level, unit)] * is_shared
    return style.as_typed(f"{known[0].name} ({' '.join(notes)})" if notes else known[0].name)


def mark_rows(axes: Axes, capacities: Sequence[Capacity | None], unit: str) -> None:
    """On a chart with a row for each arm, a line across each row at its capacity."""
    if levels := {row: capacity.level for row, capacity in enumerate(capacities) if capacity}:
        tops, bottoms = ([row + side for row in levels] for side in (-0.5, 0.5))
        words = legend_words(capacities, unit)
        axes.vlines(list(levels.values()), tops, bottoms, label=words, **style.REFERENCE_LINE)
