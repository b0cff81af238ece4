"""What a search leaves in its folder: the answer, the points tried, and its part of run.json."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
from scipy.special import stdtrit

from episcen.analysis.search.optimum import Optimum
from episcen.analysis.search.problem import Point
from episcen.analysis.summaries import Z_95
from episcen.expressions.graph import Floats
from episcen.storage.parquet import Table, from_rows
from episcen.workflows.optimise.choices import Choice, OneOf, Range
from episcen.workflows.optimise.trials import Trials

Row = dict[str, Any]


def _is_words(choice: Choice) -> bool:
    return isinstance(choice, OneOf) and choice.amounts is None


class OptimumTables:
    def __init__(self, trials: Trials, optimum: Optimum, fresh: Floats) -> None:
        """`fresh` has every metric in the replicates that confirmed the answer."""
        self.trials, self.optimum, self.fresh = trials, optimum, fresh
        self.choices, self.goal = trials.question.choices, trials.question.goal
        self.owners = [choice for choice in self.choices.each for _ in choice.names]
        numbered = range(1, len(self.goal.requirements) + 1)
        self._sides = ["objective", *(f"{side}_{n}" for n in numbered for side in ("left", "right"))]
        self._errors = ["objective_se", *(f"margin_se_{n}" for n in numbered)]
        fixed = {"replicates", "meets", "is_contender", *self._sides, *self._errors}
        self.columns = _unique(self.choices.names, "choice_", fixed)
        self.metric_names = _unique([metric.name for metric in trials.metrics], "metric_", set(self.choices.names))
        self.metric_columns = _unique(list(self.metric_names), "metric_", fixed | set(self.columns.values()))

    def answer(self) -> Table:
        """The table `optimum`. It has no numbers if nothing meets the requirements, so none is taken for an answer."""
        blank = {} if self.optimum.is_met else {**dict.fromkeys(("value", "low", "high"), math.nan), "text": ""}
        rows = [row | {"kind": "choice"} for row in self._choice_rows()]
        rows += [row | {"kind": "metric", "name": self.metric_names[row["name"]]} for row in self._metric_rows()]
        columns = ("name", "value", "low", "high", "kind", "text")
        return from_rows([{key: (row | blank).get(key, "") for key in columns} for row in rows])

    def _choice_rows(self) -> Iterator[Row]:
        point, choices = self.optimum.point, self.choices
        doubt = np.array([choices.numbers(one) for one in (self.optimum.doubt if self.optimum.is_met else [point])])
        for n, (name, text) in enumerate(zip(choices.names, choices.texts(point), strict=True)):
            numbers = (doubt[0, n], doubt[:, n].min(), doubt[:, n].max())
            value, low, high = [math.nan] * 3 if _is_words(self.owners[n]) else map(float, numbers)
            yield {"name": name, "value": value, "low": low, "high": high, "text": text}

    def _metric_rows(self) -> Iterator[Row]:
        for metric, values in zip(self.trials.metrics, self.fresh.T, strict=True):
            low, high = _interval_of_mean(values, metric.is_yes_no)
            mean, missing = float(values.mean() if np.ptp(values) else values[0]), float(np.isnan(values).mean())
            yield {"name": metric.name, "value": mean, "low": low, "high": high, "missing": missing}

    def tried(self) -> Table:
        """A row for each point, with the estimates on which the search judged it."""
        race, rows = self.optimum.race, []
        contenders = set(race.contenders())
        for point, one in sorted(race.estimates.items()):
            values = zip(self.owners, self.choices.numbers(point), self.choices.texts(point), strict=True)
            cells = [text if _is_words(owner) else float(number) for owner, number, text in values]
            row: Row = dict(zip(self.columns.values(), cells, strict=True))
            row |= {"replicates": one.replicates, "meets": one.meets(), "is_contender": point in contenders}
            sides = self.trials.sides(point, race.results[point].mean(axis=0)[None])[0]
            row |= zip(self._sides, sides.tolist(), strict=True)
            row |= zip(self._errors, one.errors.tolist(), strict=True)
            row |= zip(self.metric_columns.values(), self.trials.means(point, one.replicates).tolist(), strict=True)
            rows.append(row)
        return from_rows(rows)

    def record(self, idle: list[Choice]) -> Row:
        """All that is said in words of the answer. Where nothing meets the requirements, it is of the closest point."""
        optimum, goal, race = self.optimum, self.goal, self.optimum.race
        found, fresh = race.estimates[optimum.point], optimum.confirmation
        objective, error = goal.sign * fresh.objective, race.z(race.most) * float(fresh.errors[0])
        surest = race.surest() if optimum.is_met and not found.meets(race.z(race.most)) else None
        choices = [row | self._about(n, surest, idle) for n, row in enumerate(self._choice_rows())]
        metrics = [row | {"column": self.metric_columns[row["name"]]} for row in self._metric_rows()]
        requirements = [
            asdict(one) | {"is_met": bool(margin >= 0)}
            for one, margin in zip(goal.requirements, found.scores[1:], strict=True)
        ]
        return {
            "direction": "minimise" if goal.sign > 0 else "maximise",
            "objective": _finite(
                {"text": str(goal.objective), "subject": goal.subject}
                | {"value": objective, "low": objective - error, "high": objective + error}
            ),
            "requirements": requirements,
            "choices": list(map(_finite, choices)),
            "metrics": list(map(_finite, metrics)),
            "used_metrics": goal.metrics,
            "is_met": optimum.is_met,
            "is_sure": found.meets(race.z(race.most)) if optimum.is_met else not found.meets(-race.z(race.most)),
            "is_confirmed": optimum.is_confirmed,
            "fails_beyond": self._fails_beyond(),
            "points": len(race.estimates),
            "undefined_points": sum(not one.is_defined for one in race.estimates.values()),
            "replicates": self.trials.spent,
            "fresh_replicates": len(optimum.fresh),
        }

    def _about(self, n: int, surest: Point | None, idle: list[Choice]) -> Row:
        choice, day_zero = self.owners[n], getattr(self.owners[n], "day_zero", None)
        last = (choice.axes[0].size - 1,)
        ends = [*choice.numbers((0,)), *choice.numbers(last)] if isinstance(choice, Range) else None
        words = (self.choices.texts(point)[n] for point in self.optimum.doubt if _is_words(choice))
        return {
            "column": self.columns[self.choices.names[n]],
            "of": str(choice.name),
            "range": ends,
            "is_continuous": choice.axes[0].is_continuous,
            "day_zero": day_zero and day_zero.isoformat(),
            "as_good": list(dict.fromkeys(words))[1:],
            "is_idle": choice in idle,
            "surest": surest and {"value": self.choices.numbers(surest)[n], "text": self.choices.texts(surest)[n]},
        }

    def _fails_beyond(self) -> float | None:
        """Where the one choice is itself the objective: the nearest costlier value that surely fails a requirement."""
        race, sign = self.optimum.race, self.goal.sign
        if self.choices.names != [self.goal.subject] or not self.optimum.is_met or (surest := race.surest()) is None:
            return None
        failing = [
            one.objective
            for one in race.estimates.values()
            if one.is_defined and one.objective > race.estimates[surest].objective and not one.meets(-race.z(0))
        ]
        return sign * min(failing) if failing else None


def _unique(names: list[str], prefix: str, taken: set[str]) -> dict[str, str]:
    """Each name, with the prefix where it is taken in any letter case."""
    taken, unique = {name.casefold() for name in taken}, {}
    for name in names:
        unique[name] = name
        while unique[name].casefold() in taken:
            unique[name] = prefix + unique[name]
        taken.add(unique[name].casefold())
    return unique


def _interval_of_mean(values: Floats, is_yes_no: bool) -> tuple[float, float]:
    """A 95% interval: Wilson's for a probability, and else Student's."""
    count, mean = len(values), float(values.mean())
    if count > 1 and is_yes_no and not math.isnan(mean):
        pull = Z_95**2 / count
        half = math.sqrt(pull * mean * (1 - mean) + pull**2 / 4)
        low, high = ((mean + pull / 2 + sign * half) / (1 + pull) for sign in (-1, 1))
        return 0.0 if mean == 0 else low, 1.0 if mean == 1 else high
    if np.ptp(values) == 0:
        return float(values[0]), float(values[0])
    half = float(stdtrit(count - 1, 0.975) * values.std(ddof=1)) / count**0.5 if count > 1 else 0.0
    return mean - half, mean + half


def _finite(row: Row) -> Row:
    """The row as JSON can hold it."""
    return {key: None if isinstance(cell, float) and not math.isfinite(cell) else cell for key, cell in row.items()}
