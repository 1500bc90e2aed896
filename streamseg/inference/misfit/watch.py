"""All the checks of whether a feed fits its model."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from streamseg.inference.maths.packing import path_marks
from streamseg.inference.misfit import messages, pace
from streamseg.inference.misfit.coordinates import CoordinateCheck
from streamseg.inference.misfit.view import ViewCheck
from streamseg.inference.tracking.lifecycle import Intervals
from streamseg.inference.trips.encode import TripFields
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
        self._trips: deque[TripFields] = deque(maxlen=RECENT_TRIPS)
        self._unjudged = 0
        self._judged_intervals: Intervals | None = None
        self._bunched: str | None = None
        self._pace: str | None = None
        self._moved: str | None = None

    def observe(self, batch: Batch, trips: Sequence[TripFields]) -> None:
        x, y = batch.points.x, batch.points.y
        if np.count_nonzero(batch.kind):
            x, y = x[batch.kind == POINT], y[batch.kind == POINT]
        self._coordinates.observe(x, y)
        self.observe_trips(trips)

    def observe_trips(self, trips: Sequence[TripFields]) -> None:
        self._trips += trips
        self._unjudged += len(trips)

    def problem(self, intervals: Intervals) -> str | None:
        """One line for the user if the feed does not fit. `intervals` are the engine's so far."""
        self._judge_intervals(intervals)
        if self._unjudged >= min(_JUDGE_EVERY_TRIPS, max(len(self._trips) // 2, 1)):
            self._unjudged = 0
            trips = self._trips
            marks = np.array([path_marks(trip.path) for trip in trips]).reshape(-1, 3, 2)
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


def misfit_of(
    model: Model, batch: Batch, trips: Sequence[TripFields], intervals: Intervals
) -> str | None:
    """For a whole recording: the first problem that any stretch of it shows."""
    watch = MisfitWatch(model)
    watch.observe(batch, ())
    for start in range(0, max(len(trips), 1), RECENT_TRIPS):
        watch.observe_trips(trips[start : start + RECENT_TRIPS])
        if problem := watch.problem(intervals):
            return problem
    return None
