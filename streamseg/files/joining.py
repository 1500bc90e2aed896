"""Making one table of several files: one camera, ids that differ, and a place in time for each."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from streamseg.errors import StreamsegError
from streamseg.files.options import MissingOptionError, ReadOptions
from streamseg.files.parsing import clips
from streamseg.files.plausibility import doubts
from streamseg.files.rows import ParsedTable
from streamseg.files.sources import Source, blaming
from streamseg.files.wording import counted, first_few, listed, quoted


class Part(NamedTuple):
    source: Source
    table: ParsedTable | None  # None for an empty file
    notes: list[str]


def join(parts: list[Part], options: ReadOptions, notes: list[str]) -> pl.DataFrame:
    """The points of all parts, not yet in time order."""
    labels = dict(zip((part.source for part in parts), _labels(parts), strict=True))
    with blaming(first_few((source.name for source in labels), len(parts), most=2)):
        parts = _of_one_camera(parts, options.camera, notes)
        notes.extend(_notes_of(parts, options))
        _check_for_points([part.table for part in parts if part.table], options, notes)

    spans = list(map(_clip, parts))
    if not options.consecutive and not options.clip_length:
        videos = (s for s, p in zip(spans, parts, strict=True) if p.table and p.table.has_ids)
        clips.doubt_overlap(list(filter(None, videos)), notes)
    tables = []
    for (source, table, _), offset in zip(parts, clips.offsets(spans, options, notes), strict=True):
        if table is None:
            continue
        points = table.points.drop("camera", strict=False)
        if not table.has_ids:
            points = points.with_columns(id=pl.lit(labels[source]))
        elif len(labels) > 1:
            points = points.with_columns(id=f"{labels[source]}:" + pl.col("id"))
        tables.append(points.with_columns(pl.col("t") + offset) if offset else points)
    return pl.concat(tables, how="diagonal")


def _labels(parts: list[Part]) -> list[str]:
    """Short names that tell the files apart."""
    stems = [part.source.stem for part in parts]
    if len(set(stems)) < len(stems) or not all(stems):
        paths = [part.source.path.absolute() for part in parts]
        shared = Path(os.path.commonpath([path.parent for path in paths]))
        stems = [path.relative_to(shared).as_posix() for path in paths]
    return [os.fsencode(stem).decode(errors="backslashreplace") for stem in stems]


def _of_one_camera(parts: list[Part], camera: str | None, notes: list[str]) -> list[Part]:
    cameras = sorted({name for part in parts if part.table for name in part.table.cameras})
    if len(cameras) == 1 and camera not in (None, *cameras):
        notes.append(f"read the only camera there is, {quoted(cameras[0])}, as {quoted(camera)}")
    if len(cameras) < 2:
        return parts
    if camera not in cameras:
        cause = "several cameras" if camera is None else f"no camera {quoted(camera)}"
        raise MissingOptionError(f"found {cause}; give --camera with one of {listed(cameras)}")
    chosen, unnamed = [], 0
    for part in parts:
        if not part.table or not part.table.cameras:
            chosen.append(part)
            continue
        points = part.table.points
        unnamed += int((points["camera"].fill_null("") == "").sum())
        if camera in part.table.cameras:
            table = part.table._replace(points=points.filter(pl.col("camera") == camera))
            chosen.append(part._replace(table=table))
    if unnamed:
        notes.append(f"skipped {counted(unnamed, 'row')} with no camera")
    return chosen


def _notes_of(parts: list[Part], options: ReadOptions) -> list[str]:
    """What holds of many files is said once."""
    files: dict[str, list[str]] = {}
    for source, table, notes in parts:
        doubted = doubts(table, options) if table else ()
        for note in dict.fromkeys([*notes, *doubted]):
            files.setdefault(note, []).append(source.name)
    return [f"{first_few(names, len(names), most=3)}: {note}" for note, names in files.items()]


def _check_for_points(tables: list[ParsedTable], options: ReadOptions, notes: list[str]) -> None:
    if any(len(table.points) for table in tables):
        return
    if not tables:
        raise StreamsegError("every file is empty; give files with rows of id, t, x and y")
    if classes := sorted({name for table in tables for name in table.classes}):
        asked = listed(options.classes)
        raise StreamsegError(f"no tracked object is of --class {asked}; found {listed(classes)}")
    detail = f" ({notes[-1].rpartition(': ')[2]})" if notes else ""
    raise StreamsegError(f"found no tracked point{detail}; save a tracker's output, with its ids")


def _clip(part: Part) -> clips.Clip | None:
    if part.table is None or not len(times := part.table.times):
        return None
    steps = np.diff(times) if len(times) > 1 else [0.0]
    frame_s = 1 / part.table.fps if part.table.fps else float(np.median(steps))
    return clips.Clip(part.source.name, times[0], times[-1], frame_s)
