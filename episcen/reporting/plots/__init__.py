"""The plots that suit a results folder."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence

import matplotlib

from episcen.reporting.plots import analyses, diagrams, group_shares, outcomes, sweeps, trade_off
from episcen.reporting.plots.capacities import Capacities
from episcen.reporting.plots.daily.outputs import output_charts
from episcen.reporting.plots.daily.states import states
from episcen.reporting.plots.fits import estimates, fitted, growth, joint_draws
from episcen.reporting.plots.fits.forecast_fans import forecast_fans
from episcen.reporting.plots.fits.past_forecasts import past_forecasts
from episcen.reporting.plots.headline import headline_first
from episcen.reporting.plots.style import Plot
from episcen.reporting.tables.cells import require_outputs
from episcen.reporting.tables.r_by_setting import is_r_table
from episcen.storage.folder import Folder


def plots_of(
    folder: Folder, outputs: Sequence[str] = (), capacities: Mapping[str, float] | None = None
) -> Iterator[Plot]:
    """The plots that suit a results folder, or with `outputs` only the charts of those.

    The first is the one that best answers the scenario's question. `capacities` gives outputs a level to stay under.
    """
    require_outputs(folder, [*outputs, *(capacities or {})])
    yield from headline_first(_in_order(folder, outputs, capacities or {}))


def _in_order(folder: Folder, outputs: Sequence[str], capacities: Mapping[str, float]) -> Iterator[Plot]:
    if folder.command == "doubling-time":
        yield from growth.growth(folder)
    elif folder.command == "sensitivity":
        yield from analyses.tornado(folder)
        yield from analyses.sobol(folder)
    elif folder.command == "optimise":
        yield from trade_off.trade_off(folder)
    elif folder.command == "backtest":
        yield from past_forecasts(folder)
    elif folder.command == "fit":
        yield from fitted.beside_data(folder)
        yield from joint_draws.pairs_of_fit(folder)
        yield from estimates.estimates(folder)
        yield from joint_draws.traces(folder)
        if folder.has("likelihoods"):
            yield from estimates.likelihoods(folder)
    elif outputs:
        yield from output_charts(folder, outputs, Capacities(folder, capacities))
    else:
        if folder.command == "forecast":
            yield from forecast_fans(folder)
        yield from _of_a_run(folder, Capacities(folder, capacities))


def _of_a_run(folder: Folder, capacities: Capacities) -> Iterator[Plot]:
    if is_r_table(folder):
        yield from outcomes.r_by_setting(folder)
        return
    if folder.has("economics"):
        yield analyses.cost_effectiveness_plane(folder)
        yield analyses.acceptability(folder)
    if folder.swept:
        yield from sweeps.along_sweep(folder, capacities)
    yield from output_charts(folder, list(dict.fromkeys([*capacities.outputs(), *folder.main_outputs])), capacities)
    if folder.has("series"):
        yield from states(folder)
    if not folder.swept:
        yield from outcomes.by_arm(folder, capacities)
        yield from outcomes.by_group(folder)
    if folder.has("group_metrics"):
        yield from group_shares.shares_of_events(folder)
    if folder.record["kind"] == "compartmental":
        yield from diagrams.compartments(folder)
    if folder.has("spread"):
        yield from diagrams.first_steps(folder)


def rendered(plot: Plot, form: str) -> bytes:
    """A plot as the contents of a file: png, svg or pdf."""
    content = io.BytesIO()
    # Text stays text in an SVG, and no date or random id makes two renderings differ.
    with warnings.catch_warnings(), matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "episcen"}):
        warnings.simplefilter("ignore", UserWarning)  # of a letter that the font lacks, or a name too long to lay out
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
        plot.figure.savefig(content, format=form, dpi=150, metadata=undated.get(form))
    return content.getvalue()


def as_files(plots: Iterable[Plot], form: str) -> dict[str, bytes]:
    """The rendered plots, by file name. A user's name never steers a path, and no two differ only in letter case."""
    files: dict[str, bytes] = {}
    for plot in plots:
        stem = re.sub(r"[^\w-]+", "_", plot.name)[:80]
        while f"{stem}.{form}".casefold() in map(str.casefold, files):
            stem += "_"
        files[f"{stem}.{form}"] = rendered(plot, form)
    return files
