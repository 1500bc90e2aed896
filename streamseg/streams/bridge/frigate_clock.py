"""Keeping a camera's clock going while Frigate watches a scene in which nothing moves.

Frigate has no event for an empty frame, so a quiet camera would look like a dead one. Its
statistics say which cameras are working, and what time it is by the clock that stamps the paths.
They do not say that a camera was switched off: that comes on the switch's own retained topic.
"""

import json
import logging
import math

from streamseg.errors import StreamsegError
from streamseg.streams.bridge.sensors import Sensors

log = logging.getLogger(__name__)

TOPICS = ("stats", "available", "+/enabled/state", "+/detect/state")  # under Frigate's prefix
# What reading JSON of another shape than Frigate's can raise.
MALFORMED = (AttributeError, KeyError, OverflowError, RecursionError, TypeError, ValueError)

_EVERY_S = 1.0
_BEHIND_S = 5.0  # so that a point that is on its way is not made late
_STATS_LIFE_S = 150.0  # Frigate sends them every minute, unless told otherwise
_MAX_CAMERAS_OFF = 10_000


class FrigateClock:
    """Each `now_s` is a reading of this machine's monotonic clock."""

    def __init__(self, sensors: Sensors) -> None:
        self._sensors = sensors
        self._due_s: dict[str, float] = {}  # for each working camera, when its next tick is
        self._switches_off: dict[str, set[str]] = {}  # of each camera that has any
        self._offset_s = 0.0
        self._trusted_until_s = -math.inf

    def read(self, topic: str, payload: bytes, now_s: float) -> None:
        """Take in a message on one of `TOPICS`. Raises StreamsegError if it cannot be read."""
        match topic.split("/"):
            case ["stats"]:
                self.read_stats(payload, now_s)
            case [sensor, switch, "state"]:
                self.read_switch(sensor, switch, payload)

    def read_switch(self, sensor: str, switch: str, state: bytes) -> None:
        """Any state but ON or OFF is Frigate's echo of a command that it ignored."""
        if (camera := self._sensors.camera_of(sensor)) is None:
            return
        off = self._switches_off.get(camera, set())
        if state == b"OFF" and switch not in off:
            if not off and len(self._switches_off) >= _MAX_CAMERAS_OFF:
                raise StreamsegError(f"{_MAX_CAMERAS_OFF} cameras are already switched off")
            self._switches_off[camera] = off | {switch}
        elif state == b"ON" and switch in off:
            off.remove(switch)
            if not off:
                del self._switches_off[camera]
        else:
            return
        log.info("%s: Frigate says that %s is %s", camera, switch, state.decode())

    def read_stats(self, payload: bytes, now_s: float) -> None:
        try:
            stats = json.loads(payload)
            offset_s = float(stats["service"]["last_updated"]) - now_s
            working = [
                self._sensors.camera_of(sensor)
                for sensor, state in stats["cameras"].items()
                if state["camera_fps"] > 0 and state.get("detection_enabled", True)
            ]
            if not math.isfinite(offset_s):
                raise ValueError("its time is not finite")
        except MALFORMED as error:
            raise StreamsegError(f"it is not Frigate's statistics: {error!r}") from error
        self._offset_s, self._trusted_until_s = offset_s, now_s + _STATS_LIFE_S
        self._due_s = {camera: self._due_s.get(camera, now_s) for camera in working if camera}

    def stop(self) -> None:
        """Frigate or the broker has gone. Ticks wait for the next statistics."""
        self._trusted_until_s = -math.inf

    def saw_event(self, camera: str, now_s: float) -> None:
        """Its points have moved the clock, so no tick is due until one would be later than they."""
        if camera in self._due_s:
            self._due_s[camera] = now_s + _BEHIND_S + _EVERY_S

    def ticks(self, now_s: float) -> dict[str, float]:
        """The cameras that are due an empty frame, with its time."""
        if now_s > self._trusted_until_s:
            return {}
        due = [
            camera
            for camera, due_s in self._due_s.items()
            if due_s <= now_s and camera not in self._switches_off
        ]
        self._due_s |= dict.fromkeys(due, now_s + _EVERY_S)
        return dict.fromkeys(due, now_s + self._offset_s - _BEHIND_S)
