"""From stored quarters to the rows of an export."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl

from streamseg.arrays import Ints
from streamseg.errors import StreamsegError
from streamseg.streams.history.intervals import MOST_DAYS, Query
from streamseg.streams.history.stored import QUARTER_S, Quarter, StoredHistory
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.tracks.records import UNKNOWN

_CELL = ("origin", "destination", "label", "class", "trips")
_LEAST_COVERAGE = 0.0001  # so that only no input at all rounds to 0


def history_table(
    client: Client,
    cameras: Sequence[str],
    query: Query,
    most_days: int = MOST_DAYS,
    most_rows: float = math.inf,
) -> pl.DataFrame:
    """Camera after camera, all over the same intervals, each of which has a row at least.

    `trips` is null where the camera sent nothing. `start` and `end` are ISO text with the offset,
    which tells apart the two passes of an hour that comes twice.
    """
    histories = {camera: StoredHistory(client, CameraKeys(camera)) for camera in cameras}
    stretches = [stretch for stored in histories.values() for stretch in stored.stretches()]
    tables: list[pl.DataFrame] = []
    periods = query.periods(stretches, most_days) or [[]]
    for camera, stored in histories.items():
        for edges in periods:
            room = most_rows - sum(map(len, tables))
            table = _period_table(stored, camera, query, np.array(edges, np.int64), room)
            if table is None or len(table) > room:
                raise StreamsegError(
                    f"that is over {most_rows:,} rows: ask for a shorter period or longer "
                    "intervals, or run `streamseg export` to CSV or Parquet"
                )
            tables.append(table)
    return pl.concat(tables)


def _period_table(
    stored: StoredHistory, camera: str, query: Query, edges: Ints, most_rows: float
) -> pl.DataFrame | None:
    """None as soon as it is plain that there are too many rows."""
    kinds = ["label", "class"] if query.by_route else ["origin", "destination", "class"]
    sent_s, days = np.zeros(len(edges[1:])), [_cells([], []).select("interval", *kinds, "trips")]
    for quarters in stored.days(range(edges[0], edges[-1]) if len(edges) else range(0)):
        intervals = np.searchsorted(edges, [quarter.number for quarter in quarters], "right") - 1
        np.add.at(sent_s, intervals, [quarter.sent_s for quarter in quarters])
        days.append(_summed(_cells(quarters, intervals.tolist()), kinds))
        if sum(map(len, days)) > most_rows:
            days = [_summed(pl.concat(days), kinds)]
            if len(days[0]) > most_rows:
                return None

    names = pl.Series([name or None for _, name in stored.names()], dtype=pl.String)
    cells = pl.concat(days)
    cells = cells.with_columns(names.gather(cells[kind]).alias(kind) for kind in kinds)
    cells = _summed(cells.with_columns(pl.col(kinds[:-1]).fill_null(UNKNOWN)), kinds)

    coverage = sent_s / (np.diff(edges) * QUARTER_S)
    times = pl.Series([query.moment(edge).isoformat() for edge in edges.tolist()], dtype=pl.String)
    periods = pl.DataFrame(
        {
            "interval": np.arange(len(sent_s)),
            "start": times[:-1],
            "end": times[1:],
            "coverage": np.where(sent_s > 0, coverage.round(4).clip(_LEAST_COVERAGE), 0.0),
        }
    )
    trips = pl.coalesce("trips", pl.when(pl.col("coverage") > 0).then(0))
    return (
        periods.join(cells, on="interval", how="left")
        .sort("interval", *kinds)
        .select("start", "end", pl.lit(camera).alias("camera"), *kinds, trips, "coverage")
    )


def _cells(quarters: Sequence[Quarter], intervals: list[int]) -> pl.DataFrame:
    texts = pl.DataFrame(
        {"interval": intervals, "cell": [quarter.trips[1:] for quarter in quarters]},
        {"interval": pl.Int64, "cell": pl.String},
    ).filter(pl.col("cell") != "")
    numbers = pl.col("cell").str.replace("=", ".", literal=True).str.split_exact(".", 4)
    return (
        texts.with_columns(pl.col("cell").str.split(";"))
        .explode("cell")
        .with_columns(numbers.struct.rename_fields(_CELL))
        .unnest("cell")
        .cast(pl.Int64)
    )


def _summed(cells: pl.DataFrame, kinds: list[str]) -> pl.DataFrame:
    return cells.group_by("interval", *kinds).agg(pl.col("trips").sum())
