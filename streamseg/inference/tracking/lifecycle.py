"""The life of tracks: when one opens, which points move it, and when it closes."""

import math
from typing import Any, NamedTuple

from streamseg.arrays import Floats, Ints
from streamseg.inference.ingest import verdicts
from streamseg.inference.ingest.validation import Rows
from streamseg.inference.tracking import events, resampling
from streamseg.inference.tracking.events import Event
from streamseg.inference.tracking.resampling import (
    NONE,
    REMEMBERED_TIMES,
    Point,
    Rules,
    Shared,
    Sink,
    Track,
    emit,
    get,
    put,
)
from streamseg.kernels.jit import Plain, kernel, kernel_helper
from streamseg.kernels.structs import Structs
from streamseg.tracks.points import END, POINT

SLACK_STEPS = 2.0  # a point may be this many of the longest steps further than its time allows

BUNCHED_STEPS = 0.02


class Intervals(NamedTuple):
    """Sums over the times from one point of a track to its next, by which bad stamps are known."""

    all: float
    bunched: float  # those far shorter than any frame
    total_s: float
    paused_s: float  # in those longer than a step


@kernel_helper
def events_per_row(rules: Rules) -> int:
    """The most events that one row can make: two bridged gaps, a close and an open."""
    return 2 * math.ceil(rules.gap_s / rules.step_s) + 16


@kernel
def follow(
    rows: Rows,
    span: tuple[int, int],
    tracks: Structs[Track],
    shared_array: Structs[Shared],
    limits: Plain,
    out: Structs[Event],
) -> tuple[int, int]:
    """Takes the rows of `span` until `out` is nearly full. Returns the next row and the events."""
    rules, shared = Rules(*limits), shared_array[0]
    shared.events = 0
    sink, room = Sink(out, shared), len(out) - events_per_row(rules)
    for i in range(*span):
        row = rows[i]
        shared.row, shared.clock = i, row.clock
        if row.verdict != verdicts.ACCEPTED:
            continue
        while shared.events <= room and shared.oldest != NONE:
            deadline = tracks[shared.oldest].seen_at + rules.gap_s
            if shared.clock <= deadline + resampling.ON_TIME * rules.step_s:
                break
            _close(sink, tracks, shared.oldest, rules, events.BY_TIMEOUT, deadline)
        if shared.events > room:
            return i, shared.events
        slot = row.slot
        if row.kind == POINT:
            point = (row.t, row.x, row.y)
            row.verdict = _take(sink, tracks, slot, point, rules)
            row.opens = tracks[slot].points == 1
        else:
            row.verdict = verdicts.IGNORED
            if row.kind == END and tracks[slot].open:
                _close(sink, tracks, slot, rules, events.BY_END, shared.clock)
    return span[1], shared.events


@kernel
def close_tracks(
    slots: Ints,
    why: int,
    tracks: Structs[Track],
    shared_array: Structs[Shared],
    rules: Rules,
    out: Structs[Event],
) -> int:
    """Returns the number of events. A change of model leaves the tracks open, to start again."""
    shared = shared_array[0]
    shared.events = shared.row = 0
    for slot in slots:
        _close(Sink(out, shared), tracks, slot, rules, why, shared.clock)
    return int(shared.events)


@kernel
def list_open(tracks: Structs[Track], slot: int, out: Ints) -> None:
    """Fills `out` with the slots of the open tracks, from that one to the latest seen."""
    for k in range(len(out)):
        out[k], slot = slot, tracks[slot].newer


@kernel_helper
def _take(sink: Sink, tracks: Structs[Track], slot: int, point: Point, rules: Rules) -> int:
    """Returns the point's verdict."""
    shared, track, t = sink.shared, tracks[slot], point[0]
    if track.open and t - track.latest[0] > rules.gap_s + resampling.ON_TIME * rules.step_s:
        _close(sink, tracks, slot, rules, events.BY_TIMEOUT, shared.clock)
    resumed = track.open
    if track.open and t >= track.latest[0]:
        _count_interval(shared.intervals, t - track.latest[0], rules)
    if not track.open:
        if t <= track.latest[0] and is_remembered(track.next_step, shared.closes, rules):
            return verdicts.DUPLICATE  # sent again after its end
        if shared.open >= rules.max_tracks:
            return verdicts.TOO_MANY_TRACKS
        track.open, track.points = True, 0
        shared.open += 1
    elif t <= track.latest[0]:
        return _take_behind(sink, track, slot, point)
    else:
        _unlink(shared, tracks, slot)
    _link(shared, tracks, slot)
    if not track.started:
        resampling.start(sink, track, slot, point, rules, resumed)
    else:
        _move(sink, track, slot, point, rules)
    put(track.latest, point)
    _remember(track, t)
    return verdicts.ACCEPTED


@kernel_helper
def _count_interval(sums: Floats, seconds: float, rules: Rules) -> None:
    sums[0] += 1
    sums[1] += seconds < BUNCHED_STEPS * rules.step_s
    sums[2] += seconds
    sums[3] += seconds if seconds > rules.step_s else 0.0


@kernel_helper
def is_remembered(closed_as: Any, closes: int, rules: Rules) -> Any:
    """Whether an ended track is one of the latest few. More would be unbounded state."""
    return (closed_as > 0) & (closes - closed_as < rules.max_tracks)


@kernel_helper
def _take_behind(sink: Sink, track: Track, slot: int, point: Point) -> int:
    """A point that is not the track's newest is counted in its segment, and moves nothing."""
    t, earliest = point[0], math.inf
    if t == track.latest[0]:
        if point == get(track.latest):
            return verdicts.DUPLICATE
        put(track.latest, point)
    else:
        for k in range(min(track.points, REMEMBERED_TIMES)):
            if track.times[k] == t:
                return verdicts.DUPLICATE
            earliest = min(earliest, track.times[k])
        if t < earliest and track.points >= REMEMBERED_TIMES:
            return verdicts.LATE
    if not track.started:
        return verdicts.LATE
    sink.shared.anomalies[
        verdicts.SAME_TIME if t == track.latest[0] else verdicts.OUT_OF_ORDER
    ] += 1
    emit(sink, events.LATE_POINT, slot, 0, point)
    _remember(track, t)
    return verdicts.ACCEPTED


@kernel_helper
def _move(sink: Sink, track: Track, slot: int, point: Point, rules: Rules) -> None:
    """One point out of reach is a stray; two in a row are another person."""
    if track.has_suspect and not _in_reach(get(track.trusted), point, rules):
        suspect = get(track.suspect)
        track.has_suspect = False
        if track.points == 2:  # then the first point was the stray
            sink.shared.anomalies[verdicts.STRAY] += 1
            first = (track.trusted[0], suspect[1], suspect[2])
            resampling.start(sink, track, slot, first, rules, True)
            resampling.extend(sink, track, slot, suspect, rules)
        else:
            sink.shared.anomalies[verdicts.JUMP] += 1
            resampling.stop(sink, track, slot, rules, events.BY_JUMP, sink.shared.clock)
            resampling.start(sink, track, slot, suspect, rules, False)
    _dismiss_suspect(sink, track, slot)
    if _in_reach(get(track.trusted), point, rules):
        resampling.extend(sink, track, slot, point, rules)
    else:
        track.has_suspect = True
        put(track.suspect, point)


@kernel_helper
def _in_reach(before: Point, after: Point, rules: Rules) -> bool:
    reach = rules.longest_step * ((after[0] - before[0]) / rules.step_s + SLACK_STEPS)
    return (after[1] - before[1]) ** 2 + (after[2] - before[2]) ** 2 <= reach**2


@kernel_helper
def _dismiss_suspect(sink: Sink, track: Track, slot: int) -> None:
    """A stray counts as a point at the last trusted position."""
    if track.has_suspect:
        track.has_suspect = False
        sink.shared.anomalies[verdicts.STRAY] += 1
        point = (track.suspect[0], track.trusted[1], track.trusted[2])
        emit(sink, events.POINT, slot, track.next_step, point)


@kernel_helper
def _remember(track: Track, t: float) -> None:
    track.times[track.points % REMEMBERED_TIMES] = t
    track.points += 1


@kernel_helper
def _close(
    sink: Sink, tracks: Structs[Track], slot: int, rules: Rules, why: int, clock: float
) -> None:
    track = tracks[slot]
    if track.started:
        _dismiss_suspect(sink, track, slot)
        resampling.stop(sink, track, slot, rules, why, clock)
    if why != events.BY_MODEL:
        track.open = False
        sink.shared.open -= 1
        sink.shared.closes += 1
        track.next_step = sink.shared.closes
        _unlink(sink.shared, tracks, slot)


@kernel_helper
def _link(shared: Shared, tracks: Structs[Track], slot: int) -> None:
    track = tracks[slot]
    track.older, track.newer, track.seen_at = shared.newest, NONE, shared.clock
    if shared.newest == NONE:
        shared.oldest = slot
    else:
        tracks[shared.newest].newer = slot
    shared.newest = slot


@kernel_helper
def _unlink(shared: Shared, tracks: Structs[Track], slot: int) -> None:
    older, newer = tracks[slot].older, tracks[slot].newer
    if older == NONE:
        shared.oldest = newer
    else:
        tracks[older].newer = newer
    if newer == NONE:
        shared.newest = older
    else:
        tracks[newer].older = older
