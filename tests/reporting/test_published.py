"""Published figures and caveats, beside a run's own."""

import re

import pytest

from tests.helpers import assert_refused, sir

CITED = sir(
    arms={"none": {}, "masks": {"parameters": {"beta": 0.3}}, "closure": {"parameters": {"beta": 0.25}}},
    metrics={
        "size": {"value": "total(infection)", "published": {"none": {"value": 780, "low": 700, "high": 850}}},
        "large": {"value": "size > 500", "published": {"masks": {"value": 0.25, "source": "Table 2"}}},
    },
    ratios={"averted": {"averted": "size", "published": {"closure": {"low": 0.11, "high": 0.21}}}},
    caveats=["Masks are <assumed> to work."],
)


def test_the_console_and_the_report_show_them_beside_ours(run, episcen):
    outcome = run(CITED)
    none, closure = outcome.values("size", "none").mean(), outcome.values("size", "closure").mean()
    assert list(outcome.table("ratios").estimate)[1] == pytest.approx(1 - closure / none)
    assert re.search(r"size +none +\d+ \(.*\) +780 \(700–850\)", outcome.shown)
    assert re.search(r"large +masks +\d+% +25%\nlarge: Table 2", outcome.shown)
    assert re.search(rf"closure +{1 - closure / none:.1%} \(.*\) +11–21%", outcome.shown)
    episcen("report", outcome.folder)
    report = (outcome.folder / "report.html").read_text(encoding="utf-8")
    assert "Masks are <assumed> to work." in outcome.stdout and "Masks are &lt;assumed&gt; to work." in report
    assert "780 (700–850)" in re.sub("</?span>", "", report) and "11–21%" in report


def test_a_ratio_against_another_reference_has_no_published_figure(run):
    outcome = run(CITED, "--arm", "masks", "--arm", "closure")
    assert "25%" in outcome.shown and "11–21%" not in outcome.shown and "780 (700" not in outcome.shown


def test_figures_for_a_metric_that_the_model_defines_or_works_out(run):
    inherited = run(sir({"metrics": {"peak": "peak(I)"}}, metrics={"peak": {"published": {"baseline": 150}}}))
    assert re.search(r"peak +baseline +\d+ \(.*\) +150\n", inherited.shown)
    own = run({"extends": "r_table", "metrics": {"R": {"published": {"B": 3.32}}}})
    assert re.search(r"R +B +3.315 +3.32\n", own.shown)


@pytest.mark.parametrize(
    ("deleted", "gone"),
    [({"arms": {"closure": None, "none": None}}, "780 (700"), ({"metrics": {"size": None, "large": None}}, "11–21%")],
)
def test_what_is_deleted_takes_its_figures_and_ratios_with_it(run, write, deleted, gone):
    write(CITED, "parent.yaml")
    outcome = run({"extends": "parent.yaml", **deleted})
    assert outcome.status == 0 and gone not in outcome.shown, outcome.stderr
    assert run(outcome.record()["scenario"]).status == 0


@pytest.mark.parametrize(
    ("metrics", "words"),
    [
        ({"size": {"value": "1", "published": {"basline": 1}}}, "did you mean 'baseline'"),
        ({"size": {"value": "1", "published": {"value": 1}}}, "by arm"),
        ({"size": {"value": "1", "published": {"baseline": [1, 0, 2]}}}, "{value: 134, low: 115, high: 156}"),
        ({"size": {"value": "1", "published": {"baseline": {"value": 9, "low": 1, "high": 2}}}}, "must rise"),
        ({"size": {"value": "1", "published": {"baseline": {"low": 1}}}}, "'high'"),
        ({"size": "1", "sise": {"published": {"baseline": 1}}}, "unknown metric 'sise'"),
        ({"size": {"unit": "people"}}, "'value' is missing"),
    ],
)
def test_refusals(run, metrics, words):
    assert_refused(run(sir(metrics=metrics)), words)


def test_naming_arms_deletes_an_inherited_baseline_and_its_figures(run, write):
    write(sir(metrics={"size": {"value": "total(infection)", "published": {"baseline": 800}}}), "base.yaml")
    arms = {"slow": {"parameters": {"beta": 0.3}}, "fast": {}}
    for outcome in (run({"extends": "base.yaml", "arms": arms}), run("base.yaml", "--set", "arms={only: {}}")):
        assert outcome.status == 0 and not outcome.record()["published"], outcome.stderr
    assert_refused(run({"extends": "base.yaml", "metrics": {"size": {"published": {"other": 1}}}}), "no arm 'other'")
    own = sir(arms=arms, metrics={"size": {"value": "1", "published": {"baseline": 1}}})
    assert_refused(run(own), "no arm 'baseline'")
