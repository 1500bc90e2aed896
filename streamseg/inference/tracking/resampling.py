"""One track's points, put onto the scale's time step by linear interpolation."""

import math
from typing import Annotated, NamedTuple

from streamseg.arrays import Floats, Ints
from streamseg.inference.tracking import events
from streamseg.inference.tracking.events import AHEAD, AROUND, Event
from streamseg.kernels.jit import inlined, kernel_helper
from streamseg.kernels.structs import Field, Int32, Struct, Structs, Time, TimedPosition
from streamseg.tracks.records import ANOMALIES

ON_TIME = 1e-3  # a point this share of a step short of a step's end still completes it
REMEMBERED_TIMES = 32

Point = tuple[float, float, float]  # t, x, y
NONE = -1  # in place of a slot


class Track(Struct):
    open: bool
    started: bool  # false after a change of model, until the next point
    has_suspect: bool
    older: Int32  # neighbours in the list of open tracks, by when they were seen
    newer: Int32
    next_step: int  # once it has closed: how many tracks had, itself included
    points: int
    seen_at: Time  # by the camera's clock
    t_origin: Time  # of step 0
    trusted: TimedPosition  # the last point that moved the track
    suspect: TimedPosition  # a point too far away, until the next explains it
    latest: TimedPosition  # the last point in time order, to know a repeat of it
    times: Annotated[Floats, Field(float, REMEMBERED_TIMES, time="all")]
    recent: Annotated[Floats, Field(float, (AROUND, 2))]  # the latest resampled positions, scaled


class Shared(Struct):
    """What the tracks of one camera share. Kernels get it in an array of one, to change it."""

    clock: Time = -math.inf
    closes: int
    oldest: Int32 = NONE  # the ends of the list of open tracks
    newest: Int32 = NONE
    open: Int32
    events: Int32
    row: Int32  # that is being followed
    intervals: Annotated[Floats, Field(float, 4)]  # the sums that `Intervals` names
    anomalies: Annotated[Ints, Field(int, len(ANOMALIES))]


class Rules(NamedTuple):
    step_s: float
    gap_s: float
    longest_step: float
    centre_x: float
    centre_y: float
    size: float
    ahead: int  # positions to wait for before a step is scored
    max_tracks: int


class Sink(NamedTuple):
    """Where events go. `shared.events` counts them."""

    events: Structs[Event]
    shared: Shared


@kernel_helper
def emit(sink: Sink, kind: int, slot: int, number: int, point: Point) -> None:
    event = sink.events[sink.shared.events]
    sink.shared.events += 1
    event.kind, event.slot, event.number = kind, slot, number
    event.t, event.x, event.y = point
    event.row = sink.shared.row


@inlined
def last_event(sink: Sink) -> Event:
    return sink.events[sink.shared.events - 1]


@kernel_helper
def put(field: Floats, point: Point) -> None:
    field[0], field[1], field[2] = point


@kernel_helper
def get(field: Floats) -> Point:
    return field[0], field[1], field[2]


@kernel_helper
def start(sink: Sink, track: Track, slot: int, point: Point, rules: Rules, resumed: bool) -> None:
    t, x, y = point
    track.started, track.t_origin, track.next_step = True, t, 1
    put(track.trusted, point)
    for k in range(AROUND):
        track.recent[k, 0] = (x - rules.centre_x) / rules.size
        track.recent[k, 1] = (y - rules.centre_y) / rules.size
    _emit_around(sink, track, (events.OPEN, slot, 0), 0, sink.shared.clock)
    last_event(sink).resumed = resumed
    emit(sink, events.POINT, slot, 0, point)


@kernel_helper
def extend(sink: Sink, track: Track, slot: int, point: Point, rules: Rules) -> None:
    """Takes a later point, which goes with the step whose end it is nearest to or precedes."""
    t_before, x_before, y_before = get(track.trusted)
    t, x, y = point
    before, now = (t_before - track.t_origin) / rules.step_s, (t - track.t_origin) / rules.step_s
    own_step = max(math.ceil(now - min(now - before, 1.0) / 2), track.next_step)
    pending = True
    while track.next_step <= now + ON_TIME:
        if track.next_step == own_step:
            emit(sink, events.POINT, slot, own_step, point)
            pending = False
        share = min((track.next_step - before) / (now - before), 1.0)
        _advance(track, x_before + share * (x - x_before), y_before + share * (y - y_before), rules)
        if track.next_step - rules.ahead > 1:
            _emit_step(sink, track, slot, rules.ahead, sink.shared.clock)
    if pending:
        emit(sink, events.POINT, slot, own_step, point)
    put(track.trusted, point)


@kernel_helper
def stop(sink: Sink, track: Track, slot: int, rules: Rules, why: int, clock: float) -> None:
    """Scores the steps that were waiting for later positions, and closes."""
    for ahead in range(min(rules.ahead, track.next_step - 1) - 1, -1, -1):
        _emit_step(sink, track, slot, ahead, clock)
    _advance(track, track.trusted[1], track.trusted[2], rules)
    _emit_around(sink, track, (events.CLOSE, slot, 0), 0, clock)
    last_event(sink).closed_by = why
    track.started = False


@kernel_helper
def _advance(track: Track, x: float, y: float, rules: Rules) -> None:
    recent = track.recent
    for k in range(AROUND - 1):
        recent[k, 0], recent[k, 1] = recent[k + 1, 0], recent[k + 1, 1]
    recent[AROUND - 1, 0] = (x - rules.centre_x) / rules.size
    recent[AROUND - 1, 1] = (y - rules.centre_y) / rules.size
    track.next_step += 1


@kernel_helper
def _emit_step(sink: Sink, track: Track, slot: int, ahead: int, clock: float) -> None:
    number = track.next_step - 1 - ahead
    _emit_around(sink, track, (events.STEP, slot, number), ahead, clock)
    last_event(sink).ahead = ahead


@kernel_helper
def _emit_around(
    sink: Sink, track: Track, what: tuple[int, int, int], ahead: int, clock: float
) -> None:
    kind, slot, number = what
    around = sink.events[sink.shared.events].around
    emit(sink, kind, slot, number, (clock, 0.0, 0.0))
    for k in range(AROUND):
        source = min(k + AHEAD - ahead, AROUND - 1)
        around[k, 0], around[k, 1] = track.recent[source, 0], track.recent[source, 1]
