"""A window's counts as one flat table of numbers, and where segments and trips add to it.

The table has a row for each label of the segments. After those come the trips: by label, by origin
and destination, and by class.
"""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Bools, Ints, Structs
from streamseg.inference.counts.grid import list_crossed
from streamseg.inference.packing.templates import PATH_POINTS
from streamseg.inference.trips.encode import TripKind
from streamseg.kernels.jit import borrow, hot_kernel
from streamseg.model.types import Bounds

MOST_LABELS = 256


class RowFormat(NamedTuple):
    """A label's row holds its segments, then those by cell, then those by previous label."""

    bounds: Bounds
    grid: int
    width: int

    @classmethod
    def of(cls, bounds: Bounds, grid: int) -> "RowFormat":
        return cls(Bounds(*map(float, bounds)), grid, 1 + grid**2 + MOST_LABELS)


class Layout:
    """Where each count lies, with room for the names in `kinds`.

    Those are sorted, so that a record does not depend on the order in which trips came and went.
    """

    def __init__(
        self, row_format: RowFormat, labels: Sequence[str], kinds: Collection[TripKind]
    ) -> None:
        self.row_format, self.labels = row_format, list(labels)
        self.routes = _numbered({kind[0] for kind in kinds})
        self.gates = _numbered({gate for kind in kinds for gate in kind[1:3]})
        self.classes = _numbered({"", *(kind[3] for kind in kinds)})
        self.first_route = len(labels) * row_format.width
        self.first_flow = self.first_route + len(self.routes)
        self.first_class = self.first_flow + len(self.gates) ** 2
        self.size = self.first_class + len(self.classes)

    def places_of(self, kinds: Iterable[TripKind]) -> Ints:
        """The three in which each kind of trip is counted, (N, 3)."""
        routes, gates, classes = self.routes, self.gates, self.classes
        places = [
            (routes[label], gates[origin] * len(gates) + gates[destination], classes[class_name])
            for label, origin, destination, class_name in kinds
        ]
        firsts = np.array([self.first_route, self.first_flow, self.first_class], np.int32)
        return np.array(places, np.int32).reshape(-1, 3) + firsts


def _numbered(names: set[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(sorted(names))}


def segment_places(closed: Structs, rows: Ints, row_format: RowFormat) -> tuple[Ints, Ints]:
    """How many places each segment adds one to, and those places. `rows` are the labels'."""
    cells = row_format.grid**2
    most = 3 + min(cells, 2 * row_format.grid * PATH_POINTS)
    places, lengths = borrow("places", len(closed) * most, np.int32), np.empty(len(closed), int)
    count = _find_places(closed, rows, row_format, np.zeros(cells, np.bool_), places, lengths)
    return lengths, places[:count]


@hot_kernel
def _find_places(
    closed: Structs, rows: Ints, row_format: RowFormat, crossed: Bools, places: Ints, lengths: Ints
) -> int:
    count = 0
    for i in range(len(closed)):
        segment, own = closed[i], places[count:]
        row, path = rows[segment.label] * row_format.width, segment.span.path[: segment.span.length]
        found = list_crossed(path, row_format.bounds, row_format.grid, crossed, own)
        for k in range(found):
            crossed[own[k]] = False
            own[k] += row + 1
        own[found] = row
        if segment.previous_label >= 0:
            found += 1
            own[found] = row + 1 + len(crossed) + rows[segment.previous_label]
        lengths[i] = found + 1
        count += found + 1
    return count
