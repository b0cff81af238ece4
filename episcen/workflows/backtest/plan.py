"""A backtest's forecasts, and the values to score them against. A mistake in those shows before any is run."""

from dataclasses import dataclass, replace

import numpy as np

from episcen import limits
from episcen.errors import InputError, Location, input_error, listed
from episcen.models.build import build_models
from episcen.models.core.observations import VINTAGES, Observation
from episcen.scenario.resolved import LoadedScenario
from episcen.scenario.yaml.document import Text
from episcen.storage.parquet import Table, joined, repeated
from episcen.workflows.backtest.final_values import reading_truth, unpooled, with_data
from episcen.workflows.backtest.locations import Place, places_of
from episcen.workflows.backtest.options import BacktestOptions
from episcen.workflows.fit.with_estimates import FitScenarios
from episcen.workflows.forecast.setup import ForecastOptions, as_of_day, require_fit

PARTICLES = 500  # a mean over many forecasts needs fewer than one forecast does
_NEARLY = 0.05  # a total's distance from the sum of its parts


@dataclass(frozen=True)
class Job:
    """One forecast to make."""

    place: Place
    day: int
    options: ForecastOptions
    by: str | None

    def keys(self, rows: int) -> Table:
        date = np.datetime64(self.place.scenario.settings.start or "NaT", "D") + self.day
        return {
            "location": repeated(self.place.code, rows),
            "as_of": np.full(rows, date),
            "as_of_day": np.full(rows, self.day),
        }

    def __str__(self) -> str:
        day = "" if self.place.scenario.settings.start else "day "
        return (f"{self.by} {self.place.code} " if self.by else "") + f"as of {day}{self.options.as_of}"


class BacktestPlan:
    """The `jobs`, by location and then date; and each location's `final` reports, by its code and then the column."""

    def __init__(self, scenario: LoadedScenario, asked: BacktestOptions) -> None:
        self.scenario, self.asked, self.dates = scenario, asked, asked.dates
        spec = require_fit(scenario, ForecastOptions(None, asked.ahead, asked.particles))
        self.particles = asked.particles or (None if spec.fitted_to else PARTICLES)
        scenarios = FitScenarios(scenario, spec, scenario.settings.engine)
        self.places = places_of(scenarios, asked)
        count = len(self.places.each) * len(self.dates)
        limits.require_within(count, limits.SWEEP_POINTS, "forecasts", Location(f"--as-of {asked.as_of}"))
        self.jobs = [job for place in self.places.each for job in self._jobs(place)]
        first = with_data(self.places.each[0].scenario)
        self.final: dict[str, dict[Text, Observation]] = {}
        self._read_final_values()
        self.has_vintages = any(map(self._has_vintages, self.places.each))
        self._warn_of_a_total()
        days = max(job.day for job in self.jobs) + 1
        self.models = build_models(replace(first.for_fitting(days), diagnostics=scenario.diagnostics))

    def _jobs(self, place: Place) -> list[Job]:
        scenarios = with_data(place.scenario)
        days = [as_of_day(scenarios, date) for date in self.dates]
        if len(set(days)) < len(days):
            raise input_error("an as-of date is given twice", Location(f"--as-of {self.asked.as_of}"))
        return [
            Job(place, day, ForecastOptions(date, self.asked.ahead, self.particles), self.places.by)
            for day, date in zip(days, self.dates, strict=True)
        ]

    def _read_final_values(self) -> None:
        errors: dict[str, InputError] = {}
        for place in self.places.each:
            scenarios, self.final[place.code] = reading_truth(place.scenario, self.asked.truth), {}
            for column in scenarios.spec.observe:
                try:
                    self.final[place.code][column] = unpooled(scenarios, column, bool(self.asked.truth))
                except InputError as error:
                    errors.setdefault(place.code, error)
        if not errors:
            return
        first = next(iter(errors.values()))
        problem = first.problems[0]
        if not self.places.by and "more than one row" in problem.message:
            hint = f"{problem.hint};\n  to score each location, add --locations FILE or --by COLUMN"
            raise InputError(replace(problem, hint=hint))
        if not any(self.final.values()) or not self.places.by:
            raise first
        message = f"{self.places.by} {listed(list(errors))} cannot be scored: {problem.message}"
        self.scenario.diagnostics.warn(message, problem.location, problem.hint)

    @staticmethod
    def _has_vintages(place: Place) -> bool:
        scenarios = with_data(place.scenario)
        try:
            return any(VINTAGES in dict(unpooled(scenarios, column).account) for column in scenarios.spec.observe)
        except InputError:
            return False  # each forecast will say why

    def _warn_of_a_total(self) -> None:
        sums = {code: next(iter(own.values())).spans.values.sum() for code, own in self.final.items() if own}
        largest = max(sums, key=sums.__getitem__)
        if len(sums) > 3 and abs(sum(sums.values()) - 2 * sums[largest]) < _NEARLY * sums[largest]:
            message = f"{self.places.by} '{largest}' looks like the total of the others, so it will outweigh them"
            self.scenario.diagnostics.warn(message, hint=f"leave it out with --skip {largest}")

    def reported(self) -> Table:
        """The final reports, as a table."""
        tables = []
        for place in self.places.each:
            for column, final in self.final[place.code].items():
                first = final.spans.first.astype(int)
                tables.append(
                    {
                        "location": repeated(place.code, len(first)),
                        "series": repeated(str(column), len(first)),
                        "day": first,
                        "date": np.datetime64(place.scenario.settings.start or "NaT", "D") + first,
                        "days": final.spans.lengths.astype(int),
                        "observed": final.spans.values,
                    }
                )
        return joined(tables)
