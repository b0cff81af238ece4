"""Time, interventions, counts, moves and stages, on every engine."""

import numpy as np
import pytest
from scipy import stats

from tests.helpers import ENGINES, STOCHASTIC, Z, assert_mean, assert_moments, assert_refused, bare, by_age, sir

every_engine = pytest.mark.parametrize("engine", ENGINES)
AGES = {
    "strata": {"age": ["0-19", "20-64", "65+"]},
    "parameters": {"population": {"by": "age", "values": [100, 200, 100]}},
}


def by(outcome, output, axis="age", labels=AGES["strata"]["age"]):
    return np.array([outcome.series(output, stratum=f"{axis}={label}") for label in labels])


@every_engine
def test_doses_stop_when_nobody_is_left(run, engine):
    outcome = run(bare("SV", {"S": 100}, {"doses": {"from": "S", "to": "V", "count": 30}}, days=5), "--engine", engine)
    assert list(outcome.series("doses")) == [30, 30, 30, 10, 0]


@every_engine
def test_fractions_of_a_count_carry_over(run, engine):
    doses = {"doses": {"from": "S", "to": "V", "count": 0.4}}
    outcome = run(
        bare("SV", {"S": "rest"}, doses, AGES, days=100, outputs={"v": {"value": "V", "by": "age"}}), "--engine", engine
    )
    assert outcome.series("doses")[:5] == pytest.approx([0.4] * 5 if engine == "ode" else [0, 0, 1, 0, 1])
    assert by(outcome, "v")[:, -1] == pytest.approx([10, 20, 10])


@every_engine
def test_priority_and_uptake(run, engine):
    doses = {
        "doses": {
            "from": "S",
            "to": "V",
            "count": 50,
            "priority": {"age": ["65+", "rest"]},
            "up_to": 0.8,
            "where": {"age": "20+"},
        }
    }
    scenario = bare("SV", {"S": "rest", "V": {"by": "age", "values": [0, 0, 10]}}, doses, AGES, days=6)
    outcome = run(scenario | {"outputs": {"given": {"value": "doses", "by": "age"}}}, "--engine", engine)
    assert by(outcome, "given") == pytest.approx(np.array([[0] * 6, [0, 30, 50, 50, 30, 0], [50, 20, 0, 0, 0, 0]]))


@every_engine
def test_a_count_is_shared_among_a_split(run, engine):
    doses = {"doses": {"from": "S", "to": {"A": 0.5, "B": 0.3, "C": "rest"}, "count": 100}}
    outcome = run(bare("SABC", {"S": 1000}, doses, days=1, replicates=2000, engine=engine))
    for name, share in zip("ABC", (0.5, 0.3, 0.2), strict=True):
        assert abs(outcome.series(name)[1] - 100 * share) <= Z * np.sqrt(100 * share * (1 - share) / 2000)


@every_engine
def test_a_count_moves_nobody_twice(run, engine):
    ageing = {"ageing": {"from": "S", "move": {"age": "next"}, "count": "S"}}
    outcome = run(
        bare("S", {"S": "rest"}, ageing, AGES, days=2, outputs={"s": {"value": "S", "by": "age"}}), "--engine", engine
    )
    assert by(outcome, "s").T.tolist() == [[100, 200, 100], [0, 100, 300], [0, 0, 400]]


@every_engine
def test_dated_seeding_names_a_row_before_the_start(run, write, engine):
    write("date,people\n2026-02-27,4\n2026-03-01,1\n2026-03-05,10\n", "seeds.csv")
    model = {"parameters": {"seeds": {"on_days": "seeds.csv"}}}
    outcome = run(
        bare("I", {"I": 0}, {"seed": {"to": "I", "count": "seeds"}}, model, days=6, start="2026-03-01"),
        "--engine",
        engine,
    )
    assert list(outcome.series("seed")) == [1, 0, 0, 0, 10, 0]
    assert "2026-02-27" in outcome.stderr and "seeds.csv:2" in outcome.stderr
    assert str(outcome.series("seed", "date")[4]) == "2026-03-05"


@every_engine
@pytest.mark.parametrize(
    ("rate", "exposure"),
    [
        ({"over_time": {0: 0.1, 2.5: 0.3, "2026-01-05": 0}}, 0.25 + 0.45),
        ({"over_time": {0: 0, 4: 0.2}, "between": "linear"}, 0.4 + 0.2),
        ({"on_days": {1: 0.5, 3: 0.25}}, 0.75),
        ("0.1 + 0.1 * sin(2 * pi * t / 5)", 0.5),
        ("2 * (t >= 1.2 and t < 1.5)", 0.6),
    ],
)
def test_a_rate_over_time(run, engine, rate, exposure):
    scenario = bare("SR", {"S": 1000}, {"x": {"from": "S", "to": "R", "rate": "h"}}, {"parameters": {"h": rate}})
    left = run(
        scenario | {"days": 5, "dt": 0.1, "start": "2026-01-01", "replicates": 400, "metrics": {"left": "final(S)"}},
        "--engine",
        engine,
    ).values("left")
    if engine == "ode":
        assert left[0] == pytest.approx(1000 * np.exp(-exposure), rel=1e-6)
    else:
        assert_mean(left, 1000 * np.exp(-exposure))


def test_a_run_cannot_start_before_its_first_point(run):
    assert_refused(run(sir(parameters={"beta": {"over_time": {3: 0.1}}})), "starts before the first point")
    assert_refused(run(sir(interventions={"x": {"start": "2026-01-01"}})), "start: 2026-03-01")


@every_engine
def test_an_intervention_that_does_nothing_changes_nothing(run, engine):
    arms = {"a": {}, "b": {"interventions": {"x": {"start": "I > 20", "lasts": 9, "scale": {"beta": 1}}}}}
    outcome = run(sir(arms=arms), "--engine", engine)
    assert np.array_equal(outcome.values("size", "a"), outcome.values("size", "b"))
    assert outcome.series("x", arm="b").sum() == pytest.approx(9) and not outcome.series("x", arm="a").any()


@every_engine
def test_an_intervention_reaches_through_other_parameters_from_its_own_day(run, engine):
    arms = {"a": {}, "b": {"interventions": {"stop": {"start": 10, "end": 15, "set": {"level": 0}}}}}
    outcome = run(sir(parameters={"level": 1, "beta": "0.4 * level"}, arms=arms), "--engine", engine)
    a, b = (outcome.series("infection", arm=arm) for arm in "ab")
    assert b[:10] == pytest.approx(a[:10], rel=1e-7)
    assert not b[10:15].any() and b[15] > 0


@every_engine
def test_overlapping_cuts_multiply_and_may_vary_by_stratum(run, engine):
    cuts = {
        "a": {"start": 1, "end": 4, "scale": {"x": 0.7}},
        "b": {"start": 2, "lasts": 1, "scale": {"x": {"by": "age", "values": [0.3, 1]}}},
    }
    outputs = {"left": {"value": "x", "by": "age"}}
    outcome = run(by_age(parameters={"x": 1}, interventions=cuts, outputs=outputs, engine=engine))
    assert by(outcome, "left", labels=["0-19", "20+"])[:, :5] == pytest.approx(
        np.array([[1, 0.7, 0.21, 0.7, 1], [1, 0.7, 0.7, 0.7, 1]])
    )


@every_engine
def test_only_conditions_at_both_ends_fire_again(run, engine):
    transitions = {"fill": {"to": "H", "count": 1}, "drain": {"from": "H", "count": "drained"}}
    measures = {
        "again": {"start": "H >= 3", "end": "H <= 1", "set": {"drained": 2}},
        "once": {"start": "H >= 2", "lasts": 2},
    }
    scenario = bare("H", {"H": 0}, transitions, {"parameters": {"drained": 0}}, days=12, interventions=measures)
    outcome = run(scenario | {"metrics": {"shut": "days(again)"}}, "--engine", engine)
    assert list(outcome.series("again")) == [0, 0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 1]
    assert list(np.flatnonzero(outcome.series("once"))) == [2, 3]
    assert outcome.values("shut")[0] == 5


def test_stages_make_a_stay_erlang_and_a_move_keeps_the_stage(run):
    transitions = {
        "end": {"from": "S", "to": "R", "duration": 6, "stages": 3},
        "ageing": {"from": "S", "move": {"age": "next"}, "rate": 0.3},
    }
    outcome = run(bare("SR", {"S": "rest"}, transitions, AGES), "--engine", "ode")
    assert outcome.series("R") == pytest.approx(400 * stats.gamma.cdf(np.arange(11), 3, scale=2), rel=1e-6)


@pytest.mark.parametrize("engine", STOCHASTIC)
def test_stages_at_random(run, engine):
    transitions = {"end": {"from": "S", "to": "R", "duration": 6, "stages": 3}}
    scenario = bare("SR", {"S": 100}, transitions, days=4, dt=0.25, replicates=2000, metrics={"done": "final(R)"})
    # The chain ends a stage in each of its 16 steps with the same chance.
    chance = stats.binom.sf(2, 16, -np.expm1(-0.25 / 2)) if engine == "binomial" else stats.gamma.cdf(4, 3, scale=2)
    assert_moments(run(scenario, "--engine", engine).values("done"), 100 * chance, 100 * chance * (1 - chance))


def test_two_durations_suggest_a_split(run):
    two = {"a": {"from": "I", "to": "R", "duration": 3}, "b": {"from": "I", "to": "S", "duration": 5}}
    assert_refused(run(bare("SIR", {"I": 1}, two)), "both give a duration", "split")


def islands(trips, rate="beta * mix(contacts, I, within=island)"):
    parameters = {
        "population": {"by": ["island", "age"], "values": [[100, 900], [100, 900]]},
        "to": {"by": "island", "matrix": [[0, 1], [0.5, 0.5]]},
        "beta": 0.1,
    }
    scenario = by_age(parameters=parameters, initial={"I": {"by": "island", "values": [20, 0]}})
    scenario["model"]["strata"]["island"] = ["a", "b"]
    scenario["transitions"] = {
        "infection": {"rate": rate},
        "travel": {"from": ["S", "I", "R"], "move": {"island": "to"}, "rate": trips},
    }
    return scenario | {
        "outputs": {"cases": {"value": "infection", "by": "island"}, "people": {"value": "N", "by": "island"}}
    }


@every_engine
def test_without_travel_the_other_island_is_spared(run, engine):
    outcome = run(islands(0), "--engine", engine)
    assert list(by(outcome, "cases", "island", "ab").sum(axis=1) > 0) == [True, False]
    assert "warning" not in outcome.stderr


def test_travel_follows_its_matrix(run):
    people = by(run(islands(0.1), "--engine", "ode"), "people", "island", "ab")
    assert people[0] == pytest.approx(2000 / 3 + 1000 / 3 * np.exp(-0.15 * np.arange(61)), rel=1e-6)
    assert "within=island" in run(islands(0.1, "beta * mix(contacts, I)")).stderr


@pytest.mark.parametrize("engine", STOCHASTIC)
@pytest.mark.parametrize("people", [10, 300])
def test_travellers_choose_by_their_row_of_the_matrix(run, engine, people):
    """Nobody leaves the other islands, so nobody moves twice."""
    shares = [[0.2, 0.4, 0.3, 0.1], *np.eye(4)[1:].tolist()]
    model = {"strata": {"island": list("abcd")}, "parameters": {"to": {"by": "island", "matrix": shares}}}
    travel = {"travel": {"from": "S", "move": {"island": "to"}, "rate": 1}}
    metrics = {f"on_{name}": f"final(S[island={name}])" for name in "bcd"}
    initial = {"S": {"by": "island", "values": [people, 0, 0, 0]}}
    outcome = run(bare("S", initial, travel, model, days=1, dt=1, replicates=4000, metrics=metrics, engine=engine))
    for name, share in zip(metrics, shares[0][1:], strict=True):
        # One who chooses to stay has had the chain's turn, but in continuous time may yet leave.
        chance = share * -np.expm1(-1) if engine == "binomial" else share / 0.8 * -np.expm1(-0.8)
        assert_moments(outcome.values(name), people * chance, people * chance * (1 - chance))


@every_engine
def test_an_empty_group_gives_no_nan(run, engine):
    for rate in ("beta * mix(contacts, I)", "beta * I / N"):
        scenario = by_age(
            parameters={"population": {"by": "age", "values": [100, 0]}}, transitions={"infection": {"rate": rate}}
        )
        assert run(scenario, "--engine", engine).table("series")["mean"].notna().all()


@every_engine
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"rate": "0.2 - (t >= 7) * w"}, "negative"),
        ({"rate": "0.1 * sqrt(1 - 2 * (t >= 7) * w)"}, "not a number"),
        ({"to": {"R": "0.5 + (t >= 7) * w", "S": "rest"}}, "split"),
    ],
)
def test_an_impossible_value_names_its_transition_stratum_and_day(run, engine, change, words):
    scenario = by_age(
        parameters={"w": {"by": "age", "values": [0, 1]}}, initial={"I": 900}, transitions={"recovery": change}
    )
    assert_refused(run(scenario, "--engine", engine), "'recovery'", "age=20+", "day 7", words)


@pytest.mark.parametrize("engine", STOCHASTIC)
def test_a_flow_is_a_total_that_arrives_at_random(run, engine):
    transitions = {"born": {"to": "S", "flow": 2}, "lost": {"from": "R", "flow": 3}}
    metrics = {"old": 'total(born[age="65+"])', "lost_all": "total(lost)"}
    outcome = run(bare("SR", {"R": "rest"}, transitions, AGES, replicates=2000, metrics=metrics), "--engine", engine)
    assert_mean(outcome.values("old"), 5)
    assert_mean(outcome.values("lost_all"), 30)
