import numpy as np
import pytest
from scipy import stats

from tests.engines.plain_loop import seihr
from tests.helpers import assert_alike, assert_follows, assert_mean, assert_moments, bare, by_age, sir

pytestmark = pytest.mark.usefixtures("either_method")


@pytest.mark.parametrize(
    ("population", "seeds"), [([6, 15], [1, 1]), ([300, 900], [4, 0]), ([2 * 10**8, 7 * 10**8], [3000, 0])]
)
def test_it_agrees_with_a_plain_loop(run, population, seeds):
    contacts, p_severe = [[2, 9], [1, 3]], [0.1, 0.4]
    transitions = {
        "infection": {"from": "S", "to": "E", "rate": "0.15 * mix(contacts, I)"},
        "onset": {"from": "E", "to": "I", "duration": 2},
        "resolution": {"from": "I", "to": {"H": "p", "R": "rest"}, "duration": 4},
        "home": {"from": "H", "to": "R", "duration": 6},
    }
    model = {
        "compartments": list("SEIHR"),
        "transitions": transitions,
        "initial": {"S": "rest", "I": {"by": "age", "values": seeds}},
    }
    parameters = {"population": {"by": "age", "values": population}, "p": {"by": "age", "values": p_severe}}
    metrics = {"size": "total(infection)", "beds": "peak(H)", "middle": "final(I, 0, 16)"}
    outcome = run(by_age(model=model, parameters=parameters, metrics=metrics, days=30, dt=0.5, replicates=4000))
    plain = seihr(population, seeds, contacts, 0.15, p_severe, 30, 2, 4000, np.random.default_rng(1))
    for name, expected in zip(metrics, plain, strict=True):
        assert_alike(outcome.values(name), expected)


@pytest.mark.parametrize(
    ("people", "rate"),
    [(3, 0.5), (20, 0.5), (30, 0.45), (40, 3), (500, 0.1), (3000, 1), (15, 50), (900, 0.09), (700, 2)],
)
def test_one_step_is_binomial(run, people, rate):
    scenario = bare("SR", {"S": people}, {"x": {"from": "S", "to": "R", "rate": rate}}, days=1, dt=1, replicates=50_000)
    moved = run(scenario | {"metrics": {"moved": "total(x)"}}).values("moved")
    assert_follows(moved, stats.binom.pmf(np.arange(people + 1), people, -np.expm1(-rate)))


@pytest.mark.parametrize("mean", [0.3, 11, 14, 400])
def test_arrivals_are_poisson(run, mean):
    scenario = bare("S", {"S": 0}, {"x": {"to": "S", "flow": mean}}, days=2, dt=1, replicates=50_000)
    arrived = run(scenario | {"metrics": {"second": "total(x, 1, 2)"}}).values("second")
    assert_follows(arrived, stats.poisson.pmf(np.arange(600), mean) + 1e-300)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("people", [10, 1000])
def test_two_exits_compete(run, order, people):
    exits = dict([("a", {"from": "S", "to": "A", "rate": 3}), ("b", {"from": "S", "to": "B", "rate": 2})][::order])
    outcome = run(
        bare(
            "SAB",
            {"S": people},
            exits,
            days=1,
            dt=1,
            replicates=4000,
            metrics={f"in_{name}": f"final({name})" for name in "SAB"},
        )
    )
    for name, chance in zip("SAB", [np.exp(-5), 0.6 * -np.expm1(-5), 0.4 * -np.expm1(-5)], strict=True):
        assert_moments(outcome.values(f"in_{name}"), people * chance, people * chance * (1 - chance))
        assert outcome.values(f"in_{name}").min() >= 0


@pytest.mark.parametrize("dt", [1, 0.25])
def test_decay_does_not_depend_on_the_step(run, dt):
    scenario = bare("IR", {"I": 1000}, {"x": {"from": "I", "to": "R", "rate": 0.1}}, dt=dt, replicates=4000)
    assert_mean(run(scenario | {"metrics": {"left": "final(I)"}}).values("left"), 1000 * np.exp(-1))


def test_the_final_size_of_a_world_of_eight_billion(run):
    sizes = run(sir(parameters={"population": 8e9}, initial={"I": 1000}, days=250, dt=0.01, replicates=3)).values(
        "size"
    )
    assert sizes / 8e9 == pytest.approx(0.7968, abs=1e-3)  # the step itself adds 0.0005


def test_it_converges_to_gillespie_as_the_step_shrinks(run):
    scenario = sir(days=150, replicates=4000)
    exact = run(scenario, "--engine", "gillespie").values("size")
    misses = [abs(run(scenario | {"dt": dt}).values("size").mean() - exact.mean()) for dt in (1, 0.5, 0.25)]
    assert misses == sorted(misses, reverse=True) and misses[0] > 10 * stats.sem(exact)
    assert_alike(run(scenario | {"dt": 0.005}).values("size"), exact)
