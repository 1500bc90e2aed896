"""A new tracklet meets those around it: ends that it may continue, and the one that it doubles."""

import math

import numpy as np

from streamseg.arrays import Ints, Struct
from streamseg.inference.linking import doubles, matching, splitting, tracklets
from streamseg.inference.linking.affinity import newcomer_density
from streamseg.inference.linking.rules import LinkRules
from streamseg.inference.linking.tracklets import RING, Pool, place_of
from streamseg.inference.maths.cells import cell_at
from streamseg.kernels.jit import kernel_helper

READY_SAMPLES = splitting.SETTLING_SAMPLES + 1  # by then the splits around a start are known
NEIGHBOURS_A_CELL = 32
MOST_NEIGHBOURS = 200  # from each row of cells, however dense the crowd

_PLACES, _FIRSTS, _ENDS, _TWINS = range(4)  # the rows of an index


def new_index(places: int) -> Ints:
    return np.empty((4, places + 4), np.int32)


@kernel_helper
def sort_into_cells(pool: Pool, rules: LinkRules, index: Ints) -> int:
    """Lists places by their last point's cell, and where each cell's begin.

    Returns the side of the grid, which grows with the crowd so that the work for a start does not.
    """
    live, firsts, cells = pool.live[: pool.header[0].live], index[_FIRSTS], index[_ENDS]
    side = max(int(math.sqrt(len(live) / NEIGHBOURS_A_CELL)), 1)
    for cell in range(side * side + 2):
        firsts[cell] = 0
    for k in range(len(live)):
        cells[k] = _cell(pool.tracklets[live[k]], rules, side) if side > 1 else 0
        firsts[cells[k] + 2] += 1
    for cell in range(side * side):
        firsts[cell + 2] += firsts[cell + 1]
    for k in range(len(live)):
        index[_PLACES, firsts[cells[k] + 1]] = live[k]
        firsts[cells[k] + 1] += 1
    return side


@kernel_helper
def _cell(tracklet: Struct, rules: LinkRules, side: int) -> int:
    centre_x, centre_y, size = rules.centre_x, rules.centre_y, rules.scene_size
    x, y = (tracklet.last[1] - centre_x) / size, (tracklet.last[2] - centre_y) / size
    return int(cell_at(x, y, side))


@kernel_helper
def meet(pool: Pool, tracklet: Struct, rules: LinkRules, index: Ints, side: int) -> None:
    """Finds its candidates and its twin."""
    tracklet.ready = True
    first = max(tracklet.first_sample, tracklet.samples - RING)
    start, middle = tracklets.fit(tracklet, first, 1, rules), (first + tracklet.samples) // 2
    for k in range(5):
        tracklet.start[k] = start[k]
    fastest = matching.fastest_before(start, rules)
    seeker = matching.Seeker(tracklet, start, newcomer_density(start, rules), fastest)
    ends, twins = _shortlist(pool, seeker, tracklet.ring[middle & (RING - 1)], rules, index, side)
    for k in range(ends):
        matching.consider(seeker, pool.tracklets[index[_ENDS, k]], rules)
    closest = doubles.FARTHEST * rules.twin_distance
    for k in range(twins if place_of(pool, tracklet.twin) < 0 else 0):
        other = pool.tracklets[index[_TWINS, k]]
        dx, dy = doubles.offset_to(tracklet, middle, other, rules)
        if dx * dx + dy * dy < closest**2:
            tracklet.twin, closest = other.handle, math.sqrt(dx * dx + dy * dy)
            tracklet.twin_offset[0], tracklet.twin_offset[1] = dx, dy
    if closest <= rules.twin_distance:
        tracklet.summary.shadowed = tracklet.summary.samples


@kernel_helper
def _shortlist(
    pool: Pool, seeker: matching.Seeker, middle: Struct, rules: LinkRules, index: Ints, side: int
) -> tuple[int, int]:
    """Lists the likely ends and twins in the nine cells around, and returns how many of each.

    Each place is written down, and kept only if it passes, which is quicker than a branch.
    """
    tracklet, ends, twins = seeker.tracklet, 0, 0
    earlier = index[_ENDS, 0] = place_of(pool, tracklet.earlier)
    if earlier >= 0:
        ends += matching.could_continue(seeker, pool.tracklets[earlier], rules)
    ended_by = tracklet.t_start + READY_SAMPLES * rules.sample_s / 2
    row, column = divmod(_cell(tracklet, rules, side), side)
    for near in range(max(row - 1, 0) * side, min(row + 2, side) * side, side):
        begin = index[_FIRSTS, near + max(column - 1, 0)]
        stop = index[_FIRSTS, near + min(column + 2, side)]
        for place in index[_PLACES, begin : min(stop, begin + MOST_NEIGHBOURS)]:
            other = pool.tracklets[place]
            index[_ENDS, ends] = index[_TWINS, twins] = place
            ended, older = other.last[0] < ended_by, other.handle < tracklet.handle
            ends += ended & (place != earlier) & matching.could_continue(seeker, other, rules)
            twins += (not ended) & older & doubles.could_have_been_at(middle, other, rules)
    return ends, twins
