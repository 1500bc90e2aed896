"""The table of `export --space`."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import tzinfo
from itertools import chain, pairwise

import polars as pl

from streamseg.errors import StreamsegError
from streamseg.streams.history.intervals import Query
from streamseg.streams.history.stored import QUARTER_S, StoredHistory
from streamseg.streams.history.table import LEAST_COVERAGE
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.site.head_count import Flow, LineHistory, flows_of, head_counts
from streamseg.streams.site.marks import read_marks
from streamseg.streams.site.spaces import Space, day_at, stored_space

_COLUMNS = {
    **dict.fromkeys(("start", "end", "space"), pl.String),
    **dict.fromkeys(("in", "out", "inside"), pl.Int64),
    "coverage": pl.Float64,
}


def space_table(client: Client, name: str, query: Query, most_rows: float) -> pl.DataFrame:
    """`inside` is at each interval's end, and `coverage` is that of the door that had least."""
    space, zone = stored_space(client, name)
    histories = {camera: StoredHistory(client, CameraKeys(camera)) for camera in space.cameras}
    periods = query.periods(each for own in histories.values() for each in own.stretches("lines"))
    if sum(len(edges[1:]) for edges in periods) > most_rows:
        raise StreamsegError(
            f"that is over {most_rows:,} rows: ask for a shorter period or longer intervals"
        )
    rows = (_rows(client, name, space, zone, histories, query, edges) for edges in periods if edges)
    return pl.DataFrame(list(chain.from_iterable(rows)), _COLUMNS, orient="row")


def _rows(
    client: Client,
    name: str,
    space: Space,
    zone: tzinfo,
    histories: Mapping[str, StoredHistory],
    query: Query,
    edges: list[int],
) -> Iterator[tuple[object, ...]]:
    day = day_at(edges[0] * QUARTER_S, space.reset, zone)
    quarters = range(day.quarters.start, edges[-1])  # the head count needs the whole first day
    lines = {}
    for camera, history in histories.items():
        found = list(chain.from_iterable(history.days(quarters, "lines")))
        lines[camera] = LineHistory.of(history.names(), found)
    flows, marks = flows_of(space, lines), read_marks(client, name, quarters)
    inside: dict[int, int] = {}
    while day.start_s < edges[-1] * QUARTER_S:
        inside |= head_counts(day, flows, marks)
        day = day_at(day.stop_s, space.reset, zone)
    counted = [_counted_s(lines[door.camera], door.line) for door in space.doors]
    for start, stop in pairwise(edges):
        interval = range(start, stop)
        own = [flows[quarter] for quarter in interval if quarter in flows]
        total = Flow(sum(flow.in_ for flow in own), sum(flow.out for flow in own))
        share = min(sum(door[q] for q in interval) for door in counted) / len(interval) / QUARTER_S
        is_known = own or any(quarter in marks.settings for quarter in interval)
        yield (
            *(query.label(start), query.label(stop), name),
            *((total.in_, total.out) if own else (None, None)),
            inside[stop - 1] if is_known else None,
            share and max(round(share, 4), LEAST_COVERAGE),
        )


def _counted_s(history: LineHistory, line: str) -> Counter[int]:
    number = history.numbers.get(line, -1)
    return Counter({each.number: each.counted_s().get(number, 0) for each, _ in history.quarters})
