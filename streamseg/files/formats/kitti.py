"""The labels and results of KITTI's tracking benchmark: a file for each sequence."""

import polars as pl

from streamseg.errors import StreamsegError
from streamseg.files.formats.layout import Layout, is_number
from streamseg.files.options import ReadOptions
from streamseg.files.table import Table

_NAMES = ("frame", "id", "class", "truncated", "occluded", "alpha", "x1", "y1", "x2", "y2")
_NAMES_OF_RESULTS = (*_NAMES, *["_"] * 7, "confidence")
_CLASS = _NAMES.index("class")
_WIDTHS = (17, 18)  # a box in three dimensions follows, and in results a score


def matches(layout: Layout, options: ReadOptions) -> bool:
    if options.format or options.columns or layout.named:
        return options.format == "kitti"
    return len(layout.names) in _WIDTHS and layout.mostly(_fits)


def name_columns(table: Table) -> Table:
    """DontCare marks a region that was not labelled, and is no object."""
    if len(table.names) < len(_NAMES):
        raise StreamsegError(f"KITTI's rows have 17 fields, not {len(table.names)}; check --format")
    table = table.renamed(_NAMES_OF_RESULTS if len(table.names) == _WIDTHS[1] else _NAMES)
    return table.ignoring(pl.col(str(_CLASS)).str.strip_chars() == "DontCare")


def _fits(row: list[str]) -> bool:
    words = [place for place, cell in enumerate(row) if not is_number(cell)]
    return words == [_CLASS] and row[0].isdecimal() and row[_CLASS][:1].isalpha()
