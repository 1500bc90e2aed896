"""From rows to chains of tracklets, each of which is one person.

A point only adds to a sample. All decisions are made at ticks of the camera's clock, so they do not
depend on how rows were batched. An end is decided `wait_s` after its last point: it is linked to a
later start, which inherits its summary, or its chain is finished.
"""

import math
from typing import NamedTuple

from streamseg.arrays import Ints, Struct, Structs
from streamseg.inference.ingest import verdicts
from streamseg.inference.ingest.validation import Rows
from streamseg.inference.linking import matching, neighbours, splitting, summary, tracklets
from streamseg.inference.linking.rules import PLACE_MASK, LinkRules
from streamseg.inference.linking.tracklets import CANDIDATES, NO_HANDLE, Point, Pool, note, place_of
from streamseg.inference.tracking import events
from streamseg.kernels.jit import hot_kernel, kernel_helper
from streamseg.kernels.prefetching import AHEAD, CROWD

OBJECTS_PER_ID = 2

_MOVING, _STANDING = 1, 2  # kinds of segment; 0 is none, or one that nothing can continue


class Feed(NamedTuple):
    rows: Rows
    closed: Structs  # the segments that those rows closed
    stationary: int  # its label
    id_hashes: Ints  # by slot
    handles: Ints  # of each slot's tracklets, (slots, OBJECTS_PER_ID)


@hot_kernel
def link(feed: Feed, todo: Ints, pool: Pool, rules_array: Structs, index: neighbours.Index) -> bool:
    """Works through `todo`: the next row, the row to stop at, and the next closed segment.

    False if it stopped for want of a free place.
    """
    rows, header, rules = feed.rows, pool.header[0], rules_array[0]
    while True:
        i = todo[0]
        while todo[2] < len(feed.closed) and feed.closed[todo[2]].row <= i:
            _add_segment(pool, feed, feed.closed[todo[2]])
            todo[2] += 1
        if i == todo[1]:
            return True
        due = math.floor(max(rows.clock[i], -1e18 * rules.tick_s) / rules.tick_s)
        while header.live and header.tick < due:
            if not _tick(pool, (header.tick + 1) * rules.tick_s, rules, index):
                return False
        header.tick = due
        if len(feed.handles) > CROWD and i + 2 * AHEAD < todo[1]:
            _prefetch_for_rows(pool.tracklets, feed, i)
        if rows.verdict[i] == verdicts.ACCEPTED and not _add_point(pool, feed, i, rules):
            return False
        todo[0] += 1


@kernel_helper
def _prefetch_for_rows(all_: Structs, feed: Feed, i: int) -> None:
    """A tracklet's head comes first, as it says where its newest sample lies."""
    slots, handles = feed.rows.slot, feed.handles
    tracklets.prefetch_head(all_[handles[max(slots[i + 2 * AHEAD], 0), 0] & PLACE_MASK])
    nearer = all_[handles[max(slots[i + AHEAD], 0), 0] & PLACE_MASK]
    for number in (nearer.samples - 1, nearer.samples):
        tracklets.prefetch_sample(nearer.ring[number & (tracklets.RING - 1)])


@kernel_helper
def _add_point(pool: Pool, feed: Feed, i: int, rules: LinkRules) -> bool:
    """It goes to the nearest of its id's tracklets that it is in reach of, or starts another."""
    rows, header = feed.rows, pool.header[0]
    point, handles = (rows.t[i], rows.x[i], rows.y[i]), feed.handles[rows.slot[i]]
    nearest, least, stalest, oldest_t = -1, math.inf, 0, math.inf
    for k in range(OBJECTS_PER_ID):
        handles[k] = NO_HANDLE if rows.opens[i] else handles[k]
        place, t_last = place_of(pool, handles[k]), -math.inf
        if place >= 0:
            t_last, distance = (
                pool.tracklets[place].last[0],
                _distance(pool.tracklets[place], point, rules),
            )
            if distance < least:
                nearest, least = place, distance
        if t_last < oldest_t:
            stalest, oldest_t = k, t_last
    if nearest < 0:
        if header.live >= header.most:
            header.unfollowed += 1
            return True
        if not header.free:
            return False
        handles[stalest] = tracklets.allocate(pool)
        nearest = handles[stalest] & PLACE_MASK
        new = pool.tracklets[nearest]
        new.handle, new.id_hash = handles[stalest], feed.id_hashes[rows.slot[i]]
        new.earlier = new.twin = NO_HANDLE
        new.first_sample = new.unsettled = new.samples = 0
        new.last[0] = point[0]
        tracklets.begin(new, point, rules)
        note(pool, tracklets.OPENED, nearest, rows.slot[i])
    tracklet = pool.tracklets[nearest]
    if point[0] >= tracklet.last[0]:
        tracklets.add_point(tracklet, point, rules)
    if rows.class_number[i]:
        summary.vote(tracklet.summary, rows.class_number[i], 1)
    return True


@kernel_helper
def _distance(tracklet: Struct, point: Point, rules: LinkRules) -> float:
    """From its last point; infinite if that is out of reach. A stale tracklet counts as further."""
    since_s = abs(point[0] - tracklet.last[0])
    allowance = rules.reach_a_second * since_s
    distance = math.sqrt((point[1] - tracklet.last[1]) ** 2 + (point[2] - tracklet.last[2]) ** 2)
    return distance + allowance if distance <= rules.reach + allowance else math.inf


@kernel_helper
def _add_segment(pool: Pool, feed: Feed, closed: Struct) -> None:
    """Counts a stop or a change of route for the tracklet that holds the segment's middle."""
    handles, span = feed.handles[closed.slot], closed.span
    middle, place = (span.t_start + span.t_end) / 2, -1
    for k in range(OBJECTS_PER_ID):
        found = place_of(pool, handles[k])
        while (
            found >= 0
            and pool.tracklets[found].t_start > middle
            and place_of(pool, pool.tracklets[found].earlier) >= 0
        ):
            found = place_of(pool, pool.tracklets[found].earlier)
        if found >= 0 and (
            place < 0 or pool.tracklets[found].last[0] >= middle > pool.tracklets[place].last[0]
        ):
            place = found
    if place < 0:
        return
    tracklet = pool.tracklets[place]
    own, standing = tracklet.summary, closed.label == feed.stationary
    tracklet.first_segment = tracklet.first_segment or (_STANDING if standing else _MOVING)
    if standing:
        own.stops += tracklet.last_segment != _STANDING
        own.stopped_s += span.t_end - span.t_start
        tracklet.last_segment = _STANDING
    else:
        own.route_changes += tracklet.last_segment == _MOVING
        tracklet.last_segment = _MOVING if closed.closed_by == events.BY_SWITCH else 0


@kernel_helper
def _tick(pool: Pool, now: float, rules: LinkRules, index: neighbours.Index) -> bool:
    header = pool.header[0]
    for k in range(header.live):
        if header.live > CROWD and k + 2 < header.live:
            tracklets.prefetch_whole(pool.tracklets[pool.live[k + 2]])
        if not splitting.settle(pool, pool.live[k], now, rules):
            return False
    header.tick += 1
    any_seeking = any_due = False
    for k in range(header.live):
        tracklet = pool.tracklets[pool.live[k]]
        any_seeking |= neighbours.is_seeking(tracklet, now, rules)
        any_due |= now > tracklet.last[0] + header.wait_s
    if any_seeking:
        neighbours.meet_all(pool, now, rules, index)
    if any_due:
        matching.propagate(pool, index.places)
        _retire_ends(pool, now, rules)
    return True


@kernel_helper
def _retire_ends(pool: Pool, now: float, rules: LinkRules) -> None:
    header, kept = pool.header[0], 0
    for k in range(header.live):
        place = pool.live[k]
        end = pool.tracklets[place]
        waits = now <= end.last[0] + header.wait_s
        for j in range(0 if waits else CANDIDATES):  # its start first, which keeps chains in order
            waits |= place_of(pool, end.candidates[j]) >= 0
        if waits:
            pool.live[kept] = place
            kept += 1
            continue
        handle, end.handle = end.handle, NO_HANDLE
        kinematics = tracklets.fit(end, end.samples - 1, -1, rules)
        for j in range(5):
            end.end[j] = kinematics[j]
        likely = end.successor >= 0 and end.claimed >= rules.least_probability * (1 + end.claimed)
        if likely and not pool.tracklets[end.successor].taken:
            start = pool.tracklets[end.successor]
            start.rejoined = start.earlier == handle
            _hand_over(end, start, rules)
            note(pool, tracklets.LINKED, place, end.successor)
        else:
            summary.stride_to(end.summary, end.last[1], end.last[2], rules.ground)
            note(pool, tracklets.FINISHED, place, header.tick)
    header.live = kept


@kernel_helper
def _hand_over(end: Struct, start: Struct, rules: LinkRules) -> None:
    """Gives `start` the whole trip so far. A stop or a change of route may lie across the link."""
    so_far = end.summary
    summary.move_to(so_far, end.last[1], end.last[2], rules)
    summary.append(so_far, start.summary, rules)
    if end.last_segment == _STANDING or start.rejoined:
        so_far.stops -= end.last_segment == start.first_segment == _STANDING
        so_far.route_changes += end.last_segment == start.first_segment == _MOVING
        if not start.first_segment:
            start.last_segment = end.last_segment
    start.summary, start.taken = so_far, True
