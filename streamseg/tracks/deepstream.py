"""The JSON that DeepStream's message converter writes, in its minimal and full schemas."""

import json
import math
from datetime import UTC, datetime
from typing import Any, NamedTuple

from streamseg.errors import StreamsegError
from streamseg.tracks.boxes import box_point
from streamseg.tracks.points import id_text

# The full schema has no class field: the class is the name of the object's one other member.
_FIXED_MEMBERS = frozenset(
    {"bbox", "bbox3d", "coordinate", "embedding", "info", "location", "pose", "pose2D", "pose3D"}
)

_STAMPS = ("@timestamp", "timestamp")

# id, class, left, top, right, bottom, confidence
_Object = tuple[str, str, float, float, float, float, float]


class Message(NamedTuple):
    """One frame, or one object of a frame. Untracked objects are included."""

    sensor: str  # "" if it names none
    t: float | None  # seconds since the epoch, if it has a timestamp
    ids: list[str]
    x: list[float]
    y: list[float]
    classes: list[str]
    widths: list[float]
    heights: list[float]
    confidences: list[float]  # NaN where an object has none


def parse_message(payload: bytes | str, anchor: str) -> Message:
    """Read one message. Raises StreamsegError if it is not DeepStream's."""
    return read_message(_decoded(payload), anchor)


def is_message(record: object) -> bool:
    if not isinstance(record, dict):
        return False
    if isinstance(objects := record.get("objects"), list):
        return "sensorId" in record or "mdsversion" in record or _are_packed(objects)
    return isinstance(record.get("object"), dict) and ("sensor" in record or "mdsversion" in record)


def read_message(message: Any, anchor: str) -> Message:
    """Read a message that is already decoded from JSON."""
    try:
        parsed = Message(_sensor(message), _time(message), [], [], [], [], [], [], [])
        for item in _items(message):
            track, label, left, top, right, bottom, confidence = (
                _packed(item) if isinstance(item, str) else _nested(item)
            )
            x, y = box_point(left, top, right, bottom, anchor)
            parsed.ids.append(track)
            parsed.x.append(x)
            parsed.y.append(y)
            parsed.classes.append(label)
            parsed.widths.append(right - left)
            parsed.heights.append(bottom - top)
            parsed.confidences.append(confidence)
    except KeyError as error:
        raise StreamsegError(f"not a DeepStream message: it has no {error}") from error
    except (AttributeError, OverflowError, TypeError, ValueError) as error:
        raise StreamsegError(f"not a DeepStream message: {str(error)[:120]}") from error
    return parsed


def split_off_frame_number(payload: bytes) -> tuple[int, bytes]:
    """A message's frame number, and the message without its timestamp."""
    message = _decoded(payload)
    number = id_text(message.get("id")) if is_message(message) and "objects" in message else ""
    if not (number.isascii() and number.isdecimal() and len(number) < 16):
        raise StreamsegError("it has no frame number: set msg-conv-payload-type=1")
    untimed = {name: value for name, value in message.items() if name not in _STAMPS}
    return int(number), json.dumps(untimed).encode()


def _decoded(payload: bytes | str) -> Any:
    try:
        return json.loads(payload)
    except (ValueError, RecursionError) as error:
        raise StreamsegError(f"not JSON: {error}") from error


def _are_packed(objects: list[Any]) -> bool:
    return bool(objects) and isinstance(objects[0], str) and objects[0].count("|") >= 4


def _items(message: dict[str, Any]) -> list[Any]:
    items = [message["object"]] if "object" in message else message["objects"]
    if not isinstance(items, list):
        raise TypeError("its objects are not a list")
    return items


def _sensor(message: dict[str, Any]) -> str:
    sensor = message.get("sensorId", message.get("sensor"))
    return id_text(sensor.get("id") if isinstance(sensor, dict) else sensor)


def _time(message: dict[str, Any]) -> float | None:
    stamp = next(filter(None, map(message.get, _STAMPS)), None)
    if not stamp:
        return None
    moment = datetime.fromisoformat(stamp)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _packed(item: str) -> _Object:
    """`id|left|top|right|bottom|label`, which `#`, attributes and a confidence may follow."""
    fields = item.split("|", 6)
    if len(fields) < 5:
        raise ValueError(f"an object is id|left|top|right|bottom|label, not {item!r}")
    label = fields[5] if len(fields) > 5 else ""
    left, top, right, bottom = map(float, fields[1:5])
    last = fields[6].partition("|#")[0].rpartition("|")[2] if len(fields) > 6 else None
    return fields[0], label, left, top, right, bottom, _confidence(last)


def _nested(item: dict[str, Any]) -> _Object:
    box = item["bbox"]
    members = (name for name, value in item.items() if isinstance(value, dict))
    label = next((name for name in members if name not in _FIXED_MEMBERS), "")
    return (
        id_text(item["id"]),
        label,
        float(box["topleftx"]),
        float(box["toplefty"]),
        float(box["bottomrightx"]),
        float(box["bottomrighty"]),
        _confidence(item.get(label, {}).get("confidence", item.get("confidence"))),
    )


def _confidence(value: Any) -> float:
    try:
        return math.nan if value is None else float(value)
    except (OverflowError, TypeError, ValueError):
        return math.nan
