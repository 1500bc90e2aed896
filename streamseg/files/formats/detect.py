"""Telling the formats apart by their content."""

import re
from collections.abc import Callable
from functools import partial
from itertools import groupby
from typing import NamedTuple

from streamseg.errors import StreamsegError
from streamseg.files.formats import (
    deepstream_kitti,
    grand_central,
    json_tables,
    kitti,
    mot,
    parquet,
    petrack,
    sdd,
    ultralytics,
)
from streamseg.files.formats.delimited import read_delimited, unwrap_lines
from streamseg.files.formats.dialects import apply_dialect
from streamseg.files.formats.layout import find_layout
from streamseg.files.options import ReadOptions
from streamseg.files.sizes import check_rows
from streamseg.files.sources import Source
from streamseg.files.table import NoRowsError, NotTracksError, Table
from streamseg.files.text import clean_text

_FOLDER_FORMATS = (deepstream_kitti, grand_central, ultralytics)
_JSON_FORMATS = ("json", "jsonl", "ultralytics", "deepstream")
_JSON_START = re.compile(rb'(?:\s*+(?://|#|```).*+)*+\s*+(?:\{\s*["\'}]|\[\s*[\[\]{])')


class Recording(NamedTuple):
    """What shares one set of ids: a file, or a folder with a file for each track or frame."""

    source: Source
    load: Callable[[list[str]], Table]  # adds its notes to the list


def find_recordings(sources: list[Source], options: ReadOptions) -> list[Recording]:
    recordings = []
    for folder, group in groupby(sources, key=lambda source: source.path.parent):
        files = list(group)
        for form in _FOLDER_FORMATS:
            if parts := form.claim(files, options):
                whole = Source(folder) if len(parts) > 1 else parts[0]
                recordings.append(Recording(whole, partial(form.read_files, parts, options)))
                claimed = set(parts)
                files = [file for file in files if file not in claimed]
                break
        recordings += [Recording(file, partial(_load, file, options)) for file in files]
    return recordings


def _load(source: Source, options: ReadOptions, notes: list[str]) -> Table:
    return apply_dialect(_read_table(source, options, notes), options)


def _read_table(source: Source, options: ReadOptions, notes: list[str]) -> Table:
    data = source.read()
    if data.startswith(parquet.MAGIC):
        return parquet.read_parquet(data)
    text = clean_text(data, options.encoding, notes)
    if not text or text.isspace():
        raise NoRowsError("the file is empty")
    if options.format == "parquet":
        raise StreamsegError("this is not Parquet; leave out --format")
    if options.format in _JSON_FORMATS or (
        options.format in (None, "supervision") and _JSON_START.match(text)
    ):
        return json_tables.read_json(text, options)

    check_rows(text.count(b"\n"))
    text = unwrap_lines(text)
    layout = find_layout(text, options)
    table = read_delimited(text, layout, notes)
    if mot.matches(layout, options):
        return mot.name_columns(table, source, options)
    if sdd.matches(layout, options):
        return sdd.name_columns(table)
    if kitti.matches(layout, options):
        return kitti.name_columns(table)
    if not layout.named and not options.columns and not petrack.matches(layout, options):
        # Values cannot show what they are: an angle or a size moves as smoothly as a position.
        raise NotTracksError(
            f"no header names its {len(table.names)} columns; give its --format, or list them in"
            " order with --columns (id; t, or frame with --fps; x and y, or a box's left, top,"
            " right and bottom or width and height; _ for one to skip)"
        )
    return petrack.apply_comments(table, layout, options)
