"""The Stanford Drone Dataset, as the VATIC annotation tool writes it."""

import polars as pl

from streamseg.errors import StreamsegError
from streamseg.files.formats.layout import Layout, is_number
from streamseg.files.options import ReadOptions
from streamseg.files.table import Table

_NAMES = ("id", "left", "top", "right", "bottom", "frame", "lost", "occluded", "generated", "class")
_LOST, _CLASS = _NAMES.index("lost"), _NAMES.index("class")


def matches(layout: Layout, options: ReadOptions) -> bool:
    if options.format or options.columns or layout.named:
        return options.format == "sdd"
    return layout.mostly(_fits)


def name_columns(table: Table) -> Table:
    """A lost object is out of view, and its box means nothing."""
    if len(table.names) <= _LOST:
        raise StreamsegError(
            f"Stanford Drone rows have {len(_NAMES)} fields, not {len(table.names)}; check --format"
        )
    return table.renamed(_NAMES).ignoring(pl.col(str(_LOST)).str.strip_chars() == "1")


def _fits(row: list[str]) -> bool:
    return (
        len(row) >= len(_NAMES)
        and all(map(is_number, row[:_LOST]))
        and set(row[_LOST:_CLASS]) <= {"0", "1"}
        and any(map(str.isalpha, row[_CLASS]))
        and not is_number(row[_CLASS])
    )
