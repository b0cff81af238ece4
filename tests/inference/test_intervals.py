"""The methods of fitting against exact answers, on models that take no time to run."""

import numpy as np
import pytest
from scipy import optimize, stats

from episcen.inference.abc_smc import abc_smc
from episcen.inference.maximum_likelihood import fit_maximum_likelihood
from episcen.inference.observation_noise import Noise
from episcen.inference.problem import FitProblem
from tests.helpers import P_VALUE, Z

FAMILIES = ("poisson", "negative_binomial", "normal")
TIMES = np.linspace(-1, 1, 24)
CHANCES = np.array([0.025, 0.5, 0.975])
APPROXIMATION = 0.2  # in posterior sds: what the manual says that ABC's summaries may lose


def assert_covers_95(covered):
    """Too often is a fault, like too seldom; and a true 90% must fail in all but 1 sample in 100."""
    low, high = stats.binom.interval(1 - P_VALUE, len(covered), 0.95)
    assert stats.binom.sf(low - 1, len(covered), 0.9) < 0.01, "too few trials to tell 95% from 90%"
    assert low <= sum(covered) <= high, np.mean(covered)


def assert_quantiles(chances, effective, approximation=0.0):
    """`chances` are the exact law's, at the 2.5%, 50% and 97.5% points of so many independent draws."""
    exact = stats.norm.ppf(CHANCES)
    errors = np.sqrt(CHANCES * (1 - CHANCES) / effective) / stats.norm.pdf(exact)
    assert (np.abs(stats.norm.ppf(chances) - exact) <= Z * errors + approximation).all(), chances


def law(family, mean, spread):
    if family == "normal":
        return stats.norm(mean, spread)
    return stats.poisson(mean) if family == "poisson" else stats.nbinom(spread, spread / (spread + mean))


def log_density(family, observed, mean, spread):
    exact = law(family, mean, spread)
    return exact.logpdf(observed) if family == "normal" else exact.logpmf(observed)


def problem_of(predict, unknowns, observed, *noises):
    """The series are equally long, and each parameter is its own level."""
    length = len(observed) // len(noises)
    series = [slice(n * length, (n + 1) * length) for n in range(len(noises))]
    return FitProblem(predict, np.asarray, np.asarray(observed, dtype=float), series, noises, np.arange(unknowns))


def unknown(family):
    return Noise(family, is_estimated=family != "poisson")


def by_likelihood(problem):
    return fit_maximum_likelihood(problem, 1, lambda _: None)


def by_abc(problem, particles=500, seed=1):
    return abc_smc(problem, particles, seed, lambda _: None)


@pytest.fixture
def quickly(monkeypatch):
    monkeypatch.setattr("episcen.inference.maximum_likelihood.DRAWS", 32)
    monkeypatch.setattr("episcen.inference.maximum_likelihood._SCREENED", 8)
    monkeypatch.setattr("episcen.inference.maximum_likelihood._STARTS", 1)


def growth(levels):
    return np.exp(3 + 3 * levels[..., :1] + 2 * levels[..., 1:] * TIMES)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_log_likelihood_is_scipys(family):
    observed, means = np.array([0.0, 1, 7, 40, 900]), np.array([[0.5, 3, 7, 25, 1000], [2, 0.1, 9, 60, 700]])
    expected = log_density(family, observed, means, 3.5).sum(axis=1)
    assert Noise(family, 3.5).log_likelihood(observed, means) == pytest.approx(expected)


def test_a_straight_line_gets_students_intervals():
    observed = np.random.default_rng(1).normal(40 + 60 * TIMES, 3)
    line = stats.linregress(TIMES, observed)
    fit = by_likelihood(problem_of(lambda x: 100 * (x[:, :1] + x[:, 1:] * TIMES), 2, observed, unknown("normal")))
    ends = stats.t.interval(0.95, 22, [line.intercept, line.slope], [line.intercept_stderr, line.stderr])
    # The product's intervals are on a log scale, which moves them a little and keeps their width.
    assert 100 * np.diff(fit.interval, axis=0) == pytest.approx(np.diff(ends, axis=0), rel=2e-3)
    squares = ((observed - line.intercept - line.slope * TIMES) ** 2).sum()
    sd = np.sqrt(squares / 22)
    assert fit.noises[0].spread == pytest.approx(sd, rel=1e-3)
    heights = stats.chi2.logpdf(squares / np.array([sd, *fit.spread_interval[:, 0]]) ** 2, 24)
    assert 2 * (heights[0] - heights[1:]) == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-3)


def test_a_dispersion_has_no_upper_end_where_poisson_noise_would_do():
    fit = by_likelihood(problem_of(growth, 2, growth(np.array([0.4, 0.6])).round(), unknown("negative_binomial")))
    assert fit.spread_interval[0, 0] > 100 and fit.spread_interval[1, 0] == np.inf
    assert np.isfinite(fit.spread_draws).all()


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.slow
def test_likelihood_intervals_cover(quickly, family):
    """Each fit is to ten series that share nothing, so it makes ten independent trials."""
    random, truth, means, spreads = np.random.default_rng(1), np.linspace(0.3, 0.7, 10), [], []

    def predict(levels):
        return np.exp(6 * levels[:, :, None] + TIMES / 2).reshape(len(levels), -1)

    for _ in range(110):
        observed = law(family, predict(truth[None])[0], 3).rvs(random_state=random)
        fit = by_likelihood(problem_of(predict, 10, observed, *[unknown(family)] * 10))
        means.extend((fit.interval[0] < truth) & (truth < fit.interval[1]))
        spreads.extend((fit.spread_interval[0] < 3) & (fit.spread_interval[1] > 3))
    assert_covers_95(means)
    if family != "poisson":
        assert_covers_95(spreads)


def test_refitted_intervals_hold_95_percent_of_the_posterior(quickly, monkeypatch):
    # The data say nothing of the second level, so its posterior is its prior.
    monkeypatch.setattr("episcen.inference.maximum_likelihood._REFITS", 3000)
    observed = np.random.default_rng(1).normal(50, 3, 24)
    fit = by_likelihood(problem_of(lambda x: 100 * x[:, :1] + 0 * TIMES, 2, observed, Noise("normal", 3)))
    assert fit.notes["refits"] == 3000 and list(fit.unidentified) == [1]
    found = np.array([fit.interval[0], np.median(fit.draws, axis=0), fit.interval[1]])
    assert_quantiles(stats.norm.cdf(100 * found[:, 0], observed.mean(), 3 / 24**0.5), 3000)
    assert_quantiles(found[:, 1], 3000)


def test_abc_gives_a_normal_posterior():
    """Chance in the model moves all the points together. Without its weights, ABC's sd is a fifth too small."""
    random, observed = np.random.default_rng(1), np.random.default_rng(2).normal(50, 3, 24)
    problem = problem_of(lambda x: 100 * x + random.normal(0, 2, x.shape) + 0 * TIMES, 1, observed, Noise("normal", 3))
    fits = [by_abc(problem, 1000, seed) for seed in range(4)]
    found = np.mean([[fit.interval[0, 0], fit.best[0], fit.interval[1, 0]] for fit in fits], axis=0)
    effective = sum(fit.notes["effective_particles"] for fit in fits)
    assert_quantiles(stats.norm.cdf(100 * found, observed.mean(), np.sqrt(2**2 + 3**2 / 24)), effective)
    assert all(fit.has_converged and fit.notes["dispersion"] == 1 for fit in fits)


def posterior_on_a_grid(family, observed, least, most):
    """The marginal distribution functions of `growth`'s two levels and of the spread, whose prior is log-uniform."""
    peak = optimize.minimize(lambda x: -log_density("poisson", observed.clip(0).round(), growth(x), 0).sum(), [0.5] * 2)
    axes = [*(np.linspace(at - 0.25, at + 0.25, 101) for at in peak.x), np.geomspace(least, most, 100)]
    means = growth(np.stack(np.meshgrid(*axes[:2], indexing="ij"), axis=-1))
    heights = np.stack([log_density(family, observed, means, spread).sum(axis=-1) for spread in axes[2]], axis=-1)
    mass = np.exp(heights - heights.max())
    marginals = [np.moveaxis(mass, n, 0).sum(axis=(1, 2)) / mass.sum() for n in range(3)]
    assert max(max(marginal[[0, -1]]) for marginal in marginals) < 1e-3
    return [(axis, np.cumsum(marginal) - marginal / 2) for axis, marginal in zip(axes, marginals, strict=True)]


@pytest.mark.parametrize(
    ("family", "spread", "wave"), [("negative_binomial", 8, 0), ("negative_binomial", 200, 0.4), ("normal", 15, 0)]
)
def test_abc_states_the_noise_as_the_exact_posterior_does(family, spread, wave):
    """Real data have waves that the model lacks. They are smooth, but to the likelihood they are noise."""
    means = growth(np.array([0.4, 0.5])) * np.exp(wave * np.cos(6 * TIMES))
    observed = law(family, means, spread).rvs(random_state=np.random.default_rng(1))
    fit = by_abc(problem_of(growth, 2, observed, unknown(family)))
    found = np.hstack(
        [
            [fit.interval[0], fit.best, fit.interval[1]],
            [fit.spread_interval[0], [fit.noises[0].spread], fit.spread_interval[1]],
        ]
    )
    for points, (axis, below) in zip(found.T, posterior_on_a_grid(family, observed, 1, 200), strict=True):
        assert_quantiles(np.interp(points, axis, below), fit.notes["effective_particles"], APPROXIMATION)
    assert fit.has_converged


def test_abc_tells_the_epidemics_chance_from_the_noise():
    """The model's own chance is a random walk. With normal noise, the exact likelihood is a multivariate normal."""
    random, steps = np.random.default_rng(1), np.arange(1, 41)

    def predict(levels):
        return 100 * levels + random.normal(0, 2, (len(levels), 40)).cumsum(axis=1)

    observed = random.normal(predict(np.array([[0.5]]))[0], 3)
    fit = by_abc(problem_of(predict, 1, observed, unknown("normal")))
    sds, starts = np.geomspace(0.5, 12, 200), np.arange(0.5, 100)
    walk = 2**2 * np.minimum.outer(steps, steps)
    mass = np.array(
        [stats.multivariate_normal(observed, walk + sd**2 * np.eye(40)).pdf(starts[:, None] + 0 * steps) for sd in sds]
    ).sum(axis=1)
    found = [fit.spread_interval[0, 0], fit.noises[0].spread, fit.spread_interval[1, 0]]
    below = (np.cumsum(mass) - mass / 2) / mass.sum()
    low, *others = np.interp(found, sds, below)
    # One summary cannot tell quiet noise from none as well as the likelihood does, so the low end may err wide.
    assert low > 0.001
    assert_quantiles([max(low, CHANCES[0]), *others], fit.notes["effective_particles"], APPROXIMATION)
