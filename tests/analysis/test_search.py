"""The search on arrays, against problems whose answers are known."""

import numpy as np
import pytest
from scipy import special, stats

from episcen.analysis.search.optimum import find_optimum
from episcen.analysis.search.problem import FINE, SearchAxis, SearchProblem
from tests.helpers import P_VALUE

RANGE = SearchAxis(FINE, is_continuous=True)


def search(axes, outcome, score, most=1, seed=0, is_yes_no=False):
    """`outcome` takes the values and two uniform numbers a replicate. Returns the answer, and each value's interval."""
    uniforms = np.random.default_rng(seed).random((2, 8 * most))

    def values(point):
        return [place / (FINE - 1) if axis.is_continuous else place for place, axis in zip(point, axes, strict=True)]

    def simulate(points, replicates):
        rows = uniforms[:, replicates.start : replicates.stop]
        return [(outcome(*values(point), rows) + np.zeros(len(replicates)))[:, None] for point in points]

    def scores(point, means):
        return np.column_stack([part + 0 * means[:, 0] for part in score(*values(point), means[:, 0])])

    found = find_optimum(SearchProblem(axes, simulate, scores, values, np.array([is_yes_no])), most, seed, lambda _: 0)
    doubt = np.array([values(point) for point in found.doubt])
    return found, doubt.min(axis=0), doubt.max(axis=0)


def assert_covers(searches, truth):
    misses = sum(not ((low <= truth) & (truth <= high)).all() for _, low, high in searches)
    assert stats.binom.sf(misses - 1, len(searches), 0.05) > P_VALUE


def test_the_interval_of_a_least_value_covers_it_and_is_no_wider_than_it_need_be():
    def is_large(coverage, uniforms):
        return uniforms[0] < 1 - 1 / max(2.5 * (1 - coverage), 1)

    searches = [search([RANGE], is_large, lambda x, p: (x, 0.1 - p), 1024, seed, True) for seed in range(60)]
    assert_covers(searches, 1 - 1 / 2.25)
    # The probability's error, over its slope. The ends are the first points outside, so they add a little.
    width = 2 * 1.96 * (0.1 * 0.9 / 1024) ** 0.5 / (2.25 * 0.9)
    assert width < np.mean([high - low for _, low, high in searches]) < 4 / 3 * width


def test_the_interval_of_an_interior_optimum_covers_it():
    def loss(x, uniforms):
        return (x - 0.3 - 0.2 * special.ndtri(uniforms[0])) ** 2

    searches = [search([RANGE], loss, lambda x, mean: (mean,), 256, seed) for seed in range(30)]
    assert_covers(searches, 0.3)
    assert all(high - low < 0.25 for _, low, high in searches)


def test_two_choices_under_a_requirement():
    """The least x + 2y with xy of at least c has x = 2y."""

    def fails(x, y, uniforms):
        return uniforms[0] < np.exp(-10 * x * y)

    y = (np.log(10) / 20) ** 0.5
    assert_covers(
        [search([RANGE] * 2, fails, lambda x, y, p: (x + 2 * y, 0.1 - p), 256, n, True) for n in range(2)], [2 * y, y]
    )
    _, low, high = search([RANGE] * 2, lambda x, y, _: np.exp(-10 * x * y), lambda x, y, p: (x + 2 * y, 0.1 - p))
    assert (low <= [2 * y, y]).all() and (high >= [2 * y, y]).all() and (high - low < 0.011).all()


def test_the_deeper_of_two_dips_is_found_though_the_scan_favours_the_other():
    _, low, high = search([RANGE], lambda x, _: min((x - 0.25) ** 2, 4 * abs(x - 0.7653) - 0.01), lambda x, m: (m,))
    assert low <= 0.7653 <= high < low + 0.001


def test_a_narrow_window_is_found_before_the_wide_one():
    _, low, high = search([RANGE], lambda x, _: min(abs(x - 0.2031), abs(x - 0.9) / 20), lambda x, m: (x, 0.002 - m))
    assert low <= 0.2011 <= high < low + 0.001


@pytest.mark.parametrize("centre", [11.2, 37.2, 80.9])
def test_whole_numbers_agree_with_brute_force(centre):
    def peak(start, length, _=None):
        return 100 - length + 1.7 * abs(start - centre)

    found, *_ = search([SearchAxis(100)] * 2, peak, lambda start, length, mean: (length, 60 - mean))
    assert found.point[1] == min(length for start, length in np.ndindex(100, 100) if peak(start, length) <= 60)
    assert peak(*found.point) <= 60


def test_an_event_that_was_never_seen_is_not_taken_as_impossible():
    found, _, high = search([RANGE], lambda x, u: u[0] < 0.5 - x, lambda x, p: (x, 1e-4 - p), 256, is_yes_no=True)
    assert found.race.surest() is None and high == 1


def test_fresh_replicates_overturn_a_lucky_answer():
    def simulate(points, replicates):
        is_lucky = np.arange(replicates.start, replicates.stop) < 100
        return [np.where(is_lucky, 0.0, point[0] == 0)[:, None] for point in points]

    def score(point, means):
        return np.column_stack([point[0] + 0 * means, 0.1 - means])

    found = find_optimum(SearchProblem([SearchAxis(2)], simulate, score, list, np.array([True])), 100, 0, lambda _: 0)
    assert found.point == (1,) and found.is_confirmed and found.fresh == range(200, 400)
