"""The route that best explains a whole trip."""

import math

from streamseg.arrays import Floats, Struct
from streamseg.inference.maths.paths import length_of, point_along
from streamseg.inference.trips.atlas import Atlas
from streamseg.kernels.jit import kernel_helper
from streamseg.kernels.vectors import blocks, spread
from streamseg.model.types import NO_GATE, OUTLINE_POINTS

NO_ROUTE = -1

STRIDE = 0.05  # of the scene's size; finer detail is left out of the outline
TAILS = 6.0  # Student's degrees of freedom
SAME_GATE = 3.0  # in nats, for each gate that a trip shares with a route
TEMPER = 0.5  # for the confidence
ODD = 80.0  # a trip is odd beyond this squared Mahalanobis distance,
FAR_OFF = 0.05  # and this share of the scene
ODD_CONFIDENCE = 0.5

_MAHALANOBIS, _PLAIN = range(2)


@kernel_helper
def choose_route(atlas: Atlas, path: Floats, sums: Floats, result: Struct) -> None:
    """By Student's t on the outline. An odd trip gets a route only between its own two gates.

    `sums` is room for (2, routes), padded.
    """
    record, kept = result.record, 1
    for j in range(1, len(path)):  # loitering adds length, which would shift the outline
        apart = (path[j, 0] - path[kept - 1, 0]) ** 2 + (path[j, 1] - path[kept - 1, 1]) ** 2
        if apart >= STRIDE**2 or j == len(path) - 1:
            path[kept, 0], path[kept, 1], kept = path[j, 0], path[j, 1], kept + 1
    path = path[:kept]
    outline, length = result.outline, length_of(path)
    for j in range(OUTLINE_POINTS):
        outline[j, 0], outline[j, 1] = point_along(path, length * j / (OUTLINE_POINTS - 1))
    best, total, known = -math.inf, 0.0, False
    best_between, between = -math.inf, NO_ROUTE  # of the routes between the same two gates
    record.route = NO_ROUTE
    _measure(atlas, outline, sums)
    for m in range(len(atlas.log_peaks)):
        distance, plain = sums[_MAHALANOBIS, m], sums[_PLAIN, m] / OUTLINE_POINTS
        shared = (atlas.course_gates[m, 0] == result.gates[0]) + (
            atlas.course_gates[m, 1] == result.gates[1]
        )
        misfit = (TAILS + outline.size) / 2 * math.log(1 + distance / TAILS)
        score = TEMPER * (atlas.log_peaks[m] - misfit + SAME_GATE * shared)
        ratio = math.exp(-abs(score - best))
        total = total * ratio + 1 if score > best else total + ratio
        if score > best:
            best, record.route = score, m
            known = distance < ODD or plain < FAR_OFF**2
        if shared == 2 and result.gates[0] != NO_GATE != result.gates[1] and score > best_between:
            best_between, between = score, m
    if known or between == record.route:
        record.confidence = (1.0 if known else ODD_CONFIDENCE) / total
    else:
        record.route = between
        record.confidence = ODD_CONFIDENCE * math.exp(best_between - best) / total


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
