"""The ODE engine through a deep trough, against scipy on the logarithm of the infected."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.helpers import sir

PEOPLE, WAVE = 1e6, "grows from far less than one person"


def by_logarithm(spans, gamma, mu=0.0):
    """The infections, and the logarithm of I at the end of each span of (days, beta)."""
    y, logs = [PEOPLE - 10, np.log(10), 0], []
    for days, beta in spans:

        def slopes(_, y, beta=beta):
            new = beta * y[0] * np.exp(min(y[1], 20)) / PEOPLE
            return [mu * (PEOPLE - y[0]) - new, beta * y[0] / PEOPLE - gamma - mu, new]

        y = solve_ivp(slopes, (0, days), y, "DOP853", rtol=1e-12, atol=1e-9, max_step=5).y[:, -1]
        logs.append(y[1])
    return y[2], logs


def locked_down(lasts, days, **keys):
    lockdown = {"lockdown": {"start": 10, "lasts": lasts, "scale": {"beta": 0.2}}}
    parameters = {"population": PEOPLE, "beta": 1, "gamma": 0.5}
    return sir(parameters=parameters, interventions=lockdown, engine="ode", days=days) | keys


@pytest.mark.parametrize(("lasts", "days"), [(180, 312), (1500, 2425), (4000, 6445)])
def test_a_second_wave_comes_on_time_however_deep_the_trough(run, lasts, days):
    """The runs end in mid-wave. The last trough is 1e-518, which no float holds."""
    outcome = run(locked_down(lasts, days))
    size, logs = by_logarithm([(10, 1), (lasts, 0.2), (days - lasts - 10, 1)], 0.5)
    assert 2e4 < size < 7.9e5
    assert outcome.values("size") == pytest.approx([size], rel=1e-6)
    if lasts < 4000:
        assert np.log(outcome.series("I")[10 + lasts]) == pytest.approx(logs[1], abs=1e-6)
    assert outcome.stderr.count(WAVE) == 1


def test_waves_that_births_bring(run):
    mu = 1 / (70 * 365)
    vital = {"birth": {"to": "S", "flow": f"{mu:.17f} * N"}, "death": {"from": ["S", "I", "R"], "rate": mu}}
    outcome = run(sir(parameters={"population": PEOPLE, "beta": 0.6}, transitions=vital, engine="ode", days=36500))
    assert outcome.values("size") == pytest.approx([1_540_225], abs=1)
    assert WAVE in outcome.stderr


def test_a_wave_that_has_a_real_source_is_not_warned_of(run):
    seeding = {"transitions": {"seed": {"to": "I", "count": "seeds"}}}
    seeded = locked_down(180, 400, **seeding)
    seeded["parameters"]["seeds"] = {"on_days": {195: 1}}
    shares = sir(parameters={"population": 1}, initial={"I": 1e-6}, engine="ode", days=300)
    for sound in (seeded, locked_down(20, 400), locked_down(180, 200), shares):
        assert "warning" not in run(sound).stderr
