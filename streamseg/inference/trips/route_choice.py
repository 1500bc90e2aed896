"""The route that best explains a whole trip."""

import math
from typing import Annotated

import numpy as np

from streamseg.arrays import Floats, Ints
from streamseg.inference.maths.paths import length_of, point_along
from streamseg.inference.trips.atlas import Atlas
from streamseg.inference.trips.params import TRIP
from streamseg.kernels.jit import kernel_helper
from streamseg.kernels.structs import Field, Int32, Struct
from streamseg.kernels.vectors import blocks, spread
from streamseg.model.types import NO_GATE, OUTLINE_POINTS
from streamseg.tracks.schemas import PATH_POINTS

NO_ROUTE = -1

_MAHALANOBIS, _PLAIN = range(2)


class Judged(Struct):
    """What a passage amounts to. Its pairs are for the origin and the destination."""

    reason: Int32  # IS_TRIP, or why it is none
    gates: Annotated[Ints, Field(np.int32, 2)]
    seen: Annotated[Ints, Field(np.uint8, 2)]  # 1 if the gate was, and 0 if it is inferred
    progress: Annotated[Floats, Field(float, 2)]  # along the whole way, from 0 to 1
    probability: float  # of the destination
    # The rest is only for a trip that has ended.
    route: Int32
    confidence: float  # in the route
    outline: Annotated[Floats, Field(float, (OUTLINE_POINTS, 2))]  # with unseen ends filled in
    class_number: Int32
    span: Annotated[Floats, Field(float, 2)]  # its first and last times
    distance_m: float
    length: Int32  # of the path
    path: Annotated[Floats, Field(float, (PATH_POINTS, 2))]


@kernel_helper
def choose_route(atlas: Atlas, path: Floats, sums: Floats, result: Judged) -> None:
    """Gives `result` the route whose outline fits best, by Student's t.

    A trip that is far from every route gets only one that runs between its own two gates.

    `sums` is room for (2, routes), padded.
    """
    kept = 1
    for j in range(1, len(path)):  # loitering adds length, which would shift the outline
        apart = (path[j, 0] - path[kept - 1, 0]) ** 2 + (path[j, 1] - path[kept - 1, 1]) ** 2
        if apart >= TRIP.outline_stride**2 or j == len(path) - 1:
            path[kept, 0], path[kept, 1], kept = path[j, 0], path[j, 1], kept + 1
    path = path[:kept]
    outline, length = result.outline, length_of(path)
    for j in range(OUTLINE_POINTS):
        outline[j, 0], outline[j, 1] = point_along(path, length * j / (OUTLINE_POINTS - 1))
    best, total, known = -math.inf, 0.0, False
    best_between, between = -math.inf, NO_ROUTE  # of the routes between the same two gates
    result.route = NO_ROUTE
    _measure(atlas, outline, sums)
    for m in range(len(atlas.log_peaks)):
        distance, plain = sums[_MAHALANOBIS, m], sums[_PLAIN, m] / OUTLINE_POINTS
        shared = (atlas.course_gates[m, 0] == result.gates[0]) + (
            atlas.course_gates[m, 1] == result.gates[1]
        )
        misfit = (TRIP.route_tails + outline.size) / 2 * math.log(1 + distance / TRIP.route_tails)
        score = TRIP.temper * (atlas.log_peaks[m] - misfit + TRIP.same_gate * shared)
        ratio = math.exp(-abs(score - best))
        total = total * ratio + 1 if score > best else total + ratio
        if score > best:
            best, result.route = score, m
            known = distance < TRIP.outlier_distance or plain < TRIP.outlier_share**2
        if shared == 2 and result.gates[0] != NO_GATE != result.gates[1] and score > best_between:
            best_between, between = score, m
    if result.route == NO_ROUTE:
        result.confidence = 0.0
    elif known or between == result.route:
        result.confidence = (1.0 if known else TRIP.outlier_confidence) / total
    else:
        result.route = between
        result.confidence = TRIP.outlier_confidence * math.exp(best_between - best) / total


@kernel_helper
def _measure(atlas: Atlas, outline: Floats, sums: Floats) -> None:
    """The outline's squared distances from each route."""
    for m in blocks(sums.shape[1]):
        mahalanobis = plain = spread(0.0)
        for row in range(outline.size):
            whitened = spread(0.0)
            for j in range(row + 1):
                whitened += atlas.whiteners[row, j][m] * (
                    outline[j >> 1, j & 1] - atlas.means[j][m]
                )
            off = outline[row >> 1, row & 1] - atlas.means[row][m]
            mahalanobis, plain = mahalanobis + whitened * whitened, plain + off * off
        sums[_MAHALANOBIS][m], sums[_PLAIN][m] = mahalanobis, plain
