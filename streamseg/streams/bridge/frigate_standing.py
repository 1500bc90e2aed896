"""Keeping someone in view while Frigate has nothing new to say of them.

A path grows only when its object has moved about a twentieth of the picture, so someone in a queue
gets one event a minute, and their track would time out. Until Frigate ends an object, its last
point is therefore repeated as the camera's time goes on.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

_EVERY_S = 3.0  # longer than a walker goes without a point
_STEP_S = 1.5  # left for the step to a new point. The two add up to less than the shortest gap
_LONGEST_S = 75.0  # since its last event: after that, its end was missed
_MAX_OBJECTS = 10_000


class Event(NamedTuple):
    camera: str
    track: str
    path: list[tuple[float, float, float]]  # t, x, y
    ended: bool
    label: str
    boxes: dict[float, tuple[str, ...]]  # further fields for the points at these times


@dataclass
class _Object:
    label: str
    point: tuple[float, float, float]  # the last that Frigate gave
    box: tuple[str, ...]
    repeats: int = 0


class Standing:
    def __init__(self) -> None:
        self._objects: dict[str, dict[str, _Object]] = {}  # by camera and id

    def forget(self) -> None:
        self._objects.clear()

    def before(self, event: Event) -> list[Event]:
        """Notes the event, and gives the repeats that are due before it."""
        known, repeats = self._take(event.camera, event.track), list[Event]()
        new = sorted(point for point in event.path if not known or point[0] > known.point[0])
        if new:
            if known:
                repeats += _repeats(event.camera, event.track, known, new[0][0] - _STEP_S)
            repeats += self.until(event.camera, new[-1][0])
            known = _Object(event.label, new[-1], event.boxes.get(new[-1][0], ()))
        if known and not event.ended and sum(map(len, self._objects.values())) < _MAX_OBJECTS:
            self._objects.setdefault(event.camera, {})[event.track] = known
        return repeats

    def until(self, camera: str, t: float) -> list[Event]:
        objects, repeats = self._objects.get(camera, {}), list[Event]()
        for track, known in list(objects.items()):
            repeats += _repeats(camera, track, known, t)
            if t > known.point[0] + _LONGEST_S:
                self._take(camera, track)
        return repeats

    def _take(self, camera: str, track: str) -> _Object | None:
        known = self._objects.get(camera, {}).pop(track, None)
        if known and not self._objects[camera]:
            del self._objects[camera]
        return known


def _repeats(camera: str, track: str, known: _Object, before_t: float) -> Iterator[Event]:
    seen_t, x, y = known.point
    path = []
    while (t := seen_t + (known.repeats + 1) * _EVERY_S) < min(before_t, seen_t + _LONGEST_S):
        path.append((t, x, y))
        known.repeats += 1
    if path:
        yield Event(camera, track, path, False, known.label, {t: known.box for t, _, _ in path})
