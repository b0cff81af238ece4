"""What became of an arm's outbreaks: whether they split into dying out and taking off, and whether they ended."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from episcen.analysis.takeoff import takeoff_threshold
from episcen.errors import listed
from episcen.expressions.graph import Floats
from episcen.expressions.syntax import Call, Operation, Selection, Tree, names_in, parse
from episcen.models.core.interface import OutbreakSeries
from episcen.number_format import counted
from episcen.scenario.resolved import LoadedScenario
from episcen.workflows.run.replicate_store import MOST_IN_MEMORY, ReplicateStore

_STILL_INFECTED = 0.05  # of all who were ever infected
_STILL_MOVING = 0.01  # of a series' total, in the last tenth of the run
_GROWTH, _FEWEST_GROWING = 1.5, 10  # a rise by this factor in the last tenth, to so many people
_STEADY = 0.05  # a level that moves by less than this share is kept up by arrivals
_PEAKS, _SUMS = ("peak", "peak_day"), ("total", "discounted", "days", "last_day")


def outbreak_record(store: ReplicateStore, metrics: Floats, levels: Sequence[float]) -> dict[str, Any]:
    """What run.json says of a case's outbreaks, where there is something to say. `metrics` is (replicates, metrics)."""
    outbreak = store.model.outbreak
    if outbreak is None:
        return {}
    found = {"takeoff": _takeoff(store, outbreak, metrics, levels), "cut_short": _cut_short(store, outbreak, metrics)}
    return {key: value for key, value in found.items() if value}


def _blocks(store: ReplicateStore, names: Sequence[str], first_day: int = 0) -> Iterator[tuple[slice, Floats]]:
    """Some days of each named series, with their values of shape (days, replicates), a little at a time."""
    step = max(MOST_IN_MEMORY // 16 // store.replicates, 1)
    for n, one in enumerate(store.model.series):
        if one.output in names and one.stratum == "all":
            for day in range(first_day, one.length, step):
                end = min(day + step, one.length)
                yield slice(day, end), store.series(n * store.days + day, n * store.days + end)


def _totals(store: ReplicateStore, names: Sequence[str], first_day: int = 0) -> Floats:
    """The named series added up over the days, in each replicate."""
    parts = (values.sum(axis=0, dtype=float) for _, values in _blocks(store, names, first_day))
    return sum(parts, np.zeros(store.replicates))


def _mean_curve(store: ReplicateStore, names: Sequence[str]) -> Floats:
    """The named series added together, as a mean for each day that was simulated."""
    curve = np.zeros(store.days)
    for days, values in _blocks(store, names):
        curve[days] += np.where(np.isfinite(values), values, 0).mean(axis=1, dtype=float)
    return curve[:-1]


def _takeoff(
    store: ReplicateStore, outbreak: OutbreakSeries, metrics: Floats, levels: Sequence[float]
) -> dict[str, float] | None:
    if not outbreak.can_die_out:
        return None
    # A network follows each outbreak to its end, past the last day that it records.
    sizes = np.round(metrics[:, 0] * outbreak.people) if outbreak.people else _totals(store, outbreak.infections)
    if (threshold := takeoff_threshold(sizes)) is None:
        return None
    is_large = sizes > threshold
    if not outbreak.people and (_totals(store, outbreak.infected, store.days - 1)[~is_large] > 0).mean() > 0.1:
        return None  # the small ones are late, and have not died out
    low, high = np.quantile(sizes[is_large], [levels[0], levels[-1]])
    return {
        "probability": float(is_large.mean()),
        "threshold": threshold,
        "mean": float(sizes[is_large].mean()),
        "low": float(low),
        "high": float(high),
        "mean_if_not": float(sizes[~is_large].mean()),
    }


def _cut_short(store: ReplicateStore, outbreak: OutbreakSeries, metrics: Floats) -> dict[str, Any] | None:
    """The mean number still infected at the end, and the metrics that a longer run would change; None if none would."""
    if outbreak.can_persist or not store.model.series or store.days < 3:
        return None
    infected, infections = _mean_curve(store, outbreak.infected), _mean_curve(store, outbreak.infections)
    tenth = max(len(infected) // 10, 1)
    last, earlier = infected[-1], infected[-1 - tenth]
    is_growing = last >= _FEWEST_GROWING and last > _GROWTH * earlier
    is_large = last >= max(_STILL_INFECTED * infections.sum(), 1) and _is_moving(infections, tenth)
    is_steady = outbreak.has_imports and np.ptp(infected[-2 * tenth :]) < _STEADY * last
    if is_steady or not (is_growing or is_large):
        return None
    spec = store.model.case.model
    outputs = {str(name): one.value for name, one in getattr(spec, "outputs", {}).items() if one}
    missing = {one.of or one.name for n, one in enumerate(store.model.metrics) if np.isnan(metrics[:, n]).any()}

    def would_change(name: str, call: Call) -> bool:
        read = _series_read(call.arguments[0], outputs) & outbreak.affected
        if not read or len(call.arguments) > 2:  # a window says which days are meant
            return False
        if call.function == "first_day":
            return name in missing and last > earlier
        curves = [_mean_curve(store, [one.partition(".")[0]]) for one in read]
        if call.function in _PEAKS:
            return any(curve[-tenth:].max() >= curve.max() > curve[-1 - tenth] for curve in curves)
        return call.function == "final" or (
            call.function in _SUMS and (is_growing or any(_is_moving(curve, tenth) for curve in curves))
        )

    trees = {str(name): parse(metric.value) for name, metric in spec.metrics.items() if metric}
    names = [name for name, tree in trees.items() if any(would_change(name, call) for call in _calls(tree))]
    return (
        {"infected": float(_totals(store, outbreak.infected, store.days - 1).mean()), "metrics": names}
        if names
        else None
    )


def _is_moving(curve: Floats, days: int) -> bool:
    return bool(curve[-days:].sum() > _STILL_MOVING * curve.sum())


def _calls(tree: Tree) -> Iterator[Call]:
    if isinstance(tree, Call) and tree.arguments:
        yield tree
    match tree:
        case Selection(operand):
            yield from _calls(operand)
        case Operation(_, parts) | Call(_, parts):
            for part in parts:
                yield from _calls(part)


def _series_read(tree: Tree, outputs: Mapping[str, str]) -> set[str]:
    """The names that an expression reads, directly or through outputs. A branch counts as its transition."""
    names = {name.partition(".")[0] for name in names_in(tree)}
    others = {name: value for name, value in outputs.items() if name not in names}
    return names.union(*(_series_read(parse(outputs[name]), others) for name in names & outputs.keys()))


def warn_of_cut_outbreaks(scenario: LoadedScenario, cases: list[dict[str, Any]]) -> None:
    """Warn, once for the whole run, where metrics stop counting before the outbreak is over."""
    cut = [case for case in cases if "cut_short" in case]
    if not cut or any(axis.name == "days" for axis in scenario.axes):
        return
    worst = max(cut, key=lambda case: case["cut_short"]["infected"])
    names = list(dict.fromkeys(name for case in cut for name in case["cut_short"]["metrics"]))
    where = [f"in the arm '{worst['arm']}'"] * (len(scenario.arms) > 1)
    if worst["point"]:
        where.append("at " + ", ".join(f"{column} = {value}" for column, value in worst["point"].items()))
    infected = f"{round(worst['cut_short']['infected']):,} still infected"
    message = (
        f"the outbreak outlasts the run of {counted(scenario.settings.days, 'day')}, "
        f"with {' '.join([infected, *where])}, so a longer run could change {listed(names)}"
    )
    hint = f"raise `days`; or, if only these days are meant, give a window, as in total(x, 0, {scenario.settings.days})"
    written = scenario.document.at("days")
    scenario.diagnostics.warn(message, None if written is None else written.location, hint)
