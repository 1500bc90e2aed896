"""The box in each of Frigate's events, in the units of its paths.

Boxes are in pixels and paths run from 0 to 1, and no event states the picture's size. It shows
whenever a path has a point of the same frame as the box, as that of a new object does.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from streamseg.streams.bridge.frigate_clock import MALFORMED
from streamseg.tracks.box_columns import number_or_nan

_LEAST_SHARE = 0.05  # paths have four decimals, so a point nearer the edge gives a rough size
_MAX_CAMERAS = 10_000


class Box(NamedTuple):
    """In shares of the picture. x and y are the bottom centre."""

    t: float
    x: float
    y: float
    width: float
    height: float
    score: float

    def fields(self, width: float, height: float) -> tuple[str, ...]:
        """What the box adds to a point's entry, in a picture of that size."""
        size = ("width", repr(self.width * width), "height", repr(self.height * height))
        score = () if math.isnan(self.score) else ("confidence", repr(self.score))
        return (*size, *score, "anchor", "bottom")


class Pictures:
    """The size in pixels of each camera's picture, as far as events have shown it."""

    def __init__(self) -> None:
        self._sizes: dict[str, tuple[float, float]] = {}

    def box_of(
        self, camera: str, found: dict[str, Any], path: Sequence[tuple[float, float, float]]
    ) -> Box | None:
        """None if the object's box is malformed, or the picture's size is not known yet."""
        try:
            t, left, top, right, bottom = map(number_or_nan, (found["frame_time"], *found["box"]))
        except MALFORMED:
            return None
        if not (0 <= t < 1e13 and 0 <= left < right < 1e6 and 0 <= top < bottom < 1e6):
            return None
        middle = (left + right) // 2  # as Frigate rounds it
        has_room = camera in self._sizes or len(self._sizes) < _MAX_CAMERAS
        for seen, x, y in path:
            if seen == t and has_room and middle and all(_LEAST_SHARE <= v <= 1 for v in (x, y)):
                self._sizes[camera] = middle / x, bottom / y
        if camera not in self._sizes:
            return None
        across, down = self._sizes[camera]
        size = (right - left) / across, (bottom - top) / down
        return Box(t, middle / across, bottom / down, *size, number_or_nan(found.get("score")))
