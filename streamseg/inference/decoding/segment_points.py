"""The input points of a track, summed up by step and then by segment."""

from collections.abc import Sized
from typing import Annotated

import numpy as np

from streamseg.arrays import Floats
from streamseg.inference.tracking import events
from streamseg.inference.tracking.events import Event
from streamseg.kernels.jit import kernel_helper
from streamseg.kernels.structs import Field, Int32, Struct, Structs, Time, TimedPosition
from streamseg.tracks.schemas import PATH_POINTS


class Bucket(Struct):
    """The points of one step that is still in the trellis."""

    points: Int32
    cell: Int32  # of the step
    first: TimedPosition
    last: TimedPosition


class Span(Struct):
    """The points of a segment."""

    points: int
    t_start: Time
    t_end: Time
    length: Int32  # of the path, whose last point is always the newest
    stride: Int32  # buckets between the points that the path keeps
    room: Int32  # buckets until the last point is kept
    path: Annotated[Floats, Field(float, (PATH_POINTS, 2))]


class Cursor(Struct):
    """Where a track is in its trellis, as step numbers, and its open segment."""

    opened: int  # the step at which the open segment began
    edge: int  # the last step that has left the trellis
    newest: int
    steps: int  # in the open segment, up to the edge
    index: int  # of the open segment among the track's
    span: Span


@kernel_helper
def place_in(ring: Sized, step: int) -> int:
    """Where a step lies in an array that is used as a ring."""
    return int(np.uint32(step) % np.uint32(len(ring)))  # far quicker than a signed remainder


@kernel_helper
def add_point(cursor: Cursor, buckets: Structs[Bucket], event: Event) -> bool:
    """Counts a point in its step's bucket. False for a late point whose segment has closed."""
    if event.kind == events.LATE_POINT:
        return _add_late_point(cursor.span, buckets, cursor.edge, event.t, cursor.index == 0)
    bucket = buckets[place_in(buckets, event.number)]
    if bucket.points == 0:
        bucket.first[0], bucket.first[1], bucket.first[2] = event.t, event.x, event.y
    bucket.last[0], bucket.last[1], bucket.last[2] = event.t, event.x, event.y
    bucket.points += 1
    if event.number == 0:  # no step leads to a track's first point
        absorb(cursor.span, bucket)
    return True


@kernel_helper
def _add_late_point(span: Span, buckets: Structs[Bucket], edge: int, t: float, first: bool) -> bool:
    """Counts it with the point before it. `first` says that no segment has closed."""
    for step in range(edge + len(buckets), edge, -1):
        bucket = buckets[place_in(buckets, step)]
        if bucket.points > 0 and bucket.first[0] <= t:
            bucket.points += 1
            bucket.last[0] = max(bucket.last[0], t)
            return True
    if span.points == 0 or (t < span.t_start and not first):
        return False
    span.points += 1
    span.t_start, span.t_end = min(span.t_start, t), max(span.t_end, t)
    return True


@kernel_helper
def absorb(span: Span, bucket: Bucket) -> None:
    """Moves the bucket's points into the segment. A full path drops every other point."""
    if bucket.points == 0:
        return
    path = span.path
    if span.points == 0:
        span.t_start, span.length, span.stride, span.room = bucket.first[0], 1, 1, 0
        path[0, 0], path[0, 1] = bucket.first[1], bucket.first[2]
    if span.points > 0 or bucket.points > 1:
        if span.room == 0 and span.length == PATH_POINTS:
            for k in range(1, PATH_POINTS // 2):
                path[k, 0], path[k, 1] = path[2 * k, 0], path[2 * k, 1]
            span.length, span.room, span.stride = PATH_POINTS // 2 + 1, span.stride, 2 * span.stride
        elif span.room == 0:
            span.length, span.room = span.length + 1, span.stride
        path[span.length - 1, 0], path[span.length - 1, 1] = bucket.last[1], bucket.last[2]
        span.room -= 1
    span.t_end = bucket.last[0]
    span.points += bucket.points
    bucket.points = 0
