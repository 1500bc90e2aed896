import numba
import numpy as np
import pytest

from streamseg.kernels import vectors
from streamseg.kernels.vectors import blocks, take_lowest_bit, where, with_padding


@numba.njit
def arithmetic(a, b, out):
    for k in blocks(len(a)):
        value = (a[k] - 2) * b[k] + 1 / a[k]
        out[0][k] = where((a[k] > b[k]) | (b[k] == 0), value, -1)
        out[1][k] = vectors.nearest_whole(b[k])
        out[2][k], out[3][k] = vectors.greatest(b[k]), vectors.least(b[k])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_vectors_give_what_numpy_does(dtype):
    random = np.random.default_rng(0)
    a, b = random.uniform(1, 9, 80).astype(dtype), (random.integers(-4, 21, 80) / 2).astype(dtype)
    out, by_block = np.zeros((4, 80), dtype), b.reshape(-1, 8)
    arithmetic(a, b, out)
    of_blocks = by_block.max(axis=1), by_block.min(axis=1)
    value = np.where((a > b) | (b == 0), (a - 2) * b + 1 / a, -1)
    assert np.array_equal(out, [value, np.rint(b), *(each.repeat(8) for each in of_blocks)])


@numba.njit
def places_modulo_64(values):
    bits, places = 0, []
    for k in blocks(len(values)):
        bits |= vectors.as_bits(values[k] > 0, k)
    while bits:
        place, bits = take_lowest_bit(bits)
        places.append(place)
    return places


@pytest.mark.parametrize("places", [[], [0], [63], [7, 8, 63, 64 + 9, 128 + 7]])
def test_true_lanes_come_back_from_their_bits_in_order(places):
    values = np.zeros(136)
    values[places] = 1
    assert places_modulo_64(values) == sorted({place % 64 for place in places})


def test_an_array_with_gaps_is_refused():
    with pytest.raises(Exception, match="flat, contiguous"):
        arithmetic(np.ones(16)[::2], np.ones(8), np.zeros((4, 8)))


def test_padding_fills_the_last_block():
    assert with_padding(np.ones((2, 9)), 5).tolist() == [[1] * 9 + [5] * 7] * 2
    assert with_padding(np.ones(8)).shape == (8,)
