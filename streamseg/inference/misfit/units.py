"""Notices times that are not in seconds, as those of JavaScript's Date.now() are not.

Each point of such a feed comes after its track has timed out, so there are no trips to judge by.
"""

from collections import deque
from itertools import pairwise

import numpy as np

from streamseg.arrays import Bools, Floats
from streamseg.inference.misfit.recent import RecentPoints
from streamseg.inference.options import Options
from streamseg.model.scaling import Scaling
from streamseg.model.types import Model

UNITS = {"milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}  # in a second

_DATES_S = (1.25e9, 4.1e9)  # the years 2009 to 2099
_TIMES_A_BATCH, _RECENT_TIMES = 8, 32
_FEWEST_TIMES = 3  # one or two frames with a wrong stamp are rejected, and do no harm

_FEWEST_POINTS, _JUDGE_EVERY_POINTS = 4, 256
_LEAST_STEP_S = 2.0  # a feed with closer times needs no look at its tracks
_SPARSE_SHARE = 0.9  # of all moves, that outlast the gap
_FEWEST_MOVES, _LEAST_WALK = 3, 0.25  # of a track, and its share of the scene's size
_LEAST_SLOWNESS = 20.0  # times as slow as in training
_LEEWAY = 4.0  # on the slowness that a unit would cause


def dated_in_another_unit(t: Floats) -> Bools:
    """For each time, whether it is a date of this century in one of UNITS since 1970."""
    in_seconds = t[:, None] / np.array(list(UNITS.values()))
    return np.asarray(((_DATES_S[0] < in_seconds) & (in_seconds < _DATES_S[1])).any(axis=1))


class DateCheck:
    """Knows the unit by the size of the latest times, and so needs no model."""

    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=_RECENT_TIMES)

    def observe(self, t: Floats) -> None:
        self._times.extend(t[:: len(t) // _TIMES_A_BATCH + 1].tolist())

    @property
    def finding(self) -> str | None:
        if not self._times or not self._times[-1] > _DATES_S[1]:
            return None
        t = np.unique(self._times)
        if len(dated := t[dated_in_another_unit(t)]) < max(_FEWEST_TIMES, len(t) / 2):
            return None
        unit = next(unit for unit, many in UNITS.items() if dated[0] / many < _DATES_S[1])
        return f"t is in {unit} since 1970"

    @property
    def usual_step_s(self) -> float:
        """The median time from one of the latest times to the next, which a lull does not move."""
        steps = sorted(later - t for t, later in pairwise(sorted(set(self._times))))
        return steps[len(steps) // 2] if steps else 0.0


class UnitCheck:
    """Also knows a unit that counts from the camera's start, by how slowly people then move."""

    def __init__(self, model: Model, recent: RecentPoints) -> None:
        self._model, self._recent, self._dates = model, recent, DateCheck()
        self._seen, self._judge_at = 0, _FEWEST_POINTS
        self._sparse: str | None = None

    def observe(self, t: Floats, sampled: int) -> None:
        """Take the times of points and of empty frames. So many have joined the recent points."""
        self._dates.observe(t)
        self._seen += sampled

    @property
    def finding(self) -> str | None:
        if dated := self._dates.finding:
            return dated
        if self._seen >= self._judge_at:
            self._judge_at = self._seen + min(self._seen // 4, _JUDGE_EVERY_POINTS)
            is_sparse = self._dates.usual_step_s >= _LEAST_STEP_S
            self._sparse = self._judge_tracks() if is_sparse else None
        return self._sparse

    def _judge_tracks(self) -> str | None:
        """It takes someone who crosses the scene, since a parked car may be reported rarely."""
        model, moves = self._model, self._recent.moves()
        timed_out = moves.seconds > Options().gap_for(model.step_s)
        if timed_out.sum() < _SPARSE_SHARE * len(timed_out):
            return None
        steps = moves.end - moves.start
        count, seconds, path, *way = (
            np.bincount(moves.track, column)
            for column in (None, moves.seconds, np.hypot(*steps.T), *steps.T)
        )
        least = np.maximum(_LEAST_WALK * Scaling.of(model.bounds).size, path / 2)
        walkers = (count >= _FEWEST_MOVES) & (np.hypot(*way) >= least)
        if not walkers.any():
            return self._sparse  # whoever showed it may have left
        usual_speed = np.median(model.motion.pace) / model.step_s
        slowness = usual_speed * np.median(seconds[walkers] / path[walkers])
        apart = f"a track's points are {np.median(moves.seconds):,.0f} s apart"
        for unit, many in UNITS.items():
            if many / _LEEWAY < slowness < many * _LEEWAY:
                return f"{apart}, so t seems to be in {unit}"
        return f"{apart}, so each is taken for a new track" if slowness > _LEAST_SLOWNESS else None
