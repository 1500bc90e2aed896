"""From rows to chains of tracklets, each of which is one object's passage.

A point only adds to a sample. All decisions are made at ticks of the camera's clock, so they do not
depend on how rows were batched. An end is decided `wait_s` after its last point: it is linked to a
later start, which inherits its piece, or its passage ends.
"""

import math
from typing import NamedTuple

from streamseg.arrays import Floats, Ints
from streamseg.inference.ingest import verdicts
from streamseg.inference.ingest.validation import HEIGHT, WIDTH, Row, Rows
from streamseg.inference.linking import boxes, matching, neighbours, pieces, splitting, tracklets
from streamseg.inference.linking.exits import tally_end
from streamseg.inference.linking.params import LINK
from streamseg.inference.linking.pieces import Point
from streamseg.inference.linking.rules import LinkRules
from streamseg.inference.linking.tracklets import (
    CANDIDATES,
    NO_HANDLE,
    PLACE_MASK,
    Pool,
    Tracklet,
    note,
    place_of,
)
from streamseg.inference.maths.paths import norm
from streamseg.kernels.jit import Plain, inlined, kernel, kernel_helper
from streamseg.kernels.structs import Structs

OBJECTS_PER_ID = 2  # a tracker may give one id to two objects at once
_EARLIEST_TICK = -1e18  # of a clock that has not started


class Feed(NamedTuple):
    rows: Rows
    id_hashes: Ints  # by slot
    roles: Ints  # by class
    handles: Ints  # of each slot's tracklets, (slots, OBJECTS_PER_ID)


@kernel
def link(
    given: Plain, start: int, arrays: Plain, rules_array: Structs[LinkRules], room: Plain
) -> int:
    """Follows the rows from `start` for as long as the pool has room. Returns the next row."""
    feed, pool = Feed(*given), Pool(*arrays)
    index = neighbours.Index(*room)
    rows, header, rules = feed.rows, pool.header[0], rules_array[0]
    for i in range(start, len(rows)):
        due = math.floor(max(rows[i].clock, _EARLIEST_TICK * rules.tick_s) / rules.tick_s)
        while header.live and header.tick < due:
            header.row, header.now = i, (header.tick + 1) * rules.tick_s
            if not _tick(pool, rules, index):
                return i
        header.tick = due
        if rows[i].verdict == verdicts.ACCEPTED and not _add_point(pool, feed, rows[i], rules):
            return i
    return len(rows)


@kernel_helper
def _add_point(pool: Pool, feed: Feed, row: Row, rules: LinkRules) -> bool:
    """Gives a row's point to the nearest of its id's tracklets that is in reach, or starts another.

    False if that needs a free place.
    """
    point, handles, header = (row.t, row.x, row.y), feed.handles[row.slot], pool.header[0]
    box, class_number = row.box, row.class_number
    nearest, least, stalest, oldest_t = -1, math.inf, 0, math.inf
    for k in range(OBJECTS_PER_ID):
        handles[k] = NO_HANDLE if row.opens else handles[k]
        place, t_last = place_of(pool, handles[k]), -math.inf
        if place >= 0:
            t_last = pool.tracklets[place].last[0]
            distance = _distance(pool.tracklets[place], point, box, class_number, rules)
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
        header.began = header.began if header.serial else point[0]
        handles[stalest] = tracklets.allocate(pool)
        nearest = handles[stalest] & PLACE_MASK
        new = pool.tracklets[nearest]
        new.handle, new.id_hash = handles[stalest], feed.id_hashes[row.slot]
        new.earlier = new.twin = NO_HANDLE
        new.first_sample = new.unsettled = new.samples = 0
        new.last[0] = point[0]
        boxes.clear(new.box)
        boxes.update(new.box, box, point[0], point[2], False)
        tracklets.begin(new, point)
        note(pool, tracklets.OPENED, nearest, row.slot)
    tracklet = pool.tracklets[nearest]
    if point[0] >= tracklet.last[0]:
        y = boxes.uncut_y(tracklet.box, box, point[0], point[2])
        boxes.update(tracklet.box, box, point[0], point[2], y != point[2])
        if point[0] > tracklet.last[0]:
            boxes.note_move(tracklet.box, point[1] - tracklet.last[1], y - tracklet.last[2])
        tracklets.add_point(tracklet, (point[0], point[1], y), rules)
        tracklet.class_number, tracklet.role = class_number, feed.roles[class_number]
        tracklet.is_held = False
    if class_number:
        tracklets.add_class(tracklet, class_number)
    return True


@kernel_helper
def _distance(
    tracklet: Tracklet, point: Point, box: Floats, class_number: int, rules: LinkRules
) -> float:
    """From its last point; infinite if that is out of reach, or plainly of another object.

    A stale tracklet counts as further, and so does one of another class.
    """
    since_s, size = abs(point[0] - tracklet.last[0]), boxes.size_of(tracklet.box)
    allowance: float = max(rules.reach_a_second, LINK.top_sizes * size) * since_s
    distance = norm(point[1] - tracklet.last[1], point[2] - tracklet.last[2])
    if distance > rules.reach + allowance:
        return math.inf
    if 0 != class_number != tracklet.class_number != 0:  # some trackers number each class from 1
        change = (
            0.5 * math.log(box[WIDTH] * box[HEIGHT] / size**2)
            if size and boxes.has_box(box)
            else 0.0
        )
        if since_s == 0 or abs(change) > LINK.other_class_change:
            return math.inf
        return distance + allowance + rules.reach
    return distance + allowance


@inlined
def _tick(pool: Pool, rules: LinkRules, index: neighbours.Index) -> bool:
    """False if the pool needs room. Calling it again then carries on."""
    header = pool.header[0]
    now = header.now
    for k in range(header.live):
        if not splitting.settle(pool, pool.live[k], rules):
            return False
    header.tick += 1
    any_seeking = any_due = False
    for k in range(header.live):
        tracklet: Tracklet = pool.tracklets[pool.live[k]]
        any_seeking |= neighbours.is_seeking(tracklet, now, rules)
        any_due |= now > tracklet.last[0] + header.wait_s
    if any_seeking:
        neighbours.meet_all(pool, now, rules, index)
    if any_due:
        matching.propagate(pool, index.places)
        _retire_ends(pool, rules)
    return True


@inlined
def _retire_ends(pool: Pool, rules: LinkRules) -> None:
    """Decides the ends that have waited long enough, and takes them off the list of the live."""
    header, kept = pool.header[0], 0
    for k in range(header.live):
        place: int = pool.live[k]
        end = pool.tracklets[place]
        waits = header.now <= end.last[0] + header.wait_s
        if not waits and header.now <= end.last[0] + header.still_wait_s:
            end.is_held = end.is_held or matching.is_lost_while_still(end, header.live, rules)
            waits = end.is_held and not _has_successor(pool, end, rules)
        for j in range(0 if waits else CANDIDATES):  # its start first, which keeps chains in order
            waits |= place_of(pool, end.candidates[j]) >= 0
        if waits:
            pool.live[kept] = place
            kept += 1
        else:
            _retire(pool, place, rules)
    header.live = kept


@kernel_helper
def _has_successor(pool: Pool, end: Tracklet, rules: LinkRules) -> bool:
    likely = end.successor >= 0 and end.claimed >= rules.least_probability * (1 + end.claimed)
    return likely and not pool.tracklets[end.successor].taken


@inlined
def _retire(pool: Pool, place: int, rules: LinkRules) -> None:
    end = pool.tracklets[place]
    kinematics = tracklets.fit(end, end.samples - 1, -1, rules)
    for j in range(len(kinematics)):
        end.end[j] = kinematics[j]
    tracklets.add_the_rest(end, end.piece, rules)
    is_linked = _has_successor(pool, end, rules)
    # Splits are left out: a wrong one would make the next at that place look right.
    if rules.learns_exits and not (end.is_front or math.isnan(kinematics[3])):
        tally_end(pool.header[0].ends, end.last[1], end.last[2], is_linked, rules)
    if is_linked:
        start = pool.tracklets[end.successor]
        later = start.piece
        if not pieces.has_room(end.piece, later.length, later.path[later.length - 1, 0]):
            tracklets.complete(pool, place, False)
        pieces.append(end.piece, later)
        start.piece, start.taken, start.rejoined = end.piece, True, start.earlier == end.handle
        note(pool, tracklets.LINKED, place, end.successor)
    else:
        tracklets.complete(pool, place, True)
        note(pool, tracklets.ENDED, place, 0)
    end.handle = NO_HANDLE
