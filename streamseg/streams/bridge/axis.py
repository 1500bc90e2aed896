"""An Axis camera's scene metadata as frames.

Axis gives a track's class only now and then, and tracks a head or a number plate apart from its
owner. So each track's class is remembered, and such parts are left out.
"""

import logging
import math
from collections import OrderedDict, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from uuid import uuid4

from streamseg.errors import StreamsegError
from streamseg.streams.bridge.axis_frames import Box, Detection, Scene, read_detection, read_scene
from streamseg.streams.bridge.sensors import Sensors, Tally
from streamseg.streams.client.append import Addition, append_once, frame_additions
from streamseg.streams.codec.frames import Boxes, Frame
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.tracks.axis import PART_CLASSES

log = logging.getLogger(__name__)

_PART_SIZE, _PART_INSIDE = 1 / 3, 0.8  # the most of its owner's area, and the least of its own
_MAX_TRACKS = _MAX_SENSORS = 10_000
_MAX_DETECTIONS = 1000  # in a frame
_MAX_WAITING_BYTES = 64 * 2**20


@dataclass
class _Track:
    id: str  # as it is forwarded, which a Rename does not change
    class_name: str = ""  # the latest that is no part's
    part_name: str = ""
    part_lead: int = 0  # how much more often it was classed as a part than as anything else
    is_forwarded: bool = False

    def classed(self, name: str) -> None:
        if name in PART_CLASSES:
            self.part_name, self.part_lead = name, self.part_lead + 1
        else:
            self.class_name, self.part_lead = name, self.part_lead - 1

    @property
    def name(self) -> str:
        return self.part_name if self.part_lead > 0 else self.class_name


class AxisFeed:
    """With no `classes`, all is forwarded but parts."""

    def __init__(
        self, classes: Sequence[str], size: tuple[float, float], sensors: Sensors, tally: Tally
    ) -> None:
        self._classes = {name.casefold() for name in classes}
        self._size, self._sensors, self._tally = size, sensors, tally
        self._tracks = OrderedDict[tuple[str, str], _Track]()  # by camera and id, oldest first
        self._heard = set[str]()
        self._waiting, self._waiting_bytes = defaultdict[str, list[Addition]](list), 0
        # Frames are numbered, not known by their times, since a camera's clock can be set back.
        self._source, self._numbers = f"axis:{uuid4().hex}", count()

    def read(self, payload: bytes, wildcards: Sequence[str]) -> None:
        """Devices all number their channels from 1, so the topic's `wildcards` tell them apart."""
        scene = read_scene(payload)
        camera = self._camera_of("-".join([*wildcards, str(scene.channel_id)]))
        if camera is None:
            return
        if len(scene.detections) > _MAX_DETECTIONS:
            raise StreamsegError(f"it has over {_MAX_DETECTIONS} detections")
        frame = self._frame(camera, scene)
        if self._waiting_bytes >= _MAX_WAITING_BYTES:
            raise StreamsegError(f"{_MAX_WAITING_BYTES >> 20} MiB are already waiting for Redis")
        self._waiting[camera] += frame_additions(self._source, next(self._numbers), frame)
        self._waiting_bytes += len(payload)

    def forward(self, client: Client) -> bool:
        """Whether there was anything to send. It is safe to repeat after an error."""
        has_any = bool(self._waiting)
        for camera, additions in self._waiting.items():
            self._tally.forwarded += append_once(client, CameraKeys(camera), additions)
        self._waiting.clear()
        self._waiting_bytes = 0
        return has_any

    def _camera_of(self, sensor: str) -> str | None:
        camera = self._sensors.camera_of(sensor)
        if sensor not in self._heard and len(self._heard) < _MAX_SENSORS:
            self._heard.add(sensor)
            fate = f"goes to camera {camera}" if camera else "is in no --camera, and is left out"
            log.info("the Axis sensor %.200r %s", sensor, fate)
        return camera

    def _frame(self, camera: str, scene: Scene) -> Frame:
        for event in scene.track_events:
            if event.type == "Rename" and (camera, event.from_id) in self._tracks:
                self._tracks[camera, event.to_id] = self._tracks.pop((camera, event.from_id))
        seen = [(self._track_of(camera, each), each) for each in self._detections(scene)]
        boxes = [detection.bounding_box for _, detection in seen]
        seen = [(track, each) for track, each in seen if self._is_wanted(track, each, boxes)]
        for track, _ in seen:
            track.is_forwarded = True
        over = (event.object_track_id for event in scene.track_events if event.type == "TrackEnded")
        ended = filter(None, (self._tracks.pop((camera, each), None) for each in over))

        (width, height), boxes = self._size, [detection.bounding_box for _, detection in seen]
        scores = [each.kind.score if each.kind else None for _, each in seen]
        return Frame(
            scene.timestamp.timestamp(),
            [track.id for track, _ in seen],
            [(box.left + box.right) / 2 * width for box in boxes],
            [box.bottom * height for box in boxes],
            [track.id for track in ended if track.is_forwarded],
            [track.name for track, _ in seen],
            Boxes(
                [(box.right - box.left) * width for box in boxes],
                [(box.bottom - box.top) * height for box in boxes],
                [math.nan if score is None else score for score in scores],
                "bottom",
            ),
        )

    def _detections(self, scene: Scene) -> Iterator[Detection]:
        for raw in scene.detections:
            try:
                yield read_detection(raw)
            except StreamsegError as error:
                self._tally.skip("a detection", error)

    def _track_of(self, camera: str, detection: Detection) -> _Track:
        key = camera, detection.object_track_id
        self._tracks[key] = track = self._tracks.pop(key, None) or _Track(key[1])
        while len(self._tracks) > _MAX_TRACKS:
            self._tracks.popitem(last=False)
        if detection.kind:
            track.classed(detection.kind.type)
        return track

    def _is_wanted(self, track: _Track, detection: Detection, boxes: Sequence[Box]) -> bool:
        if self._classes:
            return track.name.casefold() in self._classes
        if track.name:
            return track.name not in PART_CLASSES
        # Until a class comes, a small box that lies in another is taken for a part of that.
        own = detection.bounding_box
        return track.is_forwarded or not any(
            0 < own.area <= _PART_SIZE * other.area
            and own.overlap(other) >= _PART_INSIDE * own.area
            for other in boxes
        )
