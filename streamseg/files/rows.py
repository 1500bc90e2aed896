"""From a table of cells to points, with an account of every row that is left out."""

from typing import NamedTuple

import numpy as np
import polars as pl

from streamseg.arrays import Floats, Ints
from streamseg.errors import StreamsegError
from streamseg.files.options import MissingOptionError, ReadOptions
from streamseg.files.parsing import classes, times, zones
from streamseg.files.parsing.boxes import point_and_box
from streamseg.files.parsing.columns import Columns, choose_columns, find_column
from streamseg.files.parsing.ids import parse_ids, parse_labels
from streamseg.files.parsing.names import role_of
from streamseg.files.parsing.numbers import parse_numbers
from streamseg.files.skipping import Skipper
from streamseg.files.table import FAULT, PLACE, Fault, NoRowsError, Table
from streamseg.tracks.boxes import DEFAULT_ANCHOR

_SAMPLE_ROWS = 2000
_NO_POSITIONS = ("id", "t", "date", "frame", "confidence", "camera", *classes.ROLES)


class ParsedTable(NamedTuple):
    points: pl.DataFrame  # id, t, x, y, and where there is one: camera, class, extra, box
    cameras: set[str]  # also those whose rows were all left out
    classes: set[str]  # the commonest of each track, if some were asked for
    times: Floats  # the distinct times, also of rows that were left out
    fps: float | None  # if time was counted in frames
    has_ids: bool  # if not, the file is one track
    has_unread_motion: bool  # whether a column that was not read could be a position


def read_rows(
    table: Table, options: ReadOptions, extra: str | None, notes: list[str], needs_id: bool
) -> ParsedTable:
    columns = choose_columns(table.names, options, needs_id)
    cells = _collect(table, columns, extra)
    cameras = _cameras(cells)
    skipper = Skipper(table.place, notes)
    cells = skipper.drop_faults(cells)
    fps = times.frame_rate(table.fps, options, notes) if columns.clock == "frame" else None
    rows = _parse(cells, table, columns, fps, options, notes)
    covered = rows["t"].filter(rows["t"].is_finite()).unique().sort().to_numpy()
    rows = skipper.drop_unreadable(rows, cells, columns)
    has_ids = "id" in columns.where
    if not has_ids and len(covered) < 0.9 * len(rows):
        raise MissingOptionError(
            "it has no column for the track's id, and too many rows at one time to be one track;"
            " add one, or say which with --columns id=NAME"
        )

    rows = classes.name_classes(rows, guarded=table.separator is not None)
    found: set[str] = set()
    if options.classes:
        rows, found = classes.choose_tracks(rows, options.classes)
    _doubt_boxes(rows, columns.shape, notes)
    carried = [name for name in ("camera", "class", "extra") if name in rows.columns]
    points = rows.select(
        "id", "t", *carried, *point_and_box(columns, options.anchor or DEFAULT_ANCHOR)
    )
    return ParsedTable(
        points, cameras, found, covered, fps, has_ids, _has_unread_motion(table, columns)
    )


def _collect(table: Table, columns: Columns, extra: str | None) -> pl.DataFrame:
    """The columns that are needed, named by their roles."""
    wanted = dict(columns.where)
    if extra:
        wanted["extra"] = find_column(extra, columns.names)
    chosen = (pl.col(str(index)).alias(role) for role, index in wanted.items())
    cells = table.cells.select(PLACE, FAULT, *chosen).collect()
    if cells.is_empty():
        raise NoRowsError("the file has a header but no rows")
    labels = [role for role in ("camera", *classes.ROLES) if role in wanted]
    cells = cells.with_columns(parse_labels(cells[role]) for role in labels)
    if "id" not in wanted:
        cells = cells.with_columns(id=pl.lit("0"))
    if extra:
        cells = cells.with_columns(pl.col("extra").cast(pl.String).str.strip_chars().fill_null(""))
    return cells


def _has_unread_motion(table: Table, columns: Columns) -> bool:
    """Whether a column that is not read holds numbers that change along a track."""
    unread = [
        str(index)
        for index, name in enumerate(table.names)
        if index not in columns.where.values() and role_of(name) not in _NO_POSITIONS
    ]
    if not unread:
        return False
    sample = table.cells.head(_SAMPLE_ROWS).collect()
    numbers = pl.DataFrame({name: _spare_numbers(sample[name], "point") for name in unread})
    track = sample[str(columns.where["id"])] if "id" in columns.where else pl.lit(0)
    changes = (pl.all().max() > pl.all().min()).over(track).any()
    return any(numbers.select(changes).row(0))


def _cameras(cells: pl.DataFrame) -> set[str]:
    if "camera" not in cells.columns:
        return set()
    sound = cells[FAULT].is_null() | (cells[FAULT] == Fault.NO_OBJECTS.value)
    return set(cells["camera"].filter(sound).drop_nulls().unique()) - {""}


def _parse(
    cells: pl.DataFrame,
    table: Table,
    columns: Columns,
    fps: float | None,
    options: ReadOptions,
    notes: list[str],
) -> pl.DataFrame:
    """The cells with their ids, positions and the time `t` parsed; null or NaN where that fails."""
    clock = columns.clock
    dated = clock != "frame" and not options.time_unit and times.holds_dates(cells[clock])
    numeric = {role: cells[role] for role in (*columns.shape, *([] if dated else [clock]))}
    for role, column in numeric.items():
        if not _may_hold_numbers(column):
            raise StreamsegError(f"the column {columns.name(role)!r} holds {column.dtype} values")
    # A spreadsheet that writes 1.234 for a thousand and more does not separate with commas.
    points_may_group = table.separator in (";", "\t")
    numbers, decimal_mark = parse_numbers(numeric, options.decimal, points_may_group)
    ids = parse_ids(cells["id"], decimal_mark, guarded=table.separator is not None)

    if fps:
        read = times.seconds_from_frames(numbers[clock], fps)
    elif dated:
        days = cells.get_column("date", default=None) if clock == "t" else None
        read = times.seconds_from_dates(cells[clock], days, options.date_order, notes)
    else:
        named = numbers[clock].alias(columns.name(clock))
        read = times.seconds_from_numbers(named, ids, options, notes)
    t, local = read
    if local is not None:
        t = zones.in_zone(t, local, _feeds(cells), options, notes)
    position = {role: numbers[role] for role in columns.shape}
    spare = {*columns.box, "confidence"}.intersection(columns.where).difference(position)
    decimal = "comma" if decimal_mark == "," else "point"
    position |= {role: _spare_numbers(cells[role], decimal) for role in spare}
    return cells.with_columns(id=ids, t=pl.Series(t), **position)


def _may_hold_numbers(cells: pl.Series) -> bool:
    return cells.dtype.is_numeric() or cells.dtype in (pl.String, pl.Null)


def _spare_numbers(cells: pl.Series, decimal: str) -> pl.Series:
    """A column that the points can do without: it is null wherever it cannot be read."""
    if not _may_hold_numbers(cells):
        return pl.repeat(None, len(cells), dtype=pl.Float64, eager=True)
    return parse_numbers({"cells": cells}, decimal, points_may_group=False).values["cells"]


def _feeds(cells: pl.DataFrame) -> list[Ints]:
    """The rows of each camera."""
    if "camera" not in cells.columns:
        return [np.arange(len(cells))]
    groups = cells.with_row_index("row").group_by("camera", maintain_order=True).agg("row")
    return [rows.to_numpy() for rows in groups["row"]]


def _doubt_boxes(rows: pl.DataFrame, shape: tuple[str, ...], notes: list[str]) -> None:
    if "right" in shape and (rows["right"] < rows["left"]).sum() > len(rows) / 4:
        notes.append(
            "many boxes end to the left of where they start; if the columns hold a width and a"
            " height, name them so with --columns"
        )
