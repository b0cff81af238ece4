"""The kernels' own logarithms and random numbers, against numpy and their laws."""

import numpy as np
import pytest
from scipy import stats

from episcen.engines import randomness, vector_math
from episcen.engines.native import kernel
from episcen.engines.pointers import raw
from episcen.engines.tables import CHUNK
from episcen.engines.vectors import load_chunk, store_chunk
from tests.helpers import P_VALUE, assert_follows


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    """The usual cache is named for the engines' source, and would not notice a change in this file."""
    monkeypatch.setattr("episcen.engines.native.cache_folder", lambda: tmp_path)


@kernel
def four_functions(positive, signed, results):
    size, out = len(positive), raw(results)
    for first in range(0, size, CHUNK):
        x, y = load_chunk(raw(positive), first), load_chunk(raw(signed), first)
        store_chunk(out, first, vector_math.log(x))
        store_chunk(out, size + first, vector_math.log1p(x))
        store_chunk(out, 2 * size + first, vector_math.exp(y))
        store_chunk(out, 3 * size + first, vector_math.expm1(y))


@kernel
def exponentials(stream, drawn):
    for n in range(len(drawn)):
        drawn[n] = randomness.exponential(raw(stream))


def test_logarithms_and_exponentials_of_vectors():
    positive = np.concatenate([np.geomspace(1e-300, 1e300, 4000), np.linspace(0.01, 3, 4000)])
    signed = np.geomspace(1e-300, vector_math.LARGEST_EXPONENT, 4000) * np.resize([1, -1], 4000)
    signed = np.concatenate([signed, np.linspace(-30, 30, 4000)])
    results = np.zeros((4, len(positive)))
    four_functions(positive, signed, results)
    expected = [np.log(positive), np.log1p(positive), np.exp(signed), np.expm1(signed)]
    np.testing.assert_allclose(results, expected, rtol=3e-15)


def test_the_ziggurat_is_exponential_out_to_its_tail():
    drawn = np.zeros(4_000_000)
    exponentials(np.ones(1, np.uint64), drawn)
    assert stats.kstest(drawn, "expon").pvalue > P_VALUE
    assert_follows(np.floor(drawn * 20), -np.diff(np.exp(-np.arange(801) / 20)))


def test_a_kernel_refuses_an_array_with_gaps():
    with pytest.raises(TypeError, match="contiguous"):
        exponentials(np.ones(1, np.uint64), np.zeros(10)[::2])
