"""People who come from the concourse's platforms, and queue along its wall for a ticket."""

import numpy as np
from numpy.typing import ArrayLike

from streamseg.tracks.points import Points

from .concourse import GATES

QUEUE_BOX = (520, 640, 800, 710)

_WAY = np.array([GATES["platforms"], (790, 665), (540, 675), GATES["tickets"]], float)
_COUNTER = 2  # of those corners
_PACE_PX_S = 42.0
_SPACING_PX = 30.0
_COMING_EVERY_S = (3.0, 15.0)
_SERVED_IN_S = (5.0, 11.0)
_FPS = 5


def simulate_queue(seconds: float, seed: int = 0) -> Points:
    """Whole tracks, of those who are served by then. Each moves up when someone ahead leaves."""
    rng = np.random.default_rng(seed)
    corners_px = np.append(0, np.linalg.norm(np.diff(_WAY, axis=0), axis=1).cumsum())
    counter_px, enters_s, leave_s = corners_px[_COUNTER], 0.0, [0.0]
    columns: list[tuple[ArrayLike, ...]] = []
    while True:
        enters_s += rng.uniform(*_COMING_EVERY_S)
        turn_s = max(enters_s + counter_px / _PACE_PX_S, leave_s[-1] + _SPACING_PX / _PACE_PX_S)
        leave_s.append(turn_s + rng.uniform(*_SERVED_IN_S))
        gone_s = leave_s[-1] + (corners_px[-1] - counter_px) / _PACE_PX_S
        if gone_s > seconds:
            return Points.from_arrays(
                *map(np.concatenate, zip(*columns, strict=True))
            ).in_time_order()
        t = np.arange(np.ceil(enters_s * _FPS), gone_s * _FPS) / _FPS
        waiting = len(leave_s) - np.searchsorted(leave_s, t)  # this person, and those ahead
        allowed_px = np.where(waiting > 0, counter_px - _SPACING_PX * (waiting - 1), np.inf)
        free_px = _PACE_PX_S * (t - enters_s)
        walked_px = free_px + np.minimum.accumulate((allowed_px - free_px).clip(max=0))
        x, y = (
            (np.interp(walked_px, corners_px, axis) + rng.normal(aside, 1, len(t))).round(1)
            for axis, aside in zip(_WAY.T, rng.normal(0, 4, 2), strict=True)
        )
        columns.append((np.full(len(t), f"queue {len(columns)}"), t, x, y))
