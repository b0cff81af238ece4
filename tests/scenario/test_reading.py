"""Scenario files: YAML's traps, errors, encodings and overriding."""

import pytest

from tests.helpers import assert_refused, by_age, sir

TEXT = """\
description: Épidémie à Nouméa
model:
  compartments: [S, I, R]
  parameters:
    population: 1000
    beta: 0.4
  initial: {S: rest, I: 10}
  transitions:
    infection: {from: S, to: I, rate: beta * I / N}
    recovery: {from: I, to: R, duration: 5}
days: 5
seed: 1
replicates: 3
"""


def test_labels_and_numbers_are_as_typed(run):
    outcome = run("""
        model:
          strata:
            place: [NO, off, 010, 10-14, 3:11:2]
          compartments: [S]
          parameters:
            tiny: 1e-5
            population: {by: place, values: {NO: 1, off: 2, 010: 3, 10-14: 4, "3:11:2": 5}}
          initial: {S: rest}
        days: 1
        outputs:
          people: {value: S, by: place}
        metrics: {small: tiny}
    """)
    labels = ["NO", "off", "010", "10-14", "3:11:2"]
    assert [outcome.series("people", stratum=f"place={label}")[0] for label in labels] == [1, 2, 3, 4, 5]
    assert outcome.values("small")[0] == 1e-5


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("beta * I", "betta * I", 9, ["unknown name 'betta' in the rate of 'infection'", "did you mean 'beta'?"]),
        ("to: R", "to: RR", 10, ["unknown compartment 'RR'", "did you mean 'R'?"]),
        ("duration", "duraton", 10, ["unknown key 'duraton'", "did you mean 'duration'?"]),
        ("seed: 1", "days: 6", 12, ["'days' is given twice"]),
        ("seed: 1", "quantiles: [0,025, 0,975]", 12, ["comma", "0,025"]),
        ("beta * I / N", "mix(contacts, I)", 9, ["comma splits", "quote"]),
        ("beta * I / N", 'I[age="a"]', 9, ["bracket splits", "quote"]),
        ("seed: 1", "start: 2026-02-30", 12, ["2026-02-30 does not exist"]),
        ("beta: 0.4", "beta: 0,4", 6, ["decimals with a point"]),
        ("beta: 0.4", "beta: 2 * beta", 6, ["defined from itself"]),
        ("beta: 0.4", "beta: 40%", 6, ["as a decimal"]),
        ("seed: 1", "dt: 0.3", 12, ["1/dt must be a whole number"]),
        ("seed: 1", "engine: gilespie", 12, ["did you mean 'gillespie'?"]),
        ("seed: 1", "parameters: {bta: 1}", 12, ["did you mean 'beta'?"]),
        ("    beta: 0.4", "\tbeta: 0.4", 6, ["tab"]),
        ("I: 10", "I: 1001", 7, ["1001 people", "population is 1000"]),
        ("beta: 0.4", "beta: __import__('os')", 6, ["missing"]),
    ],
)
def test_an_error_says_where_and_what_to_do(episcen, write, old, new, line, words):
    write(TEXT.replace(old, new))
    assert_refused(episcen("run", "scenario.yaml"), f"scenario.yaml:{line}", *words)


def test_all_problems_are_told_at_once_and_none_twice(episcen, write):
    write(TEXT.replace("beta * I", "betta * J").replace("to: R", "to: RR").replace("seed", "sead"))
    outcome = episcen("check", "scenario.yaml")
    assert_refused(outcome, "'betta'", "'J'", "'RR'", "'sead'")
    assert outcome.stderr.count("error:") == 4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_any_usual_encoding(run, tmp_path, encoding):
    (tmp_path / "saved.yaml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    outcome = run("saved.yaml")
    assert outcome.record()["description"] == "Épidémie à Nouméa"
    assert outcome.table("series").equals(run(TEXT).table("series"))


def test_the_later_wins(run, write):
    names = "abcdef"
    write({"compartments": ["S"], "parameters": dict.fromkeys(names, 1), "initial": {"S": 1}}, "models/m.yaml")
    parent = {"model": "m.yaml", "days": 1, "parameters": dict.fromkeys(names[1:], 2)}
    write(parent | {"metrics": {f"m_{name}": name for name in names}}, "models/parent.yaml")
    child = {
        "extends": "models/parent.yaml",
        "parameters": dict.fromkeys(names[2:], 3),
        "arms": {"x": {"parameters": {"f": 6}}},
    }
    options = ["--set", "d=4", "--set", "parameters.e=4", "--set", "f=4", "--vary", "e=5"]
    outcome = run(child, *options, command="sweep")
    assert [outcome.values(f"m_{name}")[0] for name in names] == [1, 2, 3, 4, 5, 6]
    assert "hides" in outcome.stderr


def test_transitions_merge_by_key_and_null_deletes(run):
    changed = run(sir(transitions={"recovery": {"rate": None, "duration": 5}}, metrics={"top": "peak(I)"}))
    assert changed.table("series").equals(run(sir()).table("series"))
    assert "recovery" not in set(run(sir(), "--set", "transitions.recovery=null").table("series").output)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--set", "bta=1"], "did you mean 'beta'?"),
        (["--set", "beta"], "NAME=VALUE"),
        (["--set", "transitions.recvery.rate=1"], "did you mean 'recovery'?"),
        (["--arm", "base"], "baseline"),
        (["--replicates", "0"], "whole number"),
        (["--workers", "0"], "--workers"),
    ],
)
def test_bad_options(run, options, words):
    assert_refused(run(sir(), *options), words)


def test_a_range_is_exact_and_includes_its_end(run):
    outcome = run(sir(quantiles=[0.15, 0.5], sweep={"gamma": [1, 2]}), "--vary", "beta=0.05:0.3:0.05", command="sweep")
    metrics = outcome.table("metrics")
    assert list(metrics.beta) == [0.05, 0.1, 0.15, 0.2, 0.25, 0.3]
    assert list(metrics.columns) == ["arm", "beta", "metric", "occurred", "mean", "sd", "q0.15", "q0.5"]


def test_a_bad_value_late_in_a_sweep_is_told_first(run):
    assert_refused(run(sir(), "--vary", "gamma=0.1,0.2,-1", command="sweep"), "negative", "gamma = -1")


def test_twelve_groups_keep_their_order(run):
    labels = [f"{5 * n}-{5 * n + 4}" for n in range(12)]
    model = {"strata": {"age": labels}, "parameters": {"population": {"by": "age", "values": list(range(1, 13))}}}
    model |= {"initial": {"S": "rest"}, "transitions": {}}
    series = run(by_age(model=model, metrics={}, outputs={"x": {"value": "S", "by": "age"}})).table("series")
    first = series[(series.output == "x") & (series.day == 0) & (series.stratum != "all")]
    assert list(first.stratum) == [f"age={label}" for label in labels]
    assert list(first["mean"]) == list(range(1, 13))


CUT = {"cut": {"scale": {"beta": 0.5}}}
ARMS = {"a": {}, "b": {"parameters": {"gamma": 0.1}, "interventions": CUT}}


@pytest.mark.parametrize(
    ("section", "name", "r0"), [("interventions", "cut", 0.4 / 0.1), ("parameters", "gamma", 0.2 / 0.2)]
)
def test_null_takes_back_an_arms_own_change(run, write, section, name, r0):
    write(sir(arms=ARMS, engine="ode"), "parent.yaml")
    for outcome in (
        run({"extends": "parent.yaml", "arms": {"b": {section: {name: None}}}}),
        run("parent.yaml", "--set", f"arms.b.{section}.{name}=null"),
        run("parent.yaml", "--set", f"arms.b={{{section}: {{{name}: null}}}}"),
    ):
        assert outcome.status == 0, outcome.stderr
        assert outcome.record()["cases"][1]["r0"] == pytest.approx(r0)


def test_null_in_an_arm_lifts_the_models_intervention(run):
    scenario = sir(interventions=CUT, arms={"a": {}, "b": {"interventions": {"cut": None}}}, engine="ode")
    outcome = run(scenario, "--set", "arms.a.interventions.cut=null")
    assert [case["r0"] for case in outcome.record()["cases"]] == pytest.approx([2, 2])


def test_dates_give_the_length_of_a_run_and_a_range(run):
    scenario = sir(start="2026-02-20", days="2026-03-02", interventions=CUT, engine="ode", metrics={"on": "days(cut)"})
    outcome = run(scenario, "--vary", "interventions.cut.start=2026-02-22:2026-03-02:4", command="sweep")
    assert list(outcome.values("interventions.cut.start")) == ["2026-02-22", "2026-02-26", "2026-03-02"]
    assert list(outcome.values("on")) == [8, 4, 0]
    assert_refused(run(sir(days="2026-03-02")), "start: ")
    assert_refused(run(scenario | {"days": "2026-02-20"}), "after the start")
    assert_refused(run(scenario, "--vary", "start=2026-02-01:2026-02-09:0.5", command="sweep"), "whole")


def test_another_model_takes_the_scenarios_changes(run, write):
    write(sir(model={"initial": {"S": "rest", "I": 77}})["model"], "other.yaml")
    outcome = run(sir(parameters={"beta": 0.6}, engine="ode"), "--set", "gamma=0.1", "--set", "model=other.yaml")
    assert (outcome.series("I")[0], outcome.record()["cases"][0]["r0"]) == pytest.approx((77, 6))
    assert_refused(run(sir(), "--vary", "model=other.yaml,sharucd", command="sweep"), "cannot be swept")


def test_a_function_in_the_wrong_place_suggests_the_right_one(run):
    assert_refused(run(sir(interventions={"x": {"start": "total(infection) > 5"}})), "cumulative(")
    assert_refused(run(sir(metrics={"x": "max(I)"})), "peak(")
