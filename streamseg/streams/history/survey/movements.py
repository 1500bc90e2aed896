"""A camera's trips by interval, movement and class, with a cell for each that had none."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from itertools import product
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from streamseg.arrays import Floats, Ints
from streamseg.errors import StreamsegError
from streamseg.model.names import gates_of
from streamseg.model.places import Places
from streamseg.model.types import Model
from streamseg.streams.history.intervals import Query
from streamseg.streams.history.stored import History
from streamseg.streams.history.survey.groups import Groups, group_of_class
from streamseg.streams.history.table import table_of
from streamseg.tracks.records import UNKNOWN
from streamseg.tracks.schemas import Trip

MOST_DAYS = 366
MOST_CELLS = 3_000_000  # of counts, in a workbook
NO_CLASS = "unclassified"

_MOST_COLUMNS = 16_000  # a sheet has 16,384
_MOST_GATES_PAIRED = 12  # with more, movements that nobody made would bury the others

Movement = tuple[str, str]  # origin and destination


class Site(NamedTuple):
    """All that a camera's survey is made from."""

    history: History
    gates: Mapping[str, Floats]  # their centres in the picture
    trips: Iterable[Trip] | None = None  # which give the speeds

    @classmethod
    def of(
        cls, history: History, model: Model | None, places: Places, trips: Iterable[Trip] | None
    ) -> Self:
        learned = {gate.name: gate.polygon for gate in gates_of(model)} if model else {}
        shapes = places.gates or learned
        return cls(history, {name: np.mean(xy, axis=0) for name, xy in shapes.items()}, trips)


class Intervals(NamedTuple):
    """Times are seconds, since 1970 if they are dates."""

    starts: Ints
    ends: Ints
    coverage: Floats

    @property
    def mean_coverage(self) -> float:
        return float(np.average(self.coverage, weights=self.ends - self.starts))


@dataclass(frozen=True)
class Movements:
    intervals: Intervals
    gates: list[str]  # the camera's own, then any that it had earlier
    movements: list[Movement]
    classes: list[str]  # after grouping
    trips: Ints  # by interval, movement and class
    unmatched: list[str]  # classes in groups that no trip had
    inferred: int | None  # trips of which a gate was not seen, if that is known
    is_warned: bool

    @classmethod
    def of(cls, site: Site, query: Query, groups: Groups, most_cells: int) -> Self:
        table = trip_table(site.history, query._replace(quality=True))
        intervals, rows = intervals_of(table), table.filter(pl.col("trips") > 0)
        rows = rows.with_columns(pl.col("class").fill_null(NO_CLASS))
        grouped = group_of_class(groups)
        unmatched = sorted(grouped.keys() - set(rows["class"]))
        names = rows["class"].replace(grouped).to_list()
        classes = [*groups, *sorted(set(names) - groups.keys())] or [NO_CLASS]

        made = list(zip(rows["origin"], rows["destination"], strict=True))
        earlier = {gate for movement in made for gate in movement} - {*site.gates, UNKNOWN}
        gates = [*site.gates, *sorted(earlier)]
        unmade = set(product(site.gates, repeat=2)) if len(gates) <= _MOST_GATES_PAIRED else set()
        order = {gate: number for number, gate in enumerate([*gates, UNKNOWN])}
        movements = sorted({*unmade, *made}, key=lambda pair: (order[pair[0]], order[pair[1]]))

        shape = len(intervals.starts), len(movements), len(classes)
        _check_size(*shape, most_cells)
        trips = np.zeros(shape, np.int64)
        at = rows["interval"].to_numpy(), _places(made, movements), _places(names, classes)
        np.add.at(trips, at, rows["trips"].to_numpy())
        inferred = None if rows["seen"].has_nulls() else int((rows["trips"] - rows["seen"]).sum())
        is_warned = table["warning"].any()
        return cls(intervals, gates, movements, classes, trips, unmatched, inferred, is_warned)


def trip_table(history: History, query: Query) -> pl.DataFrame:
    """An export by gates, with the number of each row's `interval`."""
    table = table_of({"": history}, query._replace(by="gates"), MOST_DAYS)
    if table.is_empty():
        raise StreamsegError("nothing has been counted yet, so there is no period to survey")
    return table.with_columns(interval=pl.col("start").rle_id())


def intervals_of(table: pl.DataFrame) -> Intervals:
    firsts = table.unique("interval", keep="first", maintain_order=True)
    starts, ends = (np.array(list(map(_seconds, firsts[name]))) for name in ("start", "end"))
    return Intervals(starts, ends, firsts["coverage"].to_numpy())


def _seconds(label: str | int) -> int:
    return int(datetime.fromisoformat(label).timestamp()) if isinstance(label, str) else label


def _places(items: Iterable[object], among: Iterable[object]) -> Ints:
    place_of = {item: place for place, item in enumerate(among)}
    return np.array([place_of[item] for item in items], np.int64)


def _check_size(intervals: int, movements: int, classes: int, most_cells: int) -> None:
    if (movements + 1) * (classes + 1) > _MOST_COLUMNS:
        raise StreamsegError(
            f"{movements:,} movements of {classes:,} classes are too many columns for a sheet: "
            "group the classes, or draw fewer gates"
        )
    if intervals * movements * classes > most_cells:
        raise StreamsegError(
            f"the survey would have over {MOST_CELLS:,} cells: ask for a shorter period, longer "
            "intervals or fewer cameras"
        )
