"""Ultralytics' `Results.to_json()`: an array of detections for each frame, with no time in it."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby

from streamseg.errors import StreamsegError
from streamseg.files.formats.json_records import (
    JsonObject,
    Values,
    has_time,
    mend_escapes,
    rows_of,
    scan_objects,
)
from streamseg.files.options import ReadOptions
from streamseg.files.sources import Source, blaming
from streamseg.files.table import Fault, Row, Table, table_of_rows
from streamseg.files.text import clean_text

_FRAME_IN_NAME = re.compile(r"\d{1,15}$")
_TURNED_BOX = [f"box.{axis}{corner}" for axis in "xy" for corner in "1234"]


def is_detection(record: dict[str, object]) -> bool:
    """Also true of a frame that the user has wrapped around its detections."""
    return any({"name", "class", "box.x1"} <= values.keys() for values in rows_of(record))


def read_records(records: Iterable[JsonObject], options: ReadOptions, place: str = "line") -> Table:
    """Arrays count the frames, unless the detections were given a frame or a time."""
    return table_of_rows(_rows(records, options.columns), place)


def claim(files: list[Source], options: ReadOptions) -> list[Source]:
    """Those of one folder's files that are frames."""
    frames = [file for file in files if _FRAME_IN_NAME.search(file.stem)]
    if len(frames) < 2 or options.format not in (None, "ultralytics"):
        return []
    texts = (file.peek(options.encoding).strip() for file in frames)
    first = next((text for text in texts if text != b"[]"), b"")
    return frames if first.startswith(b"[") and _is_one_bare_frame(scan_objects(first)) else []


def read_files(files: list[Source], options: ReadOptions, notes: list[str]) -> Table:
    """The number that ends each file's name is its frame."""
    if len({_FRAME_IN_NAME.sub("", file.stem) for file in files}) > 1:
        raise StreamsegError("the frames' names differ in more than a number; give one video's")

    def records() -> Iterator[JsonObject]:
        for file in files:
            frame = int(_FRAME_IN_NAME.findall(file.stem)[0])
            with blaming(file.path.name):
                text = mend_escapes(clean_text(file.read(), options.encoding, notes))
                yield from (
                    JsonObject(frame, frame, record.content) for record in scan_objects(text)
                )

    return read_records(records(), options, place="frame")


def _is_one_bare_frame(records: Iterable[JsonObject]) -> bool:
    seen = False
    for _, array, content in records:
        if array or not content or not is_detection(content) or has_time(next(rows_of(content))):
            return False
        seen = True
    return seen


def _rows(records: Iterable[JsonObject], columns: str | None) -> Iterator[Row]:
    for frame, group in groupby(records, key=lambda record: record.array):
        seen = set()
        for line, _, content in group:
            if content is None:
                yield Row(line, {}, Fault.NOT_JSON)
                continue
            for values in rows_of(content, columns):
                track = values.setdefault("track_id", None)
                if not has_time(values):
                    values["frame"] = str(frame)
                    if track is not None and track in seen and not columns:
                        raise StreamsegError(
                            f"track {track} comes twice in one frame (line {line}); write one"
                            " array for each frame, or give each detection a frame field"
                        )
                    seen.add(track)
                yield Row(line, _upright(values))


def _upright(values: Values) -> Values:
    """An oriented box has four corners; take the upright box around them."""
    if "box.x4" not in values:
        return values
    try:
        corners = [float(values.get(name) or "") for name in _TURNED_BOX]
    except ValueError:
        return values | {"box.x1": None}
    x, y = corners[:4], corners[4:]
    sides = {"box.x1": min(x), "box.y1": min(y), "box.x2": max(x), "box.y2": max(y)}
    return values | {name: repr(side) for name, side in sides.items()}
