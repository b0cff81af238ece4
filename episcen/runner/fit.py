"""A fit, from a scenario to a results folder."""

import itertools
from dataclasses import replace

import numpy as np

from episcen import limits
from episcen.analysis.abc import approximate
from episcen.analysis.likelihood import Fit, Problem, maximise
from episcen.analysis.noise import Noise
from episcen.errors import Report, refuse
from episcen.expressions.graph import Floats
from episcen.models.base import Batch, Model
from episcen.models.build import build_models
from episcen.models.draws import Levels
from episcen.models.observed import Observation, read_spans
from episcen.results.columns import Labels, Table, joined, repeated, write_table
from episcen.results.folder import Folder
from episcen.results.workroom import Workroom
from episcen.runner.batches import evaluate
from episcen.runner.fit_scenarios import DRAWS_FILE, FitScenarios, draws_csv
from episcen.runner.pool import Pool, Subject, open_pool
from episcen.runner.progress import Progress
from episcen.runner.record import record_of, seed_of
from episcen.runner.run import Options
from episcen.runner.tabulate import Columns
from episcen.scenario.analysis_spec import FitSpec, ObserveSpec
from episcen.scenario.resolved import Scenario

METHODS = ("likelihood", "abc")
_FILES = ("estimates.parquet", "fitted.parquet", "likelihoods.parquet", "fitted.yaml", DRAWS_FILE)
_PREDICTED = 400  # draws behind the band around the fitted series


def run_fit(scenario: Scenario, options: Options, method: str = "likelihood", particles: int = 500) -> Folder:
    spec = _require_fit(scenario, method)
    fitting = _Fitting(scenario, spec, method)
    options.progress.warn(scenario.report)
    scheduler = options.scheduler if method == "abc" else None
    if options.scheduler and not scheduler:
        scenario.report.warn("maximum likelihood runs on this machine; only --method abc uses a cluster")
    with (
        Workroom(options.out, _FILES, scenario.report) as room,
        open_pool(options.workers if method == "abc" else 1, scheduler) as pool,
    ):
        problem, progress = fitting.problem(pool, options.progress), options.progress
        progress.begin("Fitting", 1)
        if method == "abc":
            fit = approximate(problem, particles, fitting.seed, progress.advance)
        else:
            fit = maximise(problem, fitting.seed, progress.advance)
        fitting.warn(fit)
        estimates: Table = {
            "parameter": Labels.of(fitting.keys),
            "estimate": fit.estimate,
            "low": fit.low,
            "high": fit.high,
        }
        write_table(room.new / "estimates.parquet", [estimates])
        write_table(room.new / "fitted.parquet", [fitting.beside_data(problem, fit)])
        if fit.slices:
            names = Labels(fitting.keys, np.repeat(np.arange(len(fitting.keys)), fit.slices[0].shape[1]))
            write_table(
                room.new / "likelihoods.parquet",
                [{"parameter": names, "value": fit.slices[0].ravel(), "log_likelihood": fit.slices[1].ravel()}],
            )
        (room.new / DRAWS_FILE).write_text(draws_csv(fitting.keys, fit.draws), encoding="utf-8")
        (room.new / "fitted.yaml").write_text(fitting.scenarios.fitted_yaml(), encoding="utf-8")
        noises = {
            column: {"noise": noise.family, "spread": noise.spread}
            for column, noise in zip(spec.observe, fit.noises, strict=True)
        }
        record = record_of(
            "fit",
            scenario,
            [fitting.model],
            Columns(scenario, [metric.name for metric in fitting.model.metrics]),
            fitting.seed,
        )
        record["options"] += ["--method", method, "--particles", str(particles)] * (method == "abc")
        room.publish(record | {"arms": fitting.derived.arms, "fit": {"method": method, **fit.notes, "series": noises}})
    options.progress.warn(scenario.report)
    return Folder(options.out)


def _require_fit(scenario: Scenario, method: str) -> FitSpec:
    if method not in METHODS:
        raise refuse(f"there is no method '{method}'", hint=f"choose from: {', '.join(METHODS)}")
    if scenario.report.errors:
        build_models(scenario)
    if scenario.settings.fit is None:
        raise refuse(
            "the scenario has no `fit` block",
            scenario.document.location,
            "`episcen init fit_example` copies an example",
        )
    if scenario.kind not in ("compartmental", "network") or (scenario.kind == "network" and method != "abc"):
        hint = "use --method abc" if scenario.kind == "network" else "it has no daily series"
        raise refuse(f"a {scenario.kind} model cannot be fitted by {method}", hint=hint)
    return scenario.settings.fit


class _Fitting:
    def __init__(self, scenario: Scenario, spec: FitSpec, method: str) -> None:
        self.spec, self.method, self.report, self.seed = spec, method, scenario.report, seed_of(scenario)
        self.scenarios = FitScenarios(scenario, spec)
        own = scenario.settings.engine
        engine = "ode" if method != "abc" else "binomial" if own == "ode" else own
        # A first model says which outputs are flows, and so how to read the data; those say how long to run.
        trial = replace(self.scenarios.for_fitting(engine), report=Report())
        self.report.raise_errors()
        roles = {one.output: one.is_flow for one in build_models(trial)[0].series}
        self.observations = [
            self._observation(column, observe, roles[self.scenarios.outputs[column]])
            for column, observe in spec.observe.items()
        ]
        self.scenarios.last_day = int(max(observation.spans.end.max() for observation in self.observations))
        limits.require_within(self.scenarios.last_day, limits.DAYS, "days of data", spec.data.location)
        self.derived = self.scenarios.for_fitting(engine)
        self.model: Model = build_models(self.derived)[0]
        self._find_unknowns()

    def _observation(self, column: str, observe: ObserveSpec, is_flow: bool) -> Observation:
        title = next(key for key in self.spec.observe if key == column)
        reading = self.spec.reading(
            **{key: getattr(observe, key) for key in observe.written if hasattr(self.spec.reading(), key)}
        )
        days = observe.days if "days" in observe.written else self.spec.days if is_flow else 1
        spans = read_spans(
            self.scenarios.surroundings,
            observe.file or self.spec.data,
            title,
            reading,
            is_flow,
            observe.noise != "normal",
            self.scenarios.window,
            days,
        )
        return Observation(str(column), self.scenarios.outputs[title], spans)

    def _find_unknowns(self) -> None:
        drawn = self.model.scope.draws.keys
        self.keys, families = list[str](), list[int]()
        for name, estimate in self.spec.estimate.items():
            own = [key for key in drawn if key.partition("[")[0] == self.scenarios.key(name)]
            first = len(set(families))
            families += [first] * len(own) if self.scenarios.knots(estimate) else range(first, first + len(own))
            self.keys += own
        self.families = np.array(families)
        limits.require_within(len(self.keys), limits.ESTIMATES, "values to estimate", self.spec.location)
        if (others := [key for key in drawn if key not in self.keys]) and self.method != "abc":
            message = f"uncertain values that are not estimated are held at their medians: {', '.join(others[:8])}"
            self.report.warn(message, self.spec.location, "--method abc draws them instead")

    def problem(self, pool: Pool, progress: Progress) -> Problem:
        subject, draws = Subject(self.model, self.derived, (0,)), self.model.scope.draws
        columns = [
            [one.output for one in self.model.series].index(observation.output) for observation in self.observations
        ]
        pool.prepare(subject, progress.announce)
        self._next_replicate = 0

        def levels_of(chosen: Floats, seed: int | None) -> Levels:
            first, self._next_replicate = (
                self._next_replicate,
                self._next_replicate + (0 if seed is None else len(chosen)),
            )
            return Levels(seed, range(first, first + len(chosen)), dict(zip(self.keys, chosen.T, strict=True)))

        def keep(batch: Batch) -> Floats:
            return np.hstack(
                [one.of(batch.series[:, :, column]) for one, column in zip(self.observations, columns, strict=True)]
            )

        def predict(chosen: Floats) -> Floats:
            if self.method == "abc":
                return evaluate(pool, subject, levels_of(chosen, self.seed), Progress(), keep)
            progress.advance(0)
            means = np.vstack(
                [keep(self.model.simulate(levels_of(row[None], None), np.zeros(1, np.uint8))) for row in chosen]
            )
            if not np.isfinite(means).all():
                raise refuse(
                    "an observed output is not a number on some days", self.spec.location, "is something divided by 0?"
                )
            return means

        def values(chosen: Floats) -> Floats:
            return draws.values(levels_of(chosen, None))[:, [draws.keys[key][0] for key in self.keys]]

        ends = np.cumsum([0, *(len(one.spans.values) for one in self.observations)]).tolist()
        noises = [
            Noise(one.noise, one.sd or one.dispersion or 1.0, one.noise != "poisson" and not (one.sd or one.dispersion))
            for one in self.spec.observe.values()
        ]
        observed = np.concatenate([one.spans.values for one in self.observations])
        return Problem(
            predict, values, observed, list(itertools.starmap(slice, itertools.pairwise(ends))), noises, self.families
        )

    def warn(self, fit: Fit) -> None:
        def warn_of(which: np.ndarray, what: str, hint: str) -> None:
            for name in self.spec.estimate:
                if own := [self.keys[n] for n in which if self.keys[n].partition("[")[0] == self.scenarios.key(name)]:
                    self.report.warn(
                        f"the estimate of {', '.join(own[:6])}{', ...' * (len(own) > 6)} {what}", name.location, hint
                    )

        warn_of(fit.on_bound, "sits on a bound", "widen its range, or see whether the model can fit at all")
        warn_of(
            fit.unidentified,
            "is not identified: the bounds limit it, and not the data",
            "fix it, or one that it trades off against, or add data",
        )
        if not fit.has_converged:
            hint = (
                "use more --particles, or narrower priors"
                if self.method == "abc"
                else "narrow the ranges, or estimate fewer values"
            )
            self.report.warn("the fit did not converge", self.spec.location, hint)
        elif fit.notes.get("starts_agreeing") == 1:
            self.report.warn(
                "the starts did not converge on one optimum, so a better one may exist",
                self.spec.location,
                "narrow the ranges",
            )
        if fit.notes.get("dispersion", 0) > 2.5:
            message = (
                f"the data scatter {fit.notes['dispersion']:.0f} times as much (in "
                "variance) as the noise allows, so the intervals are too narrow"
            )
            self.report.warn(
                message, self.spec.location, "use `noise: negative_binomial`, or see whether the model fits"
            )

    def beside_data(self, problem: Problem, fit: Fit) -> Table:
        """Each observation, the fitted value, and the 95% band of new observations."""
        random, means = np.random.default_rng(self.seed), problem.predict(fit.drawn[:_PREDICTED])
        centre = np.median(means, axis=0) if self.method == "abc" else problem.predict(fit.best[None])[0]
        start, tables = np.datetime64(self.derived.settings.start or "NaT", "D"), []
        for observation, noise, part in zip(self.observations, fit.noises, problem.series, strict=True):
            spans, (low, high) = (
                observation.spans,
                np.quantile(noise.sample(means[:, part], random), [0.025, 0.975], axis=0),
            )
            days = spans.first.astype(int)
            when = {
                "series": repeated(observation.name, len(days)),
                "day": days,
                "date": start + days,
                "days": spans.end.astype(int) - days,
            }
            tables.append(when | {"observed": spans.values, "fitted": centre[part], "low": low, "high": high})
        return joined(tables)
