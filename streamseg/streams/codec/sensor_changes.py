"""Noticing that several of DeepStream's sensors write to one camera's stream.

Their points are still taken, since a sensor that was merely renamed must not be shut out.
"""

from collections.abc import Iterable

from streamseg.tracks.ids import as_text

_MAX_NAME_LENGTH = 128


class SensorChanges:
    """`last` is the sensor of the latest message, or "" before any."""

    def __init__(self, last: str = "") -> None:
        self.last = last
        self._before = ""

    def count(self, sensors: Iterable[str]) -> int:
        """How many of these messages name another sensor than the one before them."""
        changes = 0
        for sensor in sensors:
            name = as_text(sensor[:_MAX_NAME_LENGTH])
            if name != self.last:
                changes += bool(self.last)
                self._before, self.last = self.last, name
        return changes

    @property
    def warning(self) -> str:
        first, second = sorted((self._before, self.last))
        return (
            f"the sensors {first!r} and {second!r} both write to this camera's stream, so their "
            "tracks are mixed: send them to another key, and split it with `streamseg bridge`"
        )
