import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from episcen.engines.drivers.lsoda import Lsoda
from tests.helpers import assert_refused, bare, by_age, sir


def test_it_is_good_to_a_millionth(run):
    def slopes(_, y):
        infections = 0.4 * y[0] * y[1] / 1000
        return [-infections, infections - 0.2 * y[1]]

    s, i = solve_ivp(slopes, (0, 150), [990, 10], "DOP853", np.arange(151), rtol=1e-13, atol=1e-16).y
    outcome = run(sir(days=150), "--engine", "ode")
    assert outcome.series("I") == pytest.approx(i, rel=1e-6, abs=0)
    assert outcome.series("infection") == pytest.approx(-np.diff(s), rel=1e-6, abs=1e-10)
    assert len(outcome.table("replicates")) == 1 and not outcome.series("I", "sd").any()


def test_it_takes_a_stiff_model(run):
    ways = {
        "there": {"from": "A", "to": "B", "rate": 1e6},
        "back": {"from": "B", "to": "A", "rate": 1e6},
        "out": {"from": "B", "to": "C", "rate": 0.2},
    }
    outcome = run(bare("ABC", {"A": 1000}, ways, days=50), "--engine", "ode")
    assert outcome.series("C") == pytest.approx(1000 * -np.expm1(-0.1 * np.arange(51)), rel=1e-5)


@pytest.mark.parametrize(
    ("rate", "hours"),
    [("t - 5 >= 2.5", 60), ("2 * t >= start", 60), ("(t + 0 * start > 3.25) * (t * 2 < 7)", 6), ("X > 75", 60)],
)
def test_it_crosses_a_jump_that_it_was_not_told_of(run, rate, hours):
    ways = {"x": {"from": "A", "to": "B", "rate": f"0.2 * ({rate})"}, "clock": {"to": "X", "flow": 10}}
    model = {"parameters": {"start": {"uniform": [15, 15 + 1e-9]}}} if "start" in rate else {}
    outcome = run(bare("ABX", {"A": 1000}, ways, model, engine="ode", replicates=2))
    assert outcome.series("A")[-1] == pytest.approx(1000 * np.exp(-0.2 * hours / 24), rel=1e-6)


def test_it_slides_along_a_threshold(run):
    """Beds fill at 30 a day up to 50, and then only as fast as they empty."""
    ways = {"admission": {"to": "H", "flow": "30 * (H < 50)"}, "home": {"from": "H", "to": "R", "rate": 0.1}}
    outcome = run(bare("HR", {"H": 0}, ways, engine="ode"))
    assert outcome.series("H")[1] == pytest.approx(300 * -np.expm1(-0.1), rel=1e-6)
    assert outcome.series("H")[2:] == pytest.approx(50, rel=1e-4)
    assert outcome.series("admission")[2:] == pytest.approx(5, rel=1e-3)


def test_people_may_age_into_an_empty_group(run):
    ageing = {"ageing": {"from": ["S", "I", "R"], "move": {"age": "next"}, "rate": 0.05}}
    population = {"by": "age", "values": [100, 0]}
    outcome = run(by_age(parameters={"population": population, "beta": 0.1}, transitions=ageing, engine="ode"))
    assert sum(outcome.series(name) for name in "SIR") == pytest.approx(100, rel=1e-8)


def test_growth_without_bound_in_a_finite_time_is_refused(run):
    outcome = run(bare("X", {"X": 1}, {"growth": {"to": "X", "flow": "0.3 * X * X"}}, engine="ode"))
    assert_refused(outcome, "explodes", "'growth'", "on day 3")


def test_a_threshold_beside_very_fast_transitions_is_refused_and_not_guessed(run):
    ways = {
        "there": {"from": "A", "to": "B", "rate": 3e6},
        "back": {"from": "B", "to": "A", "rate": 1e6},
        "admission": {"to": "H", "flow": "30 * (H < 50)"},
        "home": {"from": "H", "rate": 0.1},
    }
    assert_refused(run(bare("ABH", {"A": 1000}, ways, engine="ode")), "cannot follow", "on day 1", "another engine")


@pytest.fixture
def by_lsoda(monkeypatch):
    """The replicates that LSODA is given, each by its number within its batch."""
    given, solve = [], Lsoda.solve
    monkeypatch.setattr(Lsoda, "solve", lambda self, replicate: (given.append(replicate), solve(self, replicate))[1])
    return given


def test_seasons_steps_and_triggers_need_no_lsoda(run, by_lsoda):
    """Against the integral of the hazard, which has a bend, a jump within a day, and a triggered halving."""
    model = {"parameters": {"k": {"over_time": {0: 0.1, 2.5: 0.3}}, "level": 1}}
    ways = {"x": {"from": "A", "to": "B", "rate": "level * k * (1 + sin(3 * t))"}}
    halving = {"half": {"start": "B > 650", "set": {"level": 0.5}}}
    outcome = run(bare("AB", {"A": 1000}, ways, model, engine="ode", interventions=halving))

    def integral(begin, end):
        return end - begin - (np.cos(3 * end) - np.cos(3 * begin)) / 3

    days, left = np.arange(11.0), outcome.series("A")
    start = days[np.argmax(left < 350)]
    exposure = 0.1 * integral(0, np.minimum(days, 2.5)) + 0.3 * integral(2.5, days.clip(2.5, start))
    exposure += 0.15 * integral(start, np.maximum(days, start))
    assert 3 <= start < 9 and left == pytest.approx(1000 * np.exp(-exposure), rel=1e-8) and not by_lsoda


def test_only_the_stiff_replicates_of_a_run_go_to_lsoda(run, by_lsoda):
    ways = {
        "there": {"from": "A", "to": "B", "rate": "10 ^ power"},
        "back": {"from": "B", "to": "A", "rate": "10 ^ power"},
        "out": {"from": "B", "to": "C", "rate": 0.2},
    }
    model = {"parameters": {"power": {"uniform": [-1, 6]}}}
    outcome = run(bare("ABC", {"A": 1000}, ways, model, engine="ode", replicates=24, metrics={"left": "final(A + B)"}))
    speeds = 10 ** outcome.values("power")
    expected = [expm(10 * np.array([[-k, k], [k, -k - 0.2]]))[:, 0].sum() * 1000 for k in speeds]
    assert outcome.values("left") == pytest.approx(expected, rel=1e-6)
    assert 0 < (speeds > 1e4).sum() <= len(by_lsoda) <= (speeds > 100).sum() < 24


def test_a_fit_is_the_same_on_any_number_of_workers(run):
    one, three = (run("fit_example", "--workers", n, "--seed", 1, command="fit").table("estimates") for n in (1, 3))
    assert one.equals(three)
