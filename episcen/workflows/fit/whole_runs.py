"""Maximum likelihood and ABC, which set whole runs of the model beside the data."""

from collections.abc import Iterator

import numpy as np

from episcen.errors import Problem
from episcen.execution.pool import Pool
from episcen.execution.progress import Progress
from episcen.inference.abc_smc import abc_smc
from episcen.inference.maximum_likelihood import fit_maximum_likelihood
from episcen.inference.problem import FitProblem, FitResult
from episcen.storage.parquet import Labels, Table
from episcen.workflows.fit.build_problem import FitSetup
from episcen.workflows.fit.findings import Findings, warnings_of_estimates, warnings_of_noise
from episcen.workflows.fit.prediction_bands import PredictionBands


def fit_whole_runs(setup: FitSetup, pool: Pool, progress: Progress, particles: int) -> Findings:
    """Fit by the setup's method. `particles` is for ABC."""
    problem = setup.problem(pool, progress, setup.observations)
    progress.begin("Fitting", 1)
    if setup.method == "abc":
        fit = abc_smc(problem, particles, setup.seed, progress.advance)
    else:
        fit = fit_maximum_likelihood(problem, setup.seed, progress.advance)
    tables, totals = _tables(setup, problem, fit), {}
    if setup.held_out:
        ahead = PredictionBands.of(setup, setup.held_out, setup.problem(pool, progress, setup.held_out), fit)
        tables["held_out"], totals = ahead.table(), ahead.total_intervals()
    spreads = [float(np.mean(noise.spread)) for noise in fit.noises]
    unidentified = [setup.keys[n] for n in fit.unidentified]
    warnings = [
        *warnings_of_estimates(setup, [setup.keys[n] for n in fit.on_bound], unidentified),
        *_warnings_of_convergence(setup, fit),
        *warnings_of_noise(setup, fit.notes.get("dispersion", 0), spreads),
    ]
    columns = np.hstack([setup.values(fit.draws), fit.spread_draws]).T
    draws = dict(zip([*setup.keys, *setup.spread_keys], columns, strict=True))
    return Findings(tables, draws, warnings, unidentified, fit.notes, spreads, totals, setup.seed)


def _warnings_of_convergence(setup: FitSetup, fit: FitResult) -> Iterator[Problem]:
    location = setup.spec.location
    if not fit.has_converged:
        remedy = "use more --particles" if setup.method == "abc" else "estimate fewer values"
        yield Problem("the fit did not converge", location, f"narrow the ranges, or {remedy}")
    elif fit.notes.get("starts_agreeing") == 1:
        message = "the starts did not converge on one optimum, so a better one may exist"
        yield Problem(message, location, "narrow the ranges")


def _tables(setup: FitSetup, problem: FitProblem, fit: FitResult) -> dict[str, Table]:
    names = Labels.of(setup.keys)
    fitted = PredictionBands.of(setup, setup.observations, problem, fit).table()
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
    spreads = np.vstack([[fit.noises[n].spread for n in problem.estimated], fit.spread_interval])
    estimate, low, high = np.hstack([setup.values(np.vstack([fit.best, fit.interval])), spreads])
    return {"parameter": Labels.of([*setup.keys, *setup.spread_keys]), "estimate": estimate, "low": low, "high": high}
