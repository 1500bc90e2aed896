"""All the checks of whether a feed fits its model."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from streamseg.inference.misfit import messages, pace
from streamseg.inference.misfit.coordinates import CoordinateCheck
from streamseg.inference.misfit.recent import RecentPoints
from streamseg.inference.misfit.sketches import Sketch, sketches_of
from streamseg.inference.misfit.units import UNITS, UnitCheck
from streamseg.inference.misfit.view import ViewCheck
from streamseg.inference.tracking.lifecycle import Intervals
from streamseg.model.types import Model
from streamseg.tracks.points import END, POINT, Points
from streamseg.tracks.schemas import Trip

RECENT_TRIPS, RECENT_POINTS = 250, 4096
_MOST_RECORDED_POINTS = 100_000  # of a stretch of a recording
_SAMPLE_EVERY_S = 60.0  # by the camera's clock
_JUDGE_EVERY_TRIPS = 100
_JUDGE_EVERY_INTERVALS = 5000


class MisfitWatch:
    """Judges the most recent input, so a warning clears once the feed is put right."""

    def __init__(self, model: Model, recent_points: int = RECENT_POINTS) -> None:
        self._model, self._recent = model, RecentPoints(recent_points)
        self._coordinates = CoordinateCheck(model.bounds, self._recent)
        self._unit, self._view = UnitCheck(model, self._recent), ViewCheck(model)
        self._sketches = bytearray()  # of the recent trips
        self._sample_points, self._sample_began, self._sampled = recent_points, -np.inf, 0
        self._unjudged = 0
        self._judged_intervals: Intervals | None = None
        self._bunched: str | None = None
        self._pace: str | None = None
        self._moved: str | None = None
        self._lost: str | None = None

    @property
    def is_in_another_unit(self) -> bool:
        """Whether the latest times are known not to be in seconds."""
        return (finding := self._unit.finding) is not None and any(u in finding for u in UNITS)

    def observe(self, points: Points) -> None:
        t, kind = points.t, points.kind
        if kind is not None:
            points, t = points.take(kind == POINT), t[kind != END]
        is_sample = len(points) > 0 and self._samples(points)
        self._unit.observe(t, len(points) if is_sample else 0)
        if is_sample:
            self._coordinates.observe(points.x, points.y)
            self._recent.add(points)

    def _samples(self, points: Points) -> bool:
        """A busy camera fills the checks' memory in seconds, so that is refilled only so often."""
        t = points.t.item(-1)
        if not abs(t - self._sample_began) < _SAMPLE_EVERY_S:
            self._sample_began, self._sampled = t, 0
        is_wanted = self._sampled < self._sample_points
        self._sampled += len(points)
        return is_wanted

    def observe_trips(self, trips: Sequence[Trip]) -> None:
        self._sketches += sketches_of(trips[-RECENT_TRIPS:]).tobytes()
        del self._sketches[: -RECENT_TRIPS * Sketch.dtype.itemsize]
        self._unjudged += len(trips)

    def problem(self, intervals: Intervals) -> str | None:
        """One line for the user if the feed does not fit. `intervals` are the engine's so far."""
        self._judge_intervals(intervals)
        known = len(self._sketches) // Sketch.dtype.itemsize
        if self._unjudged >= min(_JUDGE_EVERY_TRIPS, max(known // 2, 1)):
            self._unjudged, trips = 0, Sketch.over(self._sketches.copy())
            proof = 0.7 if self._pace else 1.0
            self._pace = pace.wrong_pace(self._model, trips, self._recent, proof)
            proof = 0.6 if self._moved or self._lost else 1.0
            self._moved, self._lost = self._view.finding(trips, proof)
        if unit := self._unit.finding:
            return messages.of_unit(unit)
        if times := self._bunched or self._pace:
            return self._coordinates.problem or messages.of_times(times)
        if self._moved:  # the finding that says most comes first
            return messages.of_view(self._moved)
        return self._coordinates.problem or (self._lost and messages.of_view(self._lost))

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
    model: Model, points: Points, trips: Sequence[Trip], intervals: Intervals
) -> str | None:
    """For a whole recording: the first problem that any stretch of it shows."""
    watch, stretches = MisfitWatch(model, _MOST_RECORDED_POINTS), len(trips) // RECENT_TRIPS + 1
    edges = np.linspace(0, [len(points), len(trips)], stretches + 1).astype(int).tolist()
    for (row, trip), (next_row, next_trip) in pairwise(edges):
        watch.observe(points.take(slice(row, next_row)))
        watch.observe_trips(trips[trip:next_trip])
        if problem := watch.problem(intervals):
            return problem
    return None
