"""From the entries of a points stream to one batch for the engine.

Entries are parsed together, a column at a time, and one bad entry fails the lot. The bad ones
are then found in ever smaller parts. So an entry's outcome never depends on its neighbours.
"""

import json
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, groupby
from operator import itemgetter
from typing import NamedTuple

import msgspec

from streamseg.errors import StreamsegError
from streamseg.streams.codec.batch_builder import BatchBuilder, Speller
from streamseg.streams.codec.frames import (
    MAX_ENTRY_BYTES,
    MAX_FRAME_POINTS,
    Boxes,
    Frame,
    points_in_frame,
    read_frame,
)
from streamseg.streams.server.entries import Entry, entry_time_s, fields_of
from streamseg.tracks.deepstream import parse_message
from streamseg.tracks.ids import as_text
from streamseg.tracks.points import END, TICK, Points
from streamseg.tracks.schemas import Rejection

# Why a whole entry is refused. The engine has its own reasons for refusing a point.
ENTRY_REASONS = ("malformed", "too_large", "too_many_points")

_TRUE = frozenset({b"1", b"true", b"True"})
_FALSE = frozenset({b"0", b"false", b"False", b""})
_OTHER_KINDS = frozenset({b"frame", b"end", b"metadata", b"value"})
_ID, _FIELDS = itemgetter(0), itemgetter(1)  # of an entry
_read_numbers = msgspec.json.Decoder(list[float]).decode


class Parsed(NamedTuple):
    batch: Points
    rejected: list[Rejection]
    sensors: list[str]  # that of each sound DeepStream message that names one
    entry_ids: list[bytes]  # of them all, the rejected ones too


class _OverLimit(ValueError):
    def __init__(self, reason: str, detail: str, points: int | None = None) -> None:
        super().__init__(detail)
        self.reason = reason
        self.points = points


def parse_entries(
    entries: Sequence[Entry], anchor: str = "bottom", speller: Speller | None = None
) -> Parsed:
    """Parse entries of any kinds, in order. `anchor` says which point of a box stands for it.

    A `speller` that is kept for one camera saves time, and changes no result.
    """
    try:
        return _parse(entries, anchor, speller)
    except ValueError:
        rejected = dict(_find_rejections(entries, range(len(entries)), anchor))
    sound = [entry for place, entry in enumerate(entries) if place not in rejected]
    batch, _, sensors, _ = _parse(sound, anchor)
    return Parsed(batch, list(rejected.values()), sensors, [entry[0] for entry in entries])


def deepstream_payload(fields: dict[bytes, bytes]) -> bytes | None:
    return fields.get(b"metadata", fields.get(b"value"))


def _find_rejections(
    entries: Sequence[Entry], places: range, anchor: str
) -> Iterator[tuple[int, Rejection]]:
    size = len(places) // 8 or 1
    for start in range(places.start, places.stop, size):
        part = range(start, min(start + size, places.stop))
        try:
            _parse(entries[part.start : part.stop], anchor)
        except ValueError as error:
            if len(part) == 1:
                yield start, _rejection(entries[start], error)
            else:
                yield from _find_rejections(entries, part, anchor)


def _rejection(entry: Entry, error: ValueError) -> Rejection:
    reason, points = "malformed", None
    if isinstance(error, _OverLimit):
        reason, points = error.reason, error.points
    if points is None:
        points = _points_held(fields_of(entry))
    return Rejection(
        entry_id=entry[0].decode(), reason=reason, detail=as_text(str(error)[:200]), points=points
    )


def _points_held(fields: dict[bytes, bytes]) -> int:
    if b"frame" in fields:
        return points_in_frame(fields[b"frame"])
    if b"id" not in fields and (payload := deepstream_payload(fields)):
        return _objects_in(payload)
    is_end = b"end" in fields and fields[b"end"] not in _FALSE
    return int(b"x" in fields or b"y" in fields or (b"id" in fields and not is_end))


def _objects_in(payload: bytes) -> int:
    with suppress(AttributeError, RecursionError, TypeError, ValueError):
        message = json.loads(payload if len(payload) <= MAX_ENTRY_BYTES else "")
        return len(message.get("objects", [])) + ("object" in message)
    return 0


def _parse(entries: Sequence[Entry], anchor: str, speller: Speller | None = None) -> Parsed:
    """Raises ValueError if any entry is bad."""
    entry_ids = list(map(_ID, entries))
    builder, sensors = BatchBuilder(speller or Speller()), []
    start = 0
    for entry_id, fields in entries:  # frames alone are the usual case, and need no sorting out
        if len(fields) != 2 or fields[0] != b"frame" or len(fields[1]) > MAX_ENTRY_BYTES // 2:
            break
        _add_frame(builder, entry_id, _packed_frame(fields[1]))
        start += 1
    for width, group in groupby(map(_FIELDS, entries[start:]), len):
        run = list(group)
        run_ids = entry_ids[start : start + len(run)]
        start += len(run)
        flat = list(chain.from_iterable(run))
        _check_sizes(run, flat)
        columns = _columns(flat, width)
        has_one_anchor = len(set(columns.get(b"anchor", ()))) < 2
        if b"id" in columns and _OTHER_KINDS.isdisjoint(columns) and has_one_anchor:
            builder.add_point_entries(*_points(run_ids, columns))
            if b"class" in columns:
                builder.add_classes(columns[b"class"])
            if boxes := _boxes(columns):
                builder.add_boxes(boxes, len(run))
        else:
            for entry in zip(run_ids, run, strict=True):
                frame, sensor = _as_frame(entry, anchor)
                _add_frame(builder, entry[0], frame)
                if sensor:
                    sensors.append(sensor)
    return Parsed(builder.to_batch(entry_ids, anchor), [], sensors, entry_ids)


def _check_sizes(run: list[list[bytes]], flat: list[bytes]) -> None:
    if len(b"".join(flat)) > MAX_ENTRY_BYTES:
        size = max(sum(map(len, fields)) for fields in run)
        if size > MAX_ENTRY_BYTES:
            raise _OverLimit("too_large", f"{size} bytes, and the limit is {MAX_ENTRY_BYTES}")


def _columns(flat: list[bytes], width: int) -> dict[bytes, list[bytes]]:
    """Each field's values, if all the entries name the same fields in the same order."""
    columns = {}
    for place in range(0, width, 2):
        names = flat[place::width]
        if names.count(names[0]) != len(names):
            return {}
        columns[names[0]] = flat[place + 1 :: width]
    return columns


def _points(
    entry_ids: list[bytes], columns: dict[bytes, list[bytes]]
) -> tuple[list[bytes], list[float], list[float], list[float]]:
    t = _numbers(columns, b"t") if b"t" in columns else list(map(entry_time_s, entry_ids))
    return columns[b"id"], t, _numbers(columns, b"x"), _numbers(columns, b"y")


def _boxes(columns: dict[bytes, list[bytes]]) -> Boxes | None:
    if b"width" not in columns and b"confidence" not in columns:
        return None
    widths, heights, confidences = (
        _spare_floats(columns.get(name, [])) for name in (b"width", b"height", b"confidence")
    )
    anchor = columns[b"anchor"][0].decode(errors="replace") if b"anchor" in columns else None
    return Boxes(widths, heights, confidences, anchor)


def _spare_floats(texts: list[bytes]) -> list[float]:
    """With NaN for each that is no number."""
    try:
        return _floats(texts)
    except ValueError:
        return [math.nan] if len(texts) == 1 else [_spare_floats([text])[0] for text in texts]


def _numbers(columns: dict[bytes, list[bytes]], name: bytes) -> list[float]:
    try:
        return _floats(columns[name])
    except KeyError:
        raise ValueError(f"a point needs the field {name.decode()}") from None
    except ValueError:
        raise ValueError(f"{name.decode()} is not a number: {columns[name][0][:40]!r}") from None


def _floats(texts: list[bytes]) -> list[float]:
    """Most numbers are also JSON, and so can be read all at once."""
    with suppress(ValueError):
        if len(numbers := _read_numbers(b"[%b]" % b",".join(texts))) == len(texts):
            return numbers
    return list(map(float, texts))


def _as_frame(entry: Entry, anchor: str) -> tuple[Frame, str]:
    """Any one entry, as the frame that says the same, and the sensor that it names, if any."""
    fields, sensor = fields_of(entry), ""
    payload = deepstream_payload(fields)
    if b"frame" in fields:
        frame = _packed_frame(fields[b"frame"])
    elif b"id" in fields and (payload is None or b"x" in fields or b"end" in fields):
        return _point_or_end(entry[0], fields), sensor
    elif payload is not None:
        frame, sensor = _deepstream_frame(payload, anchor)
    else:
        raise ValueError("an entry needs the field id, frame, metadata or value")
    if frame.t is None and b"t" in fields and (frame.ids or not frame.ended):
        frame = frame._replace(t=_numbers({b"t": [fields[b"t"]]}, b"t")[0])
    return frame, sensor


def _packed_frame(data: bytes) -> Frame:
    if len(data) > MAX_FRAME_POINTS:  # counting them is far quicker than building them
        _check_count(points_in_frame(data))
    return read_frame(data)


def _check_count(points: int, ends: int = 0) -> None:
    if (most := max(points, ends)) > MAX_FRAME_POINTS:
        detail = f"{most} ids, and the limit is {MAX_FRAME_POINTS}"
        raise _OverLimit("too_many_points", detail, points)


def _deepstream_frame(payload: bytes, anchor: str) -> tuple[Frame, str]:
    if payload.count(b",") >= MAX_FRAME_POINTS:
        _check_count(_objects_in(payload))
    try:
        message = parse_message(payload, anchor)
    except StreamsegError as error:
        raise ValueError(str(error)) from error
    sensor, t, ids, x, y, classes, widths, heights, confidences = message
    return Frame(t, ids, x, y, (), classes, Boxes(widths, heights, confidences, anchor)), sensor


def _point_or_end(entry_id: bytes, fields: dict[bytes, bytes]) -> Frame:
    end = fields.get(b"end", b"0")
    if end not in _TRUE and end not in _FALSE:
        raise ValueError(f"end must be 1 or 0, not {end[:40]!r}")
    ended = [fields[b"id"]] if end in _TRUE else []
    if ended and b"x" not in fields and b"y" not in fields:
        return Frame(None, (), (), (), ended)
    columns = {name: [value] for name, value in fields.items()}
    ids, (t,), x, y = _points([entry_id], columns)
    return Frame(t, ids, x, y, ended, columns.get(b"class", ()), _boxes(columns))


def _add_frame(builder: BatchBuilder, entry_id: bytes, frame: Frame) -> None:
    t, ids, x, y, ended, classes, boxes = frame
    if len(ids) > MAX_FRAME_POINTS or len(ended) > MAX_FRAME_POINTS:
        _check_count(len(ids), len(ended))
    time_s = entry_time_s(entry_id) if t is None else t
    builder.start_entry()
    if ids:
        builder.add_frame(time_s, ids, x, y)
        if classes:
            builder.add_classes(classes)
        if boxes:
            builder.add_boxes(boxes, len(ids))
    elif t is not None or not ended:  # a bare end must not set the clock to the server's
        if not math.isfinite(time_s):
            raise ValueError(f"t is {time_s}")
        builder.add_marks(TICK, time_s, ("",))
    if ended:
        builder.add_marks(END, time_s, ended)
