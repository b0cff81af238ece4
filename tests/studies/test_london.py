"""A published model with seasons, births from a file and white noise, against the same chain written in numpy."""

from pathlib import Path

import numpy as np
import pandas as pd

from tests.conftest import SHARED, needs_shared
from tests.helpers import assert_alike

LONDON = Path(__file__).with_name("london.yaml")


def plain_chain(days, replicates):
    inputs, random = pd.read_csv(SHARED / "data/measles/london_daily_inputs.csv"), np.random.default_rng(1)
    d, (s, e, i) = 1 / 365.25, (np.full(replicates, n) for n in (100_754, 175, 174))
    cases = np.zeros(replicates)

    def leave(people, hazard):
        leaving = random.binomial(people, -np.expm1(-(hazard + 0.02) * d))
        return leaving, random.binomial(leaving, hazard / (hazard + 0.02))

    for day in inputs[:days].itertuples():
        season = 1 + 0.554 * 0.2411 / 0.7589 if day.in_term else 1 - 0.554
        beta = 56.8 * season * -np.expm1(-30.42 * d) / d
        noise = random.gamma(d / 0.0878**2, 0.0878**2 / d, replicates)
        from_s, infected = leave(s, noise * beta * (i + 2.9) ** 0.976 / day.population)
        (from_e, ill), (from_i, recovered) = leave(e, 28.9), leave(i, 30.4)
        s, e, i = s - from_s + random.poisson(day.entrants, replicates), e + infected - from_e, i + ill - from_i
        cases += recovered
    return cases, i


@needs_shared
def test_london_is_written_directly(run):
    assert len(LONDON.read_text().splitlines()) < 40
    metrics = "metrics={cases: total(recovery), ill: final(I)}"
    outcome = run(LONDON, "--set", "days=420", "--set", metrics, "--replicates", 3000)
    for name, expected in zip(("cases", "ill"), plain_chain(420, 3000), strict=True):
        assert_alike(outcome.values(name), expected)
