"""The kernels' own logarithms and random numbers, against numpy and their laws."""

import numpy as np
import pytest
from scipy import stats

from episcen.engines.arrays import CHUNK
from episcen.engines.jit import simd_math
from episcen.engines.jit.loader import kernel
from episcen.engines.jit.pointers import as_pointers
from episcen.engines.jit.simd import load_chunk, store_chunk
from episcen.engines.lowering.workspaces import binomial_batch
from episcen.engines.random import samplers
from episcen.engines.random.binomial_simd import draw_binomials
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
    batch.streams[:] = np.random.default_rng(1).integers(2**64, size=len(batch.streams), dtype=np.uint64)
    whole_batch(batch, DRAWS)
    assert_law(batch.drawn[:DRAWS], stats.binom(people, -np.expm1(-exposure)))


def test_a_kernel_refuses_an_array_with_gaps():
    with pytest.raises(TypeError, match="contiguous"):
        exponentials(np.ones(1, np.uint64), np.zeros(10)[::2])
