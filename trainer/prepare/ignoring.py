"""Leaving out what moves only within ignored areas."""

from collections.abc import Iterable

import numpy as np
from matplotlib.path import Path as Polygon

from streamseg.model.places import Shape
from streamseg.tracks.points import Points


def without_ignored(points: Points, areas: Iterable[Shape]) -> Points:
    """The tracks that have a point outside all those areas, each of them whole."""
    xy, inside = np.column_stack([points.x, points.y]), np.zeros(len(points), bool)
    for shape in areas:
        inside |= Polygon(shape).contains_points(xy)
    return points.take(np.isin(points.track, points.track[~inside])) if inside.any() else points
