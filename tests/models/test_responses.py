"""An intervention's delay after its trigger, and triggers that act group by group."""

import numpy as np
import pytest

from tests.helpers import ENGINES, assert_refused, bare
from tests.models.test_past_days import NETWORK

DAYS = np.arange(60)


def responded(starts, ends, delay):
    """The rule in plain words: a trigger sets the day of the start, and nothing else is heard until the end."""
    is_on, due, days = False, None, []
    for day in DAYS:
        if is_on:
            is_on = not ends[day]
        else:
            due = day + delay if due is None and starts[day] else due
            if day == due:
                is_on, due = True, None
        days.append(is_on)
    return np.array(days)


def check_delays(outcome):
    for delay in (0, 1, 2, 5, 13):
        expected = responded(DAYS % 11 < 3, DAYS % 7 == 6, delay)
        assert (outcome.series(f"again{delay}") == expected).all(), delay
        assert (outcome.series(f"once{delay}") == (delay + 4 <= DAYS) & (delay + 7 > DAYS)).all(), delay
    assert (outcome.series("dated") == (DAYS >= 8) & (DAYS < 12)).all() and not outcome.series("too_late").any()


DELAYED = {
    **{f"again{n}": {"start": "mod(t, 11) < 3", "end": "mod(t, 7) == 6", "delay": n} for n in (0, 1, 2, 5, 13)},
    **{f"once{n}": {"start": "mod(t, 11) == 4", "lasts": 3, "delay": n} for n in (0, 1, 2, 5, 13)},
    "dated": {"start": 5, "delay": 3, "lasts": 4},
    "too_late": {"start": "t == 5", "delay": 7, "end": 12},
}


@pytest.mark.parametrize("engine", ENGINES)
def test_a_response_comes_its_delay_after_the_trigger(run, engine):
    check_delays(run(bare("S", {"S": 1}, {}, days=60, engine=engine, interventions=DELAYED)))


def test_a_response_is_delayed_on_a_network(run):
    check_delays(run(NETWORK | {"interventions": DELAYED}))


def test_a_drawn_delay_is_rounded(run):
    scenario = bare("S", {"S": 1}, {}, {"parameters": {"lag": {"uniform": [0, 4]}}}, engine="ode", replicates=40)
    scenario |= {"interventions": {"x": {"start": "t == 2", "delay": "lag"}}, "metrics": {"day": "first_day(x)"}}
    outcome = run(scenario)
    assert (outcome.values("day") == 2 + outcome.values("lag").round()).all()


def wards(**intervention):
    parameters = {
        "arrivals": {"by": ["region", "age"], "values": {"north": 1, "south": 2}},
        "beds": {"by": "region", "values": [10, 12]},
        "lag": {"by": "region", "values": [1, 3]},
        "open": 1,
    }
    model = {"strata": {"region": ["north", "south"], "age": ["young", "old"]}, "parameters": parameters}
    scenario = bare("H", {}, {"admission": {"to": "H", "count": "arrivals * open"}}, model, engine="ode")
    closure = {"start": "H >= beds", "by": "region", "scale": {"open": 0}} | intervention
    arms = {"local": {"interventions": {"closure": closure}}, "nothing": {}}
    return scenario | {"arms": arms, "outputs": {"ward": {"value": "H", "by": "region"}}}


@pytest.mark.parametrize("engine", ENGINES)
def test_each_group_has_its_own_trigger(run, engine):
    outcome = run(wards(delay="lag"), "--engine", engine)
    for region, daily, start in (("north", 2, 5 + 1), ("south", 4, 3 + 3)):
        ward = outcome.series("ward", arm="local", stratum=f"region={region}")
        assert (ward == daily * np.minimum(DAYS[:11], start)).all()
    outcome = run(wards(), "--engine", engine)
    assert outcome.series("closure", arm="local").tolist() == [0, 0, 0, 1, 1, 2, 2, 2, 2, 2]
    assert (outcome.series("closure", arm="local", stratum="region=south") == (DAYS[:10] >= 3)).all()
    assert outcome.series("closure", arm="nothing", stratum="region=south").tolist() == [0] * 10
    assert outcome.series("H", arm="local")[-1] == 22 and "warning" not in outcome.stderr.lower()


def test_each_group_has_its_own_day(run):
    assert run(wards(start="lag", lasts=3)).series("closure", arm="local").tolist() == [0, 1, 1, 2, 1, 1, 0, 0, 0, 0]


def test_what_is_no_response_is_refused(run):
    assert_refused(run(wards(start="sum(H) > 5")), "do not vary by 'region'")
    assert_refused(run(wards(by="regoin")), "unknown stratum 'regoin'")
    assert_refused(run(wards(by=[], start="lag")), "add `by: region`")
    assert_refused(run(wards(delay=-1)), "cannot be delayed by -1")
    assert_refused(run(wards(delay=1.5)), "not a whole number")
    assert_refused(run(wards(delay="arrivals")), "varies by age")
