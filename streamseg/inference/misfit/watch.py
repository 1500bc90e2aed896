"""All the checks of whether a feed fits its model."""

import numpy as np

from streamseg.arrays import Structs
from streamseg.inference.maths.records import joined_records
from streamseg.inference.misfit import messages, pace
from streamseg.inference.misfit.coordinates import CoordinateCheck
from streamseg.inference.misfit.view import ViewCheck
from streamseg.inference.tracking.lifecycle import Intervals
from streamseg.inference.trips.encode import NO_TRIPS
from streamseg.inference.trips.judging import RECORD
from streamseg.model.types import Model
from streamseg.tracks.points import POINT, Batch

RECENT_TRIPS = 250
_JUDGE_EVERY_TRIPS = 100
_JUDGE_EVERY_INTERVALS = 5000


class MisfitWatch:
    """Judges the most recent input, so a warning clears once the feed is put right."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._coordinates, self._view = CoordinateCheck(model.bounds), ViewCheck(model)
        self._trips = bytearray()  # the latest ones' records
        self._unjudged = 0
        self._judged_intervals: Intervals | None = None
        self._bunched: str | None = None
        self._pace: str | None = None
        self._moved: str | None = None

    def observe(self, batch: Batch, trips: Structs) -> None:
        x, y = batch.points.x, batch.points.y
        if np.count_nonzero(batch.kind):
            x, y = x[batch.kind == POINT], y[batch.kind == POINT]
        self._coordinates.observe(x, y)
        if len(trips):
            self.observe_trips(trips)

    def observe_trips(self, trips: Structs) -> None:
        self._trips += trips[-RECENT_TRIPS:].tobytes()
        del self._trips[: -RECENT_TRIPS * RECORD.itemsize]
        self._unjudged += len(trips)

    def problem(self, intervals: Intervals) -> str | None:
        """One line for the user if the feed does not fit. `intervals` are the engine's so far."""
        self._judge_intervals(intervals)
        known = len(self._trips) // RECORD.itemsize
        if self._unjudged >= min(_JUDGE_EVERY_TRIPS, max(known // 2, 1)):
            self._unjudged = 0
            trips = joined_records([self._trips], RECORD)
            points = np.array([0 * trips["length"], trips["length"] // 2, trips["length"] - 1])
            marks = trips["path"][np.arange(len(trips))[:, None], points.T]
            self._pace = pace.wrong_pace(self._model, trips, marks, 0.7 if self._pace else 1.0)
            self._moved = self._view.finding(trips, marks, 0.6 if self._moved else 1.0)
        if times := self._bunched or self._pace:
            return self._coordinates.problem or messages.of_times(times)
        return messages.of_view(self._moved) if self._moved else self._coordinates.problem

    def _judge_intervals(self, intervals: Intervals) -> None:
        before = self._judged_intervals
        new = (
            Intervals(*(now - then for now, then in zip(intervals, before, strict=True)))
            if before
            else intervals
        )
        if new.all >= (_JUDGE_EVERY_INTERVALS if before else pace.FEWEST_INTERVALS):
            self._judged_intervals, self._bunched = intervals, pace.bunched_times(new)


def misfit_of(model: Model, batch: Batch, trips: Structs, intervals: Intervals) -> str | None:
    """For a whole recording: the first problem that any stretch of it shows."""
    watch = MisfitWatch(model)
    watch.observe(batch, NO_TRIPS.records)
    for start in range(0, max(len(trips), 1), RECENT_TRIPS):
        watch.observe_trips(trips[start : start + RECENT_TRIPS])
        if problem := watch.problem(intervals):
            return problem
    return None
