"""Counting at four lines and in two zones, beside supervision on the same frames."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import supervision as sv

from benchmarks.speed.live import PEOPLE, crowd
from benchmarks.speed.workbench import REPEATS, Row, Workbench, seconds_of
from streamseg.inference.engine import Engine
from streamseg.inference.options import Options
from streamseg.model.places import NO_PLACES, Places
from streamseg.model.scale import Scale
from streamseg.tracks.points import Points
from streamseg.tracks.schemas import Crossing
from tests.support.cameras import PLACES

_FEET = (sv.Position.BOTTOM_CENTER,)  # as for us; its default tests all four corners


def cost(bench: Workbench) -> Iterator[Row]:
    """Both get one frame at a time, ready made. Only we link tracks, and time the visits."""
    points = crowd(bench.scaled(300, 40), with_boxes=True)
    starts = np.flatnonzero(np.diff(points.t, prepend=-np.inf))
    frames = list(map(_alone, map(points.take, map(slice, starts, [*starts[1:], None]))))
    detections = list(map(_detections, frames))
    ours, theirs = _ours(frames, PLACES), _theirs(detections)  # which also compiles the kernels
    assert 0.7 < ours / theirs < 1.3, f"we count {ours} crossings, and supervision {theirs}"

    works = (
        lambda: _ours(frames, PLACES),
        lambda: _ours(frames, NO_PLACES),
        lambda: _theirs(detections),
    )
    turns = [[seconds_of(work, 1) for work in works] for _ in range(2 * REPEATS - 1)]
    whole_ms, bare_ms, their_ms = 1000 * np.median(turns, axis=0) / len(frames)
    yield Row(
        f"a frame of {PEOPLE} boxes, linked, and counted at four lines and two zones",
        f"{whole_ms:.3f} ms",
        f"supervision's LineZone and PolygonZone: {their_ms:.3f} ms",
        f"{whole_ms / their_ms:.2f} times",
    )
    yield Row("the same with no places", f"{bare_ms:.3f} ms")


def _alone(frame: Points) -> Points:
    """With only its own ids, as a frame from Redis has."""
    return replace(frame, ids=[frame.ids[k] for k in frame.track], track=np.arange(len(frame)))


def _detections(frame: Points) -> sv.Detections:
    half, height = frame.column("width") / 2, frame.column("height")
    xyxy = np.column_stack([frame.x - half, frame.y - height, frame.x + half, frame.y])
    ids, classes = np.array(list(map(int, frame.ids))), np.zeros(len(frame), int)
    return sv.Detections(xyxy, None, frame.column("confidence"), classes, ids)


def _ours(frames: list[Points], places: Places) -> int:
    engine = Engine(Scale.of_view(*PLACES.view), Options(), places=places)
    events = [event for frame in frames for event in engine.push(frame).new.events]
    return sum(isinstance(event, Crossing) for event in events + engine.finish().new.events)


def _theirs(frames: list[sv.Detections]) -> int:
    lines = [sv.LineZone(sv.Point(*a), sv.Point(*b), _FEET) for a, b in PLACES.lines.values()]
    zones = [sv.PolygonZone(np.array(corners, int), _FEET) for corners in PLACES.zones.values()]
    for frame in frames:
        for place in (*lines, *zones):
            place.trigger(frame)
    return sum(line.in_count + line.out_count for line in lines)
