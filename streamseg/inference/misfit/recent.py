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
        self._batches: deque[tuple[Ints, Floats]] = deque()  # hashes of the ids; and t, x and y

    def add(self, points: Points) -> None:
        """Only numbers are kept: ids that lingered would slow down all making of new ones."""
        if len(points) > self._most:
            points = points.take(slice(-self._most, None))
        hashes = np.fromiter(map(hash, points.ids), np.int64, len(points.ids))
        self._batches.append((hashes[points.track], np.array([points.t, points.x, points.y])))
        self._size += len(points)
        while (
            len(self._batches) > MOST_BATCHES or self._size - len(self._batches[0][0]) >= self._most
        ):
            self._size -= len(self._batches.popleft()[0])

    def moves(self) -> Moves:
        hashes, rows = zip((np.empty(0, int), np.empty((3, 0))), *self._batches, strict=True)
        ids, txy = np.concatenate(hashes), np.concatenate(rows, axis=1).T
        # Hashes differ from run to run, so tracks are numbered by their first rows.
        _, firsts, track = np.unique(ids, return_index=True, return_inverse=True)
        track = np.where(np.isin(ids, list(map(hash, UNTRACKED_IDS))), -1, firsts[track])
        usable = np.flatnonzero((track >= 0) & (np.abs(txy) < 1e100).all(axis=1))
        order = usable[np.argsort(track[usable], kind="stable")]
        track, txy = track[order], txy[order]
        later = np.flatnonzero((np.diff(track) == 0) & (np.diff(txy[:, 0]) > 0)) + 1
        start, end = txy[later - 1], txy[later]
        return Moves(track[later], end[:, 0] - start[:, 0], start[:, 1:], end[:, 1:])
