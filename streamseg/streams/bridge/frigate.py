"""Frigate's MQTT events as points.

Frigate sends an event when an object changes, with the object's whole path so far. The camera's
stream remembers each object's last point, so a repeated event adds nothing, and the first event
after an absence fills in what was missed.
"""

import json
import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import count
from typing import NamedTuple
from uuid import uuid4

from streamseg.errors import StreamsegError
from streamseg.streams.bridge.frigate_boxes import Pictures
from streamseg.streams.bridge.frigate_clock import MALFORMED, TOPICS, FrigateClock
from streamseg.streams.bridge.mqtt import Subscription
from streamseg.streams.bridge.sensors import Sensors, Tally
from streamseg.streams.client.append import Addition, append_once, frame_additions, position_of
from streamseg.streams.codec.frames import Frame
from streamseg.streams.server.connection import (
    REDIS_ERRORS,
    Client,
    connect,
    explain,
    redact,
    resolve_url,
)
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.server.outage import Outage

_MAX_WAITING_OBJECTS = 10_000
_MAX_ID_LENGTH = 256
_AFTER_EVERY_POINT = position_of(10**20 - 1)
# After connecting, events are gathered for this long, so that the paths of all who are in view
# can be merged in time order. One after another, each would turn the camera's clock back.
_GATHER_S = 2.0
_WAIT_S = 0.2


class Frigate(NamedTuple):
    url: str
    classes: tuple[str, ...]
    size: tuple[float, float]  # Frigate's paths run from 0 to 1


class Event(NamedTuple):
    camera: str
    track: str
    path: list[tuple[float, float, float]]  # t, x, y
    ended: bool
    label: str
    boxes: dict[float, tuple[str, ...]]  # further fields for the points at these times


def bridge_frigate(
    frigate: Frigate, sensors: Sensors, url: str | None, stopped: Callable[[], bool]
) -> Tally:
    """Forward events to the cameras at `url`. While Redis is away, each object's last is kept."""
    tally, outage = Tally(), Outage(url)
    identity = sensors.digest(redact(frigate.url), frigate.classes, redact(resolve_url(url)))
    subscription = Subscription(
        frigate.url, "frigate/events", f"streamseg-{identity}", tally, TOPICS
    )
    clock, tick_source, tick_numbers = FrigateClock(sensors), f"ticks:{uuid4().hex}", count()
    waiting: dict[tuple[str, str], Event] = {}
    pictures = Pictures()
    with connect(url) as client, subscription:
        stopping = False
        while not stopping:
            stopping = stopped()
            for sibling, payload in subscription.receive(_WAIT_S):
                try:
                    if sibling is not None:
                        clock.read(sibling, payload, time.monotonic())
                    elif event := read_event(payload, frigate, sensors, pictures):
                        _keep(waiting, event)
                        clock.saw_event(event.camera, time.monotonic())
                except StreamsegError as error:
                    tally.skip("a message" if sibling else "an event", error)
            if not subscription.connected:
                clock.stop()
            if time.monotonic() < subscription.subscribed_at_s + _GATHER_S and not stopping:
                continue
            try:
                _forward(client, waiting.values(), tally)
                for camera, t in (ticks := clock.ticks(time.monotonic())).items():
                    tick = frame_additions(tick_source, next(tick_numbers), Frame(t, (), (), ()))
                    append_once(client, CameraKeys(camera), tick)
            except REDIS_ERRORS as error:
                if stopping:
                    raise explain(error, url) from error
                time.sleep(outage.failed(error))
            else:
                if waiting or ticks:
                    outage.succeeded()
                waiting.clear()
    return tally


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
        raise StreamsegError(f"it is not one of Frigate's events: {error!r}") from error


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
