"""Where someone came from, or will go, by the example trips that passed the same way.

Each example is matched at its leg that best fits the place and the heading. It then votes for its
own gate, with a weight that falls steeply with the mismatch.
"""

import math
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Floats, Ints, Singles
from streamseg.inference.maths.paths import length_of, point_along
from streamseg.inference.trips.atlas import DX, DY, INVERSE_LENGTH, RADIUS, Atlas, X, Y
from streamseg.kernels.bits import take_lowest_bit
from streamseg.kernels.jit import kernel_helper
from streamseg.kernels.vector_types import LANES
from streamseg.kernels.vectors import as_bits, blocks, first_block, spread, where
from streamseg.model.types import NO_GATE

ORIGIN, DESTINATION = range(2)

# Lengths are shares of the scene's size, and mismatches are squared standard deviations.
SPREAD = 0.028
HEADINGS = ((0.03, 0.85), (0.12, 0.15))  # lengths over which it is measured, and their weights
TURNED = 80.0  # the mismatch of a right angle
MOST_TURNED = 40.0
OTHER_END = 3.0  # of an example whose other end differs
FAR = 50.0  # with no example nearer than this, nothing is inferred
RETURNING = 0.3  # the weight of a trip back to its own gate, which is often just a scrap
UNNAMED = 0.2  # a forecast names its likeliest gate, unless "no gate" is five times as likely
SHARPER = 1.4  # the power of the votes that makes their shares true probabilities
DOUBT = 0.03  # the share of the vote that is kept for what no example did

_single = np.float32
_PRECISION = _single(SPREAD**-2)
_REACH = 1.001 * SPREAD * math.sqrt(FAR)  # with room for rounding


class Guess(NamedTuple):
    gate: int
    probability: float
    progress: float  # how far along their way the examples were, from 0 to 1; NaN if none is near
    example: int  # the likeliest of those that voted for the gate


@kernel_helper
def match(atlas: Atlas, path: Floats, side: int, out: Singles) -> None:
    """Fills `out`, (2, N), with the examples' mismatch and progress at that end of the path.

    A mismatch beyond FAR may come out too large.
    """
    length, heading_x, heading_y = length_of(path), 0.0, 0.0
    for over, weight in HEADINGS:  # where the two disagree, the heading counts for less
        x0, y0 = point_along(path, side * (length - over))
        x1, y1 = point_along(path, length if side else over)
        scale = TURNED * weight / max(min(over, length), over / 4)
        heading_x, heading_y = heading_x + scale * (x1 - x0), heading_y + scale * (y1 - y0)
    ahead_x, ahead_y = _single(heading_x), _single(heading_y)
    turned = _single(math.sqrt(ahead_x**2 + ahead_y**2))
    x, y = _single(path[-side, 0]), _single(path[-side, 1])
    for block, n in enumerate(blocks(out.shape[1])):
        mismatch, progress = spread(_single(np.inf)), spread(_single(0))
        near = _legs_in_reach(atlas.circles[block], x, y)
        while near:
            j, near = take_lowest_bit(near)
            leg, all_ = atlas.legs[block, j], first_block()
            dx, dy, inverse = leg[DX][all_], leg[DY][all_], leg[INVERSE_LENGTH][all_]
            off_x, off_y = x - leg[X][all_], y - leg[Y][all_]
            along = (off_x * dx + off_y * dy) * inverse * inverse
            along = where(along > 0, along, 0)
            along = where(along > 1, 1, along)
            off_x, off_y = off_x - along * dx, off_y - along * dy
            turn = turned - (ahead_x * dx + ahead_y * dy) * inverse
            found = (off_x * off_x + off_y * off_y) * _PRECISION
            found += where(turn > MOST_TURNED, MOST_TURNED, turn)
            progress = where(mismatch > found, along + j, progress)
            mismatch = where(mismatch > found, found, mismatch)
        out[0][n], out[1][n] = mismatch, progress * (1 / atlas.legs.shape[1])


@kernel_helper
def _legs_in_reach(circles: Singles, x: np.float32, y: np.float32) -> int:
    """As bits. The others are FAR, whatever their heading."""
    near = 0
    for j in blocks(circles.shape[1]):
        dx, dy, reach = circles[X][j] - x, circles[Y][j] - y, circles[RADIUS][j] + _REACH
        near |= as_bits(reach * reach > dx * dx + dy * dy, j)
    return near


@kernel_helper
def guess(
    atlas: Atlas,
    side: int,
    other_gate: int,
    matches: Singles,
    room: tuple[Floats, Ints],
    forecast: bool,
) -> Guess:
    """`matches` is (sides, 2, N); that of the other side is read only if its gate is not known.

    `room` is for a tally, (4, gates + 1), whose last column is for NO_GATE; and for N numbers.
    """
    tally, shortlist = room
    votes, progress, strongest, example = tally[0], tally[1], tally[2], tally[3]
    for gate in range(len(votes)):
        votes[gate] = progress[gate] = strongest[gate] = 0
    gates, other_gates = atlas.example_gates[side], atlas.example_gates[1 - side]
    near, total, best = 0, 0.0, 0
    for n in range(len(gates)):  # a list of them, since a branch on this is hard to foresee
        shortlist[near] = n
        near += matches[side, 0, n] <= FAR
    for n in shortlist[:near]:
        mismatch, gate = float(matches[side, 0, n]), gates[n]
        if other_gate == NO_GATE:
            mismatch += min(matches[1 - side, 0, n] / 2, OTHER_END)
        elif other_gates[n] != other_gate:
            mismatch += OTHER_END
        weight = 1 / (1 + mismatch / 4) ** 5 * (RETURNING if gate == other_gate != NO_GATE else 1.0)
        votes[gate] += weight
        progress[gate] += weight * matches[side, 1, n]
        if weight > strongest[gate]:
            strongest[gate], example[gate] = weight, n
    if not near:
        return Guess(NO_GATE, 0.0, math.nan, -1)
    for gate in range(len(votes) - 1):
        best = gate if votes[gate] > votes[best] else best
    if votes[NO_GATE] * (UNNAMED if forecast else 1.0) > votes[best]:
        best = NO_GATE
    for gate in range(len(votes)):
        total += votes[gate] ** SHARPER
    share = (1 - DOUBT) * votes[best] ** SHARPER / total
    return Guess(best, share, progress[best] / votes[best], int(example[best]))


@kernel_helper
def fill_in(atlas: Atlas, example: int, progress: float, side: int, whole: Floats, end: int) -> int:
    """Carries the path on from `whole[end]`, beside the example. Returns the points added."""
    legs = atlas.legs[example // LANES, :, :, example % LANES]
    j = min(int(progress * len(legs)), len(legs) - 1)
    share, direction = progress * len(legs) - j, 2 * side - 1
    shift_x = whole[end, 0] - legs[j, X] - share * legs[j, DX]
    shift_y = whole[end, 1] - legs[j, Y] - share * legs[j, DY]
    added = len(legs) - j if side else j + 1
    for n in range(added):
        leg = legs[j + direction * n]
        whole[end + direction * (n + 1), 0] = leg[X] + side * leg[DX] + shift_x
        whole[end + direction * (n + 1), 1] = leg[Y] + side * leg[DY] + shift_y
    return added
