"""Notices a feed whose coordinates are not those that the model was trained on.

The evidence is always ground covered, not points counted, so that someone standing in a corner,
or one false detection off the edge, proves nothing however long they stay. Nor do
tracks that lie wholly outside the scene, as reflections do, or that a tracker carries on out of it.
"""

import numpy as np

from streamseg.arrays import Bools, Floats
from streamseg.inference.misfit import messages
from streamseg.inference.misfit.recent import RecentPoints
from streamseg.model.types import Bounds

_RECENT_POINTS = 4096
_FEWEST_POINTS = 20
CELLS_A_SIDE = 16

_MARGIN = 0.05  # of the scene's size: people do stray past where the training tracks went
_OUTSIDE_SHARE = 0.1
_OUTSIDE_CELLS = 6
_ALL_OUTSIDE_SHARE = 0.9
_INBOUND_SHARE = 0.1  # of the points outside, on tracks that then come in
_LEAVING_SHARE = 0.3  # of all points, past which tracks that only go out are evidence too

_SHRUNK_SCALE = 0.85
_SHRUNK_COVER = 0.25  # of the cells of the shrunken scene
_LEAST_PIXELS = 32  # in a smaller scene, a track might really stay between 0 and 1


class CoordinateCheck:
    """Judges the most recent points, so a warning clears once the feed is put right."""

    def __init__(self, bounds: Bounds, tracks: RecentPoints | None = None) -> None:
        """Without the same feed's `tracks`, it cannot tell a reflection from a larger picture."""
        self._bounds, self._tracks = bounds, tracks
        self._recent = np.empty((2, _RECENT_POINTS))
        self._seen = 0
        self._judge_at = _FEWEST_POINTS
        self._problem: str | None = None

    def observe(self, x: Floats, y: Floats) -> None:
        """Take points, without track ends or ticks. A long batch is sampled evenly."""
        if len(x) > _RECENT_POINTS:
            stride = len(x) // _RECENT_POINTS + 1
            x, y = x[::stride], y[::stride]
        start = self._seen % _RECENT_POINTS
        fitting = min(len(x), _RECENT_POINTS - start)
        self._recent[0, start : start + fitting] = x[:fitting]
        self._recent[1, start : start + fitting] = y[:fitting]
        self._seen += fitting
        if fitting < len(x):
            self.observe(x[fitting:], y[fitting:])

    @property
    def problem(self) -> str | None:
        """One line for the user if the feed does not fit, else None."""
        if self._seen >= self._judge_at:
            self._judge_at = self._seen + min(self._seen // 4, _RECENT_POINTS)
            proof = 0.3 if self._problem else 1.0  # less keeps a warning up, so it does not flicker
            self._problem = _judge(self._recent[:, : self._seen], self._bounds, self._tracks, proof)
        return self._problem


def _judge(xy: Floats, bounds: Bounds, tracks: RecentPoints | None, proof: float) -> str | None:
    if not np.isfinite(xy).all():
        xy = xy[:, np.isfinite(xy).all(axis=0)]
    if xy.shape[1] < _FEWEST_POINTS:
        return None
    low, high = np.array(bounds, dtype=np.float64).reshape(2, 2, 1)
    with np.errstate(all="ignore"):  # absurd coordinates, and bounds at zero
        finding = (
            _normalised(xy, high)
            or outside_of(xy, low, high, tracks, proof)
            or _shrunk(xy, low, high, proof)
        )
    return messages.of_coordinates(finding, bounds) if finding else None


def _normalised(xy: Floats, high: Floats) -> str | None:
    if high.min() >= _LEAST_PIXELS and np.mean(np.abs(xy - 0.5) <= 0.6) > 0.95:
        return "they lie between 0 and 1, as if normalised"
    return None


def outside_of(
    xy: Floats, low: Floats, high: Floats, tracks: RecentPoints | None, proof: float
) -> str | None:
    outside = _is_outside(xy, low, high)
    share = outside.mean()
    cells = cells_visited(xy[:, outside], low, high) if share > proof * _OUTSIDE_SHARE else 0
    if cells < proof * _OUTSIDE_CELLS:
        return None
    if tracks and share < _ALL_OUTSIDE_SHARE:
        moves = tracks.moves()
        out = np.flatnonzero(_is_outside(moves.end.T, low, high))
        within = np.flatnonzero(~_is_outside(moves.end.T, low, high, 0))
        last_within = np.full(moves.track.max(initial=0) + 1, -1)
        np.maximum.at(last_within, moves.track[within], within)
        crossing = last_within[moves.track[out]] >= (0 if share > _LEAVING_SHARE else out)
        if crossing.sum() <= proof * _INBOUND_SHARE * len(out):
            return None
    return f"{share:.0%} lie outside it, so the camera may have moved or have another resolution"


def _is_outside(xy: Floats, low: Floats, high: Floats, margin: float = _MARGIN) -> Bools:
    beyond = margin * (high - low).max()
    return np.asarray(((xy < low - beyond) | (xy > high + beyond)).any(axis=0))


def _shrunk(xy: Floats, low: Floats, high: Floats, proof: float) -> str | None:
    """Whether the points fill a copy of the scene that is scaled down about the origin."""
    reach = np.maximum(np.abs(low), np.abs(high))
    scales = (np.abs(xy) / reach).max(axis=0)
    if np.mean(scales > _SHRUNK_SCALE) > 0.002:
        return None
    scale = scales[scales <= _SHRUNK_SCALE].max(initial=0)
    if cells_visited(xy, low * scale, high * scale) >= proof * _SHRUNK_COVER * CELLS_A_SIDE**2:
        return (
            f"they reach only {scale:.0%} of the way across it, so the camera may have moved or "
            "have a lower resolution"
        )
    return None


def cells_visited(xy: Floats, low: Floats, high: Floats) -> int:
    column, row = np.floor((xy - low) / (high - low) * CELLS_A_SIDE)
    return len(np.unique(column + 1j * row))
