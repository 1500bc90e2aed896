"""Writing points and records, in the format that the file's name asks for."""

import gzip
import io
import json
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, get_args, get_type_hints

import polars as pl

from streamseg.arrays import Ints
from streamseg.atomic import atomic_write
from streamseg.errors import StreamsegError
from streamseg.files.spreadsheet import guard_formula, guard_text
from streamseg.tracks.points import Points
from streamseg.tracks.records import Part

_FORMATS = {
    ".csv": "csv",
    ".tsv": "tsv",
    ".json": "json",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".parquet": "parquet",
}
_COLUMN_TYPES: dict[object, Any] = {
    int: pl.Int64,
    int | None: pl.Int64,
    bool: pl.Boolean,
    float: pl.Float64,
    float | None: pl.Float64,
    list[Part]: pl.List(
        pl.Struct({"track": pl.String, "t_start": pl.Float64, "t_end": pl.Float64})
    ),
    list[list[float]]: pl.List(pl.List(pl.Float64)),
}
_ROWS_A_WRITE = 100_000


def check_output(path: Path | None) -> None:
    """Refuse, before any long work, a path that cannot be written."""
    _format_of(path, "")
    check_folder(path)


def check_folder(path: Path | None) -> None:
    if path is not None and path.is_dir():
        raise StreamsegError(f"cannot write {path}: it is a folder; name a file")
    if path is not None and not path.parent.is_dir():
        raise StreamsegError(f"cannot write {path}: there is no folder {path.parent}; make it")


def write_points(points: Points, path: Path | None, boxes: bool = False) -> None:
    """Write id, t, x, y, any class and perhaps boxes, so that they read back. CSV by default."""
    form = _format_of(path, "csv")

    def texts(names: Sequence[str], codes: Ints) -> pl.Series:
        guarded = map(guard_formula, names) if form in ("csv", "tsv") else names
        return pl.Series(list(guarded), dtype=pl.String).gather(codes)

    ids = texts(points.ids, points.track)
    table = pl.DataFrame({"id": ids, "t": points.t, "x": points.x, "y": points.y})
    if points.class_code is not None:
        classes = texts(points.classes, points.class_code).replace("", None)
        table = table.with_columns(classes.alias("class")) if classes.count() else table
    if boxes:
        table = table.hstack(pl.DataFrame(points.boxes(), nan_to_null=True))
    with _output(path) as file:
        if form == "json":
            _write_array(table.iter_rows(named=True), file)
        else:
            _write_table(table, form, file)


def write_records(records: Sequence[Mapping[str, Any]], kind: object, path: Path | None) -> None:
    """The default is JSON Lines. CSV and TSV are for spreadsheets.

    `kind` is a TypedDict or a union of them. A table has the columns of all.
    """
    form = _format_of(path, "jsonl")
    schema = {
        name: _COLUMN_TYPES.get(hint, pl.String)
        for each in get_args(kind) or [kind]
        for name, hint in get_type_hints(each).items()
    }
    with _output(path) as file:
        if form == "jsonl":
            file.writelines(_json(record) + b"\n" for record in records)
        elif form == "json":
            _write_array(records, file)
        elif form == "parquet":
            _write_table(pl.DataFrame(records, schema=schema), form, file)
        else:
            rows = [{name: _cell(value) for name, value in record.items()} for record in records]
            if not all(str(value).isascii() for row in rows for value in row.values()):
                file.write("\N{BYTE ORDER MARK}".encode())  # or Excel assumes a code page
            lists = {name: pl.String for name, column in schema.items() if column == pl.List}
            _write_table(pl.DataFrame(rows, schema | lists), form, file)


def _format_of(path: Path | None, default: str) -> str:
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix if path else ""
    if suffix in ("", ".txt"):
        return default
    if suffix not in _FORMATS:
        raise StreamsegError(f"cannot write {path}: end its name with one of {', '.join(_FORMATS)}")
    return _FORMATS[suffix]


def _cell(value: object) -> object:
    if isinstance(value, list):
        return _json(value).decode()
    return guard_text(value) if isinstance(value, str) else value


def _json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def _write_array(rows: Iterable[Mapping[str, object]], file: BinaryIO) -> None:
    file.write(b"[")
    file.writelines((b",\n" if place else b"\n") + _json(row) for place, row in enumerate(rows))
    file.write(b"\n]\n")


def _write_table(table: pl.DataFrame, form: str, file: BinaryIO) -> None:
    # Python does the writing, so that a closed pipe or a full disk raises what it usually does.
    if form == "parquet":
        table.write_parquet(buffer := io.BytesIO())
        file.write(buffer.getbuffer())
        return
    for start in range(0, max(len(table), 1), _ROWS_A_WRITE):
        part = table.slice(start, _ROWS_A_WRITE)
        if form == "jsonl":
            text = part.write_ndjson()
        else:
            text = part.write_csv(
                include_header=not start, separator="," if form == "csv" else "\t"
            )
        file.write(text.encode())


@contextmanager
def _output(path: Path | None) -> Iterator[BinaryIO]:
    if path is None or path == Path("-"):
        yield sys.stdout.buffer
        return
    with atomic_write(path) as file:
        if path.suffix.lower() == ".gz":
            with gzip.GzipFile("", "wb", fileobj=file, mtime=0) as packed:
                yield packed  # type: ignore[misc]
        else:
            yield file
