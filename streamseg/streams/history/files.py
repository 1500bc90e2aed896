"""An export's table as a file's bytes."""

import io
from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from streamseg.files.spreadsheet import guard_text, marked_utf8
from streamseg.streams.history.workbook import workbook_of


class Format(NamedTuple):
    media_type: str
    write: Callable[[pl.DataFrame], bytes]


def with_iso_times(table: pl.DataFrame) -> pl.DataFrame:
    """With the offset, which tells apart the two passes of an hour that comes twice."""
    for name in ("start", "end"):
        times = table[name].rle().struct.field("value")
        texts = times.dt.to_string("%Y-%m-%dT%H:%M:%S%:z")
        table = table.with_columns(texts.gather(table[name].rle_id()).alias(name))
    return table


def plain_csv(table: pl.DataFrame) -> bytes:
    guarded = [
        pl.col(name).replace({text: guard_text(text) for text in table[name].drop_nulls().unique()})
        for name, kind in table.schema.items()
        if kind == pl.String
    ]
    return with_iso_times(table.with_columns(guarded)).write_csv().encode()


def _parquet(table: pl.DataFrame) -> bytes:
    table.write_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


FORMATS = {
    "csv": Format("text/csv", lambda table: marked_utf8(plain_csv(table).decode())),
    "xlsx": Format(
        "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        lambda table: workbook_of(with_iso_times(table)),
    ),
    "parquet": Format("application/vnd.apache.parquet", _parquet),
}
