"""An arm that extends others equals the same arm written out."""

import numpy as np
import pytest

from episcen.errors import InputError
from episcen.scenario.load import load_scenario
from episcen.scenario.yaml.document import to_python
from tests.helpers import assert_refused, sir

CLOSURE = {"closure": {"start": 5, "lasts": 20, "scale": {"beta": 0.5}}}
PARTS = {"nothing": {}, "treat": {"parameters": {"gamma": 0.3}}, "close": {"interventions": CLOSURE}}


def changes(arms, model=None):
    """What the arm `both` changes, and the warnings."""
    scenario = load_scenario(sir(model, arms=arms))
    scenario.diagnostics.raise_errors()
    return to_python(scenario.cases(0, ["both"])[0].changes), [one.message for one in scenario.diagnostics.warnings]


def test_it_runs_as_the_arm_written_out_also_alone_and_in_a_sweep(run):
    plain = {"parameters": {"gamma": 0.3}, "interventions": CLOSURE}
    scenario = sir(engine="ode", days=400, arms=PARTS | {"both": {"extends": ["treat", "close"]}, "plain": plain})
    outcome = run(scenario)
    assert not outcome.stderr.count("warning")
    assert outcome.values("size", "both") == outcome.values("size", "plain") != outcome.values("size", "close")
    assert run(scenario, "--arm", "both").values("size") == outcome.values("size", "plain")
    swept = run(scenario, "--vary", "arms.treat.parameters.gamma=0.2,0.3", command="sweep")
    expected = [outcome.values("size", arm)[0] for arm in ("close", "plain")]
    np.testing.assert_allclose(swept.values("size", "both"), expected)
    assert_refused(run(scenario, "--set", "arms.close.parameters.gamma=0.1"), "'treat' and 'close'", "parameters.gamma")


def test_its_own_changes_come_last_and_a_null_drops_what_it_inherits():
    own = {"parameters": {"gamma": None}, "interventions": {"closure": {"start": 9}}}
    found, _ = changes({"both": {"extends": "joined", **own}, "joined": {"extends": ["treat", "close"]}} | PARTS)
    assert found == {"parameters": {}, "interventions": {"closure": CLOSURE["closure"] | {"start": 9}}}


def test_a_change_beats_the_value_of_a_shared_ancestor_in_either_order():
    arms = PARTS | {
        "more": {"extends": "treat", "parameters": {"gamma": 0.4}},
        "seeded": {"extends": "treat", "initial": {"I": 1}},
    }
    for order in (["more", "seeded"], ["seeded", "more"]):
        assert changes(arms | {"both": {"extends": order}})[0] == {"parameters": {"gamma": 0.4}, "initial": {"I": 1}}


def test_arms_may_agree_or_change_different_keys_of_a_shared_intervention():
    early, long = ({"interventions": {"closure": keys}} for keys in ({"start": 1}, {"lasts": 40}))
    both = {"both": {"extends": ["a", "b"]}}
    found, _ = changes({"a": early, "b": long} | both, {"interventions": CLOSURE})
    assert found == {"interventions": {"closure": {"start": 1, "lasts": 40}}}
    found, _ = changes(PARTS | {"a": early | {"extends": "close"}, "b": long | {"extends": "close"}} | both)
    assert found["interventions"]["closure"] == CLOSURE["closure"] | {"start": 1, "lasts": 40}
    noted = {"parameters": {"gamma": {"value": "0.30", "status": "assumed"}}}
    assert changes({"a": PARTS["treat"], "b": noted} | both)[0] == PARTS["treat"]


@pytest.mark.parametrize(
    ("section", "first", "second"),
    [
        ("parameters", {"gamma": 0.3}, {"gamma": 0.4}),
        ("initial", {"I": 1}, {"I": None}),
        ("interventions", CLOSURE, {"closure": None}),
        ("interventions", {"x": {"start": 5, "scale": {"beta": 0.5}}}, {"x": {"set": {"gamma": 1}}}),
    ],
)
def test_a_clash_is_refused_until_the_arm_chooses(section, first, second):
    arms = {"a": {section: first}, "b": {section: second}}
    with pytest.raises(InputError, match=f"extends 'a' and 'b', which differ in '{section}"):
        changes(arms | {"both": {"extends": ["a", "b"]}})
    if "x" not in first:
        assert changes(arms | {"both": {"extends": ["b", "a"], section: first}})[0] == {section: first}


@pytest.mark.parametrize(("start", "is_warned"), [(10, True), ("I > 50", True), ("2 weeks", False)])
def test_interventions_that_set_one_parameter_are_warned_of_unless_they_take_turns(start, is_warned):
    arms = {
        "a": {"interventions": {"masks": {"lasts": 14, "set": {"beta": 0.3}}}},
        "b": {"interventions": {"closure": {"start": start, "set": {"beta": 0.1}}}},
        "both": {"extends": ["a", "b"]},
    }
    assert any("both set 'beta'" in message for message in changes(arms)[1]) == is_warned


@pytest.mark.parametrize(
    ("arms", "words"),
    [
        ({"both": {"extends": ["traet"]}}, "no arm 'traet' to extend(.|\n)*did you mean 'treat'"),
        ({"both": {"extends": "both"}}, "circle: both → both"),
        ({"both": {"extends": "a"}, "a": {"extends": "both"}}, "circle: both → a → both"),
        ({"both": {"extends": {"treat": 1}}}, "expected a list"),
        ({"both": {"extends": [["treat"]]}}, "expected one value"),
        ({"both": ["treat", "close"]}, "extends: "),
        ({"both": {"extends": "a"}, "a": {"parameters": 3}}, "expected keys and values"),
    ],
)
def test_bad_arms_are_refused(arms, words):
    with pytest.raises(InputError, match=words):
        changes(PARTS | arms)


def test_the_measles_response_gives_most_doses_to_the_immune(run):
    outcome = run("measles_response", "--engine", "ode")
    assert "warning" not in outcome.stderr
    cases = {arm: outcome.values("cases", arm)[0] for arm in ("nothing", "vaccination", "isolation", "both")}
    assert cases["both"] < min(cases["vaccination"], cases["isolation"]) < cases["nothing"]
    assert outcome.values("doses_given", "both") == pytest.approx(28_000)
    assert outcome.series("V", arm="both")[-1] / outcome.series("V", arm="both")[0] == pytest.approx(0.468, abs=0.002)
