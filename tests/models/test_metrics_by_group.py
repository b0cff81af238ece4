"""Metrics with `by`, and initial people given by their labels."""

import numpy as np
import pytest

from tests.helpers import ENGINES, assert_refused, bare, by_age

AGES = ("0-19", "20+")


def grouped(value, by="age"):
    return {"value": value, "by": by}


@pytest.mark.parametrize("engine", ENGINES)
def test_each_group_has_what_its_own_series_gives(run, engine):
    forms = ["total(infection{})", "peak(I{})", "first_day(I{} > 20)", "final(I{}) == 0", "discounted(I{}, 0.5)"]
    forms += ["total(infection{0}, 0, peak_day(I{0}))", "peak(I{}) > 30"]
    metrics = {}
    for n, form in enumerate(forms):
        metrics |= {f"m{n}": grouped(form.format("")), f"all{n}": form.format("")}
        metrics |= {f"one{n}_{k}": form.format(f'[age="{age}"]') for k, age in enumerate(AGES)}
    outcome = run(by_age(metrics=metrics, engine=engine, dt=0.25), "--set", "beta=0.06", "--workers", 1)
    for n in range(len(forms)):
        np.testing.assert_array_equal(outcome.values(f"m{n}"), outcome.values(f"all{n}"))
        for k, age in enumerate(AGES):
            np.testing.assert_allclose(outcome.values(f"m{n}[age={age}]"), outcome.values(f"one{n}_{k}"))


def two_strata(initial, **keys):
    model = {
        "strata": {"age": ["0-4", "5-14", "15+"], "risk": ["normal", "high"]},
        "parameters": {"population": {"by": ["age", "risk"], "values": [[10, 30], [60, 20], [100, 100]]}},
    }
    leaving = {"recovery": {"from": "I", "to": "R", "rate": 0.1}}
    return bare("SIR", {"S": "rest", "I": initial}, leaving, model | keys.pop("model", {}), engine="ode", **keys)


def test_metrics_use_each_other_by_group(run):
    metrics = {
        "done": grouped("total(recovery)", ["risk", "age"]),
        "attack": grouped("done / sum(population, risk)"),
        "share": grouped("done / sum(done)"),
        "old": 'done[age="15+"]',
        "young": 'done[age="0-14"]',
        "twice": "2 * done",
        "over": grouped("days(I > sum(population, risk) / 4)"),
    }
    outcome = run(two_strata("population / 2", metrics=metrics))
    assert "warning" not in outcome.stderr
    left = (1 - np.exp(-1)) / 2
    expected = {
        "done[age=5-14;risk=high]": 20 * left,
        "attack[age=0-4]": left,
        "share[age=5-14]": 0.25,
        "old": 200 * left,
        "young": 120 * left,
        "twice": 640 * left,
        "over[age=15+]": 7,
    }
    for name, value in expected.items():
        assert outcome.values(name) == pytest.approx(value, rel=1e-5), name
    assert "attack" not in outcome.table("replicates")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"metrics": {"a": grouped("total(I)", "agee")}}, "did you mean 'age'"),
        ({"metrics": {"a": grouped("total(sum(I))")}}, "does not vary by 'age'"),
        ({"metrics": {"a": "total(I) / population"}}, "give the metric `by: age`"),
        ({"metrics": {"a": "total(I)", "b": grouped("a / population")}}, "write sum(a)"),
        ({"metrics": {"a": grouped("peak(I / N)"), "b": "2 * a"}}, "none for all"),
        ({"metrics": {"a": grouped("peak(I / N)")}, "ratios": {"r": {"averted": "a"}}}, "none for all"),
        ({"metrics": {"a": grouped("peak(I)"), "b": 'a[age="0+"]'}}, "not totals"),
        ({"metrics": {"a": grouped("b"), "b": grouped("a")}}, "a → b"),
    ],
)
def test_what_is_unclear_is_refused(episcen, write, keys, words):
    assert_refused(episcen("check", write(by_age(**keys))), words)


def test_groups_are_printed_compared_and_plotted(episcen, run):
    arms = {"nothing": {}, "less": {"parameters": {"gamma": 0.3}}}
    metrics = {"cases": grouped("total(infection)"), "top": grouped("peak_day(I / N)")}
    outcome = run(by_age(metrics=metrics, arms=arms, engine="ode", start="2026-01-01"))
    assert "cases by group" in outcome.shown and "cases[age=20+]" in outcome.shown
    assert "Jan 2026" in outcome.shown.partition("top by group")[2]
    assert list(outcome.table("comparisons").metric[:3]) == ["cases", "cases[age=0-19]", "cases[age=20+]"]
    assert "groups-top" in episcen("plot", outcome.folder, "--format", "svg").stdout


@pytest.mark.parametrize(
    ("initial", "people"),
    [
        ({"5-14": 4}, [0, 0, 3, 1, 0, 0]),
        ({"5-14": 4, "rest": 8, "status": "assumed"}, [2, 6, 3, 1, 4, 4]),
        ({"normal": 17}, [1, 0, 6, 0, 10, 0]),
        ({"high": {"0-4": 2}, "normal": {"15+": "population / 10"}}, [0, 2, 0, 0, 10, 0]),
    ],
)
def test_initial_people_go_to_the_groups_that_are_named(run, initial, people):
    outcome = run(two_strata(initial, metrics={"first": grouped("peak(I)", ["age", "risk"])}))
    np.testing.assert_allclose(outcome.table("metrics")["mean"][1:], people)


@pytest.mark.parametrize(
    ("initial", "words"),
    [
        ({"5-9": 1}, "cuts through the band '5-14'"),
        ({"0-14": 1}, "would be repeated in each"),
        ({"elderly": 1}, "no stratum has the label 'elderly'"),
        ({"5-14": 1, "high": 1}, "labels of different strata"),
        ({"age": {"5-14": 1}}, "give its labels alone"),
        ({"vaule": 1}, "did you mean 'value'"),
    ],
)
def test_bad_labels_are_refused(episcen, write, initial, words):
    assert_refused(episcen("check", write(two_strata(initial))), words)


def test_a_label_of_two_strata_needs_by(episcen, write):
    model = {
        "strata": {"risk": ["low", "high"], "income": ["low", "high"]},
        "parameters": {"population": {"by": ["risk", "income"], "values": 50}},
    }
    assert_refused(episcen("check", write(two_strata({"high": 2}, model=model))), "risk or income", "by: risk")
    assert episcen("check", write(two_strata({"high": 2, "by": "income"}, model=model))).status == 0
