"""Reading crossings and visits off the pieces of passages.

This is a pure function of the pieces, the places and a few marks that each passage carries from one
piece to the next. So the daemon, `count` and the live view all count alike.
"""

import math
from typing import Any

from numpy.typing import NDArray

from streamseg.arrays import Floats, Ints
from streamseg.inference.linking.doubles import is_double
from streamseg.inference.linking.pieces import Piece, Point, is_clutter, point_at
from streamseg.inference.linking.votes import Ballot, add_votes, commonest_class
from streamseg.inference.maths.paths import contains, norm
from streamseg.inference.places.geometry import Geometry, Line, area_at
from streamseg.inference.places.params import PLACE
from streamseg.kernels.jit import kernel, kernel_helper
from streamseg.kernels.structs import Int32, Position, Struct, Structs, Time

IN, OUT, VISIT = range(3)  # kinds of event


class Mark(Struct):
    """Where one passage stands with one line or zone."""

    side: Int32  # of the line, that it is counted to be on: 1 for left, -1, or 0 for none yet
    leaning: Int32  # the side on which it was last clear of the margin
    is_open: bool  # its last change of side was between the line's ends; or it is on a visit
    t_start: Time  # of that change, or that visit
    t_end: Time  # the last time at which it was in the zone


class Progress(Struct):
    """What else a passage carries from piece to piece."""

    first: Position
    travel: float  # the furthest that it has been from there
    ballot: Ballot
    counts: bool  # it has been outside the ignored areas


class Found(Struct):
    """An event."""

    piece: Int32  # that showed it
    place: Int32  # among the lines and then the zones
    kind: Int32
    class_number: Int32
    t_start: float
    t_end: float


@kernel
def read_events(
    pieces: Structs[Piece],
    passages: Ints,
    progress: Structs[Progress],
    marks: NDArray[Any],
    geometry: Geometry,
    out: Structs[Found],
) -> int:
    """Each piece moves on the `progress` and the row of `marks` at its place in `passages`.

    Returns the number of events. If that is not less than the length of `out`, some are missing.
    """
    count = 0
    for k in range(len(pieces)):
        piece, first = pieces[k], count
        own: Progress = progress[passages[k]]
        if piece.length == 0:
            continue
        if piece.number == 0:
            own.first[0], own.first[1] = piece.path[0, 1], piece.path[0, 2]
        add_votes(own.ballot, piece.ballot)
        for j in range(piece.length):
            _, x, y = point_at(piece, j)
            own.counts |= area_at(geometry.ignored, x, y) < 0
            own.travel = max(own.travel, norm(x - own.first[0], y - own.first[1]))
        for n in range(len(geometry.lines)):
            count = _cross(piece, own.travel, geometry, n, marks[passages[k], n], out, count)
        for n in range(len(geometry.lines), marks.shape[1]):
            count = _visit(piece, geometry, n, marks[passages[k], n], out, count)
        if is_double(piece.shadowed, piece.samples) or is_clutter(piece) or not own.counts:
            count = first
        for j in range(first, min(count, len(out))):
            out[j].piece, out[j].class_number = k, commonest_class(own.ballot)
    return count


@kernel
def class_of(progress: Structs[Progress]) -> int:
    """The number of the commonest class so far, given an array of one."""
    return commonest_class(progress[0].ballot)


@kernel
def count_inside(pieces: Structs[Piece], geometry: Geometry, out: Ints) -> None:
    """Adds to each zone's number in `out` the objects whose open pieces end in it."""
    zones = geometry.zones
    for k in range(len(pieces)):
        piece = pieces[k]
        _, x, y = point_at(piece, piece.length - 1)
        counts = piece.number > 0
        for j in range(piece.length):
            counts |= area_at(geometry.ignored, piece.path[j, 1], piece.path[j, 2]) < 0
        if counts and not (piece.is_last or is_double(piece.shadowed, piece.samples)):
            for n in range(len(out)):
                out[n] += contains(zones.corners[zones.edges[n] : zones.edges[n + 1]], x, y)


@kernel_helper
def _cross(
    piece: Piece,
    travel: float,
    geometry: Geometry,
    place: int,
    mark: Mark,
    out: Structs[Found],
    count: int,
) -> int:
    """A crossing runs from beyond the margin on one side, to well beyond it on the other.

    Its time and place are those of the last change of side between the two. Someone who is last
    seen only just past the margin has crossed too, unless they never went anywhere.
    """
    line, t_before, along_before, left_before = geometry.lines[place], 0.0, 0.0, 0.0
    firm = max(
        PLACE.firm_margins * geometry.margin, PLACE.firm_box * min(piece.width, piece.height)
    )
    first, stop = -1 if piece.number == 0 else 0, piece.length + piece.is_last
    for k in range(first, stop):
        t, x, y = _point_or_beyond(piece, k)
        along, left = _offsets_from(line, x, y)
        if k > first and (left > 0) != (left_before > 0):
            share = left_before / (left_before - left)
            mark.t_start = mark.t_end = t_before + share * (t - t_before)
            mark.is_open = 0 <= along_before + share * (along - along_before) <= line.length
        if abs(left) > geometry.margin:
            mark.leaning = 1 if left > 0 else -1
        is_final = k == piece.length and travel > PLACE.least_travel * firm
        if abs(left) > firm or mark.side == 0 or (is_final and mark.leaning * left > 0):
            if 0 != mark.leaning == -mark.side and mark.is_open:
                count = _add(out, count, place, IN if mark.leaning > 0 else OUT, mark)
            mark.side = mark.leaning
        t_before, along_before, left_before = t, along, left
    return count


@kernel_helper
def _offsets_from(line: Line, x: float, y: float) -> tuple[float, float]:
    """How far along it a point is, and how far to its left as on a picture, where y runs down."""
    dx, dy = x - line.start[0], y - line.start[1]
    return dx * line.along[0] + dy * line.along[1], dx * line.along[1] - dy * line.along[0]


@kernel_helper
def _point_or_beyond(piece: Piece, k: int) -> Point:
    return point_at(piece, k) if 0 <= k < piece.length else _carried_on(piece, k >= 0)


@kernel_helper
def _carried_on(piece: Piece, forwards: bool) -> Point:
    """Where the object most likely was a moment before the path's start, or after its end."""
    edge, inwards = (piece.length - 1, -1) if forwards else (0, 1)
    t, x, y = point_at(piece, edge)
    k = edge
    while 0 <= k + inwards < piece.length and abs(piece.path[k, 0] - t) < PLACE.velocity_s:
        k += inwards
    t_inner, x_inner, y_inner = point_at(piece, k)
    share = PLACE.carry_on_s / max(abs(t - t_inner), PLACE.velocity_s)
    return t - inwards * PLACE.carry_on_s, x + share * (x - x_inner), y + share * (y - y_inner)


@kernel_helper
def _visit(
    piece: Piece, geometry: Geometry, place: int, mark: Mark, out: Structs[Found], count: int
) -> int:
    """Each leg is cut where it meets the zone's outline, and the middle of each stretch decides.

    A tracker takes some frames to confirm a newcomer. So a passage has one more leg before its
    first point, unless the input itself began then.
    """
    zones, zone = geometry.zones, place - len(geometry.lines)
    polygon, box = zones.corners[zones.edges[zone] : zones.edges[zone + 1]], zones.boxes[zone]
    was_found = piece.number == 0 and not piece.opens_feed
    for k in range(1 - was_found, piece.length):
        (t0, x0, y0), (t1, x1, y1) = _point_or_beyond(piece, k - 1), _point_or_beyond(piece, k)
        share = 0.0
        if max(x0, x1) < box[0] or max(y0, y1) < box[1]:
            continue
        while share < 1 and min(x0, x1) <= box[2] and min(y0, y1) <= box[3]:
            following = _next_meeting(polygon, x0, y0, x1 - x0, y1 - y0, share)
            middle = (share + following) / 2
            if contains(polygon, x0 + middle * (x1 - x0), y0 + middle * (y1 - y0)):
                t = t0 + share * (t1 - t0)
                count = _end_visit(geometry, place, mark, t, out, count)
                mark.t_start = mark.t_start if mark.is_open else t
                mark.is_open, mark.t_end = True, t0 + following * (t1 - t0)
            share = following
    now = math.inf if piece.is_last else piece.path[piece.length - 1, 0]
    return _end_visit(geometry, place, mark, now, out, count)


@kernel_helper
def _next_meeting(polygon: Floats, x: float, y: float, dx: float, dy: float, after: float) -> float:
    """The least share of a leg, above `after`, at which it meets the outline; or else 1."""
    least = 1.0
    for k in range(len(polygon)):
        ex, ey = polygon[k, 0] - polygon[k - 1, 0], polygon[k, 1] - polygon[k - 1, 1]
        ox, oy, cross = polygon[k - 1, 0] - x, polygon[k - 1, 1] - y, dx * ey - dy * ex
        if cross != 0 and 0 <= (ox * dy - oy * dx) / cross <= 1:
            share = (ox * ey - oy * ex) / cross
            least = share if after < share < least else least
    return least


@kernel_helper
def _end_visit(
    geometry: Geometry, place: int, mark: Mark, now: float, out: Structs[Found], count: int
) -> int:
    """Ends an open visit, if by `now` the visitor has been outside for too long."""
    if mark.is_open and now - mark.t_end > geometry.step_out_s + 1e-6:
        mark.is_open = False
        if mark.t_end - mark.t_start >= geometry.shortest_visit_s:
            return _add(out, count, place, VISIT, mark)
    return count


@kernel_helper
def _add(out: Structs[Found], count: int, place: int, kind: int, mark: Mark) -> int:
    found = out[min(count, len(out) - 1)]
    found.place, found.kind, found.t_start, found.t_end = place, kind, mark.t_start, mark.t_end
    return count + 1
