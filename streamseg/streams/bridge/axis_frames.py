"""The messages of Axis's `com.axis.scene.frame.v1`, as far as they are read."""

from datetime import datetime
from typing import Annotated, Any

import msgspec

from streamseg.errors import StreamsegError

TrackId = Annotated[str, msgspec.Meta(min_length=1, max_length=256)]
Share = Annotated[float, msgspec.Meta(ge=-10, le=10)]  # of the picture, which a box may overhang


class Box(msgspec.Struct):
    left: Share
    top: Share
    right: Share
    bottom: Share

    @property
    def area(self) -> float:
        return max(self.right - self.left, 0) * max(self.bottom - self.top, 0)

    def overlap(self, other: "Box") -> float:
        left, top = max(self.left, other.left), max(self.top, other.top)
        return Box(left, top, min(self.right, other.right), min(self.bottom, other.bottom)).area


class Class(msgspec.Struct):
    type: Annotated[str, msgspec.Meta(max_length=256)]
    score: float | None = None


class Detection(msgspec.Struct, rename={"kind": "class"}):
    object_track_id: TrackId
    bounding_box: Box
    kind: Class | None = None  # in few frames


class TrackEvent(msgspec.Struct):
    type: str
    object_track_id: str = ""  # of a TrackEnded
    from_id: str = ""  # of a Rename
    to_id: Annotated[str, msgspec.Meta(max_length=256)] = ""


class Scene(msgspec.Struct):
    timestamp: Annotated[datetime, msgspec.Meta(tz=True)]
    channel_id: int = 1
    detections: list[msgspec.Raw] = []  # so that a bad one does not cost the others
    track_events: list[TrackEvent] = []


class _Shape(msgspec.Struct):
    timestamp: Any = None
    channel_id: Any = None
    frame: Any = None  # holds everything, in the beta format


def is_from_axis(payload: bytes) -> bool:
    try:
        return msgspec.json.decode(payload, type=_Shape) != _Shape()
    except (msgspec.DecodeError, RecursionError, UnicodeError):
        return False


def read_scene(payload: bytes) -> Scene:
    try:
        return msgspec.json.decode(payload, type=Scene)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise StreamsegError(
            f"have the camera publish com.axis.scene.frame.v1, which this is not: {error}"
        ) from error


def read_detection(raw: msgspec.Raw) -> Detection:
    try:
        return msgspec.json.decode(raw, type=Detection)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise StreamsegError(str(error)) from error
