"""Rounding pieces to whole numbers of a grain, before anything is counted from them.

Kept passages are stored as those whole numbers, so a recount sees exactly what the daemon saw.
Times are rounded to the millisecond, and lengths to a share of the view, whatever its unit.
"""

from typing import NamedTuple, Self

import numpy as np

from streamseg.inference.linking.passages import Pieces
from streamseg.inference.linking.pieces import PIECE_POINTS, Piece
from streamseg.kernels.jit import kernel, kernel_helper
from streamseg.kernels.structs import Structs
from streamseg.model.types import Bounds
from streamseg.tracks.schemas import Part

THOUSANDTHS = 1000.0  # of a second, and of confidence
_GRAINS_A_VIEW = 4096  # so rounding moves a point by a 25th of what simplifying may
_MOST_GRAINS = 2.0**40  # a box or a confidence may be any number


class Grain(NamedTuple):
    """A position is (x, y) and a whole number of `length` along each axis."""

    x: float
    y: float
    length: float

    @classmethod
    def of(cls, view: Bounds) -> Self:
        left, top, right, bottom = map(float, view)
        return cls(left, top, max(right - left, bottom - top) / _GRAINS_A_VIEW)


def rounded_pieces(pieces: Pieces, view: Bounds) -> Pieces:
    """The records are rounded in place, and the linker's working is cleared from them."""
    _round(pieces.records, *Grain.of(view))
    parts = [
        [Part(track=p.track, t_start=_in_ms(p.t_start), t_end=_in_ms(p.t_end)) for p in own]
        for own in pieces.parts
    ]
    return Pieces(pieces.records, parts)


def _in_ms(t: float) -> float:
    return round(t * THOUSANDTHS) / THOUSANDTHS


@kernel
def _round(pieces: Structs[Piece], x: float, y: float, grain: float) -> None:
    for k in range(len(pieces)):
        piece = pieces[k]
        path, fan = piece.path, piece.fan
        for j in range(piece.length):
            path[j, 0] = np.rint(path[j, 0] * THOUSANDTHS) / THOUSANDTHS + 0.0  # never -0.0
            path[j, 1] = x + grain * _whole((path[j, 1] - x) / grain)
            path[j, 2] = y + grain * _whole((path[j, 2] - y) / grain)
        for j in range(piece.length, PIECE_POINTS):
            path[j, 0] = path[j, 1] = path[j, 2] = 0.0
        fan[0, 0] = fan[0, 1] = fan[1, 0] = fan[1, 1] = 0.0
        piece.width = grain * _whole(piece.width / grain)
        piece.height = grain * _whole(piece.height / grain)
        piece.confidence = _whole(piece.confidence * THOUSANDTHS) / THOUSANDTHS


@kernel_helper
def _whole(number: float) -> float:
    return float(np.rint(number)) + 0.0 if abs(number) < _MOST_GRAINS else 0.0
