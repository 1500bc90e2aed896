"""The frame entry: one msgpack map with all the points of one moment."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import msgpack

MAX_ENTRY_BYTES = 4 * 2**20
MAX_FRAME_POINTS = 50_000
_HARMLESS_BYTES = 4096


class Boxes(NamedTuple):
    """What a frame says besides positions. Each column has an item for each id, or none at all."""

    widths: Sequence[Any] = ()
    heights: Sequence[Any] = ()
    confidences: Sequence[Any] = ()
    anchor: str | None = None  # the point of a box that x and y are; None is the model's

    def part(self, rows: slice) -> Boxes:
        return Boxes(self.widths[rows], self.heights[rows], self.confidences[rows], self.anchor)


class Frame(NamedTuple):
    """Ids are text or numbers. Without `t`, the time is the one in the entry's id."""

    t: float | None
    ids: Sequence[Any]
    x: Sequence[float]
    y: Sequence[float]
    ended: Sequence[Any] = ()
    classes: Sequence[Any] = ()  # one for each id, or none at all
    boxes: Boxes | None = None


def encode_frame(frame: Frame) -> bytes:
    """The value of an entry's `frame` field. The columns must be lists or tuples."""
    content: dict[str, Any] = {"t": frame.t, "ids": frame.ids, "x": frame.x, "y": frame.y}
    if frame.t is None:
        del content["t"]
    if frame.ended:
        content["ended"] = frame.ended
    if frame.classes:
        content["classes"] = frame.classes
    if frame.boxes:
        content.update((name, value) for name, value in zip(Boxes._fields, frame.boxes) if value)
    return msgpack.packb(content, unicode_errors="backslashreplace")


def encode_within_limits(frame: Frame) -> list[bytes]:
    """As `encode_frame`, but a frame that is too much for one entry is cut into several."""
    t, ids, x, y, ended, classes, boxes = frame
    if max(len(ids), len(ended)) <= MAX_FRAME_POINTS:
        data = encode_frame(frame)
        if len(b"frame") + len(data) <= MAX_ENTRY_BYTES or len(ids) + len(ended) == 1:
            return [data]
    if ids and ended:
        parts = [frame._replace(ended=()), Frame(None, (), (), (), ended)]
    else:
        middle = max(len(ids), len(ended)) // 2
        halves = slice(middle), slice(middle, None)
        parts = [
            Frame(t, ids[h], x[h], y[h], ended[h], classes[h], boxes and boxes.part(h))
            for h in halves
        ]
    return [data for part in parts for data in encode_within_limits(part)]


def read_frame(data: bytes) -> Frame:
    """Raises ValueError unless `data` has a frame's shape. The items are not looked at."""
    try:
        # msgpack refuses a header that claims more items than there are bytes, but nested ones
        # add up. Skipping builds nothing, so it finds them before any list is allocated.
        if len(data) > _HARMLESS_BYTES:
            _unpacker_of(data).skip()
        content = msgpack.unpackb(data, unicode_errors="backslashreplace")
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise ValueError("it is not one whole msgpack value with text for keys") from error
    try:
        ids, x, y = content["ids"], content["x"], content["y"]
    except (KeyError, TypeError):
        if type(content) is not dict or not content.keys() <= {"t", "ended", *Boxes._fields}:
            raise ValueError("it must be a map with t, ids, x and y") from None
        ids = x = y = []
    ended = content.get("ended")
    if not (type(ids) is type(x) is type(y) is list and type(ended) in (list, type(None))):
        raise ValueError("ids, x, y and ended must be arrays")
    if not len(ids) == len(x) == len(y):
        raise ValueError(f"it has {len(ids)} ids, {len(x)} x and {len(y)} y")
    t = content.get("t")
    if t is not None and type(t) not in (float, int):
        raise ValueError("t must be a number of seconds")
    classes = content.get("classes")
    if type(classes) is not list or len(classes) != len(ids):  # the points are still good
        classes = ()
    boxes = _boxes(content, len(ids)) if "widths" in content or "confidences" in content else None
    return Frame(t, ids, x, y, ended or (), classes, boxes)


def _boxes(content: dict[str, Any], rows: int) -> Boxes:
    get = content.get
    widths, heights, confidences = get("widths"), get("heights"), get("confidences")
    return Boxes(
        widths if type(widths) is list and len(widths) == rows else (),
        heights if type(heights) is list and len(heights) == rows else (),
        confidences if type(confidences) is list and len(confidences) == rows else (),
        get("anchor"),
    )


def points_in_frame(data: bytes) -> int:
    """How many ids a refused frame holds, found without building them. 0 if there is no telling."""
    unpacker = _unpacker_of(data)
    with suppress(ValueError, msgpack.UnpackException):
        for _ in range(min(unpacker.read_map_header(), 16)):
            key, value = _skip(unpacker), _skip(unpacker)
            if data[key] == b"\xa3ids":
                return _array_length(memoryview(data)[value])
    return 0


def _unpacker_of(data: bytes) -> msgpack.Unpacker:
    unpacker = msgpack.Unpacker(read_size=1, max_buffer_size=len(data) + 1)
    unpacker.feed(data)
    return unpacker


def _skip(unpacker: msgpack.Unpacker) -> slice:
    start = unpacker.tell()
    unpacker.skip()
    return slice(start, unpacker.tell())


def _array_length(packed: memoryview) -> int:
    header = msgpack.Unpacker(read_size=8)
    header.feed(packed[:5])
    return int(header.read_array_header())
