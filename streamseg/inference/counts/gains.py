"""What each period adds to the counts."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from streamseg.arrays import Ints


class Gains:
    """Pairs of a place and an amount, by period and oldest first. A period has each place once."""

    def __init__(self) -> None:
        self.periods: Ints = np.zeros(0, int)  # those that have any
        self.pairs: Ints = np.zeros((2, 0), np.int32)  # with room to spare at both ends
        self._edges: Ints = np.zeros(1, int)  # where each period's begin, and the last's end

    @classmethod
    def of(cls, by_period: Mapping[int, Ints]) -> "Gains":
        gains, periods = cls(), sorted(period for period, own in by_period.items() if own.size)
        parts = [by_period[period] for period in periods]
        gains.periods = np.array(periods, int)
        gains.pairs = np.concatenate([gains.pairs, *parts], axis=1, dtype=np.int32)
        gains._edges = np.cumsum([0, *(own.shape[1] for own in parts)])
        return gains

    @property
    def places(self) -> Ints:
        return self.pairs[0, self._edges[0] : self._edges[-1]]

    def begin_at(self, periods: ArrayLike) -> Ints:
        """For each of them, the first of the `pairs` that is of that period or a later one."""
        return np.asarray(self._edges[self.periods.searchsorted(periods)])

    def between(self, first: int, stop: int) -> Ints:
        return self.pairs[:, slice(*self.begin_at([first, stop]))]

    def by_period(self) -> Iterator[tuple[int, Ints]]:
        spans = pairwise(self._edges.tolist())
        for period, (start, stop) in zip(self.periods.tolist(), spans, strict=True):
            yield period, self.pairs[:, start:stop]

    def add(self, periods: Ints, lengths: Ints | int, places: Ints) -> None:
        """One at each place. The first `lengths[0]` go to `periods[0]`, and so on."""
        kept = self.periods.searchsorted(periods.min())
        edges = self._edges[kept:]
        old = self.pairs[:, edges[0] : edges[-1]]
        distinct = np.union1d(self.periods[kept:], periods)
        old_keys = (distinct.searchsorted(self.periods[kept:]) << 32).repeat(np.diff(edges)) + old[
            0
        ]
        keys = (distinct.searchsorted(periods) << 32).repeat(lengths) + places
        keys.sort()
        amounts = np.concatenate([old[1], np.ones(len(keys), np.int32)])
        keys, amounts = _summed(np.concatenate([old_keys, keys]), amounts)
        self.periods = np.concatenate([self.periods[:kept], distinct])
        start = self._make_room(self._edges[: kept + 1], len(keys))
        self.pairs[:, start : start + len(keys)] = keys & 0xFFFFFFFF, amounts
        ends = start + keys.searchsorted(np.arange(1, len(distinct) + 1) << 32)
        self._edges = np.concatenate([self._edges[: kept + 1], ends])

    def forget_before(self, period: int) -> None:
        first = self.periods.searchsorted(period)
        self.periods, self._edges = self.periods[first:], self._edges[first:]

    def _make_room(self, edges: Ints, count: int) -> int:
        """For that many after those `edges`. Returns where it begins."""
        first, stop = edges.item(0), edges.item(-1)
        if stop + count <= self.pairs.shape[1]:
            return int(stop)
        old, used = self.pairs, stop - first
        self.pairs = np.empty((2, used + used // 8 + count), np.int32)
        self.pairs[:, :used] = old[:, first:stop]
        self._edges = self._edges - first
        return int(used)


def _summed(keys: Ints, amounts: Ints) -> tuple[Ints, Ints]:
    """The distinct keys in order, and the sum of each one's amounts."""
    order = keys.argsort(kind="stable")  # which is quick on sorted runs
    keys = keys[order]
    is_first = np.ones(len(keys), bool)
    is_first[1:] = keys[1:] != keys[:-1]
    firsts = is_first.nonzero()[0]
    return keys[firsts], np.add.reduceat(amounts[order], firsts)
