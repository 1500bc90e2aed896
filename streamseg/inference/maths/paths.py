"""Polylines and polygons, as arrays of (points, 2)."""

import math

from streamseg.arrays import Floats
from streamseg.kernels.jit import kernel_helper


@kernel_helper
def norm(dx: float, dy: float) -> float:
    """As `math.hypot`, which takes far longer to guard against sizes that no position has."""
    return math.sqrt(dx * dx + dy * dy)


@kernel_helper
def length_of(path: Floats) -> float:
    total = 0.0
    for k in range(1, len(path)):
        total += norm(path[k, 0] - path[k - 1, 0], path[k, 1] - path[k - 1, 1])
    return total


@kernel_helper
def point_along(path: Floats, distance: float) -> tuple[float, float]:
    """That far from its start, or its nearer end."""
    for k in range(1, len(path)):
        dx, dy = path[k, 0] - path[k - 1, 0], path[k, 1] - path[k - 1, 1]
        leg = norm(dx, dy)
        if distance < leg:
            share = max(distance, 0.0) / max(leg, 1e-300)
            return path[k - 1, 0] + share * dx, path[k - 1, 1] + share * dy
        distance -= leg
    return path[-1, 0], path[-1, 1]


@kernel_helper
def contains(polygon: Floats, x: float, y: float) -> bool:
    """By counting the edges that a ray crosses. A point on an edge is inside."""
    inside = False
    for k in range(len(polygon)):
        x0, y0, x1, y1 = polygon[k - 1, 0], polygon[k - 1, 1], polygon[k, 0], polygon[k, 1]
        side = (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)
        if side == 0 and (x - x0) * (x - x1) + (y - y0) * (y - y1) <= 0:
            return True
        if (y0 > y) != (y1 > y) and (side > 0) == (y1 > y0):
            inside = not inside
    return inside
