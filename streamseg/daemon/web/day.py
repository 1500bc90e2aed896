"""What the page shows of the history: a day by the quarter hour, and the totals of a period."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta

import polars as pl

from streamseg.daemon.web.latest import Document
from streamseg.daemon.web.narrowing import narrowed
from streamseg.daemon.web.parameters import by_of
from streamseg.streams.history.intervals import Query
from streamseg.streams.history.stored import QUARTERS_A_DAY, Kind, Quarter, StoredHistory
from streamseg.streams.history.table import table_of
from streamseg.streams.history.totals import sections_of
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys


class _OfAllClasses(StoredHistory):
    """A zone's classes are put together before the table is made, since medians cannot be added."""

    def days(self, quarters: range, kind: Kind = "trips") -> Iterator[list[Quarter]]:
        for day in super().days(quarters, kind):
            yield day if kind == "trips" else [q._replace(cells=_merged(q)) for q in day]


def day_document(
    client: Client, keys: CameraKeys, day: date, zone: str, only: Mapping[str, str]
) -> Document:
    """`only` names a `line` or a `zone`, or else narrows the trips."""
    history, week_before = _OfAllClasses(client, keys), day - timedelta(weeks=1)
    query, earlier = (
        Query.parse(str(each), str(each + timedelta(days=1)), "15m", by_of(only), zone)
        for each in (day, week_before)
    )
    assert query.start is not None and query.stop is not None
    stored = StoredHistory(client, keys)
    extent = stored.extent(query.kind)
    before = range(extent.start, min(query.start, extent.stop))
    nearest = {
        "earlier": _last_in(stored, before, query.kind),
        "later": _first_in(stored, range(query.stop, extent.stop), query.kind),
    }
    return {
        "camera": keys.camera,
        "date": day.isoformat(),
        "quarters": _quarters(history, query, only),
        "week_before": {
            "date": week_before.isoformat(),
            "quarters": _quarters(history, earlier, only),
        },
        **{
            side: None if quarter is None else query.moment(quarter).date().isoformat()
            for side, quarter in nearest.items()
        },
    }


def period_document(
    client: Client, keys: CameraKeys, query: Query, tables: Sequence[str], most_days: int
) -> Document:
    """Those `tables` of an export, over one interval and with all classes together."""
    assert query.start is not None and query.stop is not None
    history, document = _OfAllClasses(client, keys), dict[str, object](camera=keys.camera)
    whole = query._replace(every=query.stop - query.start + QUARTERS_A_DAY)
    for by in tables:
        table = table_of({"": history}, whole._replace(by=by), most_days)
        if by == "gates":
            table = _summed(table, "origin", "destination")
        else:
            table = table.drop("start", "end", "camera", "class").drop_nulls(by.removesuffix("s"))
        document[by] = table.to_dicts()
    return document


def _quarters(history: StoredHistory, query: Query, only: Mapping[str, str]) -> list[Document]:
    table = narrowed(table_of({"": history}, query), only)
    if query.kind == "trips":
        return _summed(table, "start", "end").to_dicts()
    return table.drop("camera", "class", *only).to_dicts()


def _summed(table: pl.DataFrame, *keys: str) -> pl.DataFrame:
    trips = pl.when(pl.col("trips").is_not_null().any()).then(pl.sum("trips"))
    return table.group_by(keys, maintain_order=True).agg(trips, pl.first("coverage"))


def _merged(quarter: Quarter) -> str:
    sections = defaultdict[int, list[str]](list)
    for place, cells in sections_of(quarter):
        sections[place].append(cells)
    return "".join(f"|{place}.0{_added(texts)}" for place, texts in sections.items())


def _added(texts: list[str]) -> str:
    if len(texts) == 1:
        return texts[0]
    sums = Counter[str]()
    for cell in "".join(texts).split(";")[1:]:
        measure, _, value = cell.partition("=")
        sums[measure] += int(value)
    return "".join(f";{measure}={value}" for measure, value in sums.items())


def _first_in(stored: StoredHistory, quarters: range, kind: Kind) -> int | None:
    return next((day[0].number for day in stored.days(quarters, kind) if day), None)


def _last_in(stored: StoredHistory, quarters: range, kind: Kind) -> int | None:
    """Looks ever further back, since it is most often the day before and may be years before."""
    length = QUARTERS_A_DAY
    while quarters:
        if found := [day[-1].number for day in stored.days(quarters[-length:], kind) if day]:
            return found[-1]
        quarters, length = quarters[:-length], 2 * length
    return None
