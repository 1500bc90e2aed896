"""From a bounding box to the one point that stands for it, and back."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, TypeVar, get_args

from streamseg.errors import StreamsegError

if TYPE_CHECKING:  # commands import this to show their help, which must not wait for numpy
    import numpy as np
    from numpy.typing import NDArray

Anchor = Literal["bottom", "centre"]
DEFAULT_ANCHOR: Anchor = "bottom"

Coordinate = TypeVar("Coordinate", float, "NDArray[np.float64]")


def check_anchor(anchor: str | None) -> None:
    if anchor is not None and anchor not in get_args(Anchor):
        raise StreamsegError(f"the anchor must be 'bottom' or 'centre', not {anchor!r}")


def box_point(
    left: Coordinate, top: Coordinate, right: Coordinate, bottom: Coordinate, anchor: str
) -> tuple[Coordinate, Coordinate]:
    """The bottom centre or the centre of one box, or of arrays of boxes. y grows downwards."""
    return (left + right) / 2, (top + bottom) / 2 if anchor == "centre" else bottom


def box_corner(
    x: Coordinate, y: Coordinate, width: Coordinate, height: Coordinate, anchor: str
) -> tuple[Coordinate, Coordinate]:
    """The left and top of the box for which a point stands."""
    return x - width / 2, y - (height / 2 if anchor == "centre" else height)
