"""An export's table, narrowed to what a viewer has singled out."""

from collections.abc import Mapping

import polars as pl

_INTERVAL = ("camera", "start", "end")
_OF_INTERVAL = ("coverage", "warning", "recounted")


def narrowed(table: pl.DataFrame, only: Mapping[str, str]) -> pl.DataFrame:
    """`only` names a `line`, a `zone`, an `origin`, a `destination` or a `gate` at either end.

    Every interval keeps a row, so that a time with no such trip differs from one with no input.
    """
    if not only:
        return table
    wanted = pl.all_horizontal(
        pl.any_horizontal(pl.col(("origin", "destination") if role == "gate" else role) == name)
        for role, name in only.items()
    ).fill_null(False)
    is_stand_in = (~wanted.any() & (pl.int_range(pl.len()) == 0)).over(_INTERVAL)

    def stand_in(column: str) -> pl.Expr:
        if column in only:
            return pl.lit(only[column])
        if "trips" not in table.columns:  # the place was not drawn then
            return pl.lit(0.0 if column == "coverage" else None)
        if column in ("trips", "seen"):
            return pl.col(column) * 0
        return pl.col(column) if column in _OF_INTERVAL else pl.lit(None)

    return table.filter(wanted | is_stand_in).with_columns(
        pl.when(wanted).then(column).otherwise(stand_in(column)).alias(column)
        for column in table.columns
        if column not in _INTERVAL
    )
