"""From the cells of stored quarters to a row for each interval in which something was counted.

Gates, routes, places and classes are still numbers here.
"""

from collections.abc import Iterable, Iterator, Sequence

import polars as pl

from streamseg.streams.history.stored import Quarter

# Some quarters that follow each other, and the interval that each lies in.
Day = tuple[Sequence[Quarter], list[int]]

_TRIP_CELL = ("origin", "destination", "label", "class", "trips")
_ROW = ("interval", "place", "class")
_MEASURE, _VALUE = pl.col("measure"), pl.col("value")


def trip_rows(days: Iterable[Day], kinds: Sequence[str], quality: bool) -> Iterator[pl.DataFrame]:
    """Each `interval`, those kinds, the `trips` and, with `quality`, how many were `unseen`."""
    parts = (_trip_cells(day, quality) for day in days)
    return _whole_intervals(parts, ["interval", *kinds], pl.sum("trips"), pl.sum("unseen"))


def line_rows(days: Iterable[Day]) -> Iterator[pl.DataFrame]:
    """Each `interval`, `place` and `class`, with `in`, `out` and how many were `unseen`."""
    for cells in _whole_intervals(map(_place_cells, days), [*_ROW, "measure"], _VALUE.sum()):
        yield cells.group_by(_ROW).agg(
            *(_sum_of(way).alias(way) for way in ("in", "out")),
            unseen=_sum_of("in_unseen") + _sum_of("out_unseen"),
        )


def zone_rows(days: Iterable[Day]) -> Iterator[pl.DataFrame]:
    """Each `interval`, `place` and `class`, with its visits, `present_s` and `most` people."""
    parts = map(_with_most, map(_place_cells, days))
    for cells in _whole_intervals(parts, [*_ROW, "measure"], _VALUE.sum(), pl.max("most")):
        tenths = _MEASURE.str.strip_prefix("d").cast(pl.Int64, strict=False)
        lengths = cells.select(*_ROW, "value", dwell_s=tenths / 10).drop_nulls().sort("dwell_s")
        lengths = lengths.with_columns(
            up_to=_VALUE.cum_sum().over(_ROW), visits=_VALUE.sum().over(_ROW)
        )
        visits = lengths.group_by(_ROW).agg(
            pl.first("visits"), median_dwell_s=_quantile(0.5), p90_dwell_s=_quantile(0.9)
        )
        yield (
            cells.group_by(_ROW)
            .agg(
                pl.max("most"),
                dwell_s=_sum_of("dwell") / 1e3,
                present_s=_sum_of("present") / 1e3,
                unseen=pl.lit(0, pl.Int64),  # a visit needs some points
            )
            .join(visits, _ROW, "left")
        )


def _whole_intervals(
    parts: Iterable[pl.DataFrame], keys: list[str], *merged: pl.Expr
) -> Iterator[pl.DataFrame]:
    """Merges cells, and holds back only those of the latest interval, which may go on."""
    held: list[pl.DataFrame] = []
    for part in parts:
        cells = pl.concat([*held, part.select(*keys, *(e.meta.output_name() for e in merged))])
        cells = cells.group_by(keys).agg(merged)
        is_latest = pl.col("interval") == pl.max("interval")
        held = [cells.filter(is_latest)]
        yield cells.filter(~is_latest)
    yield from held


def _trip_cells(day: Day, quality: bool) -> pl.DataFrame:
    def cells(texts: list[str]) -> pl.DataFrame:
        numbers = pl.col("text").str.replace("=", ".", literal=True).str.split_exact(".", 4)
        parts = _split(_texts(texts, day[1]), ";")
        parts = parts.select("interval", numbers.struct.rename_fields(_TRIP_CELL))
        return parts.unnest("text").cast(pl.Int64)

    none = pl.lit(0, pl.Int64)
    trips = cells([quarter.cells for quarter in day[0]]).with_columns(unseen=none)
    if not quality:
        return trips
    unseen = cells([quarter.unseen_trips() for quarter in day[0]])
    return pl.concat(
        [trips, unseen.filter(pl.col("trips") > 0).with_columns(trips=none, unseen="trips")]
    )


def _texts(texts: list[str], intervals: list[int]) -> pl.DataFrame:
    return pl.DataFrame(
        {"interval": intervals, "text": texts},
        {"interval": pl.Int64, "text": pl.String},
    )


def _split(texts: pl.DataFrame, mark: str) -> pl.DataFrame:
    """A row for each part that follows such a mark."""
    parts = pl.col("text").str.split(mark).list.slice(1)
    return texts.filter(pl.col("text") != "").with_columns(parts).explode("text")


def _place_cells(day: Day) -> pl.DataFrame:
    """Those of one quarter, place and class have the same `section`."""
    texts = _texts([quarter.cells for quarter in day[0]], day[1])
    sections = _split(texts, "|").with_row_index("section")
    heading = pl.col("text").str.extract_groups(r"^(?<place>[0-9]+)\.(?<class>[0-9]+)")
    sections = sections.with_columns(heading.alias("heading")).unnest("heading")
    cells = _split(sections.with_columns(pl.col("place", "class").cast(pl.Int64)), ";")
    pair = pl.col("text").str.split_exact("=", 1).struct.rename_fields(["measure", "value"])
    return cells.with_columns(pair).unnest("text").with_columns(_VALUE.cast(pl.Int64))


def _with_most(cells: pl.DataFrame) -> pl.DataFrame:
    """The `most` people in each section, in place of its changes by the second."""
    cells = cells.with_columns(second=_MEASURE.cast(pl.Int64, strict=False))
    changes = cells.drop_nulls("second").sort("second")
    most = changes.group_by("section").agg(most=_VALUE.cum_sum().max())
    return cells.filter(pl.col("second").is_null()).join(most, "section", "left")


def _sum_of(measure: str) -> pl.Expr:
    return _VALUE.filter(_MEASURE.eq(measure)).sum()


def _quantile(share: float) -> pl.Expr:
    """Between the two nearest visits, as numpy's and a spreadsheet's are."""
    rank = share * (pl.col("visits") - 1)
    low, high = (
        pl.col("dwell_s").filter(pl.col("up_to") > whole).first()
        for whole in (rank.floor(), rank.ceil())
    )
    return (low + (high - low) * (rank - rank.floor()).first()).round(2)
