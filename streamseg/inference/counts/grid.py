"""The cells of the occurrence map that a path crosses."""

import math
from collections.abc import Sequence

import numpy as np

from streamseg.arrays import Bools, Floats, Ints
from streamseg.kernels.jit import kernel, kernel_helper
from streamseg.model.types import Bounds


def cells_crossed(path: Floats | Sequence[Sequence[float]], bounds: Bounds, grid: int) -> list[int]:
    """In rising order. A cell's number is `row * grid + column`, with rows along y."""
    points, bounds = np.array(path, np.float64).reshape(-1, 2), Bounds(*map(float, bounds))
    crossed, cells = np.zeros(grid * grid, np.bool_), np.empty(grid * grid + 1, np.int32)
    return sorted(cells[: _list_one(points, bounds, grid, crossed, cells)].tolist())


@kernel
def _list_one(path: Floats, bounds: Bounds, grid: int, crossed: Bools, out: Ints) -> int:
    return list_crossed(path, bounds, grid, crossed, out)


@kernel_helper
def list_crossed(path: Floats, bounds: Bounds, grid: int, crossed: Bools, out: Ints) -> int:
    """Puts each cell in `out` once, which needs room for one more, and returns their number.

    Points beyond the bounds are first moved to the nearest point within them.
    """
    x, y = _in_cells(path[0], bounds, grid)
    column, row, count = int(x), int(y), 1
    out[0] = row * grid + column
    crossed[out[0]] = True
    for k in range(1, len(path)):
        to_x, to_y = _in_cells(path[k], bounds, grid)
        while column != int(to_x) or row != int(to_y):
            # Cross whichever grid line the leg meets first.
            if _next_line(x, to_x, column) <= _next_line(y, to_y, row):
                column += 1 if to_x > x else -1
            else:
                row += 1 if to_y > y else -1
            out[count] = cell = row * grid + column
            count += not crossed[cell]
            crossed[cell] = True
        x, y = to_x, to_y
    return count


@kernel_helper
def _in_cells(point: Floats, bounds: Bounds, grid: int) -> tuple[float, float]:
    x = (point[0] - bounds.x_min) / (bounds.x_max - bounds.x_min) * grid
    y = (point[1] - bounds.y_min) / (bounds.y_max - bounds.y_min) * grid
    return min(max(x, 0.0), grid - 1e-9), min(max(y, 0.0), grid - 1e-9)


@kernel_helper
def _next_line(start: float, end: float, cell: int) -> float:
    """The share of the leg at which it leaves `cell` along this axis."""
    if cell == int(end):
        return math.inf
    return (cell + int(end > start) - start) / (end - start)
