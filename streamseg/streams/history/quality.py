"""The columns of `export --quality`, which say how far a row's counts can be trusted."""

import polars as pl

from streamseg.streams.history.stored import Kind, Quarter

QUALITY_COLUMNS = ("seen", "warning", "recounted")

_TOTALS: dict[Kind, pl.Expr] = {
    "trips": pl.col("trips"),
    "lines": pl.col("in") + pl.col("out"),
    "zones": pl.col("visits"),
}


class Quality:
    """An interval has a mark if any of its quarters has."""

    def __init__(self, kind: Kind) -> None:
        self._kind = kind
        self._warned, self._untold = set[int](), set[int]()  # intervals
        self._recounted = set[tuple[int, int]]()  # intervals and places

    def note(self, interval: int, quarter: Quarter) -> None:
        if quarter.is_warned:
            self._warned.add(interval)
        if self._kind == "trips" and not quarter.tells_unseen_trips():
            self._untold.add(interval)
        self._recounted.update((interval, place) for place in quarter.recounted)

    def added_to(self, table: pl.DataFrame) -> pl.DataFrame:
        """`table` has each row's `interval`, `place` and counts, and how many were `unseen`."""
        interval, keys = pl.col("interval"), table.select("interval", "place").iter_rows()
        seen = _TOTALS[self._kind] - pl.col("unseen").fill_null(0)
        return table.with_columns(
            seen=pl.when(~interval.is_in(sorted(self._untold))).then(seen),
            warning=interval.is_in(sorted(self._warned)),
            recounted=pl.Series([key in self._recounted for key in keys], dtype=pl.Boolean),
        )
