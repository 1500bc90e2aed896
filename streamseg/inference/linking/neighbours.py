"""A new tracklet meets those around it: ends that it may continue, and the one that it doubles."""

import math
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Floats, Ints
from streamseg.inference.linking import doubles, matching, tracklets
from streamseg.inference.linking.params import LINK
from streamseg.inference.linking.rules import LinkRules, cell_of
from streamseg.inference.linking.tracklets import RING, Pool, Tracklet, place_of
from streamseg.kernels.jit import inlined, kernel_helper

READY_SAMPLES = LINK.settling_samples + 1  # by then the splits around a start are known
_NEIGHBOURS_A_CELL = 32

_T_START, _T, _X, _Y, _ID_HASH, _SEEKS = range(6)
_END, _TWIN = 1, 2


class Index(NamedTuple):
    """The tracklets in the order of their last points' cells. It holds for one tick."""

    places: Ints
    columns: Floats  # of what is asked of every neighbour
    firsts: Ints  # where each cell's begin
    spare: Ints


def new_index(places: int) -> Index:
    order, firsts, spare = np.empty((3, places + 4), np.int32)
    return Index(order, np.empty((6, places)), firsts, spare)


@kernel_helper
def is_seeking(tracklet: Tracklet, now: float, rules: LinkRules) -> bool:
    return not tracklet.ready and bool(now >= tracklet.t_start + READY_SAMPLES * rules.sample_s)


@inlined
def meet_all(pool: Pool, now: float, rules: LinkRules, index: Index) -> None:
    """Gives each start that is ready its candidates and its twin."""
    side = _sort_into_cells(pool, now, rules, index)
    for at in range(pool.header[0].live):
        if index.columns[_SEEKS, at]:
            _meet(pool, pool.tracklets[index.places[at]], rules, index, side)


@kernel_helper
def _sort_into_cells(pool: Pool, now: float, rules: LinkRules, index: Index) -> int:
    """Returns the grid's side, which grows with the crowd so that the work for a start does not."""
    live, (places, columns, firsts, cells) = pool.live[: pool.header[0].live], index
    side = max(int(math.sqrt(len(live) / _NEIGHBOURS_A_CELL)), 1)
    for cell in range(side * side + 2):
        firsts[cell] = 0
    for k in range(len(live)):
        last = pool.tracklets[live[k]].last
        cells[k] = cell = cell_of(last[1], last[2], rules, side) if side > 1 else 0
        firsts[cell + 2] += 1
    for cell in range(side * side):
        firsts[cell + 2] += firsts[cell + 1]
    for k in range(len(live)):
        tracklet: Tracklet = pool.tracklets[live[k]]
        at = firsts[cells[k] + 1]
        places[at], firsts[cells[k] + 1] = live[k], at + 1
        columns[_T_START, at], columns[_ID_HASH, at] = tracklet.t_start, tracklet.id_hash
        columns[_SEEKS, at] = is_seeking(tracklet, now, rules)
        for axis in range(3):
            columns[_T + axis, at] = tracklet.last[axis]
    return side


@kernel_helper
def _meet(pool: Pool, tracklet: Tracklet, rules: LinkRules, index: Index, side: int) -> None:
    """Finds its candidates and its twin, in the nine cells around it."""
    tracklet.ready = True
    first = max(tracklet.first_sample, tracklet.samples - RING)
    start, middle = tracklets.fit(tracklet, first, 1, rules), (first + tracklet.samples) // 2
    for k in range(5):
        tracklet.start[k] = start[k]
    seeker, earlier = matching.seeker_of(tracklet, start, rules), place_of(pool, tracklet.earlier)
    if earlier >= 0:
        other = pool.tracklets[earlier]
        last = other.last[0], other.last[1], other.last[2]
        if matching.could_continue(seeker, other.t_start, last, float(other.id_hash)):
            matching.consider(tracklet, seeker, other, pool.header[0], rules)
    seeks_twin, closest = place_of(pool, tracklet.twin) < 0, LINK.rigid_reach
    twin, twin_dx, twin_dy, size = -1, 0.0, 0.0, max(tracklet.box.width, tracklet.box.height)
    slack = max(LINK.twin_search * rules.twin_distance, size)
    row, column = divmod(cell_of(tracklet.last[1], tracklet.last[2], rules, side), side)
    for near in range(max(row - 1, 0) * side, min(row + 2, side) * side, side):
        begin = index.firsts[near + max(column - 1, 0)]
        stop = min(index.firsts[near + min(column + 2, side)], begin + LINK.most_neighbours)
        roles = index.spare[: stop - begin]
        _find_roles(seeker, tracklet.last, index.columns, begin, slack, rules, roles)
        for k in range(_shortlisted(roles)):
            place: int = index.places[begin + (roles[k] >> 2)]
            other = pool.tracklets[place]
            if roles[k] & _END:
                if place != earlier:
                    matching.consider(tracklet, seeker, other, pool.header[0], rules)
                continue
            if other.id_hash == tracklet.id_hash and other.t_start > tracklet.last[0]:
                continue  # split off it, and so with its samples
            dx, dy = doubles.offset_to(tracklet, middle, other, rules)
            if doubles.rides(other, tracklet):
                apart = doubles.apartness(other, tracklet, -dx, -dy, rules)
                if apart <= 1 and place_of(pool, other.twin) < 0:
                    doubles.adopt_twin(other, tracklet, -dx, -dy, apart)
            elif seeks_twin and (other.handle < tracklet.handle or doubles.rides(tracklet, other)):
                apart = doubles.apartness(tracklet, other, dx, dy, rules)
                if apart < closest:
                    twin, twin_dx, twin_dy, closest = place, dx, dy, apart
    if twin >= 0:
        doubles.adopt_twin(tracklet, pool.tracklets[twin], twin_dx, twin_dy, closest)


@kernel_helper
def _find_roles(
    seeker: matching.Seeker,
    own_last: Floats,
    columns: Floats,
    begin: int,
    slack: float,
    rules: LinkRules,
    out: Ints,
) -> None:
    """Whether each from `begin` on could be its end, or its twin, which is still beside it."""
    ended_by = seeker.t_start + READY_SAMPLES * rules.sample_s / 2
    t, x, y = own_last[0], own_last[1], own_last[2]
    for k in range(len(out)):
        at = np.uint64(begin + k)  # numba would wrap a signed one round, and not vectorise
        last = columns[_T, at], columns[_X, at], columns[_Y, at]
        is_end = matching.could_continue(seeker, columns[_T_START, at], last, columns[_ID_HASH, at])
        reach = slack + seeker.reach_a_second * abs(last[0] - t)
        is_twin = (last[1] - x) ** 2 + (last[2] - y) ** 2 <= reach**2
        out[k] = _END * is_end if last[0] < ended_by else _TWIN * is_twin


@kernel_helper
def _shortlisted(roles: Ints) -> int:
    """Moves those with a role to the front, with their old positions above its two bits."""
    count = 0
    for k in range(len(roles)):
        role = roles[k]
        roles[count] = k << 2 | role
        count += role != 0
    return count
