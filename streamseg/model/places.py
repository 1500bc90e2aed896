"""The lines, zones, gates and ignored areas that a user has drawn on one camera's view."""

import hashlib
from functools import cached_property

import msgspec

Shape = list[tuple[float, float]]  # a line's two ends, or a polygon's corners


class Places(msgspec.Struct, frozen=True, omit_defaults=True, dict=True):
    """Each kind is by name, in the order of drawing. Positions are in the tracks' units."""

    size: tuple[float, float] | None = None  # of the view
    lines: dict[str, Shape] = {}
    zones: dict[str, Shape] = {}
    gates: dict[str, Shape] = {}
    ignore: dict[str, Shape] = {}

    @cached_property
    def id(self) -> str:
        """A hash of all the content."""
        return hashlib.sha256(msgspec.json.encode(self)).hexdigest()[:16]

    @property
    def view(self) -> tuple[float, float]:
        """Its width and height. With no `size`, the places are taken to reach nearly across it."""
        if self.size:
            return self.size
        kinds = self.lines, self.zones, self.gates, self.ignore
        corners = [corner for kind in kinds for shape in kind.values() for corner in shape]
        side = _BEYOND_PLACES * max((abs(number) for xy in corners for number in xy), default=1.0)
        return side, side


_BEYOND_PLACES = 1.25
NO_PLACES = Places()
