"""Replicates stop, are copied, and go on, under their own arm or another."""

import numpy as np
import pytest
from scipy import stats

from episcen.engines.lowering.state import UnknownPast
from episcen.engines.system import FaultKind
from episcen.models.build import build_models
from episcen.models.context.draws import Uniforms
from episcen.scenario.load import load_scenario
from tests.helpers import ENGINES, STOCHASTIC, assert_alike, assert_follows, bare, by_age, sir

GO_ON = np.zeros(1, np.uint8)
every_engine = pytest.mark.parametrize("engine", ENGINES)


@pytest.fixture
def models(write):
    def prepared(scenario):
        built = build_models(load_scenario(str(write(scenario))))
        for model in built:
            model.prepare(print)
        return built

    return prepared


def named(model, outputs):
    return {one.output: outputs[:, :, n] for n, one in enumerate(model.series)}


def in_stages(model, uniforms, stops):
    state, parts = model.start(uniforms), []
    for day in stops:
        state, outputs = model.advance(state, uniforms, day, GO_ON)
        parts.append(outputs)
    return np.concatenate(parts, axis=1)


def campaign(engine, **keys):
    """All that a replicate remembers: a trigger on yesterday's cases, its length, part doses, a limit and a sum."""
    return by_age(
        model={"compartments": list("SIRVW")},
        parameters={"beta": 0.09, "level": 1},
        transitions={
            "infection": {"rate": "level * beta * mix(contacts, I)", "from": "S", "to": "I"},
            "dose": {"from": "S", "to": {"V": 0.7, "W": "rest"}, "count": 4.3, "up_to": 0.15},
        },
        outputs={"so_far": "cumulative(infection)"},
        interventions={
            "closure": {"start": "infection > 9", "lasts": 10, "scale": {"level": 0.3}},
            "late": {"start": "so_far > 200", "end": 50, "scale": {"level": 0.8}},
        },
        engine=engine,
        **keys,
    )


@every_engine
def test_stopping_every_week_changes_nothing(models, engine, held_to):
    (model,), uniforms = models(campaign(engine)), Uniforms(1, range(1 if engine == "ode" else 3000))
    straight, weekly = (named(model, in_stages(model, uniforms, stops)) for stops in ([61], [*range(7, 61, 7), 61]))
    assert 5 < straight["closure"].sum(axis=1).mean() < 50 and straight["late"].any()
    assert straight["dose"][:, 20].all() and not straight["dose"][:, 45].any()
    for name, series in straight.items():
        if (engine, held_to) == ("binomial", "one by one"):  # its clocks are drawn afresh
            for summary in (lambda x: x[:, 8], lambda x: x[:, 22], lambda x: x.sum(axis=1)):
                assert_alike(summary(series), summary(weekly[name]))
        else:
            np.testing.assert_allclose(weekly[name], series, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("engine", STOCHASTIC)
def test_copies_of_one_state_diverge_by_the_models_own_law(models, engine):
    ways = {"x": {"from": "A", "to": "B", "rate": 0.05}, "y": {"from": "C", "to": {"D": 0.5, "E": "rest"}, "count": 2}}
    (model,) = models(bare("ABCDE", {"A": 30, "C": 100}, ways, engine=engine, days=20, dt=0.5))
    one, _ = model.advance(model.start(Uniforms(1)), Uniforms(1), 8, GO_ON)
    copies = named(model, model.advance(one.take(np.zeros(4000, int)), Uniforms(1, range(4000)), 21, GO_ON)[1])
    (left,) = np.unique(copies["A"][:, 0]).astype(int)
    assert_follows(copies["A"][:, -1], stats.binom.pmf(np.arange(left + 1), left, np.exp(-0.05 * 12)))
    assert_follows(copies["D"][:, -1] - copies["D"][:, 0], stats.binom.pmf(np.arange(25), 24, 0.5))


@every_engine
def test_an_arm_goes_on_from_anothers_state_as_if_it_had_run_from_the_start(models, engine, held_to):
    """The arm opens a compartment, and has one more trigger, so its registers lie differently."""
    response = {"interventions": {"aid": {"start": 20, "set": {"isolation": 0.3}}}}
    scenario = campaign(engine, arms={"none": {}, "response": response}, dt=0.25)
    scenario["model"]["compartments"].insert(1, "Q")
    scenario["parameters"]["isolation"] = 0
    scenario["transitions"]["isolating"] = {"from": "I", "to": "Q", "rate": "isolation"}
    (plain, acting), uniforms = models(scenario), Uniforms(1, range(1 if engine == "ode" else 2000))
    state, _ = plain.advance(plain.start(uniforms), uniforms, 15, GO_ON)
    branched = named(acting, acting.advance(acting.adopt(state, uniforms), uniforms, 61, GO_ON)[1])
    own = named(acting, in_stages(acting, uniforms, [15, 61])[:, 15:])
    assert own["Q"][:, -1].mean() > 10
    for name, series in own.items():
        np.testing.assert_allclose(branched[name], series, rtol=1e-8, atol=1e-9)
    late, _ = acting.advance(acting.start(uniforms), uniforms, 30, GO_ON)
    with pytest.raises(UnknownPast):  # there is no place for those in Q
        plain.adopt(late, uniforms)


def test_a_sum_that_was_never_kept_is_not_taken_to_be_zero(models):
    trigger = {"interventions": {"stop": {"start": "cumulative(recovery) > 50", "set": {"beta": 0}}}}
    plain, triggered = models(sir(arms={"none": {}, "triggered": trigger}))
    state, _ = plain.advance(plain.start(Uniforms(1)), Uniforms(1), 15, GO_ON)
    with pytest.raises(UnknownPast):
        triggered.adopt(state, Uniforms(1))


def test_a_free_parameter_takes_new_values_on_the_way(models):
    free = {"parameters": {"k": {"uniform": [0, 1]}}}
    (model,) = models(bare("AB", {"A": 1000}, {"x": {"from": "A", "to": "B", "rate": "k"}}, free, engine="ode"))
    early, late = (Uniforms(None, range(2), {"k": np.array(values)}) for values in ([0.1, 0.2], [0.5, 0.0]))
    state, _ = model.advance(model.start(early), early, 4, GO_ON)
    left = named(model, model.advance(model.adopt(state, late), late, 11, GO_ON)[1])["A"][:, -1]
    assert left == pytest.approx(1000 * np.exp([-0.4 - 3, -0.8]), rel=1e-8)


@every_engine
def test_a_fault_stops_its_own_replicate_alone(models, engine):
    def scenario(rate):
        limit = {"parameters": {"limit": {"uniform": [20, 110]}}}
        return bare("AB", {"A": 100}, {"x": {"from": "A", "to": "B", "rate": rate}}, limit, engine=engine, dt=0.25)

    uniforms = Uniforms(1, range(70))
    (faulty,), (sound,) = models(scenario("0.1 - (B > limit)")), models(scenario("0.1 + 0 * (B > limit)"))
    expected = named(sound, in_stages(sound, uniforms, [5, 11]))["B"]
    half, _ = faulty.advance(faulty.start(uniforms), uniforms, 5, GO_ON)
    end, outputs = faulty.advance(half, uniforms, 11, GO_ON)
    is_over = expected > 20 + 90 * uniforms(["limit"])
    faults = list(end.each_fault())
    assert 0 < (~half.is_sound).sum() < len(faults) < 60 and {fault.kind for fault in faults} == {FaultKind.RATE}
    assert all(is_over[fault.replicate].argmax() - fault.day in (0, 1) for fault in faults)
    assert not is_over[end.is_sound, -2].any() and np.isnan(outputs[~end.is_sound]).all()
    assert named(faulty, outputs)["B"][end.is_sound] == pytest.approx(expected[end.is_sound, 5:], rel=1e-8)


@pytest.mark.parametrize("speed", [0, 1e6], ids=["Runge-Kutta", "LSODA"])
def test_a_trough_below_the_smallest_float_outlasts_a_stop(models, speed):
    """The infected fall by e^-800, and rise again by as much."""
    scenario = sir(engine="ode", days=400, parameters={"beta": {"over_time": {0: 0, 200: 8}}, "gamma": 4})
    scenario["model"] |= {"compartments": list("SIRAB"), "initial": {"S": 1e12, "I": 10, "A": 1}}
    scenario["transitions"] = {a + b: {"from": a, "to": b, "rate": speed} for a, b in ("AB", "BA")}
    (model,) = models(scenario)
    infected = named(model, in_stages(model, Uniforms(), [100, 195, 230, 401]))["I"][0]
    assert infected[-1] == pytest.approx(10, rel=1e-5)


@every_engine
def test_windows_and_a_waiting_response_pass_to_another_arm(models, engine):
    response = {"start": "rolling(infection, 3) > 0", "by": "age", "delay": 9, "lasts": 5}
    outputs = {"late": "delay(infection, gamma(mean=4, sd=2))"}
    arms = {"one": {}, "other": {"interventions": {"idle": {"start": "I < 0", "delay": 2}}}}
    scenario = by_age(engine=engine, parameters={"beta": 0.09}, outputs=outputs, interventions={"act": response})
    one, other = models(scenario | {"arms": arms})
    uniforms = Uniforms(1, range(4))
    state, before = one.advance(one.start(uniforms), uniforms, 6, GO_ON)
    _, after = other.advance(other.adopt(state, uniforms), uniforms, 60, GO_ON)
    joined = np.concatenate([before, after], axis=1)
    series = {(each.output, each.stratum): joined[:, :, n] for n, each in enumerate(one.series)}
    assert series["late", "all"].sum(axis=1) == pytest.approx(series["infection", "all"].sum(axis=1), rel=0.01)
    first_case, first_act = ((series[name, "all"] > 0).argmax(axis=1) for name in ("infection", "act"))
    assert (first_act == first_case + 10).all()
