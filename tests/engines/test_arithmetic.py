"""The kernels' own logarithms and random numbers, against numpy and their laws."""

import numpy as np
import pytest
from scipy import stats

from episcen.engines.arrays import CHUNK
from episcen.engines.jit import simd_math
from episcen.engines.jit.loader import kernel
from episcen.engines.jit.pointers import as_pointers, offset
from episcen.engines.jit.simd import load_chunk, store_chunk
from episcen.engines.kernels.shared import functions
from episcen.engines.lowering.workspaces import binomial_batch
from episcen.engines.random import continuous, samplers
from episcen.engines.random.binomial_simd import draw_binomials
from episcen.engines.random.streams import nth_uniform
from tests.helpers import P_VALUE, assert_follows, assert_moments

# Rejection mends most of a misplaced proposal, and what it leaves takes millions of draws to see.
DRAWS = 4_000_000


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    """The usual cache is named for the engines' source, and would not notice a change in this file."""
    monkeypatch.setattr("episcen.engines.jit.loader.cache_folder", lambda: tmp_path)


@kernel
def four_functions(positive, signed, results):
    size, out = len(positive), as_pointers(results)
    for first in range(0, size, CHUNK):
        x, y = load_chunk(as_pointers(positive), first), load_chunk(as_pointers(signed), first)
        store_chunk(out, first, simd_math.log(x))
        store_chunk(out, size + first, simd_math.log1p(x))
        store_chunk(out, 2 * size + first, simd_math.exp(y))
        store_chunk(out, 3 * size + first, simd_math.expm1(y))


@kernel
def exponentials(stream, drawn):
    for n in range(len(drawn)):
        drawn[n] = samplers.exponential(as_pointers(stream))


@kernel
def poissons(stream, mean, drawn):
    for n in range(len(drawn)):
        drawn[n] = samplers.poisson(as_pointers(stream), mean)


@kernel
def binomials(stream, people, chance, drawn):
    for n in range(len(drawn)):
        drawn[n] = samplers.binomial(as_pointers(stream), people, chance)


@kernel
def whole_batch(batch, count):
    draw_binomials(as_pointers(batch), count)


@kernel
def normals_and_gammas(streams, shape, drawn):
    """By chunks, and the first thousand one by one too."""
    size, out = len(streams), as_pointers(drawn)
    for first in range(0, size, CHUNK):
        own, normals = (
            load_chunk(as_pointers(streams), first),
            continuous.normal(load_chunk(as_pointers(streams), first)),
        )
        store_chunk(out, first, normals)
        store_chunk(out, size + first, continuous.gamma_attempt(own, normals * 0.0 + shape))
    for n in range(1000):
        out[2 * size + n] = continuous.gamma_attempt(streams[n], shape)


@kernel
def poissons_both_ways(streams, means, drawn):
    for first in range(0, len(streams), CHUNK):
        own, mean = load_chunk(as_pointers(streams), first), load_chunk(as_pointers(means), first)
        store_chunk(as_pointers(drawn), first, samplers.first_poisson(mean, nth_uniform(own, 1), nth_uniform(own, 2)))
    for n in range(len(streams)):
        drawn[1, n] = samplers.poisson(offset(as_pointers(streams), n), means[n])


@kernel
def functions_of_lanes(xs, ys, results):
    size, out = len(xs), as_pointers(results)
    for first in range(0, size, CHUNK):
        x, y = load_chunk(as_pointers(xs), first), load_chunk(as_pointers(ys), first)
        store_chunk(out, first, functions.power(x, y))
        store_chunk(out, size + first, functions.exp(x))
        store_chunk(out, 2 * size + first, functions.log(x))
        store_chunk(out, 3 * size + first, functions.wave(x, True))


def some_streams(count):
    return np.random.default_rng(1).integers(2**64, size=count, dtype=np.uint64)


def assert_law(drawn, law):
    assert_moments(drawn, law.mean(), law.var())
    assert_follows(drawn, law.pmf(np.arange(law.isf(1e-15) + 1)))


def test_logarithms_and_exponentials_of_vectors():
    positive = np.concatenate([np.geomspace(1e-300, 1e300, 4000), np.linspace(0.01, 3, 4000)])
    signed = np.geomspace(1e-300, simd_math.LARGEST_EXPONENT, 4000) * np.resize([1, -1], 4000)
    signed = np.concatenate([signed, np.linspace(-30, 30, 4000)])
    results = np.zeros((4, len(positive)))
    four_functions(positive, signed, results)
    expected = [np.log(positive), np.log1p(positive), np.exp(signed), np.expm1(signed)]
    np.testing.assert_allclose(results, expected, rtol=3e-15)


def test_the_functions_of_lanes_hold_at_the_edges():
    values = [0, 1, 2, 3, 10, 0.5, 0.976, 1234.5, -1, -2.5, 800, -800, 1e-310, np.inf, -np.inf, np.nan]
    xs, ys = (np.ravel(grid) for grid in np.meshgrid(values, values, indexing="ij"))
    results = np.zeros((4, len(xs)))
    functions_of_lanes(xs, ys, results)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(results, [xs**ys, np.exp(xs), np.log(xs), np.sin(xs)], rtol=1e-12)
    assert results[0, (xs == 10) & (ys == 3)] == 1000


@pytest.mark.parametrize("shape", [0.05, 0.355, 1.0, 30.0])
def test_normal_and_gamma_draws(shape):
    drawn = np.zeros((3, DRAWS // 2))
    normals_and_gammas(some_streams(DRAWS // 2), shape, drawn)
    np.testing.assert_array_equal(drawn[1, :1000], drawn[2, :1000])
    for levels in (stats.norm.cdf(drawn[0]), stats.gamma(shape).cdf(drawn[1, drawn[1] >= 0])):
        assert_follows(np.floor(levels * 500), np.full(500, 1 / 500))


def test_a_poisson_draw_in_lanes_is_the_one_that_is_made_alone():
    means, drawn = np.geomspace(5, 1e7, 400_000), np.zeros((2, 400_000))
    poissons_both_ways(some_streams(len(means)), means, drawn)
    is_made = drawn[0] >= 0
    assert is_made.mean() > 0.7
    np.testing.assert_array_equal(*drawn[:, is_made])


def test_the_ziggurat_is_exponential_out_to_its_tail():
    drawn = np.zeros(DRAWS)
    exponentials(np.ones(1, np.uint64), drawn)
    assert stats.kstest(drawn, "expon").pvalue > P_VALUE
    assert_follows(np.floor(drawn * 20), -np.diff(np.exp(-np.arange(801) / 20)))


@pytest.mark.parametrize("mean", [9.9, 10.0, 14.5, 40.0, 1000.0])
def test_poisson_draws_on_both_sides_of_the_change_to_rejection(mean):
    drawn = np.zeros(DRAWS)
    poissons(np.ones(1, np.uint64), mean, drawn)
    assert_law(drawn, stats.poisson(mean))


@pytest.mark.parametrize(("people", "chance"), [(99, 0.1), (20, 0.5), (101, 0.1), (60, 0.7), (10**6, 4e-5), (900, 0.4)])
def test_binomial_draws_on_both_sides_of_the_change_to_rejection(people, chance):
    drawn = np.zeros(DRAWS)
    binomials(np.ones(1, np.uint64), float(people), chance, drawn)
    assert_law(drawn, stats.binom(people, chance))


@pytest.mark.parametrize(("people", "exposure"), [(790, 0.1), (810, 0.1), (170, 0.6), (100, 1.5), (400, 1.2)])
def test_binomial_draws_side_by_side(people, exposure):
    """Here rejection begins at a mean of 80, and the rarer of those who go and those who stay are counted."""
    batch = binomial_batch(DRAWS)
    batch.people[:], batch.exposure[:] = people, exposure
    batch.streams[:] = some_streams(len(batch.streams))
    whole_batch(batch, DRAWS)
    assert_law(batch.drawn[:DRAWS], stats.binom(people, -np.expm1(-exposure)))


def test_a_kernel_refuses_an_array_with_gaps():
    with pytest.raises(TypeError, match="contiguous"):
        exponentials(np.ones(1, np.uint64), np.zeros(10)[::2])
