"""A piece of a passage, as the linker builds it: a path with times, in a fixed room.

The path is simplified as it grows, by the fan method. Each sample since the last corner allows only
a range of velocities from that corner, if the path is to pass within the tolerance of it at its
time. A new sample whose own velocity lies in all those ranges just moves the path's end. Any other
makes a corner. So walking straight and standing still both cost no room.
"""

import math
from typing import Annotated

from streamseg.arrays import Floats
from streamseg.inference.linking.params import LINK
from streamseg.inference.linking.votes import Ballot, add_votes, clear_votes
from streamseg.inference.maths.paths import norm
from streamseg.kernels.jit import kernel_helper
from streamseg.kernels.structs import Field, Int32, Struct

PIECE_POINTS = 32

Point = tuple[float, float, float]  # t, x, y


class Piece(Struct):
    """A later piece begins with the point that the one before it ended with."""

    passage: int  # its serial number on this camera, given when the first piece is complete
    number: Int32  # of the pieces before it
    length: Int32  # of the path
    samples: Int32
    shadowed: Int32  # samples that lay on another object's box
    ballot: Ballot
    fan: Annotated[Floats, Field(float, (2, 2))]  # on each axis, the least and greatest velocity
    path: Annotated[Floats, Field(float, (PIECE_POINTS, 3), time="first")]  # t, x, y
    # These are set when it is complete.
    width: float  # this and the next two are of its latest boxes, or 0
    height: float
    confidence: float
    opens_feed: bool  # it was in view as the input began, and so was not found late
    is_last: bool
    t_closed: float  # by the camera's clock
    row: int  # of the batch, that moved the clock so far


@kernel_helper
def begin_path(piece: Piece, point: Point) -> None:
    piece.length = piece.samples = piece.shadowed = 0
    add_corner(piece, point)


@kernel_helper
def begin_next(piece: Piece) -> None:
    """Turns a complete piece into the next one of its passage."""
    piece.number += 1
    clear_votes(piece.ballot)
    begin_path(piece, point_at(piece, piece.length - 1))


@kernel_helper
def point_at(piece: Piece, k: int) -> Point:
    return piece.path[k, 0], piece.path[k, 1], piece.path[k, 2]


@kernel_helper
def has_room(piece: Piece, points: int, until: float) -> bool:
    """For that many more points up to that time, and the passage's last point after them."""
    in_time = until - piece.path[0, 0] <= LINK.longest_piece_s
    return piece.length + points < PIECE_POINTS and bool(in_time or piece.length == 1)


@kernel_helper
def follow(piece: Piece, point: Point, tolerance: float) -> None:
    """Carries the path on to a sample. One that is not later than its end is left out."""
    path, fan, (t, x, y) = piece.path, piece.fan, point
    if t <= path[piece.length - 1, 0]:
        return
    corner = max(piece.length - 2, 0)
    since_s = t - path[corner, 0]
    vx, vy = (x - path[corner, 1]) / since_s, (y - path[corner, 2]) / since_s
    if fan[0, 0] <= vx <= fan[0, 1] and fan[1, 0] <= vy <= fan[1, 1]:
        path[corner + 1, 0], path[corner + 1, 1], path[corner + 1, 2] = point
    else:
        add_corner(piece, point)
        corner = piece.length - 2
        fan[0, 0], fan[0, 1], fan[1, 0], fan[1, 1] = -math.inf, math.inf, -math.inf, math.inf
    for axis in range(2):
        moved, since_s = point[1 + axis] - path[corner, 1 + axis], t - path[corner, 0]
        fan[axis, 0] = max(fan[axis, 0], (moved - tolerance) / since_s)
        fan[axis, 1] = min(fan[axis, 1], (moved + tolerance) / since_s)


@kernel_helper
def add_corner(piece: Piece, point: Point) -> None:
    """Adds a point that later samples will not move, if it is later than the path's end.

    A piece that fills up before it may be handed over loses every other corner.
    """
    path = piece.path
    if piece.length and point[0] <= path[piece.length - 1, 0]:
        return
    if piece.length == PIECE_POINTS:
        piece.length = PIECE_POINTS // 2
        for k in range(1, piece.length):
            path[k, 0], path[k, 1], path[k, 2] = point_at(piece, 2 * k)
    path[piece.length, 0], path[piece.length, 1], path[piece.length, 2] = point
    piece.length += 1
    piece.fan[0, 0] = math.inf  # which no velocity fits


@kernel_helper
def append(piece: Piece, later: Piece) -> None:
    for k in range(later.length):
        add_corner(piece, point_at(later, k))
    piece.samples += later.samples
    piece.shadowed += later.shadowed
    add_votes(piece.ballot, later.ballot)


@kernel_helper
def is_clutter(piece: Piece) -> bool:
    """Whether it is a whole passage of nothing real, going by its boxes and confidence."""
    path, travelled = piece.path, 0.0
    for k in range(1, piece.length):
        travelled += norm(path[k, 1] - path[k - 1, 1], path[k, 2] - path[k - 1, 2])
    seconds, side = path[piece.length - 1, 0] - path[0, 0], max(piece.width, piece.height)
    is_brief = piece.number == 0 and piece.is_last and seconds < LINK.clutter_s
    is_doubtful = 0 < piece.confidence < LINK.clutter_confidence
    return bool(is_brief and is_doubtful and 0 < LINK.clutter_speed * side * seconds < travelled)
