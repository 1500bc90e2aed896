"""What is remembered of a passage until it can be judged. Its size is fixed, however long it is."""

import math
from itertools import compress
from typing import Annotated

import numpy as np

from streamseg.arrays import Floats, Ints, Singles
from streamseg.inference.linking.pieces import Piece, is_clutter
from streamseg.inference.linking.votes import Ballot, add_votes
from streamseg.inference.maths.paths import norm
from streamseg.inference.places.geometry import Areas, area_at
from streamseg.inference.trips.params import TRIP
from streamseg.kernels.jit import kernel, kernel_helper
from streamseg.kernels.structs import (
    Field,
    Int32,
    Position,
    Struct,
    Structs,
    Time,
    TimedPosition,
    first_of,
)
from streamseg.model.scale import Scale
from streamseg.model.scaling import PACE_GRID

SUMMARY_POINTS = 32
_MOST_STRIDES = 4 * SUMMARY_POINTS  # on one leg; more would only be thinned out again


class TripRules(Struct):
    """The parameters of trips that depend on a camera's units."""

    centre_x: float
    centre_y: float
    scene_size: float
    half_view: Position  # scaled
    trusts_gates: bool = True  # with no examples, one that a path passes near its end is its gate
    spacing: float  # the least distance between a summary's points
    stride: float  # a simplified path's long legs get points back, about this far apart
    ground: Annotated[Floats, Field(float, (3, 3))] = np.full((3, 3), np.nan)  # picture to metres
    speed: Annotated[Floats, Field(float, PACE_GRID**2)]  # the usual one in each cell, scaled


def trip_rules(scale: Scale, ground: Floats | None = None) -> Structs[TripRules]:
    """An array of one, as kernels take it."""
    array = TripRules.array(1)
    rules = first_of(array)
    rules.centre_x, rules.centre_y, rules.scene_size = scale.scaling
    rules.half_view = scale.scaling.scaled(np.array(scale.bounds[2:]))
    rules.spacing = max(TRIP.spacing_share * scale.size, TRIP.spacing_jitters * scale.jitter)
    rules.stride = rules.spacing
    rules.speed = scale.pace.ravel() / scale.step_s / scale.size
    if ground is not None:
        rules.ground = ground
    return array


class Summary(Struct):
    """A blank one, whose path has no length, stands for a passage that has had no piece."""

    t_start: Time
    first: Position
    last: TimedPosition
    stride_from: Position  # where the distance was last added to
    distance_m: float
    spacing: float  # of the path
    length: Int32  # of the path
    samples: Int32
    shadowed: Int32  # samples that lay on another object's box
    is_ignored: bool  # it has never left the ignored areas
    is_clutter: bool
    ballot: Ballot
    path: Annotated[Singles, Field(np.float32, (SUMMARY_POINTS, 2))]  # from `first`


BLANK = Summary.array(1)
NO_AREAS = Areas.of([])


def summarised(
    pieces: Structs[Piece],
    under_way: dict[int, Structs[Summary]],
    rules: Structs[TripRules],
    ignored: Areas = NO_AREAS,
) -> Structs[Summary]:
    """The summaries of the passages that those pieces end, in order.

    Those of the other passages are kept up in `under_way`, each in an array of one.
    """
    passages, is_last = pieces["passage"].tolist(), pieces["is_last"].tolist()
    place_of = {passage: place for place, passage in enumerate(dict.fromkeys(passages))}
    summaries = Summary.joined([under_way.pop(passage, BLANK) for passage in place_of])
    places = np.array([place_of[passage] for passage in passages], int)
    add_pieces(summaries, places, pieces, rules, ignored)
    ended = list(compress(passages, is_last))
    for passage in place_of.keys() - ended:
        under_way[passage] = summaries.take([place_of[passage]])
    return summaries.take([place_of[passage] for passage in ended])


@kernel
def add_pieces(
    summaries: Structs[Summary],
    places: Ints,
    pieces: Structs[Piece],
    rules: Structs[TripRules],
    ignored: Areas,
) -> None:
    """Adds each piece in turn to the summary at its place."""
    for k in range(len(pieces)):
        _add_piece(summaries[places[k]], pieces[k], rules[0], ignored)


@kernel_helper
def _add_piece(summary: Summary, piece: Piece, rules: TripRules, ignored: Areas) -> None:
    path = piece.path
    if piece.length == 0:
        return
    if summary.length == 0:
        summary.t_start, summary.spacing, summary.length = path[0, 0], rules.spacing, 1
        summary.is_ignored = area_at(ignored, path[0, 1], path[0, 2]) >= 0
        for axis in range(2):
            summary.first[axis] = summary.stride_from[axis] = path[0, 1 + axis]
    for k in range(1, piece.length):
        dx, dy = path[k, 1] - path[k - 1, 1], path[k, 2] - path[k - 1, 2]
        strides = min(max(int(norm(dx, dy) / rules.stride), 1), _MOST_STRIDES)
        for left in range(strides - 1, -1, -1):
            x, y = path[k, 1] - dx * left / strides, path[k, 2] - dy * left / strides
            _move_to(summary, x, y, rules)
        summary.is_ignored = summary.is_ignored and area_at(ignored, path[k, 1], path[k, 2]) >= 0
    for axis in range(3):
        summary.last[axis] = path[piece.length - 1, axis]
    if piece.is_last:
        _stride_to(summary, summary.last[1], summary.last[2], rules.ground)
    summary.is_clutter = is_clutter(piece)
    summary.samples += piece.samples
    summary.shadowed += piece.shadowed
    add_votes(summary.ballot, piece.ballot)


@kernel_helper
def _move_to(summary: Summary, x: float, y: float, rules: TripRules) -> None:
    """Jitter adds nothing to the distance or the path, so standing costs no room."""
    if (x - summary.stride_from[0]) ** 2 + (y - summary.stride_from[1]) ** 2 < rules.spacing**2:
        return
    _stride_to(summary, x, y, rules.ground)
    while summary.length == SUMMARY_POINTS:
        summary.spacing *= TRIP.thinning
        summary.length = 1
        for k in range(1, SUMMARY_POINTS):
            _keep_if_apart(summary, float(summary.path[k, 0]), float(summary.path[k, 1]))
    _keep_if_apart(summary, x - summary.first[0], y - summary.first[1])


@kernel_helper
def _keep_if_apart(summary: Summary, dx: float, dy: float) -> None:
    path, last = summary.path, summary.length - 1
    if (dx - path[last, 0]) ** 2 + (dy - path[last, 1]) ** 2 >= summary.spacing**2:
        path[last + 1, 0], path[last + 1, 1] = dx, dy
        summary.length += 1


@kernel_helper
def _stride_to(summary: Summary, x: float, y: float, ground: Floats) -> None:
    before = _on_ground(summary.stride_from[0], summary.stride_from[1], ground)
    after = _on_ground(x, y, ground)
    summary.distance_m += norm(after[0] - before[0], after[1] - before[1])
    summary.stride_from[0], summary.stride_from[1] = x, y


@kernel_helper
def _on_ground(x: float, y: float, ground: Floats) -> tuple[float, float]:
    depth = ground[2, 0] * x + ground[2, 1] * y + ground[2, 2]
    scale = 1 / depth if depth > 0 else math.nan  # beyond the horizon
    return (
        (ground[0, 0] * x + ground[0, 1] * y + ground[0, 2]) * scale,
        (ground[1, 0] * x + ground[1, 1] * y + ground[1, 2]) * scale,
    )


@kernel
def all_within(areas: Areas, path: Floats) -> bool:
    inside = 0
    for k in range(len(path)):
        inside += area_at(areas, path[k, 0], path[k, 1]) >= 0
    return inside == len(path)
