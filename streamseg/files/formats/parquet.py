"""Parquet files, whose columns come with their types."""

from collections.abc import Iterator

import polars as pl

from streamseg.files.sizes import check_rows
from streamseg.files.table import LONGEST_LIST, NO_FAULT, PLACE, Table

MAGIC = b"PAR1"


def read_parquet(data: bytes) -> Table:
    frame = pl.scan_parquet(data)
    check_rows(frame.select(pl.len()).collect().item())  # a few bytes can stand for any number
    leaves = dict(
        leaf
        for place, (name, dtype) in enumerate(frame.collect_schema().items())
        for leaf in _leaves(name, pl.nth(place), dtype)
    )
    cells = frame.select(leaf.alias(str(index)) for index, leaf in enumerate(leaves.values()))
    cells = cells.with_row_index(PLACE, offset=1).with_columns(NO_FAULT)
    return Table(list(leaves), cells, place="row")


def _leaves(name: str, column: pl.Expr, dtype: object) -> Iterator[tuple[str, pl.Expr]]:
    """Nested values under names such as box.x1 and xyxy.0, as in JSON."""
    if isinstance(dtype, pl.Struct):
        for index, field in enumerate(dtype.fields):
            yield from _leaves(f"{name}.{field.name}", column.struct[index], field.dtype)
    elif isinstance(dtype, pl.Array):
        yield from _leaves(name, column.arr.to_list(), pl.List(dtype.inner))
    elif isinstance(dtype, pl.List):
        for index in range(LONGEST_LIST):
            yield f"{name}.{index}", column.list.get(index, null_on_oob=True)
    elif isinstance(dtype, pl.Categorical | pl.Enum):
        yield name, column.cast(pl.String)
    else:
        yield name, column
