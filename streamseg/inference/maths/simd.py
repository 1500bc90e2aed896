"""Operations that would keep a loop over the states from vectorising, rewritten so that it does."""

import numpy as np

from streamseg.arrays import Singles
from streamseg.kernels.bits import bits_of_single, single_of_bits
from streamseg.kernels.jit import kernel_helper

_single = np.float32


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
    top = np.int64(-(2**63))
    for k in range(len(scores)):
        # A compiler will not reorder a maximum of floats, but will one of integers.
        bits = bits_of_single(scores[k] + bonus[k])
        rank = np.int32(bits ^ (bits >> 31) & 0x7FFFFFFF)
        top = max(top, np.int64(rank) << 32 | (0xFFFF - k))
    return int(0xFFFF - (top & 0xFFFF))
