"""The points that a learner has gathered from one camera, made fit to train on."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from streamseg.arrays import Bools, Floats, Ints
from streamseg.inference.ingest.validation import LARGEST_TIME
from streamseg.inference.misfit.units import DateCheck, dated_in_another_unit
from streamseg.tracks.points import END, POINT, UNTRACKED_IDS, Points

WHOLE_SHARE = 0.25  # of the scene, which a track must cross to pass for a whole trip
_STILL_SHARE = 0.02
_ROW = np.dtype([("id", "i8"), ("t", "f8"), ("x", "f8"), ("y", "f8")])
_RESTART_S = 5.0  # a clock that goes back further has started anew
_APART_S = 60.0  # an id that is unseen for longer is someone else's
_LONGEST_PAUSE_S = 3600.0


class Tracks(NamedTuple):
    points: Points  # in time order, with an id for each track
    whole: Bools  # for each track


class Footage:
    def __init__(self) -> None:
        self._chunks: list[NDArray[Any]] = [np.empty(0, _ROW)]
        self.size = 0
        self.dates = DateCheck()

    def add(self, points: Points) -> int:
        """Returns how many of its points were of use."""
        kind = points.column("kind")
        self.dates.observe(points.t[kind != END])
        tracked = np.array([name not in UNTRACKED_IDS for name in points.ids], bool)
        usable = (kind == POINT) & tracked[points.track] & (np.abs(points.t) <= LARGEST_TIME)
        usable &= ~dated_in_another_unit(points.t)
        points = points.take(usable & np.isfinite(points.x) & np.isfinite(points.y))
        rows = np.empty(len(points), _ROW)
        rows["id"] = np.array(list(map(hash, points.ids)), np.int64)[points.track]
        rows["t"], rows["x"], rows["y"] = points.t, points.x, points.y
        if len(rows):
            self._chunks.append(rows)
        self.size += len(rows)
        return len(rows)

    def tracks(self) -> Tracks:
        rows, t, track = self._untangled()
        whole = _crossed(rows, track) >= WHOLE_SHARE
        ids = list(map(str, range(len(whole))))
        points = Points(ids, track, t, rows["x"].copy(), rows["y"].copy())
        return Tracks(points.in_time_order(), whole)

    def shrink(self, size: int) -> bool:
        """Drop what never moved and, if that is not enough, the oldest. True if it was enough."""
        rows, _, track = self._untangled()
        rows = rows[(_crossed(rows, track) >= _STILL_SHARE)[track]]
        self._chunks = [rows[-size:].copy()]
        self.size = len(self._chunks[0])
        return len(rows) <= size

    def _untangled(self) -> tuple[NDArray[Any], Floats, Ints]:
        """The rows with sound times, those times on one clock, and each row's track."""
        self._chunks = [rows := np.concatenate(self._chunks)]
        if not len(rows):
            return rows, np.empty(0), np.empty(0, np.int32)
        rows = rows[~_strays(rows["t"])]
        steps = np.diff(rows["t"], prepend=rows["t"][:1])
        breaks = (steps < -_RESTART_S) | (steps > _LONGEST_PAUSE_S)
        t = rows["t"] + np.cumsum(np.where(breaks, 2 * _APART_S - steps, 0))
        order = np.lexsort((t, rows["id"]))
        begins = (np.diff(rows["id"][order]) != 0) | (np.diff(t[order]) > _APART_S)
        track = np.empty(len(rows), np.int32)
        track[order] = np.cumsum(np.append(False, begins))
        # Hashes differ from run to run, and the order of arrival does not.
        by_arrival = np.argsort(np.argsort(np.unique(track, return_index=True)[1]))
        return rows, t, by_arrival.astype(np.int32)[track]


def _strays(t: Floats) -> Bools:
    """The rows of a frame or two whose time is far out of order."""
    is_new = np.append(True, t[1:] != t[:-1])
    times = t[is_new]
    far = np.abs(times - median_filter(times, 5, mode="nearest")) > _RESTART_S
    return np.asarray(far[np.cumsum(is_new) - 1])


def _crossed(rows: NDArray[Any], track: Ints) -> Floats:
    """Each track's extent, as a share of the scene's."""
    if not len(rows):
        return np.empty(0)
    order = np.argsort(track, kind="stable")
    firsts = np.flatnonzero(np.diff(track[order], prepend=-1))
    xy = np.column_stack([rows["x"], rows["y"]])[order]
    lows, highs = np.minimum.reduceat(xy, firsts), np.maximum.reduceat(xy, firsts)
    # By tracks and not by points, so that whatever stands for hours weighs no more than a walker.
    scene = np.quantile(highs, 0.95, axis=0) - np.quantile(lows, 0.05, axis=0)
    return np.asarray((highs - lows).max(axis=1) / max(scene.max(), 1e-12))
