"""A logarithm and an argmax that work on vectors of states."""

from typing import Any

import numpy as np

from streamseg.arrays import Singles
from streamseg.kernels.jit import kernel_helper
from streamseg.kernels.vectors import (
    blocks,
    exponent_of,
    greatest,
    least,
    mantissa_of,
    positions,
    spread,
    where,
)

_single = np.float32
_LAST = 2**31 - 1


@kernel_helper
def fast_log(x: Any) -> Any:
    """For a positive, normal float32 or a vector of them; within 0.0002 of the truth."""
    m = mantissa_of(x) - _single(1)
    series = _single(0.22568) + m * _single(-0.05875)
    series = _single(0.99744) + m * (_single(-0.47128) + m * series)
    return exponent_of(x) * _single(0.6931472) + m * series


@kernel_helper
def best_state(scores: Singles, bonus: Singles) -> int:
    """Where the sum is largest; the first, if there is a tie."""
    top, first = spread(_single(-np.inf)), spread(np.int32(0))
    for k in blocks(len(scores)):
        found = scores[k] + bonus[k]
        first, top = where(found > top, positions(k), first), where(found > top, found, top)
    return int(least(where(top == greatest(top), first, _LAST)))
