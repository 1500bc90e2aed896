"""What linking gives: passages, each one object's way through the view, in bounded pieces."""

from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from streamseg.inference.linking.pieces import Piece
from streamseg.kernels.structs import Structs
from streamseg.tracks.schemas import Part


class PassagePiece(msgspec.Struct, kw_only=True):
    """A passage's pieces come in order, and each repeats the last one's last point and part."""

    passage: int  # a serial number on its camera
    number: int  # of the pieces before it
    is_last: bool
    t_closed: float  # the camera's clock when it was complete
    path: list[list[float]]  # t, x, y
    parts: list[Part]  # a part may reach beyond the piece
    classes: dict[str, int]  # points by class
    samples: int
    width: float  # this and the next two are of its latest boxes, or 0
    height: float
    confidence: float
    shadowed: int  # samples that lay on another object's box


class Pieces(NamedTuple):
    """Complete pieces, as kernels take them."""

    records: Structs[Piece]
    parts: list[list[Part]]  # of each

    def as_objects(self, class_names: Sequence[str]) -> list[PassagePiece]:
        return [
            PassagePiece(
                passage=int(piece["passage"]),
                number=int(piece["number"]),
                is_last=bool(piece["is_last"]),
                t_closed=float(piece["t_closed"]),
                path=piece["path"][: piece["length"]].tolist(),
                parts=parts,
                classes={
                    class_names[number]: int(votes)
                    for number, votes in zip(*piece["ballot"], strict=True)
                    if votes
                },
                samples=int(piece["samples"]),
                width=float(piece["width"]),
                height=float(piece["height"]),
                confidence=float(piece["confidence"]),
                shadowed=int(piece["shadowed"]),
            )
            for piece, parts in zip(self.records, self.parts, strict=True)
        ]
