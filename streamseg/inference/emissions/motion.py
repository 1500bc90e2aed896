"""What the few positions around a step say by their shape alone: standing, or turning."""

import math
from typing import Any

import numpy as np

from streamseg.arrays import Floats
from streamseg.inference.maths.linalg import dot, minus, vector
from streamseg.inference.tracking.events import AROUND, BEHIND
from streamseg.kernels.jit import kernel_helper

STILL_STEPS = 3

# Slower than the larger of these is standing.
STILL_PACES = 0.2
STILL_JITTERS = 1.2
# Unless it is steady progress, faster than the larger of these.
CREEPING_PACES = 0.05
CREEPING_JITTERS = 1.2
STEADY = 0.2  # two strides in a row differ by less than this share of their sum


@kernel_helper
def least_speed(around: Floats, number: int, ahead: int) -> float:
    """The speed over the calmest three steps that include this one.

    Jitter averages out over them, and yet a stop keeps sharp edges.
    """
    least = math.inf
    for first in range(
        max(BEHIND - STILL_STEPS, BEHIND - number), BEHIND + ahead - STILL_STEPS + 1
    ):
        farthest = 0.0
        for later in range(first + 1, first + STILL_STEPS + 1):
            offset = minus(vector(around[later]), vector(around[first]))
            farthest = max(farthest, dot(offset, offset))
        least = min(least, farthest / STILL_STEPS**2)
    if least == math.inf:  # the track is shorter than that
        step = minus(vector(around[BEHIND]), vector(around[BEHIND - 1]))
        least = dot(step, step)
    return math.sqrt(least)


@kernel_helper
def is_creeping(before: Any, after: Any, pace: Any, jitter: float) -> Any:
    """Whether two strides of STILL_STEPS steps each show someone who is slow, but on their way.

    In Python, the strides' x and y may be arrays.
    """
    total = (before[0] + after[0]) ** 2 + (before[1] + after[1]) ** 2
    change = (before[0] - after[0]) ** 2 + (before[1] - after[1]) ** 2
    least = 2 * STILL_STEPS * np.maximum(CREEPING_PACES * pace, CREEPING_JITTERS * jitter)
    return (total > least**2) & (change < STEADY**2 * total)


@kernel_helper
def turn_before(around: Floats, shortest: float) -> float:
    """2 sin(angle / 2) of the turn where the step begins; NaN if a leg is too short to tell."""
    corner = vector(around[BEHIND - 1])
    before, after = minus(corner, vector(around[0])), minus(vector(around[AROUND - 1]), corner)
    squares = dot(before, before), dot(after, after)
    if min(squares) <= shortest**2:
        return math.nan
    return math.sqrt(max(2 - 2 * dot(before, after) / math.sqrt(squares[0] * squares[1]), 0.0))
