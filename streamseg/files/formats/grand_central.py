"""The Grand Central annotations: a file for each person, with x, y and frame on a line each."""

import re
from contextlib import nullcontext

import polars as pl

from streamseg.errors import StreamsegError
from streamseg.files.options import ReadOptions
from streamseg.files.sources import Source, blaming
from streamseg.files.table import NO_FAULT, PLACE, NoRowsError, Table
from streamseg.files.text import clean_text
from streamseg.files.wording import quoted

_NAMES = ("x", "y", "frame", "id")
_NUMBER = re.compile(rb"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?")
_NUMBER_A_LINE = re.compile(rb"\s*(?:%b[ \t]*\n\s*){2}" % _NUMBER.pattern)


def claim(files: list[Source], options: ReadOptions) -> list[Source]:
    """Those of one folder's files that are people."""
    people = [file for file in files if file.stem.isdecimal()]
    if options.format:
        return files if options.format == "grand-central" else []
    first = next(filter(None, (file.peek(options.encoding).strip() for file in people)), b"")
    return people if _NUMBER_A_LINE.match(first) else []


def read_files(files: list[Source], options: ReadOptions, notes: list[str]) -> Table:
    """One table for them all: the published folder has over twelve thousand files."""
    ids = [file.stem.lstrip("0") or "0" for file in files]
    if len(set(ids)) < len(ids):
        ids = [file.path.name for file in files]
    tracks = []
    for file in files:
        with blaming(file.path.name) if len(files) > 1 else nullcontext():
            tracks.append(_numbers(clean_text(file.read(), options.encoding, notes)))
    if not any(tracks):
        raise NoRowsError("the file is empty")
    numbers = pl.col("numbers").str.split(" ")
    cells = (
        pl.DataFrame({"numbers": tracks, "3": ids})
        .filter(pl.col("numbers") != "")
        .select("3", *(numbers.list.gather_every(3, axis).alias(str(axis)) for axis in range(3)))
        .explode("0", "1", "2")
        .with_row_index(PLACE, offset=1)
        .with_columns(NO_FAULT)
    )
    return Table(_NAMES, cells.lazy(), place="point")


def _numbers(text: bytes) -> str:
    """A lost or stray line would shift all that follows, so it is an error and not a skip."""
    words = text.split()
    for word in words:
        if not word.isdigit() and not _NUMBER.fullmatch(word):
            line = next(n for n, row in enumerate(text.split(b"\n"), 1) if word in row.split())
            raise StreamsegError(f"line {line} has {quoted(word.decode())}; it must be a number")
    if len(words) % 3:
        raise StreamsegError(
            f"its {len(words)} numbers do not make whole points of x, y and frame; get it again"
        )
    return b" ".join(words).decode()
