"""One track's points, put onto the model's time step by linear interpolation."""

import math
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Struct, Structs
from streamseg.inference.tracking import events
from streamseg.inference.tracking.events import AHEAD, AROUND
from streamseg.kernels.jit import inlined, kernel_helper

ON_TIME = 1e-3  # a point this share of a step short of a step's end still completes it
REMEMBERED_TIMES = 32

TRACK = np.dtype(
    [
        ("open", np.bool_),
        ("started", np.bool_),  # false after a change of model, until the next point
        ("has_suspect", np.bool_),
        ("older", np.int32),  # neighbours in the list of open tracks, by when they were seen
        ("newer", np.int32),
        ("next_step", np.int64),  # once it has closed: how many tracks had, itself included
        ("points", np.int64),
        ("seen_at", np.float64),  # by the camera's clock
        ("t_origin", np.float64),  # of step 0
        ("trusted", np.float64, 3),  # t, x, y of the last point that moved the track
        ("suspect", np.float64, 3),  # a point too far away, until the next explains it
        ("latest", np.float64, 3),  # the last point in time order, to know a repeat of it
        ("times", np.float64, REMEMBERED_TIMES),
        ("recent", np.float64, (AROUND, 2)),  # the latest resampled positions, scaled
    ],
    align=True,
)

Point = tuple[float, float, float]  # t, x, y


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

    events: Structs
    shared: Struct


@kernel_helper
def emit(sink: Sink, kind: int, slot: int, number: int, point: Point) -> None:
    event = sink.events[sink.shared.events]
    sink.shared.events += 1
    event.kind, event.slot, event.number = kind, slot, number
    event.t, event.x, event.y = point
    event.row = sink.shared.row


@inlined
def last_event(sink: Sink) -> Struct:
    return sink.events[sink.shared.events - 1]


@kernel_helper
def put(field: Struct, point: Point) -> None:
    field[0], field[1], field[2] = point


@kernel_helper
def get(field: Struct) -> Point:
    return field[0], field[1], field[2]


@kernel_helper
def start(sink: Sink, track: Struct, slot: int, point: Point, rules: Rules, resumed: bool) -> None:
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
def extend(sink: Sink, track: Struct, slot: int, point: Point, rules: Rules) -> None:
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
def stop(sink: Sink, track: Struct, slot: int, rules: Rules, why: int, clock: float) -> None:
    """Scores the steps that were waiting for later positions, and closes."""
    for ahead in range(min(rules.ahead, track.next_step - 1) - 1, -1, -1):
        _emit_step(sink, track, slot, ahead, clock)
    _advance(track, track.trusted[1], track.trusted[2], rules)
    _emit_around(sink, track, (events.CLOSE, slot, 0), 0, clock)
    last_event(sink).closed_by = why
    track.started = False


@kernel_helper
def _advance(track: Struct, x: float, y: float, rules: Rules) -> None:
    recent = track.recent
    for k in range(AROUND - 1):
        recent[k, 0], recent[k, 1] = recent[k + 1, 0], recent[k + 1, 1]
    recent[AROUND - 1, 0] = (x - rules.centre_x) / rules.size
    recent[AROUND - 1, 1] = (y - rules.centre_y) / rules.size
    track.next_step += 1


@kernel_helper
def _emit_step(sink: Sink, track: Struct, slot: int, ahead: int, clock: float) -> None:
    number = track.next_step - 1 - ahead
    _emit_around(sink, track, (events.STEP, slot, number), ahead, clock)
    last_event(sink).ahead = ahead


@kernel_helper
def _emit_around(
    sink: Sink, track: Struct, what: tuple[int, int, int], ahead: int, clock: float
) -> None:
    kind, slot, number = what
    around = sink.events[sink.shared.events].around
    emit(sink, kind, slot, number, (clock, 0.0, 0.0))
    for k in range(AROUND):
        source = min(k + AHEAD - ahead, AROUND - 1)
        around[k, 0], around[k, 1] = track.recent[source, 0], track.recent[source, 1]
