"""A fit, from a scenario to a results folder."""

from collections.abc import Iterator

import numpy as np

from episcen.errors import Problem, input_error, listed
from episcen.execution.open_pool import open_pool
from episcen.expressions.graph import Indices
from episcen.inference.abc_smc import abc_smc
from episcen.inference.maximum_likelihood import fit_maximum_likelihood
from episcen.inference.observation_noise import Noise
from episcen.inference.problem import FitProblem, FitResult
from episcen.models.build import build_models
from episcen.reporting.exports.spreadsheets import as_csv
from episcen.scenario.resolved import LoadedScenario
from episcen.scenario.spec.analysis_keys import FitSpec
from episcen.storage.folder import Folder
from episcen.storage.parquet import Labels, Table, write_table
from episcen.storage.staging import StagingFolder
from episcen.workflows.fit.build_problem import FitSetup
from episcen.workflows.fit.fitted_yaml import DRAWS_FILE, FITTED_FILE, fitted_yaml
from episcen.workflows.fit.prediction_bands import PredictionBands
from episcen.workflows.run.run_record import run_record
from episcen.workflows.run.run_scenario import RunOptions

METHODS = ("likelihood", "abc")
_FILES = ("estimates.parquet", "fitted.parquet", "held_out.parquet", "likelihoods.parquet", FITTED_FILE, DRAWS_FILE)
_MOST_DISPERSION = 2.5  # of the data, as a multiple of what the noise allows
_LEAST_K = 0.06  # a negative binomial's k below this is near the bound of either method


def run_fit(scenario: LoadedScenario, options: RunOptions, method: str = "likelihood", particles: int = 500) -> Folder:
    """Estimate what the scenario's `fit` block names, and return the results folder.

    `method` is one of METHODS, and `particles` is for ABC. The folder has a fitted.yaml that runs with the estimates.
    """
    setup = FitSetup(scenario, _require_fit(scenario, method), method)
    is_abc = method == "abc"
    diagnostics, progress = scenario.diagnostics, options.progress
    if options.scheduler and not is_abc:
        diagnostics.warn("maximum likelihood runs on this machine; only --method abc uses a cluster")
    progress.warn(diagnostics)
    with (
        StagingFolder(options.out, _FILES, diagnostics) as staging,
        open_pool(options.workers, options.scheduler if is_abc else None) as pool,
    ):
        problem = setup.problem(pool, progress, setup.observations)
        progress.begin("Fitting", 1)
        if is_abc:
            fit = abc_smc(problem, particles, setup.seed, progress.advance)
        else:
            fit = fit_maximum_likelihood(problem, setup.seed, progress.advance)
        warnings = [*_warnings_of_fit(setup, fit), *_warnings_of_noise(setup, problem, fit)]
        for warning in warnings:
            diagnostics.warn(warning.message, warning.location, warning.hint)
        tables = _tables(setup, problem, fit)
        totals = {}
        if setup.held_out:
            ahead = PredictionBands(setup, setup.held_out, setup.problem(pool, progress, setup.held_out), fit)
            tables["held_out"] = ahead.table()
            flows = setup.scenarios.flows
            totals = {name: {"total_ahead": ends} for name, ends in ahead.total_intervals().items() if name in flows}
        for name, table in tables.items():
            write_table(staging.new / f"{name}.parquet", [table])
        draws = dict(zip(setup.keys, setup.values(fit.draws).T, strict=True))
        (staging.new / DRAWS_FILE).write_bytes(as_csv([draws]))
        unidentified = [setup.keys[n] for n in fit.unidentified]
        fitted = fitted_yaml(setup.scenarios, [warning.message for warning in warnings], unidentified, options.out)
        (staging.new / FITTED_FILE).write_text(fitted, encoding="utf-8")
        noises = {
            column: {"noise": noise.family, "spread": float(np.mean(noise.spread)), **totals.get(column, {})}
            for column, noise in zip(setup.spec.observe, fit.noises, strict=True)
        }
        record = run_record("fit", scenario, [setup.model], setup.seed)
        if is_abc:
            record["options"] += ["--method", method, "--particles", str(particles)]
        record["arms"] = setup.derived.arms
        record["fit"] = {"method": method, **fit.notes, "series": noises}
        staging.publish(record)
    progress.warn(diagnostics)
    return Folder(options.out)


def _require_fit(scenario: LoadedScenario, method: str) -> FitSpec:
    if method not in METHODS:
        raise input_error(f"there is no method '{method}'", hint=f"choose from: {', '.join(METHODS)}")
    if scenario.diagnostics.errors:
        build_models(scenario)
    if scenario.settings.fit is None:
        hint = "`episcen init fit_example` copies an example"
        raise input_error("the scenario has no `fit` block", scenario.document.location, hint)
    if not scenario.settings.fit.estimate:
        hint = "name the values under `estimate`, as in `beta: {uniform: [0.1, 1]}`"
        raise input_error("there is nothing to estimate", scenario.settings.fit.location, hint)
    if scenario.kind not in ("compartmental", "network") or (scenario.kind == "network" and method != "abc"):
        hint = "use --method abc" if scenario.kind == "network" else "it has no daily series"
        raise input_error(f"a {scenario.kind} model cannot be fitted by {method}", hint=hint)
    return scenario.settings.fit


def _warnings_of_fit(setup: FitSetup, fit: FitResult) -> Iterator[Problem]:
    location = setup.spec.location
    if len(fit.on_bound):
        hint = "widen the range, or see whether the model can fit at all"
        yield _warning_of_estimates(setup, fit.on_bound, "on a bound", hint)
    if len(fit.unidentified):
        hint = "take one that trades off against others out of `estimate`, and give it a known value; or add data"
        yield _warning_of_estimates(setup, fit.unidentified, "not identified by the data", hint)
    if not fit.has_converged:
        remedy = "use more --particles" if setup.is_stochastic else "estimate fewer values"
        yield Problem("the fit did not converge", location, f"narrow the ranges, or {remedy}")
    elif fit.notes.get("starts_agreeing") == 1:
        message = "the starts did not converge on one optimum, so a better one may exist"
        yield Problem(message, location, "narrow the ranges")
    if (dispersion := fit.notes.get("dispersion", 0)) > _MOST_DISPERSION:
        message = f"the data vary {dispersion:.0f} times as much as the noise allows, so the intervals are too narrow"
        yield Problem(message, location, _overdispersion_hint(fit))


def _warnings_of_noise(setup: FitSetup, problem: FitProblem, fit: FitResult) -> Iterator[Problem]:
    location = setup.spec.location
    for n in problem.estimated:
        name, noise = setup.observations[n].name, fit.noises[n]
        if len(problem.observed) <= problem.unknowns or len(setup.observations[n].spans.values) < 2:
            message = f"there are too few points to estimate the noise of {name}"
            yield Problem(message, location, f"give its `{_spread_key(noise)}`, or add data")
        elif noise.family == "negative_binomial" and noise.spread < _LEAST_K:
            message = f"the estimate of {name}.dispersion is on a bound: the model explains almost none of these data"
            yield Problem(message, location, "check the column's `output`, and the estimates' ranges")


def _spread_key(noise: Noise) -> str:
    return "sd" if noise.family == "normal" else "dispersion"


def _overdispersion_hint(fit: FitResult) -> str:
    if any(noise.family == "poisson" for noise in fit.noises):
        return "use `noise: negative_binomial`, or see whether the model fits"
    if all(noise.is_estimated or noise.family == "binomial" for noise in fit.noises):
        return "see whether the model fits, and whether a few points lie far from the rest"
    return "leave out `dispersion` or `sd`, so that it is estimated; or see whether the model fits"


def _warning_of_estimates(setup: FitSetup, unknowns: Indices, what: str, hint: str) -> Problem:
    keys = [setup.keys[n] for n in unknowns]
    subject = f"the estimate of {keys[0]} is" if len(keys) == 1 else f"the estimates of {listed(keys)} are"
    first = next(name for name, own in setup.keys_of.items() if keys[0] in own)
    return Problem(f"{subject} {what}", first.location, hint)


def _tables(setup: FitSetup, problem: FitProblem, fit: FitResult) -> dict[str, Table]:
    names = Labels.of(setup.keys)
    fitted = PredictionBands(setup, setup.observations, problem, fit).table()
    tables = {"estimates": _estimates(setup, problem, fit), "fitted": fitted}
    if fit.slices:
        levels, log_likelihoods = fit.slices
        tables["likelihoods"] = {
            "parameter": names[np.repeat(np.arange(len(names)), len(levels))],
            "value": setup.values(levels).T.ravel(),
            "log_likelihood": log_likelihoods.T.ravel(),
        }
    return tables


def _estimates(setup: FitSetup, problem: FitProblem, fit: FitResult) -> Table:
    """The parameters, and then each noise's spread by the name of its key: `cases.dispersion`."""
    noises = [fit.noises[n] for n in problem.estimated]
    names = [f"{setup.observations[n].name}.{_spread_key(fit.noises[n])}" for n in problem.estimated]
    spreads = np.vstack([[noise.spread for noise in noises], fit.spread_interval])
    estimate, low, high = np.hstack([setup.values(np.vstack([fit.best, fit.interval])), spreads])
    return {"parameter": Labels.of([*setup.keys, *names]), "estimate": estimate, "low": low, "high": high}
