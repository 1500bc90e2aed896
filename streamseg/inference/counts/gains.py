"""What each period adds to the counts."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from streamseg.arrays import Ints
from streamseg.kernels.jit import hot_kernel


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
        gains.pairs = _side_by_side([gains.pairs, *parts])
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

    def add(self, periods: Ints, lengths: Ints, places: Ints) -> None:
        """One at each place. The first `lengths[0]` go to `periods[0]`, and so on."""
        kept = self.periods.searchsorted(periods.min())
        start, stop = self._edges.item(kept), self._edges.item(-1)
        new = np.ones((2, len(places)), np.int32)
        new[0] = places
        # The periods from the earliest of these on are made again, from their own gains and these.
        pairs = _side_by_side([self.pairs[:, start:stop], new])
        edges = np.concatenate([self._edges[kept:] - start, stop - start + np.cumsum(lengths)])
        periods = np.concatenate([self.periods[kept:], periods])
        start = self._make_room(start, pairs.shape[1])
        found, totals = np.empty((2, len(periods)), int), np.zeros(pairs[0].max() + 1, np.int32)
        count = _merge(
            (periods.argsort(kind="stable"), periods, edges),
            pairs,
            totals,
            self.pairs,
            start,
            found,
        )
        self.periods = np.concatenate([self.periods[:kept], found[0, :count]])
        self._edges = np.concatenate([self._edges[: kept + 1], found[1, :count]])

    def forget_before(self, period: int) -> None:
        first = self.periods.searchsorted(period)
        self.periods, self._edges = self.periods[first:], self._edges[first:]

    def _make_room(self, start: int, count: int) -> int:
        """For that many pairs from `start` on. Returns where that now is."""
        if start + count <= self.pairs.shape[1]:
            return start
        kept = self.pairs[:, self._edges[0] : start]
        used = int(kept.shape[1])
        self.pairs = np.empty((2, used + used // 8 + count), np.int32)
        self.pairs[:, :used], self._edges = kept, self._edges - self._edges[0]
        return used


def _side_by_side(parts: list[Ints]) -> Ints:
    """Row after row, as the kernels take them. numpy would follow the order of the parts."""
    return np.ascontiguousarray(np.concatenate(parts, axis=1), np.int32)


@hot_kernel
def _merge(
    groups: tuple[Ints, Ints, Ints], pairs: Ints, totals: Ints, out: Ints, at: int, found: Ints
) -> int:
    """Adds up the groups of `pairs` by period and place. `totals` is all zeros, and stays so.

    Returns the number of periods. `found` gets each, and where its pairs end in `out`.
    """
    (order, periods, edges), count, first = groups, 0, at
    for n in range(len(order)):
        group = order[n]
        for k in range(edges[group], edges[group + 1]):
            out[0, at] = place = pairs[0, k]
            at += totals[place] == 0
            totals[place] += pairs[1, k]
        if n + 1 == len(order) or periods[order[n + 1]] != periods[group]:
            for k in range(first, at):
                out[1, k], totals[out[0, k]] = totals[out[0, k]], 0
            found[0, count], found[1, count], count, first = periods[group], at, count + 1, at
    return count
