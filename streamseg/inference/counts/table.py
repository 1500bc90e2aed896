"""A window's counts as one flat table of numbers, and the kernels that add to it.

The table has a row for each label of the segments. After those come the trips: by label, by origin
and destination, and by class.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Bools, Ints, Structs
from streamseg.inference.counts.grid import mark_crossed
from streamseg.inference.maths.packing import PATH_POINTS
from streamseg.inference.trips.encode import TripKind
from streamseg.kernels.jit import borrow, hot_kernel
from streamseg.model.types import Bounds

MOST_LABELS = 256
NO_GAINS = np.zeros((2, 0), np.int32)  # gains are a row of places and a row of amounts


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

    def gains_of(self, trips: dict[TripKind, int]) -> Ints:
        routes, gates, classes, places = self.routes, self.gates, self.classes, list[int]()
        amounts: list[int] = []
        for (label, origin, destination, kind), count in trips.items():
            flow = self.first_flow + gates[origin] * len(gates) + gates[destination]
            places += self.first_route + routes[label], flow, self.first_class + classes[kind]
            amounts += count, count, count
        return np.array([places, amounts], np.int32)


def _numbered(names: set[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(sorted(names))}


def places_of(closed: Structs, labels: Ints, row_format: RowFormat) -> tuple[Ints, list[int]]:
    """The places that the segments add one to, and where each segment's begin and the last's end.

    `labels` has the rows of their labels, and then of the previous ones, with -1 for none.
    """
    cells = row_format.grid**2
    most = 2 + min(cells, 2 * row_format.grid * PATH_POINTS)
    places, edges = borrow("places", len(closed) * most, np.int32), np.zeros(len(closed) + 1, int)
    _find_places(closed, labels, row_format, np.zeros(cells, np.bool_), places, edges)
    return places, edges.tolist()


@hot_kernel
def _find_places(
    closed: Structs, labels: Ints, row_format: RowFormat, crossed: Bools, places: Ints, edges: Ints
) -> None:
    count = 0
    for i in range(len(closed)):
        row, span = labels[0, i] * row_format.width, closed[i].span
        places[count] = row
        count += 1
        mark_crossed(span.path[: span.length], row_format.bounds, row_format.grid, crossed)
        for cell in range(len(crossed)):
            if crossed[cell]:
                places[count], crossed[cell] = row + 1 + cell, False
                count += 1
        if labels[1, i] >= 0:
            places[count] = row + 1 + len(crossed) + labels[1, i]
            count += 1
        edges[i + 1] = count


def with_places(gains: Ints, places: Ints, zeros: Ints) -> Ints:
    """`gains`, with one more at each of `places`. `zeros` is as long as the table, and stays so."""
    out = np.empty((2, gains.shape[1] + len(places)), np.int32)
    return out[:, : _gather(gains, places, zeros, out)].copy()


@hot_kernel
def _gather(gains: Ints, places: Ints, zeros: Ints, out: Ints) -> int:
    count = gains.shape[1]
    for k in range(count):
        out[0, k], zeros[gains[0, k]] = gains[0, k], gains[1, k]
    for k in range(len(places)):
        out[0, count] = places[k]
        count += zeros[places[k]] == 0
        zeros[places[k]] += 1
    for k in range(count):
        out[1, k], zeros[out[0, k]] = zeros[out[0, k]], 0
    return int(count)


@hot_kernel
def shift(totals: Ints, gains: Ints, sign: int) -> None:
    for k in range(gains.shape[1]):
        totals[gains[0, k]] += sign * gains[1, k]
