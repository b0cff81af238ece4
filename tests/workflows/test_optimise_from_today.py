"""`episcen optimise` on a scenario with data: the search starts from a forecast's present state."""

import numpy as np
import pytest
from scipy import stats

from tests.helpers import Z, assert_refused, bare

COUNTS = [38, 44, 41, 35, 47]


@pytest.fixture
def arrivals(write):
    """A flow of unknown size, reported with Poisson noise: its posterior is a gamma distribution."""

    def make(policy, choose, require, metric, **keys):
        data = write("day,cases\n" + "".join(f"{day},{count}\n" for day, count in enumerate(COUNTS)), "cases.csv")
        model = {
            "parameters": {"level": {"gamma": {"mean": 60, "sd": 30}}, "open": 1, "x": 0},
            "interventions": {"policy": policy},
        }
        return bare(
            "X",
            {"X": 1},
            {"arrival": {"to": "X", "flow": "level * open"}},
            model,
            engine="ode",
            days=15,
            fit={"data": str(data), "observe": {"cases": {"output": "arrival"}}},
            metrics={"outcome": metric},
            optimise={"choose": {"x": choose}, "minimise": "x", "require": [require], "replicates": 2048},
            **keys,
        )

    return make


def posterior(days):
    return stats.gamma(4 + sum(COUNTS[:days]), scale=1 / (1 / 15 + days))


@pytest.mark.parametrize("days", [5, 2])
def test_the_answer_follows_from_the_posterior(run, arrivals, days):
    cut = {"start": 5, "scale": {"open": "1 - x"}}
    scenario = arrivals(cut, {"from": 0, "to": 1}, "outcome <= 0.1", "total(arrival, 5, 15) > 300")
    outcome = run(scenario, "--as-of", days - 1, "--particles", 4096, command="optimise")
    level = 30 / (1 - outcome.table("optimum").value[0])
    # The search's replicates and the particles each add their error. The prior alone would give 100, or 0.7.
    assert abs(posterior(days).sf(level) - 0.1) < Z * np.sqrt(0.09 * (1 / 2048 + 1 / 4096))
    assert f"Given the data up to day {days - 1}," in outcome.stdout and "warning" not in outcome.stderr


def test_a_metric_counts_the_past_too(run, arrivals):
    cut = {"start": 5, "scale": {"open": "1 - x"}}
    outcome = run(
        arrivals(cut, [0, 0.5, 1], "outcome <= 450", "total(arrival)"), "--particles", 2048, command="optimise"
    )
    choice, total = outcome.table("optimum").value
    assert choice == 0.5
    assert abs(total - 10 * posterior(5).mean()) < Z * 10 * posterior(5).std() * np.sqrt(2 / 2048)


def test_a_trigger_that_has_fired_is_remembered_for_each_candidate(run, arrivals):
    """Each fires on day x, which is past, and acts six days later, which is not."""
    late = {"start": "t >= x and X > 0", "delay": 6, "scale": {"open": 0}}
    scenario = arrivals(late, [0, 1, 2, 3, 4], "outcome >= 8.5", "total(arrival) / level")
    assert run(scenario, "--particles", 500, command="optimise").table("optimum").value.tolist() == pytest.approx(
        [3, 9]
    )


def test_what_cannot_start_from_the_data_is_refused(run, arrivals):
    scenario = arrivals({"start": 3, "scale": {"open": "1 - x"}}, [0, 0.5], "outcome <= 1000", "total(arrival)")
    assert_refused(run(scenario, "--particles", 200, command="optimise"), "would change the past", "day 3", "fit=null")
    assert_refused(run(scenario, "--set", "days=5", command="optimise"), "no day is left after the data")
    assert "Given the data" not in run(scenario, "--set", "fit=null", command="optimise").stdout
