"""Segments are counted in a table with a row for each label, and each adds one at some places.

A row holds the label's segments, then those that cross each cell of the grid, then those that came
after each other label. A *place* is an index into the flattened table.
"""

from typing import NamedTuple

import numpy as np

from streamseg.arrays import Bools, Ints
from streamseg.inference.counts.grid import list_crossed
from streamseg.inference.decoding.decoder import Closed
from streamseg.kernels.jit import borrow, kernel
from streamseg.kernels.structs import Structs
from streamseg.model.types import Bounds
from streamseg.tracks.schemas import PATH_POINTS

MOST_LABELS = 256
NO_LABEL = -1


class RowFormat(NamedTuple):
    bounds: Bounds  # of the grid
    grid: int
    width: int

    @classmethod
    def of(cls, bounds: Bounds, grid: int) -> "RowFormat":
        return cls(Bounds(*map(float, bounds)), grid, 1 + grid**2 + MOST_LABELS)


def segment_places(closed: Structs[Closed], rows: Ints, row_format: RowFormat) -> tuple[Ints, Ints]:
    """The places of one segment after another, and where each one's begin and the last's end.

    `rows` has the rows of each segment's label and previous label, (N, 2).
    """
    cells = row_format.grid**2
    most = 3 + min(cells, 2 * row_format.grid * PATH_POINTS)
    places, edges = borrow("places", len(closed) * most, np.int32), np.zeros(len(closed) + 1, int)
    _find_places(closed, rows, row_format, np.zeros(cells, np.bool_), places, edges)
    return places, edges


@kernel
def _find_places(
    closed: Structs[Closed],
    rows: Ints,
    row_format: RowFormat,
    crossed: Bools,
    places: Ints,
    edges: Ints,
) -> None:
    for i in range(len(closed)):
        span, own, first = closed[i].span, places[edges[i] :], rows[i, 0] * row_format.width
        path = span.path[: span.length]
        found = list_crossed(path, row_format.bounds, row_format.grid, crossed, own)
        for k in range(found):
            crossed[own[k]] = False
            own[k] += first + 1
        own[found] = first
        if rows[i, 1] != NO_LABEL:
            found += 1
            own[found] = first + 1 + len(crossed) + rows[i, 1]
        edges[i + 1] = edges[i] + found + 1
