"""From a table of cells to points, with an account of every row that is left out."""

from typing import NamedTuple

import numpy as np
import polars as pl

from streamseg.arrays import Floats, Ints
from streamseg.errors import StreamsegError
from streamseg.files.options import MissingOptionError, ReadOptions
from streamseg.files.parsing import classes, times, zones
from streamseg.files.parsing.columns import Columns, choose_columns, find_column
from streamseg.files.parsing.ids import parse_ids, parse_labels
from streamseg.files.parsing.numbers import parse_numbers
from streamseg.files.skipping import Skipper
from streamseg.files.table import FAULT, PLACE, Fault, NoRowsError, Table
from streamseg.tracks.boxes import DEFAULT_ANCHOR, box_point


class ParsedTable(NamedTuple):
    points: pl.DataFrame  # id, t, x, y, and where there is one: camera, class, extra
    cameras: set[str]  # also those whose rows were all left out
    classes: set[str]  # the commonest of each track, if some were asked for
    times: Floats  # the distinct times, also of rows that were left out
    fps: float | None  # if time was counted in frames
    has_ids: bool  # if not, the file is one track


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
    _doubt_boxes(rows, notes)
    x, y = _position(rows, options.anchor or DEFAULT_ANCHOR)
    carried = [name for name in ("camera", "class", "extra") if name in rows.columns]
    points = rows.select("id", "t", *carried, x=pl.Series(x), y=pl.Series(y))
    return ParsedTable(points, cameras, found, covered, fps, has_ids)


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
        if not (column.dtype.is_numeric() or column.dtype in (pl.String, pl.Null)):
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
    return cells.with_columns(id=ids, t=pl.Series(t), **position)


def _feeds(cells: pl.DataFrame) -> list[Ints]:
    """The rows of each camera."""
    if "camera" not in cells.columns:
        return [np.arange(len(cells))]
    groups = cells.with_row_index("row").group_by("camera", maintain_order=True).agg("row")
    return [rows.to_numpy() for rows in groups["row"]]


def _doubt_boxes(rows: pl.DataFrame, notes: list[str]) -> None:
    if "right" in rows.columns and (rows["right"] < rows["left"]).sum() > len(rows) / 4:
        notes.append(
            "many boxes end to the left of where they start; if the columns hold a width and a"
            " height, name them so with --columns"
        )


def _position(parsed: pl.DataFrame, anchor: str) -> tuple[Floats, Floats]:
    def side(role: str) -> Floats:
        return np.asarray(parsed[role].to_numpy(), dtype=np.float64)

    if "x" in parsed.columns:
        return side("x"), side("y")
    if "cx" in parsed.columns:
        lowered = anchor == "bottom" and "height" in parsed.columns
        return side("cx"), side("cy") + side("height") / 2 if lowered else side("cy")
    left, top = side("left"), side("top")
    if "right" in parsed.columns:
        return box_point(left, top, side("right"), side("bottom"), anchor)
    return box_point(left, top, left + side("width"), top + side("height"), anchor)
