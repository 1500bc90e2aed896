"""Notices times that are not those at which the frames were taken.

Speed alone does not show it, since people queue, sit, and walk where cars drove. But slow people
also go less far from one point to the next, while wrong times leave that stride as in training.
"""

import numpy as np

from streamseg.inference.maths.cells import cells_of
from streamseg.inference.misfit.recent import RecentPoints
from streamseg.inference.misfit.sketches import Sketch
from streamseg.inference.tracking.lifecycle import Intervals
from streamseg.kernels.structs import Structs
from streamseg.model.scaling import PACE_GRID, Scaling
from streamseg.model.types import Model

FEWEST_TRIPS = 8
FEWEST_HASTY_TRIPS = 100  # if frames were skipped but not counted, haste is the only sign
FEWEST_INTERVALS = 50

_TOO_FAST, _TOO_SLOW = 2.5, 4.0  # times the usual pace
_FULL_STRIDE, _ROUGHLY = 0.85, 0.5  # shares of a figure from training
_SLOWEST_FRAME_S = 1.0  # few trackers are so slow, but frame numbers sent as times are
_BUNCHED, _PAUSED = 0.7, 0.6  # the shares of all intervals, and of all their time


def wrong_pace(
    model: Model, trips: Structs[Sketch], recent: RecentPoints, proof: float
) -> str | None:
    if len(trips) < FEWEST_TRIPS:
        return None
    marks = trips["marks"]
    cells = cells_of(Scaling.of(model.bounds).scaled(marks.reshape(-1, 2)), PACE_GRID)
    usual = model.motion.pace.ravel()[cells].reshape(len(trips), -1).mean(axis=1) / model.step_s
    usual_s = np.linalg.norm(np.diff(marks, axis=1), axis=2).sum(axis=1) / usual
    pace = usual_s / np.maximum(trips["seconds"], 1e-6)
    # Cyclists among walkers, or a queue, are no fault: most trips must be off.
    slow, quick = np.quantile(pace, [0.3, 0.85])
    is_hasty, is_slow = slow > _TOO_FAST**proof, quick < _TOO_SLOW**-proof
    if not (is_hasty or is_slow) or not len(seconds := recent.moves().seconds):
        return None
    times, frame_s = float(np.median(pace)), np.median(seconds)
    spacing = frame_s / _trained_frame_s(model)
    if is_hasty and (spacing < _ROUGHLY or len(trips) >= FEWEST_HASTY_TRIPS):
        return f"people move {times:,.0f} times as fast as in training"
    stride = spacing * times  # from one point to the next, as a share of that in training
    if is_slow and stride > (_ROUGHLY if frame_s >= _SLOWEST_FRAME_S else _FULL_STRIDE):
        return f"people move {1 / times:,.0f} times as slowly as in training"
    return None


def _trained_frame_s(model: Model) -> float:
    """About the time between a track's points in training: a walk's time over a track's points."""
    training = model.training
    steps = sum(agent.footfall[:, 1].sum() for agent in model.agents) / training.walks
    return float(model.step_s * min(steps * training.tracks / training.points, 1))


def bunched_times(intervals: Intervals) -> str | None:
    if intervals.bunched < _BUNCHED * intervals.all:
        return None
    if intervals.total_s == 0:
        return "their times stand still"
    return (
        "their times come in bursts" if intervals.paused_s > _PAUSED * intervals.total_s else None
    )
