"""The square grids that lie over the scaled scene: a position's cell, and blurring."""

from typing import Any

import numpy as np

from streamseg.arrays import Floats, Ints
from streamseg.kernels.jit import kernel_helper
from streamseg.model.scaling import FOOTFALL_GRID, GRID_SPAN

CELLS = FOOTFALL_GRID**2


@kernel_helper
def cell_at(x: Any, y: Any, grid: int) -> Any:
    """Of one position in a kernel, or of arrays in Python. Beyond the grid, the nearest cell."""
    column = np.minimum(np.maximum(x * (grid / GRID_SPAN) + grid / 2, 0.0), grid - 1.0)
    row = np.minimum(np.maximum(y * (grid / GRID_SPAN) + grid / 2, 0.0), grid - 1.0)
    return np.int64(row) * grid + np.int64(column)


def cells_of(xy: Floats, grid: int = FOOTFALL_GRID) -> Ints:
    return np.asarray(cell_at(xy[:, 0], xy[:, 1], grid))


def blurred(maps: Floats, grid: int, width: float) -> Floats:
    """A Gaussian blur of maps whose last axis is the cells.

    scipy's filter is slower on so small a grid, and importing it would delay every daemon's start.
    """
    apart = np.subtract.outer(np.arange(grid), np.arange(grid))
    blur = np.exp(-0.5 * np.minimum((apart / width) ** 2, 200)) / (np.sqrt(2 * np.pi) * width)
    return np.asarray(blur @ maps.reshape(-1, grid, grid) @ blur).reshape(maps.shape)
