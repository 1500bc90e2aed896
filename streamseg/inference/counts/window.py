"""What one period of time adds to the counts, and the sums of one window of periods."""

from collections import Counter
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from streamseg.arrays import Ints
from streamseg.inference.counts.table import RowFormat
from streamseg.model.types import OTHER_LABELS
from streamseg.tracks.schemas import TripKind

_NONE = np.zeros((2, 0), np.int32)

Value = TypeVar("Value")
Nested = dict[str, dict[str, int]]


class Period:
    def __init__(self, segments: Ints = _NONE, trips: Counter[TripKind] | None = None) -> None:
        self.segments = segments  # distinct places in the table, and what each gains, (2, N)
        self.trips = trips or Counter()

    def add_segments(self, places: Ints) -> None:
        """Adds one at each of those places."""
        gains = np.bincount(places, minlength=self.segments[0].max(initial=-1) + 1)
        gains[self.segments[0]] += self.segments[1]
        (used,) = (gains > 0).nonzero()
        self.segments = np.array([used, gains[used]], np.int32)


class Window:
    """The sums of its periods, as the maps that a record holds. None of them holds a zero.

    Their keys are sorted, so that a record's bytes do not depend on how its counts came about.

    A period changes few rows of a map. Those are replaced and never changed, so records share the
    rest, which saves most of the time that they would take to make.
    """

    def __init__(self, labels: Sequence[str], row_format: RowFormat) -> None:
        self.periods = 0  # in it, in which anything was counted
        self.cells: dict[str, list[int]] = {}  # by label
        self.transitions: Nested = {}  # by previous label and label
        self.trips: dict[str, int] = {}  # by label
        self.flows: Nested = {}  # by origin and destination
        self.classes: dict[str, int] = {}
        self._labels, self._width, self._cells = list(labels), row_format.width, row_format.grid**2
        self.occurrence = [0] * self._cells  # for each cell, the routes that cross it
        self._table = np.zeros((len(labels), row_format.width), np.int32)

    def move(self, entering: Sequence[Period], leaving: Sequence[Period] = ()) -> None:
        self.periods += len(entering) - len(leaving)
        changes = [(period, 1) for period in entering] + [(period, -1) for period in leaving]
        for period, sign in changes:
            (np.add if sign > 0 else np.subtract).at(self._table.ravel(), *period.segments)
            self._add_trips(period.trips, sign)
        if changes:
            self._read_table(np.concatenate([period.segments[0] for period, _ in changes]))

    def labels(self) -> dict[str, int]:
        """Its segments by label."""
        counts = zip(self._labels, self._table[:, 0].tolist(), strict=True)
        return {label: count for label, count in counts if count}

    def _read_table(self, changed: Ints) -> None:
        """Brings the maps of the segments up to date with those places of the table."""
        table, labels, first_previous = self._table, self._labels, 1 + self._cells
        rows, columns = np.divmod(changed, self._width)
        counted = list(set(rows[columns == 0].tolist()))
        for row, cells in zip(counted, table[counted, 1:first_previous].tolist(), strict=True):
            _set(self.cells, labels[row], cells if table.item(row, 0) else [])
        routes = table[len(OTHER_LABELS) :, 1:first_previous]
        self.occurrence = np.minimum(routes, 1).sum(axis=0, dtype=np.int32).tolist()
        for place in changed[columns >= first_previous].tolist():
            row, column = divmod(place, self._width)
            _put(self.transitions, labels[column - first_previous], labels[row], table.item(place))

    def _add_trips(self, trips: Counter[TripKind], sign: int) -> None:
        for (label, origin, destination, class_name), count in trips.items():
            gain, so_far = sign * count, self.flows.get(origin, {}).get(destination, 0)
            _put(self.flows, origin, destination, so_far + gain)
            _set(self.trips, label, self.trips.get(label, 0) + gain)
            if class_name:
                _set(self.classes, class_name, self.classes.get(class_name, 0) + gain)


def _put(nested: Nested, outer: str, inner: str, count: int) -> None:
    row = nested.get(outer, {}).copy()
    _set(row, inner, count)
    _set(nested, outer, row)


def _set(values: dict[str, Value], name: str, value: Value) -> None:
    """A zero or an empty value is left out, and the names stay sorted."""
    if not value:
        values.pop(name, None)
    elif name in values:
        values[name] = value
    else:
        values[name] = value
        for later in sorted(values):
            if later > name:
                values[later] = values.pop(later)
