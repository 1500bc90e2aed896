"""An export's table as a file's bytes."""

import io
import math
import sys
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import polars as pl

from streamseg.atomic import atomic_write
from streamseg.errors import StreamsegError
from streamseg.files.spreadsheet import guard_text, marked_utf8
from streamseg.streams.history.intervals import Query
from streamseg.streams.history.workbook import MOST_ROWS, workbook_of

_TIMES = ("start", "end")


class Format(NamedTuple):
    media_type: str
    write: Callable[[pl.DataFrame, Query], bytes]
    most_rows: float = math.inf


def plain_csv(table: pl.DataFrame) -> bytes:
    guarded = [
        pl.col(name).replace({text: guard_text(text) for text in table[name].drop_nulls().unique()})
        for name, kind in table.schema.items()
        if kind == pl.String and name not in _TIMES
    ]
    return table.with_columns(guarded).write_csv().encode()


def _parquet(table: pl.DataFrame, query: Query) -> bytes:
    """It holds instants and the zone's name, so the offsets are for its reader to find."""
    for name in _TIMES if query.is_dated else ():
        texts = table[name].rle().struct.field("value")
        times_ms = [int(datetime.fromisoformat(text).timestamp()) * 1000 for text in texts]
        times = pl.Series(name, times_ms, pl.Datetime("ms", "UTC")).gather(table[name].rle_id())
        try:
            table = table.with_columns(times.dt.convert_time_zone(str(query.zone)))
        except pl.exceptions.ComputeError:
            raise StreamsegError(
                f"polars cannot write the time zone {query.zone} to Parquet: ask for CSV or Excel"
            ) from None
    table.write_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


FORMATS = {
    "csv": Format("text/csv", lambda table, _: marked_utf8(plain_csv(table).decode())),
    "xlsx": Format(
        "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        lambda table, query: workbook_of(table, query.kind),
        MOST_ROWS,
    ),
    "parquet": Format("application/vnd.apache.parquet", _parquet),
}


def format_of(path: Path | None) -> Format:
    if form := FORMATS.get(path.suffix.lower()[1:] or "csv" if path else "csv"):
        return form
    raise StreamsegError(f"cannot write {path}: end its name with .csv, .xlsx or .parquet")


def write_table(table: pl.DataFrame, query: Query, path: Path | None) -> None:
    """With no file, it is printed as CSV."""
    if path is None or path == Path("-"):
        sys.stdout.buffer.write(plain_csv(table))
    else:
        with atomic_write(path) as file:
            file.write(format_of(path).write(table, query))
