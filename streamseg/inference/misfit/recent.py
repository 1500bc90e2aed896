"""The latest points of a feed, for the checks that follow a track from one point to the next."""

from collections import deque
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Floats, Ints
from streamseg.tracks.points import UNTRACKED_IDS, Points

MOST_BATCHES = 256  # a quiet camera's are of a point or two, and each costs a kilobyte


class Moves(NamedTuple):
    """A row for each point that follows another of its track, a track after another."""

    track: Ints
    seconds: Floats
    start: Floats  # (N, 2)
    end: Floats  # (N, 2)


class RecentPoints:
    """Batches are only kept as they come, and joined on the rare occasion that a check asks."""

    def __init__(self, most: int) -> None:
        self._most, self._size = most, 0
        self._batches: deque[Points] = deque()

    def add(self, points: Points) -> None:
        if len(points) > self._most:  # copied, since a slice would keep all of it in memory
            points = points.take(np.arange(len(points) - self._most, len(points)))
        self._batches.append(points)
        self._size += len(points)
        while self._size - len(self._batches[0]) >= self._most or len(self._batches) > MOST_BATCHES:
            self._size -= len(self._batches.popleft())

    def moves(self) -> Moves:
        codes = dict.fromkeys(UNTRACKED_IDS, -1)
        tracks, rows = [np.empty(0, int)], [np.empty((0, 3))]
        for each in self._batches:
            names = (each.ids[track] for track in each.track.tolist())
            tracks.append(np.array([codes.setdefault(name, len(codes)) for name in names], int))
            rows.append(np.column_stack([each.t, each.x, each.y]))
        track, txy = np.concatenate(tracks), np.concatenate(rows)
        usable = np.flatnonzero((track >= 0) & (np.abs(txy) < 1e100).all(axis=1))
        order = usable[np.argsort(track[usable], kind="stable")]
        track, txy = track[order], txy[order]
        later = np.flatnonzero((np.diff(track) == 0) & (np.diff(txy[:, 0]) > 0)) + 1
        start, end = txy[later - 1], txy[later]
        return Moves(track[later], end[:, 0] - start[:, 0], start[:, 1:], end[:, 1:])
