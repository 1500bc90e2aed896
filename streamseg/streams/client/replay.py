"""Sending recorded points as a camera would: a frame for each moment, at the clock's pace."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from uuid import uuid4

import numpy as np

from streamseg.arrays import Bools
from streamseg.streams.client.append import append_once, frame_additions
from streamseg.streams.codec.frames import Boxes, Frame
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.tracks.points import Points

_POINTS_A_ROUND_TRIP = 20_000
_LONGEST_SLEEP_S = 0.1
_MARK_LIFE_S = 600


def frames_of(points: Points, end_tracks: bool = False) -> Iterator[Frame]:
    """The frames of points that are in time order. A track is ended in its last, if asked."""
    ids = np.array(points.ids, dtype=object)[points.track]
    classes = np.empty(0, dtype=object)
    if points.class_code is not None and any(points.classes):
        classes = np.array(points.classes, dtype=object)[points.class_code]
    is_last = np.zeros(len(points), dtype=bool)
    if end_tracks:
        is_last[-1 - np.unique(points.track[::-1], return_index=True)[1]] = True
    is_centre = _anchors(points)
    # A frame has one anchor, so a moment with both takes several frames.
    is_first = (np.diff(points.t, prepend=-np.inf) != 0) | np.diff(is_centre, prepend=False)
    moments = np.flatnonzero(is_first).tolist()
    for first, after in pairwise([*moments, len(points)]):
        rows = slice(first, after)
        x, y = points.x[rows].tolist(), points.y[rows].tolist()
        ended = ids[rows][is_last[rows]].tolist() if end_tracks else []
        t, boxes = float(points.t[first]), _boxes(points, rows, is_centre[first])
        yield Frame(t, ids[rows].tolist(), x, y, ended, classes[rows].tolist(), boxes)


def _anchors(points: Points) -> Bools:
    """`is_centre`, in which a row with no box follows the last that has one, or else the first."""
    boxed = np.isfinite(points.column("width"))
    if points.is_centre is None or not boxed.any():
        return np.zeros(len(points), dtype=bool)
    return np.asarray(points.is_centre[boxed][np.maximum(np.cumsum(boxed) - 1, 0)])


def _boxes(points: Points, rows: slice, is_centre: bool) -> Boxes:
    widths, heights, confidences = (
        list[float]() if column is None else column[rows].tolist()
        for column in (points.width, points.height, points.confidence)
    )
    anchor = "centre" if is_centre else "bottom"
    return Boxes(widths, heights, confidences, anchor if widths else None)


def replay_frames(
    client: Client,
    camera: str,
    frames: Iterable[Frame],
    speed: float = math.inf,
    stopped: Callable[[], bool] = lambda: False,
) -> int:
    """Send each frame when it is due, at `speed` times real time. Returns the points sent."""
    keys, source = CameraKeys(camera), f"replay:{uuid4().hex}"
    frames_sent = points_sent = 0
    for due in _when_due(frames, speed, stopped):
        additions = [
            addition
            for number, frame in enumerate(due, frames_sent)
            for addition in frame_additions(source, number, frame)
        ]
        append_once(client, keys, additions, max_entries=0, mark_life_s=_MARK_LIFE_S)
        frames_sent += len(due)
        points_sent += sum(len(frame.ids) for frame in due)
    return points_sent


def _when_due(
    frames: Iterable[Frame], speed: float, stopped: Callable[[], bool]
) -> Iterator[list[Frame]]:
    """Frames that are due together, or overdue, come in one list."""
    due: list[Frame] = []
    size = 0
    origin_s = None  # the monotonic clock's reading at camera time zero
    for frame in frames:
        offset_s = (frame.t or 0) / speed
        origin_s = time.monotonic() - offset_s if origin_s is None else origin_s
        due_s = origin_s + offset_s
        if due and (size >= _POINTS_A_ROUND_TRIP or time.monotonic() < due_s):
            yield due
            due, size = [], 0
        while (early_s := due_s - time.monotonic()) > 0 and not stopped():
            time.sleep(min(early_s, _LONGEST_SLEEP_S))
        if stopped():
            break
        due.append(frame)
        size += len(frame.ids) + 1
    if due:
        yield due
