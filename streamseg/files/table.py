"""What every format is turned into: named columns of cells that are not yet parsed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import islice
from typing import NamedTuple, Self

import polars as pl

from streamseg.errors import StreamsegError

PLACE = "place"
FAULT = "fault"

LONGEST_LIST = 4  # a box: the members of such a list become columns
MOST_KEYS = 2000  # every row gets a cell for each
_ROWS_A_CHUNK = 50_000


class NoRowsError(StreamsegError):
    """A file with nothing in it: an error alone, but only a note among other files."""


class NotTracksError(StreamsegError):
    """A file about something else: an error if it was named, but a note if a folder held it."""


class Fault(StrEnum):
    """What a format has against a row. Each value completes the words "skipped 3 rows"."""

    COMMENT = "commented out"
    IGNORED = "marked to be ignored"
    PART = "of heads, faces or licence plates"
    ABOVE_HEADER = "above the header"
    NO_OBJECTS = "with no objects"  # an empty frame, which is not worth a note
    TOO_LONG = "with more fields than there are columns"
    TOO_SHORT = "with fewer fields than there are columns"
    OPEN_QUOTE = "with a quote that is never closed"
    NOT_JSON = "without a valid JSON object"
    NOT_DEEPSTREAM = "without a valid DeepStream message"
    NOT_KITTI = "without an object in KITTI's form"


FAULTS = pl.Enum([fault.value for fault in Fault])
NO_FAULT = pl.lit(None, FAULTS).alias(FAULT)


@dataclass(frozen=True)
class Table:
    """`cells` holds `names[i]` as column `str(i)`, each row's PLACE, and its FAULT or null."""

    names: Sequence[str]
    cells: pl.LazyFrame
    place: str = "line"  # what PLACE counts
    fps: float | None = None  # the frame rate, if the file states it
    separator: str | None = None  # of a text table

    def renamed(self, first: Sequence[str]) -> Self:
        """With these names for its first columns."""
        return replace(self, names=[*first, *self.names[len(first) :]][: len(self.names)])

    def ignoring(self, rows: pl.Expr, fault: Fault = Fault.IGNORED) -> Self:
        ignored = pl.when(rows).then(pl.lit(fault.value, FAULTS))
        return replace(self, cells=self.cells.with_columns(pl.coalesce(FAULT, ignored)))


class Row(NamedTuple):
    place: int
    values: Mapping[str, str | None]
    fault: Fault | None = None


def table_of_rows(rows: Iterable[Row], place: str = "line") -> Table:
    """Gather rows that need not share their names, without keeping them as Python objects."""
    names: dict[str, int] = {}
    chunks = [_chunk(chunk, names) for chunk in _chunks(iter(rows))]
    if not chunks:
        raise NoRowsError("the file holds no rows with a position")
    return Table(list(names), pl.concat(chunks, how="diagonal").lazy(), place)


def _chunks(rows: Iterator[Row]) -> Iterator[list[Row]]:
    while chunk := list(islice(rows, _ROWS_A_CHUNK)):
        yield chunk


def _chunk(rows: list[Row], names: dict[str, int]) -> pl.DataFrame:
    columns = [
        pl.Series(PLACE, [row.place for row in rows], pl.Int64),
        pl.Series(FAULT, [row.fault and row.fault.value for row in rows], FAULTS),
    ]
    keys = {name: None for row in rows for name in row.values}
    if len(names.keys() | keys) > MOST_KEYS:
        raise NotTracksError(
            f"its objects have over {MOST_KEYS:,} different keys;"
            " give objects with the keys id, t, x and y"
        )
    for name in keys:
        index = names.setdefault(name, len(names))
        columns.append(pl.Series(str(index), [row.values.get(name) for row in rows], pl.String))
    return pl.DataFrame(columns)
