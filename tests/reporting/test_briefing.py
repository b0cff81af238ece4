"""The answer in brief: each sentence against what is known of the model, or worked out from the replicates."""

import re

import numpy as np
import pytest
from scipy import stats

from episcen.number_format import Notation, notation_of, percent, precise_percent, with_interval
from episcen.reporting.briefing.evidence import verdict
from tests.helpers import assert_refused, bare, sir


def said(outcome):
    assert outcome.status == 0, outcome.stderr
    return " ".join(outcome.stdout.split())


def known(arms, metrics=None, x=10, **keys):
    """A model whose metrics are its parameters, so that every answer is known."""
    model = {"parameters": {"x": x, "shift": 0}}
    arms = {name: {"parameters": {"shift": shift}} if shift else {} for name, shift in arms.items()}
    metrics = metrics or {"level": "x + shift"}
    keys = {"engine": "ode", "replicates": 100} | keys
    return bare("S", {"S": 1}, {"a": {"to": "S", "flow": 10}}, model, arms=arms, metrics=metrics, **keys)


def test_arms_on_both_sides_of_the_reference_are_not_called_better(run):
    text = said(run(known({"base": 0, "less": -2, "least": -5, "more": 10, "idle": "0 * x"})))
    assert (
        "Level: 10 with “base”, and lowest with “least”: 5 (50% lower); highest with “more”: 20 (100% higher)." in text
    )
    assert "Also lower with “less”; unchanged with “idle”." in text
    assert not re.search("better|best|worse|average|Monte Carlo", text)


def test_a_difference_within_monte_carlo_error_is_not_claimed(run):
    scenario = known({"base": 0, "noisy": {"normal": {"mean": 0, "sd": 1}}, "up": 0.01}, x={"uniform": [5, 15]})
    text = said(run(scenario))
    assert "No difference beyond Monte Carlo error with “noisy”." in text
    # Pairing shows a shift far smaller than the spread, though not that it is the largest.
    assert "and higher with “up”" in text
    assert "higher" not in said(run(scenario, "--replicates", 1)) and "lower" not in text


@pytest.mark.parametrize("count", [8, 20, 500])
def test_a_verdict_agrees_with_students_test(count):
    edge = stats.t.ppf(1 - 0.005 / 3, count - 1) / count**0.5
    found = [verdict(edge * factor, 1, count, count, 1, 3) for factor in (-1.01, -0.95, 0.95, 1.01)]
    assert found == ["lower", "unclear", "unclear", "higher"]


def test_a_metric_that_is_missing_is_not_compared(run):
    # S is 1 + 10 t, so it passes 35 on day 4, and never passes 1,035.
    text = said(run(known({"base": 0, "far": 1000}, {"full": "first_day(S > x + shift)"}, x=35)))
    assert "Full: day 4 with “base”; no value with “far”." in text
    outcome = run(known({"base": 0}, {"full": "first_day(S > x)"}, x={"uniform": [1, 200]}))
    assert f"in the {np.isfinite(outcome.values('full')).mean():.0%} of replicates that have a value" in said(outcome)


def test_one_arm_with_its_interval_and_a_probability(run):
    metrics = {"level": {"value": "x", "unit": "share", "label": "Uptake"}, "other": "2 * x", "high": "x > 0.7"}
    outcome = run(known({"base": 0}, metrics, x={"uniform": [0.2, 0.9]}))
    x = outcome.values("level")
    low, high = np.quantile(100 * x, [0.025, 0.975])
    assert f"Uptake: {x.mean():.0%} on average, and {low:.0f}–{high:.0f}% in 95% of replicates." in said(outcome)
    assert f"High: in {(x > 0.7).mean():.0%} of replicates." in said(outcome)


def test_a_sweep_that_turns_and_arms_that_cross(run):
    scenario = known({"base": 0, "other": "2.5 - x"}, {"level": "(x - 2) ^ 2 + shift"})
    text = said(run(scenario, "--vary", "x=0,2,3", command="sweep"))
    assert "with “other”, it ranges from 0.5 (at x = 2) to 6.5 (at x = 0)." in text
    assert "lower at 1 of 3 points and higher at 2 of 3 points with “other”" in text


@pytest.mark.parametrize(
    ("price", "against", "words"),
    [
        (
            300,
            "all",
            "“plan” is the best value for money. Against “base”, “plan” costs €400 more and gains 2 QALYs: "
            "a net benefit of €200.",
        ),
        (100, "all", "“base” is the best value for money."),
        (200, "all", "no one arm is the best value"),
        (100, "reference", "“plan” is worse value for money than “base”."),
    ],
)
def test_economics_comes_first(run, price, against, words):
    metrics = {
        "level": "x",
        "cost": {"value": "200 * shift", "unit": "EUR"},
        "gain": {"value": "shift", "label": "QALYs"},
    }
    economics = {"cost": "cost", "effect": "gain", "willingness_to_pay": price, "against": against}
    text = said(run(known({"base": 0, "plan": 2}, metrics, economics=economics)))
    assert text.startswith(f"scenario At €{price} a QALY, {words}")


def test_labels_reach_the_record_and_change_no_result(run, write):
    plain = run(sir(arms={"a": {}, "b": {"parameters": {"beta": 0.3}}}))
    write(sir(arms={"a": {}, "b": {"parameters": {"beta": 0.3}}}), "plain.yaml")
    outputs = {"I": {"label": "Ill"}, "infection": {"value": "infection", "label": "New cases"}}
    words = {"arms": {"b": {"label": "Masks"}}, "metrics": {"size": {"label": "Cases"}}, "outputs": outputs}
    labelled = run({"extends": "plain.yaml"} | words)
    record = labelled.record()
    assert record["arm_labels"] == {"b": "Masks"} and record["metrics"]["size"]["label"] == "Cases"
    assert [record["outputs"][name]["label"] for name in ("S", "I", "infection")] == ["", "Ill", "New cases"]
    assert all(plain.table(name).equals(labelled.table(name)) for name in ("series", "metrics", "replicates"))
    assert "Cases: " in labelled.stdout and "“Masks”" in labelled.stdout


def test_slips_in_labels_and_units(run):
    assert_refused(run(sir(outputs={"infections": {"label": "Cases"}})), "did you mean 'infection'")
    deleted = run(
        {"extends": "sir", "transitions": {"infection": None}, "metrics": {"attack_rate": None}}
        | {"parameters": {"beta": 1}},
        "--arm",
        "nothing",
        "--replicates",
        2,
    )
    assert deleted.status == 0 and "describe" not in deleted.stderr, deleted.stderr
    assert_refused(run(sir(outputs={"I": {"label": "Ill", "by": "age"}})), "'value' is missing")
    for value, is_warned in (("total(infection) / population", True), ("100 * total(infection) / population", False)):
        assert ("unit: share" in run(sir(metrics={"rate": {"value": value, "unit": "%"}})).stderr) == is_warned


def test_no_figure_is_rounded_past_what_is_possible():
    assert with_interval(0.62, 0.003, 0.997, notation_of("share")) == "62% (0.3–99.7%)"
    assert with_interval(0.62, 0.1, 0.997) == "0.62 (0.10–0.997)"
    assert with_interval(7000, 3, 11_557, Notation(limits=(11_558,))) == "7,000 (3–11,557)"
    assert notation_of("share").figure(0.9999999) == "99.9999%" and precise_percent(0.99996) == "99.996%"
    assert with_interval(-12.0, -40, 5, notation_of("euros")) == "-€12 (-€40 to €5)"
    assert (percent(-0.0), precise_percent(-1e-6), with_interval(-0.01, -20, 20)) == ("0%", "0.0%", "0 (-20 to 20)")


def test_the_headline_run_fits_a_screen_and_the_report_opens_with_it(run, episcen):
    outcome = run("wallis_reopening", "--replicates", 40)
    lines = (outcome.stdout + outcome.stderr).splitlines()
    assert (
        len(lines) <= 30 and max(map(len, lines)) <= 80 and not re.search(r"\w_\w", outcome.stdout.split("Caveats")[0])
    )
    assert "admissions_90d" in outcome.shown and episcen("report", outcome.folder).status == 0
    first_page, _, appendix = (outcome.folder / "report.html").read_text(encoding="utf-8").partition("</section>")
    assert first_page.count("<table") == first_page.count("<img") == 1 and "11–21%" in appendix
    assert "lowest with “All three”" in first_page and "Only the paper" in first_page


def test_a_table_with_no_room_says_what_it_leaves_out(run):
    metrics = {f"quite_a_long_name_{n}": f"1000000 * x + shift + {n}" for n in range(12)}
    outcome = run(known({f"arm_{n}": n for n in range(13)}, metrics, x={"uniform": [1, 2]}))
    assert len(outcome.stdout.splitlines()) <= 28 and max(map(len, outcome.stdout.splitlines())) <= 80
    assert re.search(r"Not shown: 3 more rows and \d+ more columns", said(outcome))


def test_economics_along_a_sweep(run):
    metrics = {"cost": {"value": "x * shift", "unit": "$"}, "gain": "shift"}
    scenario = known(
        {"base": 0, "plan": 2}, metrics, economics={"cost": "cost", "effect": "gain", "willingness_to_pay": 25}
    )
    text = said(run(scenario, "--vary", "x=10,20,30", command="sweep"))
    assert "highest with “plan” at 2 of 3 points and with “base” at 1 of 3 points." in text
    assert "10 plan $20 2 $10 $30 20 plan $40 2 $20 $10 30 base $0 0 cheapest $0" in text


def test_dalys_are_averted_and_a_missing_minus_is_warned_of(run):
    def costed(dalys):
        metrics = {"cost": {"value": "200 * shift", "unit": "USD"}, "dalys": {"value": dalys, "label": "DALYs"}}
        economics = {"cost": "cost", "effect": "dalys", "willingness_to_pay": 500}
        return run(known({"base": 0, "plan": 2}, metrics, economics=economics))

    assert "looks like a loss" in costed("10 / (1 + shift)").stderr
    right = costed("-(10 - shift)")
    assert "warning" not in right.stderr
    assert "At $500 a DALY averted" in said(right) and "$400 more and averts 2 DALYs" in said(right)
