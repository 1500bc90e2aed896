"""What one period of time adds to the counts, and the sums of one window of periods."""

from collections import Counter
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from streamseg.arrays import Ints
from streamseg.inference.counts.table import RowFormat
from streamseg.kernels.jit import borrow, kernel
from streamseg.model.types import OTHER_LABELS
from streamseg.tracks.schemas import TripKind

_FIRST_ROUTE = len(OTHER_LABELS)  # its row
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
        self._occurrence = np.zeros(self._cells, np.int32)
        self._table = np.zeros((len(labels), row_format.width), np.int32)

    @property
    def occurrence(self) -> list[int]:
        """For each cell, the routes that cross it."""
        return list(self._occurrence.tolist())

    def move(self, entering: Sequence[Period], leaving: Sequence[Period] = ()) -> None:
        self.periods += len(entering) - len(leaving)
        changed = set[int]()
        for periods, sign in (entering, 1), (leaving, -1):
            for period in periods:
                out = borrow("changed", period.segments.shape[1], np.int32)
                count = _add_gains(period.segments, sign, self._table, self._occurrence, out)
                changed.update(out[:count].tolist())
                self._add_trips(period.trips, sign)
        for place in changed:
            self._read_table(*divmod(place, self._width))

    def labels(self) -> dict[str, int]:
        """Its segments by label."""
        counts = zip(self._labels, self._table[:, 0].tolist(), strict=True)
        return {label: count for label, count in counts if count}

    def _read_table(self, row: int, column: int) -> None:
        """Brings the maps up to date with a label's segments and their cells, or a transition."""
        label, count = self._labels[row], self._table.item(row, column)
        first_previous = 1 + self._cells
        if column:
            _put(self.transitions, self._labels[column - first_previous], label, count)
        else:
            _set(self.cells, label, self._table[row, 1:first_previous].tolist() if count else [])

    def _add_trips(self, trips: Counter[TripKind], sign: int) -> None:
        for (label, origin, destination, class_name), count in trips.items():
            gain, so_far = sign * count, self.flows.get(origin, {}).get(destination, 0)
            _put(self.flows, origin, destination, so_far + gain)
            _set(self.trips, label, self.trips.get(label, 0) + gain)
            if class_name:
                _set(self.classes, class_name, self.classes.get(class_name, 0) + gain)


@kernel
def _add_gains(segments: Ints, sign: int, table: Ints, occurrence: Ints, changed: Ints) -> int:
    """Lists in `changed` the places that are not cells, and returns how many those are."""
    count = 0
    for k in range(segments.shape[1]):
        place = segments[0, k]
        row, column = place // table.shape[1], place % table.shape[1]
        before = table[row, column]
        table[row, column] = after = before + sign * segments[1, k]
        if not 0 < column <= len(occurrence):
            changed[count] = place
            count += 1
        elif row >= _FIRST_ROUTE:
            occurrence[column - 1] += (after > 0) - (before > 0)
    return count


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
