"""What the charts say of risk, read back from their figures."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates

from episcen.reporting.plots import plots_of, rendered
from episcen.reporting.plots.fits.joint_draws import pairs
from episcen.storage.folder import Folder
from tests.conftest import ROOT
from tests.helpers import assert_refused, by_age, sir

ARMS = {"as_is": {}, "more_beds": {"parameters": {"beds": 190}}}
METRICS = {"top": "peak(I)", "full": "peak(I) > beds", "when": "peak_day(I)"}


def hospital(**keys):
    return sir(**{"replicates": 100, "parameters": {"beds": 170}, "metrics": METRICS, "arms": ARMS} | keys)


def charts(folder, **options):
    return {plot.name: plot for plot in plots_of(Folder(folder), **options)}


def marked(axes, start):
    return [artist for artist in axes.get_children() if str(artist.get_label()).startswith(start)]


def words(plot):
    return [[text.get_text() for text in axes.texts] for axes in plot.figure.axes]


def edit_record(folder, change):
    record = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    change(record)
    (folder / "run.json").write_text(json.dumps(record), encoding="utf-8")


def test_each_arm_has_its_own_capacity_peak_and_replicates(run):
    outcome = run(hospital(start="2026-03-01"))
    plot = next(plots_of(Folder(outcome.folder)))
    every = run(hospital(), "--trajectories").table("trajectories").query("output == 'I'")
    assert plot.name == "series-I"
    for axes, arm, beds in zip(plot.figure.axes, ARMS, (170, 190), strict=True):
        wide = every[every.arm == arm].pivot(index="replicate", columns="day", values="value")
        tops, days = wide.max(axis=1), wide.idxmax(axis=1) + dates.date2num(np.datetime64("2026-03-01"))
        assert axes.get_title("left") == arm.replace("_", " ") and marked(axes, "beds")[0].get_ydata()[0] == beds
        assert [text.get_text() for text in axes.texts] == [f"{(tops > beds).sum()}% pass {beds}"]
        across, up = (cross.get_segments()[0] for cross in axes.collections[2:4])
        assert across[:, 0] == pytest.approx(np.quantile(days, [0.025, 0.975]), abs=1e-6)
        assert up[:, 1] == pytest.approx(np.quantile(tops, [0.025, 0.975]))
        assert list(marked(axes, "peak")[0].get_offsets()[0]) == [days.median(), tops.median()]
        lines = marked(axes, "5 of")[0].get_segments()
        assert len(lines) == 5 and all((wide == line[:, 1]).all(axis=1).any() for line in lines)


def test_where_most_replicates_die_out_the_high_peaks_are_not_put_on_the_first_days(run):
    model = {"initial": {"S": "rest", "I": 1}}
    outcome = run(hospital(model=model, days=200, replicates=400, parameters={"beds": 50, "beta": 0.3}, arms={"a": {}}))
    box = charts(outcome.folder)["series-I"].figure.axes[0].collections[2].get_paths()[0].get_extents()
    assert np.median(outcome.values("top")) < 5
    assert [box.x1, box.y1] == pytest.approx([np.quantile(outcome.values(name), 0.975) for name in ("when", "top")])


def test_a_capacity_given_later_has_its_probability(run):
    outcome = run(hospital(arms={"only": {}}))
    tops = outcome.values("top")
    for level in (-1, int(tops[0]), 180.5, 1000):  # a peak that only reaches the level does not pass it
        plot = charts(outcome.folder, outputs=["I"], capacities={"I": level})["series-I"]
        assert words(plot) == [[f"{(tops > level).sum()}% pass {level:,}"]]


def test_the_chart_agrees_with_a_metric_that_has_its_own_rule(run):
    drawn = run(hospital(arms={"only": {}}, parameters={"beds": {"uniform": [100, 260]}}))
    share = (drawn.values("top") > drawn.values("beds")).sum()
    assert words(charts(drawn.folder)["series-I"]) == [[f"{share}% pass beds"]]
    number = run(sir(replicates=100, metrics={"top": "peak(I)", "big": "peak(I) >= 175"}))
    assert words(charts(number.folder)["series-I"]) == [[f"{(number.values('top') >= 175).sum()}% reach 175"]]


def test_one_run_passes_or_does_not(run):
    outcome = run(hospital(engine="ode", parameters={"beds": 100}))
    assert 100 < outcome.values("top")[0] < 190
    assert words(charts(outcome.folder)["series-I"]) == [["passes 100"], ["does not pass 190"]]
    assert words(charts(outcome.folder, capacities={"I": 120})["series-I"]) == [["passes 120"]] * 2


def test_a_folder_without_the_peaks_claims_only_what_it_knows(run):
    outcome = run(hospital())

    def as_release_1(record):
        record["files"] = {name: x for name, x in record["files"].items() if not name.startswith(("peak", "examples"))}
        for case in record["cases"]:
            del case["capacities"]

    edit_record(outcome.folder, as_release_1)
    share = outcome.values("full", "as_is").sum()
    assert words(charts(outcome.folder)["series-I"]) == [[f"{share:.0f}% pass 170"], []]
    assert words(charts(outcome.folder, capacities={"I": 150})["series-I"]) == [[], []]


def test_empty_time_is_cut_and_no_peak_with_it(run):
    outcome = run(hospital(days=600))
    first, last = charts(outcome.folder)["series-I"].figure.axes[0].get_xlim()
    high = outcome.series("I", "q0.975", arm="as_is")
    assert first <= 0 and outcome.values("when").max() < last < 120 and high[int(last) :].max() < 0.05 * high.max()


def test_a_sweep_has_its_capacity_lines(run):
    folder = run(hospital(arms={"only": {}}), "--vary", "beds=150,200,100", command="sweep").folder
    plots = charts(folder)
    assert marked(plots["sweep-top"].figure.axes[0], "beds")[0].get_xydata().tolist() == [
        [n, n] for n in (100, 150, 200)
    ]
    assert [marked(axes, "beds")[0].get_ydata()[0] for axes in plots["series-I"].figure.axes] == [150, 200, 100]
    assert next(iter(plots)) == "sweep-full" and not plots["sweep-top"].has_differences
    grid = run(hospital(engine="ode"), "--vary", "beta=0.3,0.8", "--vary", "gamma=0.2,0.7", command="sweep")
    assert list(grid.table("metrics").query("metric == 'top' and arm == 'as_is'")["mean"] > 170) == [0, 0, 1, 0]
    outline = charts(grid.folder)["sweep-top"].figure.axes[0].collections[0].get_segments()
    assert {tuple(end) for edge in outline for end in edge} == {(-0.5, 0.5), (0.5, 0.5), (-0.5, 1.5), (0.5, 1.5)}


def test_labels_and_percentages(run):
    share = {"share": {"value": "I / N", "unit": "share"}}
    folder = run(hospital(outputs=share, metrics=METRICS | {"most": {"value": "peak(share)", "unit": "share"}})).folder

    def add_labels(record):
        record["outputs"]["I"]["label"], record["metrics"]["full"]["label"] = "People ill", "Beds run out"
        record["arm_labels"] = {"as_is": "No change"}

    edit_record(folder, add_labels)
    plots = charts(folder)
    assert all(text in rendered(plots["series-I"], "svg").decode() for text in (">People ill<", ">No change<"))
    assert plots["metric-full"].figure.axes[0].get_xlabel() == "Beds run out (probability)"
    for name, axis in (("series-share", "yaxis"), ("metric-most", "xaxis"), ("metric-full", "xaxis")):
        assert getattr(plots[name].figure.axes[0], axis).get_major_formatter()(0.15, 0) == "15%"


def test_a_plot_says_when_nothing_differs(run):
    plots = charts(run(hospital(outputs={"everyone": "S + I + R"})).folder)
    flat = {name for name, plot in plots.items() if not plot.has_differences}
    assert flat == {"series-everyone", "metric-top", "metric-when"}


@pytest.mark.parametrize(
    ("scenario", "name"),
    [
        (hospital(arms={f"arm_{n}": {} for n in range(12)}, replicates=5), "series-I"),
        (hospital(arms={f"arm_{n}": {"parameters": {"beta": 0.3 + n / 50}} for n in range(14)}), "metric-top"),
        (by_age(outputs={"ill": {"value": "I", "by": "age"}}, metrics={"top": "peak(I)"}), "series-I"),
        ({"extends": "wallis_economics", "replicates": 4, "days": 90}, "cost-effectiveness"),
    ],
)
def test_the_headline_is_half_as_tall_as_it_is_wide(run, scenario, name):
    plot = next(plots_of(Folder(run(scenario).folder)))
    assert plot.name == name and plot.figure.get_figheight() <= plot.figure.get_figwidth() / 2 <= 4.2


def test_a_fit_has_its_joint_draws_and_any_chains(run, episcen):
    folder = run("fit_example", command="fit").folder
    draws, plots = pd.read_csv(folder / "draws.csv"), charts(folder)
    cloud = plots["pairs"].figure.axes[1]
    assert cloud.lines[0].get_xydata() == pytest.approx(draws.iloc[:, :2].to_numpy()) and "traces" not in plots
    assert cloud.get_title("left") == f"correlation {draws.corr().iloc[0, 1]:.2f}"

    chains = draws[:200].assign(chain=np.arange(200) % 2, step=np.arange(200) // 2, log_likelihood=-np.arange(200.0))
    chains.to_parquet(folder / "chains.parquet")
    edit_record(folder, lambda record: record["files"].update({"chains.parquet": ""}))
    edit_record(folder, lambda record: record["fit"].update(method="mcmc"))
    for axes, name in zip(charts(folder)["traces"].figure.axes, ["log_likelihood", *draws], strict=True):
        assert [list(line.get_ydata()) for line in axes.lines] == [list(chains[name][n::2]) for n in (0, 1)]

    (folder / "draws.csv").write_text("beta\nsome\n")
    assert_refused(episcen("plot", folder), "draws.csv", "run the fit again")


def test_pairs_of_any_table_show_the_values_that_trade_off():
    normals = np.random.default_rng(1).normal(size=(9, 400))
    table = {f"x{n}": column for n, column in enumerate(normals)} | {"fixed": np.full(400, 0.1), "twin": -normals[8]}
    table["x0"][0] = np.nan
    plot = pairs(table, "Many values")
    names = {axes.get_xlabel() for axes in plot.figure.axes} - {""}
    assert len(names) == 6 and {"x8", "twin"} <= names and "fixed" not in names and rendered(plot, "png")
    assert not pairs({"fixed": [2, 2, 2]}, "One value").has_differences


def test_a_bad_capacity_says_what_to_give(episcen, tmp_path):
    folder = shutil.copytree(ROOT / "tests/formats/1/results", tmp_path / "old")
    assert_refused(episcen("plot", folder, "--capacity", "I=5%"), "--capacity I=5%", "give the fraction")
