"""What one period of time adds to the counts, and the sums of one window of periods."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from streamseg.arrays import Ints
from streamseg.inference.counts.table import RowFormat
from streamseg.model.types import OTHER_LABELS
from streamseg.tracks.schemas import TripKind

_NONE = np.zeros((2, 0), np.int32)


class Period:
    def __init__(self, segments: Ints = _NONE, trips: Counter[TripKind] | None = None) -> None:
        self.segments = segments  # distinct places in the table, and what each gains, (2, N)
        self.trips = trips or Counter()

    def add_segments(self, places: Ints) -> None:
        """Adds one at each of those places."""
        gains = np.bincount(places, minlength=self.segments[0].max(initial=-1) + 1)
        gains[self.segments[0]] += self.segments[1]
        (used,) = gains.nonzero()
        self.segments = np.array([used, gains[used]], np.int32)


class Window:
    """Sums of segments in a table, and of trips in maps that hold no zeros."""

    def __init__(self, labels: Sequence[str], row_format: RowFormat) -> None:
        self._labels, self._cells = list(labels), row_format.grid**2
        self._table = np.zeros((len(labels), row_format.width), np.int32)
        self.periods = 0  # in it, in which anything was counted
        self.trips: dict[str, int] = {}  # by label
        self.flows: dict[str, dict[str, int]] = {}  # by origin and destination
        self.classes: dict[str, int] = {}

    def add(self, period: Period, sign: int) -> None:
        """With a sign of -1, the period leaves the window."""
        self.periods += sign
        self._table.ravel()[period.segments[0]] += sign * period.segments[1]
        for (label, origin, destination, class_name), trips in period.trips.items():
            _add(self.trips, label, sign * trips)
            _add(self.flows.setdefault(origin, {}), destination, sign * trips)
            if class_name:
                _add(self.classes, class_name, sign * trips)

    def labels(self) -> dict[str, int]:
        """Its segments by label."""
        counts = zip(self._labels, self._table[:, 0].tolist(), strict=True)
        return {label: count for label, count in counts if count}

    def cells(self) -> dict[str, list[int]]:
        """For each label that has segments, those that cross each cell."""
        (rows,) = self._table[:, 0].nonzero()
        maps = self._table[rows, 1 : 1 + self._cells].tolist()
        return dict(zip(map(self._labels.__getitem__, rows.tolist()), maps, strict=True))

    def occurrence(self) -> list[int]:
        """For each cell, the routes that cross it."""
        routes = self._table[len(OTHER_LABELS) :, 1 : 1 + self._cells]
        return list((routes > 0).sum(axis=0).tolist())

    def transitions(self) -> dict[str, dict[str, int]]:
        """Its segments by previous label and label."""
        labels, found = self._labels, dict[str, dict[str, int]]()
        counts = self._table[:, 1 + self._cells : 1 + self._cells + len(labels)]
        rows, columns = counts.nonzero()
        for row, column, count in zip(
            rows.tolist(), columns.tolist(), counts[rows, columns].tolist(), strict=True
        ):
            found.setdefault(labels[column], {})[labels[row]] = count
        return found


def _add(counts: dict[str, int], name: str, amount: int) -> None:
    if total := counts.get(name, 0) + amount:
        counts[name] = total
    else:
        del counts[name]
