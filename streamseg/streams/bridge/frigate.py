"""Frigate's MQTT events as points.

Frigate sends an event when an object changes, with the object's whole path so far. The camera's
stream remembers each object's last point, so a repeated event adds nothing, and the first event
after an absence fills in what was missed.
"""

import json
import math
import time
from collections import defaultdict
from collections.abc import Iterable
from itertools import count
from typing import NamedTuple
from uuid import uuid4

from streamseg.errors import StreamsegError
from streamseg.streams.bridge.frigate_boxes import Pictures
from streamseg.streams.bridge.frigate_clock import MALFORMED, FrigateClock
from streamseg.streams.bridge.frigate_standing import Event, Standing
from streamseg.streams.bridge.sensors import Sensors, Tally
from streamseg.streams.client.append import Addition, append_once, frame_additions, position_of
from streamseg.streams.codec.frames import Frame
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys

_MAX_WAITING_OBJECTS = 10_000
_MAX_ID_LENGTH = 256
_AFTER_EVERY_POINT = position_of(10**20 - 1)


class Frigate(NamedTuple):
    classes: tuple[str, ...]
    size: tuple[float, float]  # Frigate's paths run from 0 to 1


class FrigateFeed:
    """The `read` methods raise StreamsegError for a message that cannot be used."""

    def __init__(self, frigate: Frigate, sensors: Sensors, tally: Tally) -> None:
        self._frigate, self._sensors, self._tally = frigate, sensors, tally
        self._clock, self._pictures, self._standing = FrigateClock(sensors), Pictures(), Standing()
        self._tick_source, self._tick_numbers = f"ticks:{uuid4().hex}", count()
        self._waiting: dict[tuple[str, str], Event] = {}

    def read(self, payload: bytes) -> None:
        if event := read_event(payload, self._frigate, self._sensors, self._pictures):
            for each in (*self._standing.before(event), event):
                _keep(self._waiting, each)
            self._clock.saw_event(event.camera, time.monotonic())

    def read_sibling(self, topic: str, payload: bytes) -> None:
        if topic == "available" and payload != b"online":
            self.lose_touch()
        self._clock.read(topic, payload, time.monotonic())

    def lose_touch(self) -> None:
        """Frigate or the broker has gone, so nobody is known to be there any more."""
        self._clock.stop()
        self._standing.forget()

    def forward(self, client: Client) -> bool:
        """Whether there was anything to send. It is safe to repeat after an error."""
        has_events = bool(self._waiting)
        _forward(client, self._waiting.values(), self._tally)
        self._waiting.clear()
        for camera, t in (ticks := self._clock.ticks(time.monotonic())).items():
            _forward(client, self._standing.until(camera, t), self._tally)
            tick = frame_additions(
                self._tick_source, next(self._tick_numbers), Frame(t, (), (), ())
            )
            append_once(client, CameraKeys(camera), tick)
        return has_events or bool(ticks)


def read_event(
    payload: bytes, frigate: Frigate, sensors: Sensors, pictures: Pictures
) -> Event | None:
    """None for an object that is not wanted. Raises StreamsegError if it cannot be read."""
    try:
        message = json.loads(payload)
        found = message["after"]
        if found["label"] not in frigate.classes or found.get("false_positive"):
            return None
        if (camera := sensors.camera_of(str(found["camera"]))) is None:
            return None
        if "path_data" not in found:
            raise StreamsegError("it has no path_data: upgrade to Frigate 0.16 or later")
        path = [(float(t), float(x), float(y)) for (x, y), t in found["path_data"]]
        track, ended, boxes = str(found["id"]), message["type"] == "end", {}
        width, height = frigate.size
        if box := pictures.box_of(camera, found, path):
            boxes[box.t] = box.fields(width, height)
            # An end comes seconds after its box was seen, when the camera's clock has moved on.
            if not ended and all(t < box.t for t, _, _ in path):
                path.append((box.t, box.x, box.y))
        path = [(t, x * width, y * height) for t, x, y in path]
        if not all(0 <= t < 1e13 for t, _, _ in path):
            raise ValueError("a time is out of range")
        if len(track.encode()) > _MAX_ID_LENGTH:
            raise ValueError("its id is too long")
        return Event(camera, track, path, ended, found["label"], boxes)
    except MALFORMED as error:
        raise StreamsegError(
            f"it is neither Frigate's event nor Axis's frame: {error!r}"
        ) from error


def _keep(waiting: dict[tuple[str, str], Event], event: Event) -> None:
    key = event.camera, event.track
    if earlier := waiting.get(key):
        path, boxes = sorted({*earlier.path, *event.path}), earlier.boxes | event.boxes
        event = event._replace(path=path, ended=event.ended or earlier.ended, boxes=boxes)
    elif len(waiting) >= _MAX_WAITING_OBJECTS:
        raise StreamsegError(f"{_MAX_WAITING_OBJECTS} objects are already waiting for Redis")
    waiting[key] = event


def _forward(client: Client, events: Iterable[Event], tally: Tally) -> None:
    timed: defaultdict[str, list[tuple[float, Addition]]] = defaultdict(list)
    for camera, track, path, ended, label, boxes in events:
        source = f"frigate:{track}"
        for t, x, y in path:
            fields = ("id", track, "t", repr(t), "x", repr(x), "y", repr(y), "class", label)
            addition = Addition(source, position_of(round(t * 1e6)), fields + boxes.get(t, ()))
            timed[camera].append((t, addition))
        if ended:
            end = Addition(source, _AFTER_EVERY_POINT, ("id", track, "end", 1))
            timed[camera].append((max(path, default=(math.inf,))[0], end))
    for camera, additions in timed.items():
        ordered = [addition for _, addition in sorted(additions)]
        tally.forwarded += append_once(client, CameraKeys(camera), ordered)
