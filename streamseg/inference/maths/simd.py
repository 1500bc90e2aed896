"""Operations that would keep a loop over the states from vectorising, rewritten so that it does."""

import numpy as np

from streamseg.arrays import Singles
from streamseg.kernels.bits import bits_of_single, single_of_bits
from streamseg.kernels.jit import kernel_helper
from streamseg.kernels.vectors import blocks, greatest, least, positions, spread, where

_single = np.float32
_LAST = 2**31 - 1


@kernel_helper
def fast_log(x: np.float32) -> np.float32:
    """For positive normal numbers; within 0.0002 of the truth."""
    bits = bits_of_single(x)
    exponent = _single(np.int32((bits >> 23) - 127))
    m = single_of_bits(np.int32(bits & 0x7FFFFF | 0x3F800000)) - _single(1)  # the mantissa less 1
    series = _single(0.22568) + m * _single(-0.05875)
    series = _single(0.99744) + m * (_single(-0.47128) + m * series)
    return _single(exponent * _single(0.6931472) + m * series)


@kernel_helper
def best_state(scores: Singles, bonus: Singles) -> int:
    """Where the sum is largest; the first, if there is a tie."""
    top, first = spread(_single(-np.inf)), spread(np.int32(0))
    for k in blocks(len(scores)):
        found = scores[k] + bonus[k]
        first, top = where(found > top, positions(k), first), where(found > top, found, top)
    return int(least(where(top == greatest(top), first, _LAST)))
