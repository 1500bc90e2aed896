"""A tracklet is a stretch of one id that is taken for one object. A passage is a chain of them.

Its points are averaged into samples a few tenths of a second long, so that nothing later depends on
the frame rate. The latest samples lie in a ring.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from streamseg.arrays import Floats, Ints, Singles
from streamseg.inference.linking import pieces
from streamseg.inference.linking.boxes import Box, size_of
from streamseg.inference.linking.exits import EXIT_GRID
from streamseg.inference.linking.params import LINK
from streamseg.inference.linking.pieces import Piece, Point
from streamseg.inference.linking.rules import LinkRules
from streamseg.inference.linking.votes import clear_votes, vote
from streamseg.kernels.jit import kernel_helper
from streamseg.kernels.structs import Field, Int32, Position, Struct, Structs, Time, TimedPosition

RING = 16
CANDIDATES = 4  # ends that one start may be linked to
_WHOLE_SAMPLE = 0.999  # of a sample's time, so that rounding adds no frame to it

# A handle names a tracklet for good: a serial number, then its place in the array.
NO_HANDLE = 0
PLACE_BITS = 26
PLACE_MASK = 2**PLACE_BITS - 1

Kinematics = tuple[float, float, float, float, float]  # t, x, y, vx, vy; NaN for no velocity


class Sample(Struct):
    t: Time  # the mean of its points', as are x and y
    x: float
    y: float
    t_first: Time
    t_last: Time
    class_number: Int32  # of its latest points. Their votes are cast when it settles,
    votes: Int32  # so that they go with it if the tracklet is split before it


class Tracklet(Struct):
    handle: int
    id_hash: int
    earlier: int  # the handle of what was split off before it
    twin: int  # the handle of an older tracklet that it started next to
    twin_offset: Position  # from it to the twin, then
    shadowed: int  # of its samples, those that lay on the twin
    t_start: Time
    first: Position
    last: TimedPosition
    box: Box
    first_size: float  # of its box
    class_number: Int32  # of its last point
    role: Int32  # of that class
    start: Annotated[Floats, Field(float, 5, time="first")]  # kinematics, once it is `ready`
    end: Annotated[Floats, Field(float, 5, time="first")]  # and once it is retired
    first_sample: int  # this and the next two count samples since the id appeared
    unsettled: int  # the first that a split may still come before
    samples: int
    in_sample: Int32  # points in the newest
    is_front: bool  # it ends at a split
    ready: bool  # its candidates have been sought
    taken: bool  # an earlier tracklet is linked to it
    is_held: bool  # it was lost while still, and waits longer than others
    is_followed: bool  # by a likely link, as the last live view found
    rejoined: bool  # and what is linked to it is what was split off it
    candidates: Annotated[Ints, Field(int, CANDIDATES)]  # handles of ends that it may continue
    candidate_t: Annotated[Floats, Field(float, CANDIDATES, time="all")]  # when each ended
    odds: Annotated[Floats, Field(float, CANDIDATES)]
    messages: Annotated[Floats, Field(float, CANDIDATES)]  # its claims on them
    claimed: float  # the sum of all starts' claims on its end
    successor: int  # the place of the start with the strongest claim
    best_share: float  # that claim
    piece: Piece  # its passage's open piece, with its settled samples
    ring: Annotated[Structs[Sample], Field(Sample, RING)]


class Header(Struct):
    """The numbers of a pool."""

    wait_s: float  # for a link, after a tracklet's last point
    still_wait_s: float  # the same, for one that was lost while still
    most: int  # tracklets
    tick: int  # the number of the last one that was made
    now: float  # the time of the one that is being made
    row: int  # of the batch, that is being followed
    serial: int  # tracklets ever made
    began: float = -1e300  # the time of the first one's first point
    passages: int  # that have had a piece
    live: int  # this and the next three are how much of an array of the pool is filled
    free: int
    logged: int
    pieces: int
    unfollowed: int  # points for which there was no room
    ends: Annotated[Singles, Field(np.float32, (2, EXIT_GRID**2))]  # the tally of `exits.py`


# What became of a tracklet.
OPENED = 0  # by a point of the slot `other`
SPLIT = 1  # off the front of the tracklet `other`
COMPLETE = 2  # its piece is, and has been added to the pool's
LINKED = 3  # to the tracklet `other`, and retired
ENDED = 4  # with its passage, and retired


class Note(Struct):
    """An entry of the log, by which `parts.py` keeps track of the ids."""

    kind: int
    place: int
    other: int
    rejoined: bool
    t_start: float
    t_end: float


class Pool(NamedTuple):
    """The tracklets of one camera. A retired one stays in its place until the log is read."""

    header: Structs[Header]  # (1,)
    tracklets: Structs[Tracklet]
    live: Ints  # places, oldest first
    free: Ints
    log: Structs[Note]
    pieces: Structs[Piece]  # those that were completed since the log was read

    @classmethod
    def around(
        cls, header: Structs[Header], tracklets: Structs[Tracklet], live: Ints, free: Ints
    ) -> "Pool":
        """Until the log is read, each place is opened once at most, and retired once with a piece.

        `is_full` keeps the other pieces to about one for each place too.
        """
        most_pieces = 2 * len(tracklets) + 2
        log: Any = np.empty(2 * len(tracklets) + most_pieces, Note.dtype)
        complete: Any = np.empty(most_pieces, Piece.dtype)
        return cls(header, tracklets, live, free, log, complete)


@kernel_helper
def is_full(pool: Pool) -> bool:
    """Whether the log must be read before a sample may settle, which can complete two pieces."""
    return pool.header[0].pieces >= len(pool.tracklets)


@kernel_helper
def place_of(pool: Pool, handle: int) -> int:
    """The place that a handle names, or -1 if that tracklet has been retired."""
    place = handle & PLACE_MASK
    return place if handle != NO_HANDLE and pool.tracklets[place].handle == handle else -1


@kernel_helper
def candidate_at(pool: Pool, tracklet: Tracklet, k: int) -> int:
    """The place of a start's candidate, or -1 if that end has been retired or has resumed."""
    place = place_of(pool, tracklet.candidates[k])
    return place if place >= 0 and pool.tracklets[place].last[0] == tracklet.candidate_t[k] else -1


@kernel_helper
def is_undecided(pool: Pool, tracklet: Tracklet) -> bool:
    """Whether an earlier tracklet may yet be linked to it. Till then its passage is not known."""
    undecided = not tracklet.ready
    for k in range(CANDIDATES):
        undecided |= candidate_at(pool, tracklet, k) >= 0
    return undecided and not tracklet.taken


@kernel_helper
def complete(pool: Pool, place: int, is_last: bool) -> None:
    """Hands the tracklet's piece over, and begins the next."""
    header, piece = pool.header[0], pool.tracklets[place].piece
    if piece.number == 0:
        header.passages += 1
        piece.passage = header.passages
    piece.is_last, piece.t_closed, piece.row = is_last, header.now, header.row
    piece.opens_feed = piece.path[0, 0] < header.began + LINK.opening_s
    note_box(pool.tracklets[place], piece)
    pool.pieces[header.pieces] = piece
    header.pieces += 1
    note(pool, COMPLETE, place, 0)
    pieces.begin_next(piece)


@kernel_helper
def note_box(tracklet: Tracklet, piece: Piece) -> None:
    box = tracklet.box
    piece.width, piece.height, piece.confidence = box.width, box.height, box.confidence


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
def begin(tracklet: Tracklet, point: Point) -> None:
    """Gives it a new start, and no past."""
    tracklet.t_start, tracklet.first[0], tracklet.first[1] = point
    tracklet.ready = tracklet.taken = tracklet.rejoined = tracklet.is_front = False
    for k in range(CANDIDATES):
        tracklet.candidates[k], tracklet.odds[k] = NO_HANDLE, 0.0
    tracklet.is_held, tracklet.first_size = False, size_of(tracklet.box)
    tracklet.shadowed = tracklet.piece.number = 0
    pieces.begin_path(tracklet.piece, point)
    clear_votes(tracklet.piece.ballot)


@kernel_helper
def add_point(tracklet: Tracklet, point: Point, rules: LinkRules) -> None:
    t, x, y = point
    sample = tracklet.ring[(tracklet.samples - 1) & (RING - 1)]
    if tracklet.samples == 0 or t - sample.t_first >= _WHOLE_SAMPLE * rules.sample_s:
        sample = tracklet.ring[tracklet.samples & (RING - 1)]
        tracklet.samples += 1
        tracklet.in_sample = sample.votes = 0
        sample.t, sample.x, sample.y, sample.t_first = t, x, y, t
    tracklet.in_sample += 1
    share = 1 / tracklet.in_sample
    sample.t += share * (t - sample.t)
    sample.x += share * (x - sample.x)
    sample.y += share * (y - sample.y)
    sample.t_last = t
    tracklet.last[0], tracklet.last[1], tracklet.last[2] = point


@kernel_helper
def add_class(tracklet: Tracklet, class_number: int) -> None:
    """Counts the vote of the point that it has just been given."""
    sample = tracklet.ring[(tracklet.samples - 1) & (RING - 1)]
    if tracklet.unsettled == tracklet.samples:
        vote(tracklet.piece.ballot, class_number, 1)
        return
    if sample.class_number != class_number:
        vote(tracklet.piece.ballot, sample.class_number, sample.votes)
        sample.class_number, sample.votes = class_number, 0
    sample.votes += 1


@kernel_helper
def add_sample(piece: Piece, sample: Sample, rules: LinkRules) -> None:
    pieces.follow(piece, (sample.t, sample.x, sample.y), rules.tolerance)
    vote(piece.ballot, sample.class_number, sample.votes)
    piece.samples += 1


@kernel_helper
def add_the_rest(tracklet: Tracklet, piece: Piece, rules: LinkRules) -> None:
    """Carries the piece on through the tracklet's unsettled samples to its last point."""
    for number in range(max(tracklet.unsettled, tracklet.samples - RING), tracklet.samples):
        add_sample(piece, tracklet.ring[number & (RING - 1)], rules)
    pieces.follow(piece, (tracklet.last[0], tracklet.last[1], tracklet.last[2]), rules.tolerance)


@kernel_helper
def fit(tracklet: Tracklet, edge: int, direction: int, rules: LinkRules) -> Kinematics:
    """The kinematics at sample `edge`, by a line through it and those after (1) or before (-1)."""
    origin = tracklet.ring[edge & (RING - 1)]
    oldest = max(tracklet.first_sample, tracklet.samples - RING)
    n = t = x = y = tt = tx = ty = 0.0
    for k in range(LINK.fit_samples):
        number = edge + direction * k
        sample = tracklet.ring[number & (RING - 1)]
        dt, dx, dy = sample.t - origin.t, sample.x - origin.x, sample.y - origin.y
        too_far = k > 1 and abs(dt) > (LINK.fit_samples + 0.5) * rules.sample_s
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
def position_at(tracklet: Tracklet, t: float, rules: LinkRules) -> tuple[float, float]:
    """Where it was at `t`, if that is between its samples or a little beyond them; else NaN."""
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
