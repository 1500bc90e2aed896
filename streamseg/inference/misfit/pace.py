"""Notices times that are not those at which the frames were taken."""

import numpy as np

from streamseg.arrays import Floats, Structs
from streamseg.inference.maths.cells import cells_of
from streamseg.inference.tracking.lifecycle import Intervals
from streamseg.model.scaling import PACE_GRID, Scaling
from streamseg.model.types import Model

FEWEST_TRIPS = 8
FEWEST_INTERVALS = 50

_TOO_FAST, _TOO_SLOW = 2.5, 4.0  # times the usual pace
_BUNCHED, _PAUSED = 0.7, 0.6  # the shares of all intervals, and of all their time


def wrong_pace(model: Model, trips: Structs, marks: Floats, proof: float) -> str | None:
    """`marks` are their first, middle and last points, (N, 3, 2)."""
    if len(trips) < FEWEST_TRIPS:
        return None
    cells = cells_of(Scaling.of(model.bounds).scaled(marks.reshape(-1, 2)), PACE_GRID)
    usual = model.motion.pace.ravel()[cells].reshape(len(trips), -1).mean(axis=1) / model.step_s
    usual_s = np.linalg.norm(np.diff(marks, axis=1), axis=2).sum(axis=1) / usual
    pace = usual_s / np.maximum(trips["t_end"] - trips["t_start"], 1e-6)
    # Cyclists among walkers, or a queue, are no fault: most trips must be off.
    slow, quick = np.quantile(pace, [0.3, 0.85])
    if slow > _TOO_FAST**proof:
        return f"people move {np.median(pace):,.0f} times as fast as in training"
    if quick < _TOO_SLOW**-proof:
        return f"people move {1 / np.median(pace):,.0f} times as slowly as in training"
    return None


def bunched_times(intervals: Intervals) -> str | None:
    if intervals.bunched < _BUNCHED * intervals.all:
        return None
    if intervals.total_s == 0:
        return "their times stand still"
    return (
        "their times come in bursts" if intervals.paused_s > _PAUSED * intervals.total_s else None
    )
