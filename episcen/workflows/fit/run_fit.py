"""A fit, from a scenario to a results folder."""

from numbers import Integral
from typing import Any

from episcen import limits
from episcen.errors import input_error
from episcen.execution.open_pool import open_pool
from episcen.models.build import build_models
from episcen.reporting.exports.spreadsheets import as_csv
from episcen.scenario.resolved import LoadedScenario
from episcen.scenario.spec.analysis_keys import FitSpec
from episcen.scenario.spec.fields import is_number
from episcen.storage.folder import Folder
from episcen.storage.parquet import write_table
from episcen.storage.staging import StagingFolder
from episcen.workflows.fit.build_problem import FitSetup
from episcen.workflows.fit.findings import Findings
from episcen.workflows.fit.fitted_yaml import DRAWS_FILE, FITTED_FILE, FittedScenario
from episcen.workflows.fit.mcmc.run_chains import fit_by_mcmc
from episcen.workflows.fit.whole_runs import fit_whole_runs
from episcen.workflows.run.run_record import run_record
from episcen.workflows.run.run_scenario import RunOptions

METHODS = ("likelihood", "abc", "mcmc")
_FILES = ("estimates.parquet", "fitted.parquet", "held_out.parquet", "likelihoods.parquet", FITTED_FILE, DRAWS_FILE)
_ABC_PARTICLES, _LEAST_STEPS = 500, 100


def run_fit(
    scenario: LoadedScenario,
    options: RunOptions,
    method: str = "likelihood",
    particles: int | None = None,
    steps: int | None = None,
) -> Folder:
    """Estimate what the scenario's `fit` block names, and return the results folder.

    `method` is one of METHODS. `particles` is for ABC and particle MCMC, and `steps` is the length of MCMC's chains.
    The folder has a fitted.yaml that runs with the estimates.
    """
    _check_options(method, particles, steps)
    setup = FitSetup(scenario, _require_fit(scenario, method), method)
    diagnostics, progress = scenario.diagnostics, options.progress
    if options.scheduler and method == "likelihood":
        diagnostics.warn("maximum likelihood runs on this machine; only --method abc and mcmc use a cluster")
    if method == "mcmc" and particles and not setup.model.has_chance:
        diagnostics.warn("this model has no chance on the ODE engine, so --particles changes nothing")
    progress.warn(diagnostics)
    with (
        StagingFolder(options.out, [*_FILES, *["chains.parquet"] * (method == "mcmc")], diagnostics) as staging,
        open_pool(options.workers, None if method == "likelihood" else options.scheduler) as pool,
    ):
        if method == "mcmc":
            found = fit_by_mcmc(setup, pool, progress, staging, particles, steps)
        else:
            particles = (particles or _ABC_PARTICLES) if method == "abc" else None
            found = fit_whole_runs(setup, pool, progress, particles or 0)
        fitted = FittedScenario(setup, found)
        for warning in fitted.warnings:
            diagnostics.warn(warning.message, warning.location, warning.hint)
        for name, table in found.tables.items():
            write_table(staging.new / f"{name}.parquet", [table])
        (staging.new / DRAWS_FILE).write_bytes(as_csv([found.draws]))
        (staging.new / FITTED_FILE).write_text(fitted.text(options.out), encoding="utf-8")
        staging.publish(_record(scenario, setup, found, {"--particles": particles, "--steps": steps}))
    progress.warn(diagnostics)
    return Folder(options.out)


def _check_options(method: str, particles: int | None, steps: int | None) -> None:
    if method not in METHODS:
        raise input_error(f"there is no method '{method}'", hint=f"choose from: {', '.join(METHODS)}")
    if steps is not None and method != "mcmc":
        raise input_error("--steps is the length of MCMC's chains", hint="add --method mcmc, or leave it out")
    for name, value, least in (("particles", particles, 1), ("steps", steps, _LEAST_STEPS)):
        if value is not None and not (isinstance(value, Integral) and least <= value <= limits.REPLICATES):
            raise input_error(f"`{name}` is a whole number from {least} to {limits.REPLICATES:,}, and not {value}")


def _require_fit(scenario: LoadedScenario, method: str) -> FitSpec:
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


def _record(scenario: LoadedScenario, setup: FitSetup, found: Findings, flags: dict[str, int | None]) -> dict[str, Any]:
    record = run_record("fit", scenario, [setup.model], found.seed)
    if setup.method != "likelihood":
        given = [word for flag, value in flags.items() if value for word in (flag, str(value))]
        record["options"] += ["--method", setup.method, *given]
    series: dict[str, dict[str, Any]] = {}
    for (column, observe), spread in zip(setup.spec.observe.items(), found.spreads, strict=True):
        is_one_number = not observe.spread or is_number(observe.spread)
        series[column] = {"noise": observe.noise, "spread": spread if is_one_number else None}
        if column in found.totals_ahead and column in setup.scenarios.flows:
            series[column]["total_ahead"] = found.totals_ahead[column]
    return record | {"arms": setup.derived.arms, "fit": {"method": setup.method, **found.notes, "series": series}}
