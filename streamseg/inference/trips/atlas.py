"""A model's gates, example trips and courses, as arrays for the kernels, in scaled coordinates."""

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from streamseg.arrays import Floats, Ints, Singles
from streamseg.inference.maths.paths import contains
from streamseg.inference.trips.params import TRIP
from streamseg.kernels.jit import kernel_helper
from streamseg.kernels.vector_types import LANES
from streamseg.kernels.vectors import with_padding
from streamseg.model.scaling import Scaling
from streamseg.model.types import (
    EXAMPLE_POINTS,
    NO_GATE,
    OUTLINE_POINTS,
    Agent,
    Course,
    Gaussian,
    Model,
)

THOUSANDTHS = 1000  # of the scene's size, in which examples are stored
X, Y, DX, DY, INVERSE_LENGTH = range(5)  # of a leg
RADIUS = 2  # of a circle, after its X and Y


class Atlas(NamedTuple):
    corners: Floats  # of all G gates, one after another, (corners, 2)
    gate_edges: Ints  # gate g has the corners from `gate_edges[g]` to `gate_edges[g + 1]`
    gate_boxes: Floats  # around them: x and y, lowest and then highest, (G, 4)
    example_gates: Ints  # origins and destinations of N examples, (2, N)
    legs: Singles  # of the examples, in B blocks padded with NaN, (B, EXAMPLE_POINTS - 1, 5, LANES)
    circles: Singles  # around a block's first legs, its second ones and so on, (B, 3, legs padded)
    course_gates: Ints  # of M routes, (M, 2)
    means: Floats  # of their outlines, (D, M padded)
    whiteners: Floats  # the inverse Cholesky factors of their covariances, (D, D, M padded)
    log_peaks: Floats  # log(weight / sqrt(det covariance)), (M,)


class SharedAtlas:
    """Holds a model's atlas for as long as any camera uses it."""

    def __init__(self, model: Model) -> None:
        self.arrays = atlas_of(model)


_in_use: WeakValueDictionary[str, SharedAtlas] = WeakValueDictionary()


def shared_atlas(model: Model) -> SharedAtlas:
    return _in_use.get(model.id) or _in_use.setdefault(model.id, SharedAtlas(model))


def atlas_of(model: Model) -> Atlas:
    scaling = Scaling.of(model.bounds)
    polygons = [scaling.scaled(gate.polygon) for gate in model.gates or ()]
    courses = [course_of(agent) for agent in model.agents]
    means = np.array([scaling.scaled(c.outline.mean.reshape(-1, 2)).ravel() for c in courses])
    factors = np.linalg.cholesky([course.outline.covariance for course in courses]) / scaling.size
    log_volumes = np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
    return atlas_without_routes(polygons, model.examples)._replace(
        course_gates=np.array([(course.origin, course.destination) for course in courses]),
        means=with_padding(means.T),
        whiteners=with_padding(np.linalg.inv(factors).transpose(1, 2, 0)),
        log_peaks=np.log([agent.weight for agent in model.agents]) - log_volumes,
    )


def atlas_without_routes(polygons: Sequence[Floats], examples: Ints | None = None) -> Atlas:
    examples = np.zeros((0, 2 + 2 * EXAMPLE_POINTS), int) if examples is None else examples
    examples = examples[np.lexsort(examples.T[:2])]  # alike ones together make branches foreseeable
    rows = with_padding(examples[:, 2:].T / THOUSANDTHS, np.nan).T
    points = rows.reshape(-1, LANES, EXAMPLE_POINTS, 2).transpose(0, 2, 3, 1)
    width = 2 * OUTLINE_POINTS
    return Atlas(
        corners=np.concatenate([np.zeros((0, 2)), *polygons]),
        gate_edges=np.cumsum([0, *map(len, polygons)]),
        gate_boxes=np.array([[*p.min(axis=0), *p.max(axis=0)] for p in polygons]).reshape(-1, 4),
        example_gates=examples[:, :2].T.copy(),
        legs=_legs(points),
        circles=_circles(points),
        course_gates=np.zeros((0, 2), int),
        means=np.zeros((width, 0)),
        whiteners=np.zeros((width, width, 0)),
        log_peaks=np.zeros(0),
    )


def _legs(points: Floats) -> Singles:
    steps = np.diff(points, axis=1)
    inverse_lengths = 1 / np.maximum(np.linalg.norm(steps, axis=2, keepdims=True), 1e-4)
    columns = np.concatenate([points[:, :-1], steps, inverse_lengths], axis=2)
    return np.ascontiguousarray(columns, np.float32)


def _circles(points: Floats) -> Singles:
    ends = np.concatenate([points[:, :-1], points[:, 1:]], axis=3)
    centres = (np.nanmin(ends, axis=3) + np.nanmax(ends, axis=3)) / 2
    radii = np.nanmax(np.linalg.norm(ends - centres[..., None], axis=2, keepdims=True), axis=3)
    columns = np.concatenate([centres, radii], axis=2, dtype=np.float32)
    return with_padding(columns.transpose(0, 2, 1), np.nan)


@kernel_helper
def gate_at(atlas: Atlas, x: float, y: float) -> int:
    """The first gate that holds the point, or NO_GATE."""
    for gate in range(len(atlas.gate_edges) - 1):
        box = atlas.gate_boxes[gate]
        if not (box[0] <= x <= box[2] and box[1] <= y <= box[3]):
            continue
        if contains(atlas.corners[atlas.gate_edges[gate] : atlas.gate_edges[gate + 1]], x, y):
            return gate
    return NO_GATE


@kernel_helper
def starts_an_example(atlas: Atlas, x: float, y: float) -> bool:
    """Whether people come into view here. Drawn gates need not cover every such place."""
    near = 0
    for block in range(len(atlas.legs)):
        first = atlas.legs[block, 0]
        for n in range(LANES):
            near += (first[X, n] - x) ** 2 + (first[Y, n] - y) ** 2 < TRIP.entrance_share**2
    return near >= TRIP.entrance_examples


def course_of(agent: Agent) -> Course:
    """A model of format 1 knows only a route's two ends, so any bend between those fits."""
    if agent.course:
        return agent.course
    share = np.linspace(0, 1, OUTLINE_POINTS)
    path = np.outer(1 - share, agent.start.mean) + np.outer(share, agent.end.mean)
    step = float(np.linalg.norm(path[-1] - path[0])) + np.sqrt(np.trace(agent.end.covariance))
    bend = (0.2 * step) ** 2 * (np.minimum.outer(share, share) - np.outer(share, share))
    covariance = (
        np.kron(np.outer(1 - share, 1 - share), agent.start.covariance)
        + np.kron(np.outer(share, share), agent.end.covariance)
        + np.kron(bend + (0.04 * step) ** 2 * np.eye(OUTLINE_POINTS), np.eye(2))
    )
    return Course(NO_GATE, NO_GATE, Gaussian(path.ravel(), covariance), path)
