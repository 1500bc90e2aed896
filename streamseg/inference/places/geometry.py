"""A camera's places, as arrays for the kernel."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Floats, Ints
from streamseg.inference.maths.paths import contains
from streamseg.inference.options import Options
from streamseg.inference.places.params import PLACE
from streamseg.kernels.jit import kernel_helper
from streamseg.kernels.structs import Position, Struct, Structs
from streamseg.model.places import Places, Shape
from streamseg.model.scale import Scale


class Line(Struct):
    start: Position
    along: Position  # a unit vector
    length: float


class Areas(NamedTuple):
    corners: Floats  # of one polygon after another, (corners, 2)
    edges: Ints  # polygon k has the corners from `edges[k]` to `edges[k + 1]`
    boxes: Floats  # around them: x and y, lowest and then highest, (K, 4)

    @classmethod
    def of(cls, shapes: Iterable[Shape]) -> "Areas":
        polygons = [np.array(shape, float) for shape in shapes]
        return cls(
            np.concatenate([np.zeros((0, 2)), *polygons]),
            np.cumsum([0, *map(len, polygons)]),
            np.array([[*p.min(axis=0), *p.max(axis=0)] for p in polygons]).reshape(-1, 4),
        )


class Geometry(NamedTuple):
    lines: Structs[Line]
    zones: Areas
    ignored: Areas
    margin: float  # by which someone must get past a line
    shortest_visit_s: float
    step_out_s: float


def geometry_of(places: Places, scale: Scale, options: Options) -> Geometry:
    ends, lines = np.reshape([*places.lines.values()], (-1, 2, 2)), Line.array(len(places.lines))
    lines["start"], lines["length"] = ends[:, 0], np.hypot(*(ends[:, 1] - ends[:, 0]).T)
    lines["along"] = (ends[:, 1] - ends[:, 0]) / lines["length"][:, None]
    return Geometry(
        lines,
        Areas.of(places.zones.values()),
        Areas.of(places.ignore.values()),
        PLACE.margin_share * scale.size,
        float(options.shortest_visit_s),
        float(options.step_out_s),
    )


@kernel_helper
def area_at(areas: Areas, x: float, y: float) -> int:
    """The first that holds the point, or -1."""
    for k in range(len(areas.boxes)):
        box = areas.boxes[k]
        in_box = box[0] <= x <= box[2] and box[1] <= y <= box[3]
        if in_box and contains(areas.corners[areas.edges[k] : areas.edges[k + 1]], x, y):
            return k
    return -1
