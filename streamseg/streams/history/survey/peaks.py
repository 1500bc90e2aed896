"""The busiest hours, and their peak hour factors."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime, tzinfo
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from streamseg.arrays import Ints
from streamseg.streams.history.intervals import Query
from streamseg.streams.history.stored import QUARTER_S, History
from streamseg.streams.history.survey.movements import Movement, intervals_of, trip_table

HOUR_S = 3600
FULL_COVERAGE = 0.95  # below it, a count is marked as too low

_FINE_STEP_S = 300


class Hour(NamedTuple):
    start_s: int
    trips: int
    busiest_quarter: int  # the most trips in 15 minutes of it
    coverage: float

    @property
    def factor(self) -> float | None:
        """None after an outage, which would pass for uneven traffic."""
        is_known = self.trips and self.coverage >= FULL_COVERAGE
        return self.trips / (4 * self.busiest_quarter) if is_known else None


class Hours:
    """Every hour in which counting never stopped for a whole step, whatever a survey's intervals.

    A step is a quarter hour, or 5 minutes in a recording that is cut so finely.
    """

    def __init__(self, history: History, query: Query) -> None:
        step_s = QUARTER_S if _FINE_STEP_S % query.quarter_s else _FINE_STEP_S
        self._table = trip_table(history, query._replace(every=step_s // query.quarter_s))
        self._steps = steps = intervals_of(self._table)
        self._an_hour, self._a_quarter = HOUR_S // step_s, QUARTER_S // step_s
        self._firsts = np.zeros(0, np.int64)
        if len(steps.starts) >= self._an_hour:
            lengths_s = steps.ends[self._an_hour - 1 :] - steps.starts[: 1 - self._an_hour]
            is_counted = sliding_window_view(steps.coverage, self._an_hour).all(axis=1)
            self._firsts = np.flatnonzero(is_counted & (lengths_s == HOUR_S))
        self._all = self._hours(self._table)

    @property
    def peak(self) -> Hour | None:
        return _busiest(self._all)

    def daily_peaks(self, zone: tzinfo) -> list[tuple[str, Hour]]:
        """The busiest hour that starts before noon on each day, and the busiest after."""
        halves = defaultdict[tuple[date, str], list[Hour]](list)
        for hour in self._all:
            start = datetime.fromtimestamp(hour.start_s, zone)
            halves[start.date(), "AM" if start.hour < 12 else "PM"].append(hour)
        return [(half, peak) for (_, half), hours in halves.items() if (peak := _busiest(hours))]

    def by_movement(self, hour: Hour) -> dict[Movement, Hour]:
        """Those that had a trip in it."""
        first = int(np.searchsorted(self._steps.starts, hour.start_s))
        within = pl.col("interval").is_between(first, first + self._an_hour, closed="left")
        rows = self._table.filter(within, pl.col("trips") > 0)
        return {
            (origin, destination): self._hours(own, np.array([first]))[0]
            for (origin, destination), own in rows.group_by("origin", "destination")
        }

    def _hours(self, rows: pl.DataFrame, firsts: Ints | None = None) -> list[Hour]:
        firsts, steps = self._firsts if firsts is None else firsts, self._steps
        trips = np.bincount(rows["interval"], rows["trips"].fill_null(0), len(steps.starts))
        within = firsts[:, None] + np.arange(self._an_hour)
        quarters = sliding_window_view(trips[within], self._a_quarter, axis=1).sum(axis=2)
        columns = (
            steps.starts[firsts],
            trips[within].sum(axis=1).astype(int),
            quarters.max(axis=1).astype(int),
            steps.coverage[within].mean(axis=1),
        )
        return [Hour(*row) for row in zip(*(each.tolist() for each in columns), strict=True)]


def _busiest(hours: Sequence[Hour]) -> Hour | None:
    """The earliest, of equals."""
    return max((hour for hour in hours if hour.trips), key=lambda hour: hour.trips, default=None)
