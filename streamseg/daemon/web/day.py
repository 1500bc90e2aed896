"""What the page charts: a day's trips by the quarter hour, and those of the week before."""

from datetime import date, timedelta
from typing import Any

import polars as pl

from streamseg.streams.history.intervals import Query
from streamseg.streams.history.stored import QUARTERS_A_DAY, StoredHistory
from streamseg.streams.history.table import history_table
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys


def day_document(
    client: Client, keys: CameraKeys, day: date, zone: str, only: dict[str, str]
) -> dict[str, Any]:
    """`only` narrows the trips to an `origin`, a `destination`, or a `gate` at either end."""
    query = _query(day, zone)
    assert query.start is not None and query.stop is not None
    week_before = day - timedelta(weeks=1)
    stored = StoredHistory(client, keys)
    extent = stored.extent()
    nearest = {
        "earlier": _last_in(stored, range(extent.start, min(query.start, extent.stop))),
        "later": _first_in(stored, range(query.stop, extent.stop)),
    }
    return {
        "camera": keys.camera,
        "date": day.isoformat(),
        "quarters": _totals(history_table(client, [keys.camera], query), only),
        "week_before": {
            "date": week_before.isoformat(),
            "quarters": _totals(
                history_table(client, [keys.camera], _query(week_before, zone)), only
            ),
        },
        **{
            side: None if quarter is None else query.moment(quarter).date().isoformat()
            for side, quarter in nearest.items()
        },
    }


def _query(day: date, zone: str) -> Query:
    return Query.parse(str(day), str(day + timedelta(days=1)), "15m", "gates", zone)


def _totals(table: pl.DataFrame, only: dict[str, str]) -> list[dict[str, Any]]:
    wanted = pl.lit(True)
    for end, name in only.items():
        columns = ("origin", "destination") if end == "gate" else (end,)
        wanted &= pl.any_horizontal(pl.col(columns) == name)
    had_input = pl.col("trips").is_not_null().any()
    trips = pl.when(had_input).then((pl.col("trips") * wanted).sum())
    totals = table.group_by("start", "end", maintain_order=True).agg(trips, pl.first("coverage"))
    return totals.to_dicts()


def _first_in(stored: StoredHistory, quarters: range) -> int | None:
    return next((day[0].number for day in stored.days(quarters) if day), None)


def _last_in(stored: StoredHistory, quarters: range) -> int | None:
    """Looks ever further back, since it is most often the day before and may be years before."""
    length = QUARTERS_A_DAY
    while quarters:
        if found := [day[-1].number for day in stored.days(quarters[-length:]) if day]:
            return found[-1]
        quarters, length = quarters[:-length], 2 * length
    return None
