"""The console, plots, the report and exports."""

import datetime
import html
import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

import episcen as package
from episcen.number_format import as_dates, percent, short_name, with_interval
from tests.conftest import ROOT
from tests.helpers import assert_refused, bare, sir

ODD = ["[bold]", "$x$", "<b>", "../x", "=1+1", "_é→"]
ODD_ARMS = sir(
    description="<script>document.title = 'ran'</script> & co",
    arms={name: {} for name in ODD},
    start="2026-03-04",
    days=30,
)
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")


def texts_in(path):
    return [html.unescape(text).strip() for text in re.findall(r">([^<]+)</text>", path.read_text(encoding="utf-8"))]


def test_figures_are_rounded_to_their_uncertainty():
    assert with_interval(133.673, 114, 154) == "134 (114–154)"
    assert with_interval(0.92871, 0.9231, 0.9342) == "0.929 (0.923–0.934)"
    assert with_interval(-46.2, -59, -33.5) == "-46 (-59 to -34)"
    assert with_interval(5.12e7, 4.8e7, 5.43e7) == "51.2M (48.0–54.3M)"
    assert [percent(share) for share in (0, 0.002, 0.83, 0.998, 1)] == ["0%", "0.2%", "83%", "99.8%", "100%"]


def test_a_point_with_nothing_random_is_not_said_to_be_rare(run):
    printed = run(sir(), "--vary", "engine=binomial,ode", command="sweep").stdout
    assert "ode" in printed and " in " not in printed


def test_days_are_shown_as_dates(run):
    # Arrivals make S = 10 t, so it first passes 305 on day 31.
    model = bare("S", {"S": 0}, {"x": {"to": "S", "flow": 10}}, engine="ode", days=40, start="2026-12-15")
    printed = run(model | {"metrics": {"full": "first_day(S > 305)", "wait": "full - 1"}}).shown
    assert re.search(r"full +15 Jan 2027\nwait +30\n", printed)
    assert as_dates(datetime.date(2026, 12, 15), 20.4, 10, 50) == "4 Jan 2027 (25 Dec 2026–3 Feb)"


def test_the_monte_carlo_error_and_a_metric_that_may_not_occur(run):
    outcome = run(sir(metrics={"size": "total(infection)", "big": "first_day(I > 165)"}))
    size, share = outcome.values("size"), np.isfinite(outcome.values("big")).mean()
    printed, error = " ".join(outcome.shown.split()), 100 * size.std(ddof=1) / len(size) ** 0.5 / size.mean()
    assert f"{error:.1g}% of a mean" in printed and f"big occurred in only {share:.0%} of replicates" in printed


def test_a_sweep_has_short_headers_and_only_what_changes(run):
    scenario = sir(arms={"a": {}, "b": {"parameters": {"beta": 0.3}}}, metrics={"size": "final(R)", "n": "population"})
    printed = run(scenario, "--vary", "arms.b.parameters.beta=0.2,0.3", command="sweep").shown
    assert re.search(r"^beta +a +b$", printed, re.MULTILINE) and "The same at every sweep point: n." in printed
    names = ["arms.first.parameters.beta", "arms.second.parameters.beta"]
    assert short_name(names[0], names) == "first.parameters.beta"


def test_a_branch_that_a_metric_counts_is_a_series_and_is_drawn(run):
    split = {"recovery": {"to": {"R": 0.25, "S": "rest"}}}
    outcome = run(sir(transitions=split, engine="ode", metrics={"x": "total(recovery.R)", "y": "peak(I)"}))
    assert outcome.series("recovery.R") == pytest.approx(outcome.series("recovery") / 4)
    drawn = [name for name in package.open_results(outcome.folder).plot() if name.startswith("series")]
    assert drawn == ["series-I", "series-recovery.R"]


def test_a_weekly_fit_is_drawn_by_the_week(run):
    outcome = run("fit_example", "--set", "fit.days=7", command="fit")
    axes = package.open_results(outcome.folder).plot()["fit-cases"].axes[0]
    daily = pd.read_csv(ROOT / "scenarios/fit_example.csv", comment="#").cases.to_numpy()
    assert list(axes.lines[-1].get_ydata()) == list(daily.reshape(-1, 7).sum(axis=1))
    assert axes.get_ylabel() == "cases a week" and len(set(np.diff(axes.get_xticks()))) == 1


def test_check_says_what_a_file_gave(episcen, write):
    write("day,beta\n0,0.4\n30,0.1\n500,9\n", "beta.csv")
    write("day,n\n3,10\n5,2\n", "seeds.csv")
    parameters = {"beta": {"over_time": "beta.csv"}, "seeds": {"on_days": "seeds.csv"}}
    scenario = sir(parameters=parameters, transitions={"seeding": {"from": "S", "to": "I", "count": "seeds"}})
    printed = episcen("check", write(scenario)).stdout
    assert "0.1 to 0.4 during the run, from beta.csv" in printed and "12 in all, on 2 of the run's days" in printed


def test_a_built_in_name_does_not_hide_a_file_in_silence(episcen, write):
    write({"extends": "sir", "days": 5}, "sir.yaml")
    assert "not your sir.yaml" in episcen("check", "sir").stderr
    assert not episcen("check", "sir.yaml").stderr


def test_a_bad_option_says_what_it_takes(episcen):
    assert_refused(episcen("export", "x", "--format", "excel"), "choose from: csv, xlsx, hubverse")
    assert_refused(episcen("run", "sir", "--workers", "0"), "not a whole number from 1")


def test_show_prints_the_runs_tables_and_sparklines(run, episcen):
    outcome = run(ODD_ARMS)
    shown = episcen("show", outcome.folder).stdout
    assert shown.startswith(outcome.stdout.partition("\n\n")[0]) and "█" in shown
    assert all(name in shown for name in ODD)


@pytest.mark.parametrize(
    "settings", [{"PYTHONIOENCODING": "ascii"}, {"PYTHONIOENCODING": "cp1252"}, {"COLUMNS": "34", "NO_COLOR": "1"}]
)
def test_any_console(run, settings):
    command = [sys.executable, "-m", "episcen", "show", run(ODD_ARMS).folder]
    printed = subprocess.run(command, env=os.environ | settings, capture_output=True, check=True).stdout
    lines = printed.decode(settings.get("PYTHONIOENCODING", "utf-8")).splitlines()
    assert b"\x1b" not in printed and b"[bold]" in printed
    assert "COLUMNS" not in settings or max(map(len, lines)) <= 34


def test_names_appear_as_typed_in_plots(run, episcen):
    folder = run(ODD_ARMS).folder
    assert episcen("plot", folder, "--format", "svg").status == 0
    for name in ("series-infection.svg", "metric-size.svg"):
        labels = [arm.replace("_", " ").strip() for arm in ODD]
        assert [text for text in texts_in(folder / name) if text in labels] == labels
    assert sorted(os.listdir()) == [folder.name, "scenario.yaml"]
    episcen("plot", folder, "--format", "pdf", "--output", "I", "--capacity", "I=100")
    assert (folder / "series-I.pdf").read_bytes().startswith(b"%PDF")
    assert_refused(episcen("plot", folder, "--output", "J"), "no output 'J'")


def test_twelve_groups_keep_their_order_in_plots_and_exports(run, episcen):
    labels = [str(n) for n in range(1, 13)]
    model = {"strata": {"g": labels}, "parameters": {"population": {"by": "g", "values": labels}}}
    folder = run(
        bare("S", {"S": "rest"}, {}, model, outputs={"x": {"value": "S", "by": "g"}}, quantiles=[0.15, 0.85])
    ).folder
    episcen("plot", folder, "--format", "svg", "--output", "x")
    episcen("export", folder, "--format", "hubverse", "--output", "x")
    rows = pd.read_csv(folder / "round_1-episcen-model.csv", dtype=str)
    expected = [f"g={label}" for label in labels]
    assert (
        [text for text in texts_in(folder / "series-x.svg") if text.startswith("g=")]
        == expected
        == list(rows.stratum.unique())[1:]
    )
    assert list(rows.output_type_id.unique()) == ["0.15", "0.85"]


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (
            "run hospital_lockdown --replicates 5 --set days=90",
            {"series-H": "beds (150)", "diagram": "discharge", "difference-peak_beds": "Lockdown and shielding"},
        ),
        ("sweep sir --replicates 5", {"sweep-attack_rate": "Distancing"}),
        ("sweep sir --replicates 2 --vary r0=2,3 --vary population=100:500:100", {"sweep-peak_day": "population"}),
        ("r-table", {"r-table": "household"}),
        (
            "run basque_cost_utility --replicates 20",
            {"acceptability": "Vaccination", "cost-effectiveness": "added QALYs"},
        ),
        (
            "sensitivity basque_cost_utility --metric qalys --samples 16",
            {"tornado": "input at its low end", "sobol": "icu_loss"},
        ),
        ("fit fit_example", {"fit-cases": "observed", "likelihoods": "initial.I"}),
        (
            "run polynesia_outbreak --replicates 2 --set vertices=900",
            {"spread": "incubating", "series-measured_r": "Stated R0"},
        ),
    ],
)
@pytest.mark.slow
def test_each_folder_gets_the_plots_that_suit_it(episcen, command, expected):
    folder = episcen(*command.split(), "--out", "out").folder
    assert episcen("plot", folder, "--format", "svg").status == 0
    for name, text in expected.items():
        assert text in texts_in(folder / f"{name}.svg")


@pytest.mark.skipif(not BROWSER, reason="there is no chromium")
def test_the_report_in_a_browser(run, episcen, tmp_path):
    folder = run(
        ODD_ARMS | {"parameters": {"beta": {"value": 0.4, "status": "assumed", "source": "<i>a guess</i>"}}}
    ).folder
    assert episcen("report", folder).status == 0
    assert not re.search(r"(src|href)=\"(?!data:)|url\(|@import", (folder / "report.html").read_text(encoding="utf-8"))
    probe = """<iframe src="out0/report.html" width="360" height="800" onload="
        const page = this.contentDocument;
        document.body.textContent = JSON.stringify({title: page.title, text: page.body.innerText,
          width: page.documentElement.scrollWidth, markup: page.querySelectorAll('script, b, i').length,
          pictures: [...page.images].map(image => image.naturalWidth)})"></iframe>"""
    (tmp_path / "probe.html").write_text(probe)
    flags = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--allow-file-access-from-files",
        "--no-first-run",
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]
    command = [
        BROWSER,
        *flags,
        f"--user-data-dir={tmp_path / 'profile'}",
        "--dump-dom",
        (tmp_path / "probe.html").as_uri(),
    ]
    page = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", page, re.DOTALL)[1]))
    assert seen["title"] == ODD_ARMS["description"] and seen["markup"] == 0
    assert all(words in seen["text"] for words in [*ODD, "<i>a guess</i>", "assumed", "episcen run scenario.yaml"])
    assert seen["width"] <= 360 and len(seen["pictures"]) > 2 and all(seen["pictures"])


def test_csv_and_xlsx(run, episcen):
    outcome = run(ODD_ARMS)
    assert episcen("export", outcome.folder).status == episcen("export", outcome.folder, "--format", "xlsx").status == 0
    exported = pd.read_csv(outcome.folder / "metrics.csv")
    pd.testing.assert_frame_equal(exported, outcome.table("metrics").replace("=1+1", "'=1+1"), rtol=1e-14)
    assert (outcome.folder / "metrics.csv").read_bytes().startswith(b"\xef\xbb\xbfarm,")
    cells = [row[0] for row in openpyxl.load_workbook(outcome.folder / "results.xlsx")["metrics"].iter_rows(min_row=2)]
    assert [cell.value for cell in cells] == ODD and {cell.data_type for cell in cells} == {"s"}


def test_a_csv_file_changes_only_what_a_spreadsheet_would_misread(run, episcen):
    folder = run(sir(arms={name: {} for name in ["-0.5", "+10", "@a", "-b", "+1+1"]}, metrics={"x": "-1"})).folder
    assert episcen("export", folder, "--quiet").stdout == ""
    rows = [line.split(",") for line in (folder / "metrics.csv").read_text(encoding="ascii").splitlines()]
    assert [row[0] for row in rows] == ["arm", "-0.5", "+10", "'@a", "'-b", "'+1+1"] and rows[1][3] == "-1.0"


@pytest.mark.parametrize("stored", [[], ["--trajectories"]])
def test_weekly_quantiles_come_from_weekly_sums(run, episcen, stored):
    scenario = sir(
        start="2026-03-04", days=30, quantiles=[0.15, 0.5], arms={"a": {}, "b": {"parameters": {"beta": 0.3}}}
    )
    paths = run(scenario, "--trajectories").table("trajectories").query("arm == 'b'")
    folder = run(scenario, *stored).folder
    options = ["--format", "hubverse", "--by", "week", "--model-id", "team-sir", "--location", "WF"]
    assert episcen("export", folder, *options).status == 0
    rows = pd.read_csv(folder / "2026-03-04-team-sir.csv").query("scenario_id == 'b'")
    assert list(rows.columns)[-3:] == ["output_type", "output_type_id", "value"] and set(rows.location) == {"WF"}
    weeks = paths.query("output == 'infection' and 4 <= day < 25").value.to_numpy().reshape(20, 3, 7).sum(axis=2)
    flows = rows.query("target == 'infection' and output_type_id == 0.15")
    assert list(flows.value) == pytest.approx(np.quantile(weeks, 0.15, axis=0))
    assert list(flows.target_end_date) == ["2026-03-14", "2026-03-21", "2026-03-28"] and list(flows.horizon) == [
        1,
        2,
        3,
    ]
    assert (
        rows.query("target == 'I' and output_type_id == 0.5").value.iloc[0]
        == paths.query("output == 'I' and day == 10").value.median()
    )
    episcen("export", folder, *options, "--type", "sample", "--output", "infection")
    samples = pd.read_csv(folder / "2026-03-04-team-sir.csv").query("scenario_id == 'b'")
    assert list(samples.value) == list(weeks.ravel()) and list(samples.output_type_id.unique()) == list(range(1, 21))


def test_running_again_refuses_a_changed_input(run, episcen, write):
    write("day,beta\n0,0.4\n", "beta.csv")
    folder = run(sir(parameters={"beta": {"over_time": "beta.csv"}})).folder
    write("day,beta\n0,0.5\n", "beta.csv")
    assert_refused(episcen("export", folder, "--by", "week"), "beta.csv", "changed")
