"""An object's box, where the tracker gives one. Without boxes, every size here is 0."""

import math

from streamseg.arrays import Floats
from streamseg.inference.ingest.validation import BELOW, CONFIDENCE, HEIGHT, WIDTH
from streamseg.inference.linking.params import LINK
from streamseg.inference.maths.paths import norm
from streamseg.kernels.jit import kernel_helper
from streamseg.kernels.structs import Position, Struct, Time


class Box(Struct):
    """Its sizes and confidence are running means."""

    width: float
    height: float
    confidence: float
    below: float  # the part of its height that lies below the point
    points: int  # that gave a confidence
    noise: float  # the running mean of how much one move differs from the one before
    move: Position  # from the point before the latest
    top: float  # of the latest
    whole_at: Time  # when it was last seen with nothing cut off


@kernel_helper
def has_box(given: Floats) -> bool:
    """`given` is the `box` of a `Row`."""
    return bool(0 < given[WIDTH] < math.inf and 0 < given[HEIGHT] < math.inf)


@kernel_helper
def uncut_y(box: Box, given: Floats, t: float, y: float) -> float:
    """The point's y, or what it would be if the box had not just lost its lower part.

    Behind a counter or a display, the top of a box goes on as before while its bottom jumps up.
    """
    if not (has_box(given) and given[HEIGHT] < LINK.cut_height * box.height):
        return y
    top, lost = y - (1 - given[BELOW]) * given[HEIGHT], box.height - given[HEIGHT]
    is_as_wide = abs(math.log(given[WIDTH] / box.width)) < LINK.cut_width_change
    is_cut = is_as_wide and abs(top - box.top) < lost / 2 and t < box.whole_at + LINK.longest_cut_s
    return float(top + (1 - given[BELOW]) * box.height) if is_cut else y


@kernel_helper
def update(box: Box, given: Floats, t: float, y: float, is_cut: bool) -> None:
    """Takes a point's box, with the point's y as given."""
    if 0 < given[CONFIDENCE] < math.inf:
        box.points += 1
        box.confidence += max(1 / box.points, LINK.slow_smoothing) * (
            given[CONFIDENCE] - box.confidence
        )
    if has_box(given):
        box.below, box.top = given[BELOW], y - (1 - given[BELOW]) * given[HEIGHT]
        if not is_cut:
            share = LINK.box_smoothing if box.height else 1.0
            box.width += share * (given[WIDTH] - box.width)
            box.height += share * (given[HEIGHT] - box.height)
            box.whole_at = t


@kernel_helper
def clear(box: Box) -> None:
    box.width = box.height = box.confidence = box.noise = 0.0
    box.points, box.move[0] = 0, math.nan


@kernel_helper
def note_move(box: Box, dx: float, dy: float) -> None:
    """Takes the move from one point to the next. A shaking camera makes those differ widely."""
    change = norm(dx - box.move[0], dy - box.move[1])
    if box.height and not math.isnan(change):
        box.noise += LINK.slow_smoothing * (min(change, size_of(box)) - box.noise)
    box.move[0], box.move[1] = dx, dy


@kernel_helper
def size_of(box: Box) -> float:
    """The side of a square of its area."""
    return math.sqrt(box.width * box.height)


@kernel_helper
def shared_sides(box: Box, other: Box, dx: float, dy: float) -> tuple[float, float]:
    """The width and height of the overlap, with the other's point at that offset from the box's."""
    dy += (other.below - 0.5) * other.height - (box.below - 0.5) * box.height  # between the centres
    across = min((box.width + other.width) / 2 - abs(dx), box.width, other.width)
    down = min((box.height + other.height) / 2 - abs(dy), box.height, other.height)
    return max(across, 0.0), max(down, 0.0)


@kernel_helper
def overlap(box: Box, other: Box, dx: float, dy: float) -> float:
    """Their intersection over their union."""
    across, down = shared_sides(box, other, dx, dy)
    return across * down / (box.width * box.height + other.width * other.height - across * down)
