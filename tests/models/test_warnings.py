"""Scenarios that run, but most likely not as they were meant to."""

import pytest

from tests.helpers import assert_refused, by_age, sir


@pytest.fixture
def warnings(episcen, write):
    def check(scenario, *options):
        outcome = episcen("check", write(scenario), *options)
        assert outcome.status == 0, outcome.stderr
        return outcome.stderr

    return check


def infecting(rate, start=by_age):
    return start(transitions={"infection": {"rate": rate}})


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (infecting("beta * mix(contacts, I) * S"), "in proportion to 'S'"),
        (infecting("beta * S * I / N", sir), "in proportion to 'S'"),
        (sir(transitions={"recovery": {"rate": "gamma * I"}}), "in proportion to 'I'"),
        (infecting("beta * mix(contacts, I) / N"), "twice"),
        (infecting("beta / sum(population) * mix(contacts, I)"), "twice"),
        (infecting("beta * mix(contacts, I / N)"), "twice"),
    ],
)
def test_a_rate_that_is_not_per_person(warnings, scenario, words):
    assert words in warnings(scenario)


@pytest.mark.parametrize(
    "rate",
    [
        "beta * sum(I) / sum(S + I + R)",
        "1 / sum(N) + beta * mix(contacts, I)",
        "0.001 * sum(I)",
        "beta * sum(I)^0.9 / sum(N)",
    ],
)
def test_a_rate_that_is_per_person(warnings, rate):
    assert not warnings(infecting(rate))


def test_less_than_one_person_at_the_start(warnings):
    assert "0.6, rounds to one person" in warnings(sir(initial={"I": 0.6}))
    assert not warnings(sir(initial={"I": 0.6}, engine="ode")) + warnings(sir(initial={"I": 1.6}))


def test_a_count_that_never_reaches_one_person(warnings):
    def seeding(seeds, **keys):
        return sir(parameters={"seeds": seeds}, transitions={"seed": {"to": "I", "count": "seeds"}}, **keys)

    assert "adds up to 0.7" in warnings(seeding({"on_days": {3: 0.3, 9: 0.4}}))
    assert "adds up to 0.6" in warnings(
        seeding(0, interventions={"x": {"start": 5, "lasts": 2, "set": {"seeds": 0.3}}})
    )
    for quiet in (seeding(0.1), seeding(0), seeding(0.001, engine="ode")):
        assert not warnings(quiet)
    assert not warnings(seeding(0.001, interventions={"x": {"start": "I > 50", "set": {"seeds": 1}}}))


def test_a_faulty_length_of_run_is_told_whatever_is_foreseen(run):
    assert_refused(run(sir(transitions={"seed": {"to": "I", "count": "t"}}, days="many")), "expected a number")


def test_a_target_of_r0_that_changes_over_time(warnings):
    assert "solved once" in warnings(sir(parameters={"goal": {"over_time": {0: 2, 9: 1}}, "beta": {"r0": "goal"}}))


def test_a_change_that_reaches_only_what_comes_before_the_run(warnings):
    scenario = sir(parameters={"seeds": 10}, initial={"I": "2 * seeds"}, interventions={"x": {"set": {"seeds": 50}}})
    assert "changing 'seeds' during the run changes nothing" in warnings(scenario)
    solved = {"usual": 0.2, "beta": {"r0": 2, "at": {"gamma": "usual"}}}
    assert not warnings(sir(parameters=solved), "--set", "usual=0.25")
    arms = {"a": {}, "b": {"parameters": {"usual": 0.25}}}
    assert "changing 'usual' in an arm changes nothing" in warnings(sir(parameters=solved, arms=arms))


@pytest.mark.parametrize(
    "keys",
    [
        {"parameters": {"stay": {"over_time": {0: 5, 30: 0.25}}}},
        {"parameters": {"stay": 5}, "interventions": {"x": {"start": 30, "scale": {"stay": 0.05}}}},
        {"parameters": {"stay": 5}, "interventions": {"x": {"start": "I > 50", "set": {"stay": 0.25}}}},
    ],
)
def test_a_stay_that_becomes_short(warnings, keys):
    scenario = sir(transitions={"recovery": {"rate": None, "duration": "stay"}}, dt=0.1, **keys)
    assert "lengthens the stay before 'recovery' by 21%" in warnings(scenario)  # 0.4 / (1 - exp(-0.4))


@pytest.mark.parametrize("assignment", ["parameters={beta: 0.3}", "model={parameters: {beta: 0.3}}", "beta=0.3"])
def test_an_arm_that_hides_what_was_set(warnings, assignment):
    assert "hides" in warnings(sir(arms={"a": {}, "b": {"parameters": {"beta": 0.1}}}), "--set", assignment)
    assert not warnings(sir(arms={"a": {}, "b": {"parameters": {"gamma": 0.1}}}), "--set", assignment)


def shares(*values):
    return {"share": {"by": "age", "values": list(values)}}


def doses(law, text):
    return {"doses": {"from": "S", "to": "R", law: text}}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"parameters": shares(0.5, 0.9), "transitions": doses("count", "10 * share")}, "add up to 1.4"),
        ({"parameters": shares(1, 1), "transitions": doses("flow", "share * 70 / 7")}, "repeated in each group of age"),
        ({"parameters": shares(0.3, 0.7), "transitions": doses("count", "10 * share")}, None),
        ({"parameters": shares(0.9, 0.9), "transitions": doses("count", "share * population / 50")}, None),
        ({"transitions": doses("count", "min(10, S)")}, "one limit applies in full to each group of age"),
        ({"transitions": doses("rate", "0.01 * (I > 20)")}, "one limit applies in full to each group of age"),
        ({"transitions": doses("count", "min(10, sum(S))")}, None),
        ({"transitions": doses("flow", "0.01 * max(S - population / 2, 0)")}, None),
        ({"transitions": {"infection": {"rate": "0.3 * sum(I) / N"}}}, "by the size of each group"),
        ({"metrics": {"x": 'peak((I / N)[age=["0-19", "20+"]])'}}, "not a sum of counts"),
        ({"metrics": {"x": 'peak((I / N)[age="20+"], 0, 3)'}}, None),
    ],
)
def test_one_number_that_would_count_once_in_each_group(run, keys, words):
    outcome = run(by_age(engine="ode", days=2, **{"metrics": {"size": "total(infection, 0, 2)"}} | keys))
    assert outcome.status == 0
    assert words in outcome.stderr if words else "warning" not in outcome.stderr


def test_a_warning_points_at_the_rate_that_is_in_force(run):
    outcome = run(by_age(engine="ode"), "--set", "transitions.infection.rate=0.3*I/N")
    assert "never infect each other" in outcome.stderr and "mix(contacts, I)\n" not in outcome.stderr
    assert "--> --set" in outcome.stderr


def test_a_matrix_that_is_added_up_whole_in_a_rate(warnings):
    assert "write mix(contacts, I)" in warnings(infecting("beta * sum(contacts * I / N)"))
    assert not warnings(by_age(outputs={"all_contacts": "sum(contacts * N)"}))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"transitions": {"infection": {"rate": "beta * contacts @ I"}}}, "mix(contacts, I)"),
        ({"parameters": {"population": {"young": 100, "old": 900}}}, "{by: age, values: {"),
        ({"parameters": {"population": [100, 900]}}, "{by: age, values: ["),
        ({"parameters": {"contacts": [[1, 2], [3, 4]]}}, "{by: age, matrix:"),
        ({"parameters": {"beta": {"valeu": 2}}}, "did you mean 'value'"),
        ({"interventions": {"x": {"when": "I > 5"}}}, "`start` takes"),
    ],
)
def test_a_newcomers_guess_is_told_the_way_to_write_it(run, keys, words):
    assert_refused(run(by_age(**keys)), words)
