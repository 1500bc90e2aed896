"""What is remembered of a trip so far. Its size is fixed, however long the trip lasts."""

import math

import numpy as np

from streamseg.arrays import Floats, Struct
from streamseg.inference.linking.rules import LinkRules
from streamseg.kernels.jit import kernel_helper

PATH_POINTS = 32
CANDIDATE_CLASSES = 4  # the vote is exact unless a trip's points have more classes than this

SUMMARY = np.dtype(
    [
        ("t_start", np.float64),
        ("first", np.float64, 2),
        ("stride_from", np.float64, 2),  # where the distance was last added to
        ("distance_m", np.float64),
        ("stopped_s", np.float64),
        ("spacing", np.float64),  # of the path
        ("length", np.int32),
        ("samples", np.int32),
        ("shadowed", np.int32),  # samples that lay on an older tracklet
        ("stops", np.int32),
        ("route_changes", np.int32),
        ("classes", np.int32, CANDIDATE_CLASSES),
        ("votes", np.int32, CANDIDATE_CLASSES),
        ("path", np.float32, (PATH_POINTS, 2)),  # from `first`
    ],
    align=True,
)


@kernel_helper
def begin_path(summary: Struct, t: float, x: float, y: float, rules: LinkRules) -> None:
    summary.t_start, summary.distance_m, summary.spacing = t, 0.0, rules.spacing
    summary.first[0] = summary.stride_from[0] = x
    summary.first[1] = summary.stride_from[1] = y
    summary.length, summary.path[0, 0], summary.path[0, 1] = 1, 0, 0
    summary.samples = summary.shadowed = 0


@kernel_helper
def forget_votes(summary: Struct) -> None:
    for k in range(CANDIDATE_CLASSES):
        summary.classes[k] = summary.votes[k] = 0


@kernel_helper
def move_to(summary: Struct, x: float, y: float, rules: LinkRules) -> None:
    """Jitter adds nothing to the distance or the path, so standing costs no room."""
    if (x - summary.stride_from[0]) ** 2 + (y - summary.stride_from[1]) ** 2 >= rules.spacing**2:
        stride_to(summary, x, y, rules.ground)
        _extend_path(summary, x, y)


@kernel_helper
def stride_to(summary: Struct, x: float, y: float, ground: Floats) -> None:
    before, after = (
        _on_ground(summary.stride_from[0], summary.stride_from[1], ground),
        _on_ground(x, y, ground),
    )
    summary.distance_m += math.sqrt((after[0] - before[0]) ** 2 + (after[1] - before[1]) ** 2)
    summary.stride_from[0], summary.stride_from[1] = x, y


@kernel_helper
def _on_ground(x: float, y: float, ground: Floats) -> tuple[float, float]:
    depth = ground[2, 0] * x + ground[2, 1] * y + ground[2, 2]
    scale = 1 / depth if depth > 0 else math.nan  # beyond the horizon
    return (
        (ground[0, 0] * x + ground[0, 1] * y + ground[0, 2]) * scale,
        (ground[1, 0] * x + ground[1, 1] * y + ground[1, 2]) * scale,
    )


@kernel_helper
def _extend_path(summary: Struct, x: float, y: float) -> None:
    """A full path is thinned, by a wider spacing."""
    path, dx, dy = summary.path, x - summary.first[0], y - summary.first[1]
    while summary.length == PATH_POINTS:
        summary.spacing *= 1.5
        summary.length = 1
        for k in range(1, PATH_POINTS):
            _keep_if_apart(summary, float(path[k, 0]), float(path[k, 1]))
    _keep_if_apart(summary, dx, dy)


@kernel_helper
def _keep_if_apart(summary: Struct, dx: float, dy: float) -> None:
    path, last = summary.path, summary.length - 1
    if (dx - path[last, 0]) ** 2 + (dy - path[last, 1]) ** 2 >= summary.spacing**2:
        path[last + 1, 0], path[last + 1, 1] = dx, dy
        summary.length += 1


@kernel_helper
def vote(summary: Struct, class_number: int, votes: int) -> None:
    """The Space-Saving count: a class that finds no room takes over the weakest one's votes."""
    place = 0
    for k in range(CANDIDATE_CLASSES):
        if summary.classes[k] == class_number:
            place = k
            break
        if summary.votes[k] < summary.votes[place]:
            place = k
    summary.classes[place] = class_number
    summary.votes[place] = min(summary.votes[place] + votes, 2**30)


@kernel_helper
def commonest_class(summary: Struct) -> int:
    best = 0
    for k in range(CANDIDATE_CLASSES):
        best = k if summary.votes[k] > summary.votes[best] else best
    return int(summary.classes[best])


@kernel_helper
def append(summary: Struct, later: Struct, rules: LinkRules) -> None:
    """Carries the trip on with a `later` one."""
    stride_to(summary, later.first[0], later.first[1], rules.ground)
    for k in range(later.length):
        _extend_path(summary, later.first[0] + later.path[k, 0], later.first[1] + later.path[k, 1])
    summary.stride_from[0], summary.stride_from[1] = later.stride_from[0], later.stride_from[1]
    summary.distance_m += later.distance_m
    summary.samples += later.samples
    summary.shadowed += later.shadowed
    summary.stops += later.stops
    summary.stopped_s += later.stopped_s
    summary.route_changes += later.route_changes
    for k in range(CANDIDATE_CLASSES):
        if later.votes[k]:
            vote(summary, later.classes[k], later.votes[k])
