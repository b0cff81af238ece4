"""The weighted interval score and the flat baseline, against their definitions and the CDC's hub."""

import numpy as np
import pandas as pd
import pytest

from episcen.analysis.forecast_scores import HUB_LEVELS, flat_baseline, is_covered, weighted_interval_score
from tests.conftest import SHARED, needs_shared

HUB = SHARED / "data/flusight"


def by_intervals(quantiles, observed):
    """The score as a weighted sum over the median and 11 central intervals."""
    total = abs(observed - quantiles[11]) / 2
    for n in range(11):
        alpha, low, high = 2 * HUB_LEVELS[n], quantiles[n], quantiles[22 - n]
        total += alpha / 2 * (high - low + 2 / alpha * (max(low - observed, 0) + max(observed - high, 0)))
    return total / 11.5


def test_the_score_is_the_weighted_sum_of_interval_scores():
    random = np.random.default_rng(1)
    quantiles, observed = np.sort(random.gamma(3, 10, (50, 23))), random.gamma(1, 30, 50)
    expected = list(map(by_intervals, quantiles, observed))
    np.testing.assert_allclose(weighted_interval_score(quantiles, observed), expected)


def test_an_interval_includes_its_ends():
    quantiles = np.arange(23.0)
    assert is_covered(quantiles, np.array([0.9, 1, 21, 21.1]), 95).tolist() == [False, True, True, False]
    assert is_covered(quantiles, np.array([5.9, 6, 16, 16.1]), 50).tolist() == [False, True, True, False]


@needs_shared
@pytest.mark.parametrize("model", ["FluSight-baseline", "FluSight-ensemble"])
def test_the_scores_are_the_hubs(model):
    scores = pd.read_csv(HUB / "scores.csv.gz", dtype={"location": str})
    rows = pd.read_csv(HUB / f"quantiles_2023-12-16_{model}.csv", dtype={"location": str})
    rows = rows.merge(scores[scores.model == model])
    assert len(rows) == 53 * 4
    quantiles, observed = rows[list(map(str, HUB_LEVELS))].to_numpy(), rows.observed.to_numpy()
    # The quantiles are rounded to two decimals, and the scores to three.
    np.testing.assert_allclose(weighted_interval_score(quantiles, observed), rows.wis, atol=0.0055, rtol=0)
    for percent in (50, 95):
        assert is_covered(quantiles, observed, percent).tolist() == rows[f"in{percent}"].astype(bool).tolist()


def test_the_baseline_is_a_walk_of_past_changes_of_either_sign():
    # One change of 10 gives steps that are uniform from -10 to 10, and the sum of two of those is triangular.
    one, two = flat_baseline(100, np.array([10.0]), 2)
    levels = np.array(HUB_LEVELS)
    np.testing.assert_allclose(one, 90 + 20 * levels)
    below = np.where(two < 100, (two - 80) ** 2 / 800, 1 - (120 - two) ** 2 / 800)
    assert (abs(below - levels) < 4 * np.sqrt(levels * (1 - levels) / 10_000)).all()
    assert two[11] == 100 and flat_baseline(3, np.array([10.0]), 1).min() == 0
