"""A tracklet is a stretch of one id that is taken for one person. A trip is a chain of them.

Its points are averaged into samples a few tenths of a second long, so that nothing later depends on
the frame rate. The latest samples lie in a ring.
"""

import math
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Ints, Struct, Structs
from streamseg.inference.linking.rules import PLACE_BITS, PLACE_MASK, LinkRules
from streamseg.inference.linking.summary import SUMMARY, begin_path, forget_votes
from streamseg.inference.maths.records import raw_type
from streamseg.kernels.jit import kernel_helper
from streamseg.kernels.prefetching import prefetcher

RING = 16
FIT_SAMPLES = 4  # that give a position and a velocity
CANDIDATES = 4  # ends that one start may be linked to

# A handle names a tracklet for good: a serial number, then its place in the array.
NO_HANDLE = 0

Point = tuple[float, float, float]  # t, x, y
Kinematics = tuple[float, float, float, float, float]  # t, x, y, vx, vy; NaN for no velocity

SAMPLE = np.dtype([(name, np.float64) for name in ("t", "x", "y", "t_first", "t_last")], align=True)
TRACKLET = np.dtype(
    [
        ("handle", np.int64),
        ("id_hash", np.int64),
        ("earlier", np.int64),  # the handle of what was split off before it
        ("twin", np.int64),  # of an older tracklet that it started next to
        ("twin_offset", np.float64, 2),  # then
        ("t_start", np.float64),
        ("last", np.float64, 3),  # its last point
        ("start", np.float64, 5),  # kinematics, once it is `ready`
        ("end", np.float64, 5),  # and once it is retired
        ("first_sample", np.int64),  # the numbers of samples since the id appeared
        ("unsettled", np.int64),  # the first that a split may still come before
        ("samples", np.int64),
        ("in_sample", np.int32),  # points in the newest
        ("first_segment", np.int16),  # its kind
        ("last_segment", np.int16),
        ("is_front", np.bool_),  # it ends at a split
        ("ready", np.bool_),  # its candidates have been sought
        ("taken", np.bool_),  # an earlier tracklet is linked to it
        ("rejoined", np.bool_),  # and that is the one that was split off it
        ("candidates", np.int64, CANDIDATES),
        ("candidate_t", np.float64, CANDIDATES),  # when each ended; it may yet resume
        ("odds", np.float64, CANDIDATES),
        ("messages", np.float64, CANDIDATES),
        ("claimed", np.float64),  # on its end, by all starts
        ("successor", np.int64),  # a place, while it is being decided and after
        ("best_share", np.float64),
        ("summary", SUMMARY),
        ("ring", SAMPLE, RING),
    ],
    align=True,
)
RAW = raw_type(TRACKLET.itemsize)
prefetch_head = prefetcher(TRACKLET, "handle", "in_sample")
prefetch_whole, prefetch_sample = prefetcher(TRACKLET), prefetcher(SAMPLE)

HEADER = np.dtype(
    [
        ("wait_s", np.float64),  # for a link, after a tracklet's last point
        ("most", np.int64),  # tracklets
        ("tick", np.int64),  # the number of the last one that was made
        ("serial", np.int64),
        ("live", np.int64),
        ("free", np.int64),
        ("logged", np.int64),
        ("unfollowed", np.int64),  # points for which there was no room
    ],
    align=True,
)

# What the log tells `parts.py`, which keeps the ids.
OPENED = 0  # from the slot `other`
SPLIT = 1  # off the front of the tracklet `other`
LINKED = 2  # to the tracklet `other`, and retired
FINISHED = 3  # and retired; `other` is the tick
NOTE = np.dtype(
    [
        *((name, np.int64) for name in ("kind", "place", "other", "rejoined")),
        *((name, np.float64) for name in ("t_start", "t_end")),
    ]
)


class Pool(NamedTuple):
    """The tracklets of one camera. A retired one stays in its place until the log is read."""

    header: Structs  # (1,)
    tracklets: Structs
    live: Ints  # places, oldest first
    free: Ints
    log: Structs  # (2 * places,)


@kernel_helper
def place_of(pool: Pool, handle: int) -> int:
    """-1 if that tracklet has been retired."""
    place = handle & PLACE_MASK
    return place if handle != NO_HANDLE and pool.tracklets[place].handle == handle else -1


@kernel_helper
def note(pool: Pool, kind: int, place: int, other: int) -> None:
    entry, tracklet = pool.log[pool.header[0].logged], pool.tracklets[place]
    entry.kind, entry.place, entry.other, entry.rejoined = kind, place, other, tracklet.rejoined
    entry.t_start, entry.t_end = tracklet.t_start, tracklet.last[0]
    pool.header[0].logged += 1


@kernel_helper
def allocate(pool: Pool) -> int:
    """Returns a new handle. There must be a free place."""
    header = pool.header[0]
    header.free -= 1
    place = pool.live[header.live] = pool.free[header.free]
    header.live += 1
    header.serial += 1
    return int(header.serial << PLACE_BITS | place)


@kernel_helper
def begin(tracklet: Struct, point: Point, rules: LinkRules) -> None:
    """Gives it a new start, and no past."""
    tracklet.t_start, tracklet.ready, tracklet.taken = point[0], False, False
    tracklet.first_segment = tracklet.last_segment = 0
    tracklet.rejoined = tracklet.is_front = False
    for k in range(CANDIDATES):
        tracklet.candidates[k], tracklet.odds[k] = NO_HANDLE, 0.0
    summary = tracklet.summary
    begin_path(summary, point[0], point[1], point[2], rules)
    forget_votes(summary)
    summary.stops, summary.stopped_s, summary.route_changes = 0, 0.0, 0


@kernel_helper
def add_point(tracklet: Struct, point: Point, rules: LinkRules) -> None:
    t, x, y = point
    sample = tracklet.ring[(tracklet.samples - 1) & (RING - 1)]
    if tracklet.samples == 0 or t - sample.t_first >= 0.999 * rules.sample_s:
        sample = tracklet.ring[tracklet.samples & (RING - 1)]
        tracklet.samples += 1
        tracklet.in_sample = 0
        sample.t, sample.x, sample.y, sample.t_first = t, x, y, t
    tracklet.in_sample += 1
    share = 1 / tracklet.in_sample
    sample.t += share * (t - sample.t)
    sample.x += share * (x - sample.x)
    sample.y += share * (y - sample.y)
    sample.t_last = t
    tracklet.last[0], tracklet.last[1], tracklet.last[2] = point


@kernel_helper
def fit(tracklet: Struct, edge: int, direction: int, rules: LinkRules) -> Kinematics:
    """At sample `edge`, by a straight line through it and those after (1) or before it (-1)."""
    origin = tracklet.ring[edge & (RING - 1)]
    oldest = max(tracklet.first_sample, tracklet.samples - RING)
    n = t = x = y = tt = tx = ty = 0.0
    for k in range(FIT_SAMPLES):
        number = edge + direction * k
        sample = tracklet.ring[number & (RING - 1)]
        dt, dx, dy = sample.t - origin.t, sample.x - origin.x, sample.y - origin.y
        too_far = k > 1 and abs(dt) > (FIT_SAMPLES + 0.5) * rules.sample_s
        if too_far or not oldest <= number < tracklet.samples:
            break
        n, t, x, y = n + 1, t + dt, x + dx, y + dy
        tt, tx, ty = tt + dt * dt, tx + dt * dx, ty + dt * dy
    spread = n * tt - t * t
    if spread < (0.5 * rules.sample_s) ** 2:
        return origin.t, origin.x, origin.y, math.nan, math.nan
    vx, vy = (n * tx - t * x) / spread, (n * ty - t * y) / spread
    return origin.t, origin.x + x / n - vx * (t / n), origin.y + y / n - vy * (t / n), vx, vy


@kernel_helper
def position_at(tracklet: Struct, t: float, rules: LinkRules) -> tuple[float, float]:
    """Between its samples, or a little beyond them; else NaN."""
    oldest, number = max(tracklet.samples - RING, 0), tracklet.samples - 1
    while number > oldest + 1 and tracklet.ring[(number - 1) & (RING - 1)].t > t:
        number -= 1
    after, before = (
        tracklet.ring[number & (RING - 1)],
        tracklet.ring[max(number - 1, oldest) & (RING - 1)],
    )
    if not before.t - rules.sample_s <= t <= after.t + rules.sample_s:
        return math.nan, math.nan
    share = (t - before.t) / max(after.t - before.t, 0.5 * rules.sample_s)
    return before.x + share * (after.x - before.x), before.y + share * (after.y - before.y)
