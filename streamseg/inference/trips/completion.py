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
from streamseg.inference.trips.params import TRIP
from streamseg.kernels.jit import kernel_helper
from streamseg.kernels.vector_types import LANES
from streamseg.kernels.vectors import as_bits, blocks, first_block, spread, take_lowest_bit, where
from streamseg.model.types import NO_GATE

ORIGIN, DESTINATION = range(2)

_single = np.float32
_PRECISION = _single(TRIP.spread_share**-2)
_REACH = 1.001 * TRIP.spread_share * math.sqrt(TRIP.farthest)  # with room for rounding
_VOTE_POWER = TRIP.vote_power  # numba turns a power into products only if it is a plain constant
_HEADINGS = (
    (TRIP.near_heading_share, 1 - TRIP.far_heading_weight),
    (TRIP.far_heading_share, TRIP.far_heading_weight),
)


class Guess(NamedTuple):
    gate: int
    probability: float
    progress: float  # how far along their way the examples were, from 0 to 1; NaN if none is near
    example: int  # the likeliest of those that voted for the gate


@kernel_helper
def match(atlas: Atlas, path: Floats, side: int, out: Singles) -> None:
    """Fills `out`, (2, N), with the examples' mismatch and progress at that end of the path.

    A mismatch beyond `TRIP.farthest` may come out too large.
    """
    length, heading_x, heading_y = length_of(path), 0.0, 0.0
    for over, weight in _HEADINGS:  # where the two disagree, the heading counts for less
        x0, y0 = point_along(path, side * (length - over))
        x1, y1 = point_along(path, length if side else over)
        scale = TRIP.right_angle * weight / max(min(over, length), over * TRIP.shortest_heading)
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
            found += where(turn > TRIP.most_turned, TRIP.most_turned, turn)
            progress = where(mismatch > found, along + j, progress)
            mismatch = where(mismatch > found, found, mismatch)
        out[0][n], out[1][n] = mismatch, progress * (1 / atlas.legs.shape[1])


@kernel_helper
def _legs_in_reach(circles: Singles, x: np.float32, y: np.float32) -> int:
    """A bit for each leg of a block of examples that is near enough to match, at any heading."""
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
    """The gate that the examples vote for, at that side of a path.

    `matches` is (sides, 2, N); that of the other side is read only if its gate is not known.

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
        near += matches[side, 0, n] <= TRIP.farthest
    for n in shortlist[:near]:
        mismatch, gate = float(matches[side, 0, n]), gates[n]
        if other_gate == NO_GATE:
            mismatch += min(matches[1 - side, 0, n] * TRIP.other_end_weight, TRIP.other_end)
        elif other_gates[n] != other_gate:
            mismatch += TRIP.other_end
        weight = 1 / (1 + mismatch / TRIP.vote_width) ** _VOTE_POWER
        weight *= TRIP.returning if gate == other_gate != NO_GATE else 1.0
        votes[gate] += weight
        progress[gate] += weight * matches[side, 1, n]
        if weight > strongest[gate]:
            strongest[gate], example[gate] = weight, n
    if not near:
        return Guess(NO_GATE, 0.0, math.nan, -1)
    for gate in range(len(votes) - 1):
        best = gate if votes[gate] > votes[best] else best
    if votes[NO_GATE] * (TRIP.unnamed if forecast else 1.0) > votes[best]:
        best = NO_GATE
    for gate in range(len(votes)):
        total += votes[gate] ** TRIP.sharpening
    share = (1 - TRIP.doubt) * votes[best] ** TRIP.sharpening / total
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
