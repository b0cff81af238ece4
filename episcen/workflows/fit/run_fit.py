"""A fit, from a scenario to a results folder."""

import numpy as np

from episcen.errors import Problem as Doubt
from episcen.errors import input_error, listed
from episcen.execution.open_pool import open_pool
from episcen.expressions.graph import Indices
from episcen.inference.abc_smc import abc_smc
from episcen.inference.maximum_likelihood import fit_maximum_likelihood
from episcen.inference.observation_noise import Noise
from episcen.inference.problem import Fit, FitProblem
from episcen.models.build import build_models
from episcen.reporting.exports.spreadsheets import as_csv
from episcen.scenario.resolved import Scenario
from episcen.scenario.spec.analysis_keys import FitSpec
from episcen.storage.folder import Folder
from episcen.storage.parquet import Labels, Table, write_table
from episcen.storage.staging import StagingFolder
from episcen.workflows.fit.build_problem import Fitting
from episcen.workflows.fit.fitted_yaml import DRAWS_FILE, FITTED_FILE, fitted_yaml
from episcen.workflows.fit.prediction_bands import Bands
from episcen.workflows.run.run_record import record_of
from episcen.workflows.run.run_scenario import RunOptions
from episcen.workflows.run.summary_tables import Columns

METHODS = ("likelihood", "abc")
_FILES = ("estimates.parquet", "fitted.parquet", "held_out.parquet", "likelihoods.parquet", FITTED_FILE, DRAWS_FILE)
_MOST_DISPERSION = 2.5
_LEAST_K = 0.06  # near the end of either method's range


def run_fit(scenario: Scenario, options: RunOptions, method: str = "likelihood", particles: int = 500) -> Folder:
    fitting = Fitting(scenario, _require_fit(scenario, method), method)
    is_abc, diagnostics, progress = method == "abc", scenario.diagnostics, options.progress
    if options.scheduler and not is_abc:
        diagnostics.warn("maximum likelihood runs on this machine; only --method abc uses a cluster")
    progress.warn(diagnostics)
    with (
        StagingFolder(options.out, _FILES, diagnostics) as staging,
        open_pool(options.workers, options.scheduler) if is_abc else open_pool(1, None) as pool,
    ):
        problem = fitting.problem(pool, progress, fitting.observations)
        progress.begin("Fitting", 1)
        if is_abc:
            fit = abc_smc(problem, particles, fitting.seed, progress.advance)
        else:
            fit = fit_maximum_likelihood(problem, fitting.seed, progress.advance)
        doubts = [*_doubts(fitting, fit), *_doubts_of_noise(fitting, problem, fit)]
        for doubt in doubts:
            diagnostics.warn(doubt.message, doubt.location, doubt.hint)
        tables, totals = _tables(fitting, problem, fit), {}
        if fitting.held_out:
            ahead = Bands(fitting, fitting.held_out, fitting.problem(pool, progress, fitting.held_out), fit)
            tables["held_out"] = ahead.table()
            flows = fitting.scenarios.flows
            totals = {name: {"total_ahead": ends} for name, ends in ahead.total_intervals().items() if name in flows}
        for name, table in tables.items():
            write_table(staging.new / f"{name}.parquet", [table])
        draws = dict(zip(fitting.keys, fitting.values(fit.draws).T, strict=True))
        (staging.new / DRAWS_FILE).write_bytes(as_csv([draws]))
        unidentified = [fitting.keys[n] for n in fit.unidentified]
        fitted = fitted_yaml(fitting.scenarios, [doubt.message for doubt in doubts], unidentified, options.out)
        (staging.new / FITTED_FILE).write_text(fitted, encoding="utf-8")
        noises = {
            column: {"noise": noise.family, "spread": noise.spread, **totals.get(column, {})}
            for column, noise in zip(fitting.spec.observe, fit.noises, strict=True)
        }
        record = record_of(
            "fit",
            scenario,
            [fitting.model],
            Columns(scenario, [one.name for one in fitting.model.metrics]),
            fitting.seed,
        )
        if is_abc:
            record["options"] += ["--method", method, "--particles", str(particles)]
        staging.publish(
            record | {"arms": fitting.derived.arms, "fit": {"method": method, **fit.notes, "series": noises}}
        )
    progress.warn(diagnostics)
    return Folder(options.out)


def _require_fit(scenario: Scenario, method: str) -> FitSpec:
    if method not in METHODS:
        raise input_error(f"there is no method '{method}'", hint=f"choose from: {', '.join(METHODS)}")
    if scenario.diagnostics.errors:
        build_models(scenario)
    if scenario.settings.fit is None:
        raise input_error(
            "the scenario has no `fit` block",
            scenario.document.location,
            "`episcen init fit_example` copies an example",
        )
    if scenario.kind not in ("compartmental", "network") or (scenario.kind == "network" and method != "abc"):
        hint = "use --method abc" if scenario.kind == "network" else "it has no daily series"
        raise input_error(f"a {scenario.kind} model cannot be fitted by {method}", hint=hint)
    return scenario.settings.fit


def _doubts(fitting: Fitting, fit: Fit) -> list[Doubt]:
    doubts, location = [], fitting.spec.location
    if len(fit.on_bound):
        hint = "widen the range, or see whether the model can fit at all"
        doubts.append(_doubt_of(fitting, fit.on_bound, "on a bound", hint))
    if len(fit.unidentified):
        hint = "take one that trades off against others out of `estimate`, and give it a known value; or add data"
        doubts.append(_doubt_of(fitting, fit.unidentified, "not identified by the data", hint))
    if not fit.has_converged:
        remedy = "use more --particles" if fitting.is_stochastic else "estimate fewer values"
        doubts.append(Doubt("the fit did not converge", location, f"narrow the ranges, or {remedy}"))
    elif fit.notes.get("starts_agreeing") == 1:
        message = "the starts did not converge on one optimum, so a better one may exist"
        doubts.append(Doubt(message, location, "narrow the ranges"))
    if (dispersion := fit.notes.get("dispersion", 0)) > _MOST_DISPERSION:
        message = f"the data vary {dispersion:.0f} times as much as the noise allows, so the intervals are too narrow"
        doubts.append(Doubt(message, location, _looser_noise(fit)))
    return doubts


def _doubts_of_noise(fitting: Fitting, problem: FitProblem, fit: Fit) -> list[Doubt]:
    doubts, location = [], fitting.spec.location
    for n in problem.estimated:
        name, noise = fitting.observations[n].name, fit.noises[n]
        if len(problem.observed) <= problem.unknowns or len(fitting.observations[n].spans.values) < 2:
            message = f"there are too few points to estimate the noise of {name}"
            doubts.append(Doubt(message, location, f"give its `{_spread_key(noise)}`, or add data"))
        elif noise.family == "negative_binomial" and noise.spread < _LEAST_K:
            message = f"the estimate of {name}.dispersion is on a bound: the model explains almost none of these data"
            doubts.append(Doubt(message, location, "check the column's `output`, and the estimates' ranges"))
    return doubts


def _spread_key(noise: Noise) -> str:
    return "sd" if noise.family == "normal" else "dispersion"


def _looser_noise(fit: Fit) -> str:
    if any(noise.family == "poisson" for noise in fit.noises):
        return "use `noise: negative_binomial`, or see whether the model fits"
    if all(noise.is_estimated for noise in fit.noises):
        return "see whether the model fits, and whether a few points lie far from the rest"
    return "leave out `dispersion` or `sd`, so that it is estimated; or see whether the model fits"


def _doubt_of(fitting: Fitting, unknowns: Indices, what: str, hint: str) -> Doubt:
    keys = [fitting.keys[n] for n in unknowns]
    model_ref = f"the estimate of {keys[0]} is" if len(keys) == 1 else f"the estimates of {listed(keys)} are"
    first = next(name for name, own in fitting.keys_of.items() if keys[0] in own)
    return Doubt(f"{model_ref} {what}", first.location, hint)


def _tables(fitting: Fitting, problem: FitProblem, fit: Fit) -> dict[str, Table]:
    names = Labels.of(fitting.keys)
    fitted = Bands(fitting, fitting.observations, problem, fit).table()
    tables = {"estimates": _estimates(fitting, problem, fit), "fitted": fitted}
    if fit.slices:
        levels, heights = fit.slices
        tables["likelihoods"] = {
            "parameter": names[np.repeat(np.arange(len(names)), len(levels))],
            "value": fitting.values(levels).T.ravel(),
            "log_likelihood": heights.T.ravel(),
        }
    return tables


def _estimates(fitting: Fitting, problem: FitProblem, fit: Fit) -> Table:
    """The parameters, and then each noise's spread by the name of its key: `cases.dispersion`."""
    noises = [fit.noises[n] for n in problem.estimated]
    names = [f"{fitting.observations[n].name}.{_spread_key(fit.noises[n])}" for n in problem.estimated]
    spreads = np.vstack([[noise.spread for noise in noises], fit.spread_interval])
    estimate, low, high = np.hstack([fitting.values(np.vstack([fit.best, fit.interval])), spreads])
    return {"parameter": Labels.of([*fitting.keys, *names]), "estimate": estimate, "low": low, "high": high}
