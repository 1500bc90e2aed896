"""JSON and JSON Lines: plain records, supervision's sink, and the JSON of particular trackers."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import polars as pl

from streamseg.errors import StreamsegError
from streamseg.files.formats import ultralytics
from streamseg.files.formats.delimited import numbered_lines
from streamseg.files.formats.json_records import (
    JsonObject,
    as_text,
    mend_escapes,
    not_json,
    rows_of,
    scan_objects,
)
from streamseg.files.options import ReadOptions
from streamseg.files.table import NO_FAULT, PLACE, Fault, Row, Table, table_of_rows
from streamseg.tracks import deepstream
from streamseg.tracks.boxes import DEFAULT_ANCHOR, box_corner

_SAMPLE_RECORDS = 100
# OpenTrafficCam's x and y are a box's corner, and OpenDataCam's are its centre.
_OTTRK_KEYS = {
    "id": "track-id",
    "t": "occurrence",
    "left": "x",
    "top": "y",
    "width": "w",
    "height": "h",
    "confidence": "confidence",
    "class": "class",
}
_OPENDATACAM_KEYS = {"id", "x", "y", "w", "h", "bearing"}
_FLAT_START = re.compile(rb"(?:\[\s*)?\{[^\[{}]*\}")
_BETWEEN_OBJECTS = re.compile(rb"\}\s*,\s*\{")


def read_json(text: bytes, options: ReadOptions) -> Table:
    table = _read_objects(mend_escapes(text), options)
    if options.columns or not set(table.names) >= _OPENDATACAM_KEYS:
        return table
    return replace(table, names=[{"x": "cx", "y": "cy"}.get(name, name) for name in table.names])


def _read_objects(text: bytes, options: ReadOptions) -> Table:
    if options.format != "deepstream" and (table := _flat_records(text)):
        return table
    records = scan_objects(text)
    first = list(islice(records, _SAMPLE_RECORDS))
    sample = [record.content for record in first if record.content is not None]
    if first and not sample:
        raise not_json(first[0].line)
    records = chain(first, records)
    if options.format == "deepstream" or any(map(deepstream.is_message, sample)):
        return table_of_rows(_deepstream_rows(records, options.anchor or DEFAULT_ANCHOR))
    if not options.columns and any(map(_ottrk_detections, sample)):
        return table_of_rows(_ottrk_rows(records), place="detection")
    if options.format == "ultralytics" or any(map(ultralytics.is_detection, sample)):
        return ultralytics.read_records(records, options)
    return table_of_rows(_plain_rows(records, options.columns))


def _flat_records(text: bytes) -> Table | None:
    """The fast way, for sound objects with nothing nested: on a line each, or in one array."""
    if not _FLAT_START.match(text):
        return None
    in_array = text.startswith(b"[")
    if in_array:
        text = text.rstrip()[1:].removesuffix(b"]").replace(b"\n", b" ")
        for usual in (b"},{", b"}, {"):  # a regular expression takes far more memory
            text = text.replace(usual, b"}\n{")
        text = _BETWEEN_OBJECTS.sub(b"}\n{", text)
    try:
        cells = _flat_lines(text)
    except pl.exceptions.PolarsError:
        return None
    places = numbered_lines(text).filter(pl.col("line").str.contains(r"\S"))[PLACE]
    if cells is None or len(places) != len(cells):
        return None
    names, cells.columns = cells.columns, [str(index) for index in range(cells.width)]
    return Table(
        names, cells.with_columns(places, NO_FAULT).lazy(), "record" if in_array else "line"
    )


def _flat_lines(text: bytes) -> pl.DataFrame | None:
    for sample in (_SAMPLE_RECORDS, None):
        schema = pl.scan_ndjson(text, infer_schema_length=sample).collect_schema()
        if not schema or any(dtype.is_nested() for dtype in schema.dtypes()):
            return None
        # Whole numbers are read as text: they may be long ids, or have fractions further down.
        types = {name: kind if kind == pl.Float64 else pl.String for name, kind in schema.items()}
        cells = pl.read_ndjson(text, schema=types)
        if text.count(b'":') == cells.height * cells.width:
            break  # no later record has a key that the sample lacks
    return cells


def _plain_rows(records: Iterable[JsonObject], columns: str | None) -> Iterator[Row]:
    for line, _, content in records:
        if content is None:
            yield Row(line, {}, Fault.NOT_JSON)
        else:
            yield from (Row(line, values) for values in rows_of(content, columns))


def _ottrk_detections(record: dict[str, Any] | None) -> list[Any]:
    match record:
        case {"metadata": {"ottrk_version": _}, "data": {"detections": list(detections)}}:
            return detections
    return []


def _ottrk_rows(records: Iterable[JsonObject]) -> Iterator[Row]:
    detections = chain.from_iterable(_ottrk_detections(record.content) for record in records)
    for place, detection in enumerate(detections, 1):
        found = detection if isinstance(detection, dict) else {}
        cells = {role: as_text(found.get(key)) for role, key in _OTTRK_KEYS.items()}
        yield Row(place, cells, None if found else Fault.NOT_JSON)


def _deepstream_rows(records: Iterable[JsonObject], anchor: str) -> Iterator[Row]:
    names = ("camera", "t (s)", "id", "x", "y", "class", "width", "height", "conf", "left", "top")
    blank = dict.fromkeys(names)
    for line, _, content in records:
        try:
            sensor, t, *objects = deepstream.read_message(content, anchor)
        except StreamsegError:
            yield Row(line, blank, Fault.NOT_DEEPSTREAM)
            continue
        if not objects[0]:
            yield Row(line, blank | {"camera": sensor}, Fault.NO_OBJECTS)
        for cells in zip(*objects, strict=True):
            _, x, y, _, width, height, _ = cells
            corner = box_corner(x, y, width, height, anchor)
            texts = map(str, (sensor, "" if t is None else t, *cells, *corner))
            yield Row(line, dict(zip(names, texts, strict=True)))
