"""From cameras' histories to the table of an export."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from streamseg.arrays import Ints
from streamseg.errors import StreamsegError
from streamseg.streams.history.intervals import MOST_DAYS, Query
from streamseg.streams.history.quality import QUALITY_COLUMNS, Quality
from streamseg.streams.history.rows import Day, line_rows, trip_rows, zone_rows
from streamseg.streams.history.stored import TRIPS, History, StoredHistory, numbers_of
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.tracks.records import UNKNOWN

LEAST_COVERAGE = 0.0001  # so that only no input at all rounds to 0

_TRIP_KINDS = {"gates": ["origin", "destination", "class"], "route": ["label", "class"]}


def history_table(
    client: Client,
    cameras: Sequence[str],
    query: Query,
    most_days: int = MOST_DAYS,
    most_rows: float = math.inf,
) -> pl.DataFrame:
    histories = {camera: StoredHistory(client, CameraKeys(camera)) for camera in cameras}
    return table_of(histories, query, most_days, most_rows)


def table_of(
    histories: Mapping[str, History],
    query: Query,
    most_days: int = MOST_DAYS,
    most_rows: float = math.inf,
) -> pl.DataFrame:
    """Camera after camera, all over the same intervals, each of which has a row at least.

    So has each line or zone in each interval. Counts are null where nothing could be counted.
    """
    stretches = [each for history in histories.values() for each in history.stretches(query.kind)]
    tables: list[pl.DataFrame] = []
    periods = query.periods(stretches, most_days) or [[]]
    for camera, history in histories.items():
        for edges in periods:
            room = most_rows - sum(map(len, tables))
            table = _period_table(history, query, np.array(edges, np.int64), room)
            if table is None or len(table) > room:
                raise StreamsegError(
                    f"that is over {most_rows:,} rows: ask for a shorter period or longer "
                    "intervals, or write CSV or Parquet from the command line"
                )
            ends = "start", "end"
            tables.append(table.select(*ends, pl.lit(camera).alias("camera"), pl.exclude(ends)))
    return pl.concat(tables)


def _period_table(
    history: History, query: Query, edges: Ints, most_rows: float
) -> pl.DataFrame | None:
    """None as soon as it is plain that there are too many rows."""
    counted_s = Counter[tuple[int, int]]()  # by interval and place
    quality = Quality(query.kind)

    def days() -> Iterator[Day]:
        yield [], []  # which gives the columns
        for day in history.days(range(edges[0], edges[-1]) if len(edges) else range(0), query.kind):
            intervals = (
                np.searchsorted(edges, [each.number for each in day], "right") - 1
            ).tolist()
            for quarter, interval in zip(day, intervals, strict=True):
                for place, seconds in quarter.counted_s().items():
                    counted_s[interval, place] += seconds
                if query.quality:
                    quality.note(interval, quarter)
            yield day, intervals

    kinds = _TRIP_KINDS.get(query.by, ["class"])
    of_places = line_rows if query.kind == "lines" else zone_rows
    parts, length = [], 0
    for part in (
        trip_rows(days(), kinds, query.quality) if query.kind == "trips" else of_places(days())
    ):
        parts.append(part)
        if (length := length + len(part)) > most_rows:
            return None

    rows, known = pl.concat(parts), history.names()
    names = pl.Series([name or None for _, name in known], dtype=pl.String)
    rows = rows.with_columns(names.gather(rows[kind]).alias(kind) for kind in kinds)
    if query.kind == "trips":
        rows = rows.with_columns(
            pl.col(kinds[:-1]).fill_null(UNKNOWN), place=pl.lit(TRIPS, pl.Int64)
        )
        rows = rows.group_by("interval", "place", *kinds).agg(pl.sum("trips", "unseen"))
    used = {place for _, place in counted_s}.union(rows["place"].unique())
    places = [place for place in numbers_of(query.kind, known) if place in used] or [0]
    if len(edges[1:]) * len(places) > most_rows:
        return None
    table = _grid(query, edges, places, counted_s).join(rows, ["interval", "place"], "left")
    if query.kind != "trips":
        kinds = [query.kind.removesuffix("s"), *kinds]
        table = table.with_columns(names.gather(table["place"]).alias(kinds[0]))
    measures = _measures(query)
    columns = ["start", "end", *kinds, *(each.meta.output_name() for each in measures), "coverage"]
    table = table.sort("interval", *kinds).with_columns(measures)
    if query.quality:
        return quality.added_to(table).select(*columns, *QUALITY_COLUMNS)
    return table.select(columns)


def _grid(
    query: Query, edges: Ints, places: list[int], counted_s: Mapping[tuple[int, int], int]
) -> pl.DataFrame:
    """A row for each interval and place."""
    intervals = np.repeat(np.arange(len(edges[1:])), len(places))
    each_place = np.tile(np.array(places, np.int64), len(edges[1:]))
    keys = zip(intervals.tolist(), each_place.tolist(), strict=True)
    length_s = np.diff(edges)[intervals] * query.quarter_s
    coverage = np.array([counted_s.get(key, 0) for key in keys]) / length_s
    labels = list(map(query.label, edges.tolist()))
    times = pl.Series(labels, dtype=pl.String if query.is_dated else pl.Int64)
    return pl.DataFrame(
        {
            "interval": intervals,
            "place": each_place,
            "start": times.gather(intervals),
            "end": times.gather(intervals + 1),
            "length_s": length_s,
            "coverage": np.where(coverage > 0, coverage.round(4).clip(LEAST_COVERAGE), 0.0),
        }
    )


def _measures(query: Query) -> list[pl.Expr]:
    def or_zero(value: pl.Expr | str, has_row: pl.Expr | bool = False) -> pl.Expr:
        return pl.coalesce(value, pl.when((pl.col("coverage") > 0) | has_row).then(0))

    if query.kind != "zones":
        return [or_zero(name) for name in (["trips"] if query.kind == "trips" else ["in", "out"])]
    mean = pl.col("present_s") / pl.col("length_s")
    return [
        or_zero("visits", mean.is_not_null()),
        (pl.col("dwell_s") / pl.col("visits")).round(3).alias("mean_dwell_s"),
        pl.col("median_dwell_s"),
        pl.col("p90_dwell_s"),
        or_zero(mean.round(4)).alias("mean_occupancy"),
        # Someone who was there only between two whole seconds is in the mean alone.
        or_zero(pl.max_horizontal("most", mean.ceil().cast(pl.Int64))).alias("max_occupancy"),
    ]
