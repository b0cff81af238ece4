"""Laws that hold for any valid model."""

import ast

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from episcen.models.build import build_models
from episcen.models.context.draws import Uniforms
from episcen.scenario.load import load_scenario
from tests.helpers import ENGINES, STOCHASTIC

quick = settings(
    max_examples=20, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
NAMES = ["Aa", "Bb", "Cc", "Dd"]
rates = st.integers(0, 20).map(lambda n: n / 50)


@st.composite
def transitions(draw, names, labels, is_linear):
    origin = draw(st.sampled_from(names))
    targets = draw(st.lists(st.sampled_from(names), min_size=1, max_size=2, unique=True))
    to = targets[0] if len(targets) == 1 else {targets[0]: draw(rates), targets[1]: "rest"}
    other, rate = draw(st.sampled_from(names)), draw(rates)
    kinds = [
        {"to": to, "rate": f"{rate} * w"},
        {"move": {"g": "next"}, "rate": rate},
        {"to": to, "rate": f"{rate} * (t > 2)", "where": {"g": labels[0]}},
    ]
    if not is_linear:
        kinds += [
            {"to": to, "rate": f"{rate} * sum({other}) / sum(N)"},
            {"to": to, "count": 20 * rate, "up_to": 0.9},
            {"to": to, "flow": 20 * rate},
        ]
    return {"from": origin} | draw(st.sampled_from(kinds))


@st.composite
def scenarios(draw, is_linear=False):
    names, labels = NAMES[: draw(st.integers(2, 4))], ["x", "y", "z"][: draw(st.integers(2, 3))]

    def by_group(values):
        return {
            "by": "g",
            "values": dict(
                zip(labels, draw(st.lists(values, min_size=len(labels), max_size=len(labels))), strict=True)
            ),
        }

    ways = draw(st.lists(transitions(names, labels, is_linear), min_size=1, max_size=5))
    model = {
        "strata": {"g": labels},
        "compartments": names,
        "parameters": {"w": by_group(st.integers(0, 2))},
        "initial": {name: by_group(st.integers(0, 60)) for name in names},
        "transitions": {f"way{n}": way for n, way in enumerate(ways)},
    }
    branches = {
        f"way{n}_{name}": f"way{n}.{name}" for n, way in enumerate(ways) for name in names if name in way.get("to", "")
    }
    return {"model": model, "days": 5, "dt": 0.01, "outputs": branches}


def simulate(scenario, engine, replicates):
    """Each output, of shape (replicates, days + 1)."""
    model = build_models(load_scenario(scenario | {"engine": engine}))[0]
    model.prepare(print)
    series = model.simulate(Uniforms(1, range(replicates if model.is_random else 1)), np.zeros(1, np.uint8)).series
    return {one.output: series[:, :, n] for n, one in enumerate(model.series)}


@pytest.mark.usefixtures("either_method")
@pytest.mark.parametrize("engine", ENGINES)
@quick
@given(scenario=scenarios())
def test_people_are_conserved_and_compartments_balance(engine, scenario):
    series, model = simulate(scenario, engine, 3), scenario["model"]
    everyone = sum(series[name] for name in model["compartments"])
    assert everyone == pytest.approx(
        np.full_like(everyone, sum(sum(one["values"].values()) for one in model["initial"].values())), abs=1e-6
    )
    assert min(values.min() for values in series.values()) >= 0
    for name in model["compartments"]:
        arriving = sum(series[branch] for branch in scenario["outputs"] if branch.endswith(name))
        leaving = sum(
            series[title] for title, way in model["transitions"].items() if way["from"] == name and "to" in way
        )
        assert np.diff(series[name]) == pytest.approx((arriving - leaving + 0 * series[name])[:, :-1], abs=1e-6)


@pytest.mark.usefixtures("either_method")
@pytest.mark.parametrize("engine", STOCHASTIC)
@quick
@given(scenario=scenarios(is_linear=True))
def test_the_engines_agree_on_linear_models(engine, scenario):
    exact, drawn = simulate(scenario, "ode", 1), simulate(scenario, engine, 400)
    for name in scenario["model"]["compartments"]:
        # People move independently, so the variance is below the mean. The chain's own bias is of the order of dt.
        expected = exact[name][0, -1]
        assert abs(drawn[name][:, -1].mean() - expected) <= 4.5 * np.sqrt(expected / 400) + 1e-9 + 0.01 * expected * (
            engine == "binomial"
        )


@quick
@given(scenario=scenarios(), order=st.randoms())
def test_reordering_and_renaming_change_no_distribution(scenario, order):
    model = scenario["model"]
    counts = {name: way for name, way in model["transitions"].items() if "count" in way}  # their order is their meaning
    others = [pair for pair in model["transitions"].items() if pair[0] not in counts]
    changed = model | {
        "compartments": model["compartments"][::-1],
        "transitions": dict(order.sample(others, len(others))) | counts,
    }
    renamed = ast.literal_eval(repr(scenario | {"model": changed}).replace("Aa", "Zz").replace("way", "path"))
    assert simulate(renamed, "ode", 1)["Zz"] == pytest.approx(simulate(scenario, "ode", 1)["Aa"], rel=1e-6, abs=1e-6)
    a, b = simulate(scenario, "binomial", 400)["Aa"][:, -1], simulate(renamed, "binomial", 400)["Zz"][:, -1]
    if not counts:  # which round ties in the order of the cells
        assert abs(a.mean() - b.mean()) <= 4.5 * np.sqrt((a.var() + b.var()) / 400)
