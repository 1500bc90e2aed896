"""Committed changes of a camera's head counts and line totals, which alerts and spaces follow.

The engine is looked at in the commit that moves its clock on by about a second. So whatever input
has been committed, the last record is no older than that, even straight after a crash. Looking
changes nothing in the engine.
"""

import math

from streamseg.daemon.timers import Timer
from streamseg.inference.engine import Engine
from streamseg.streams.server.entries import entry_time_s
from streamseg.streams.store.commit import Commit
from streamseg.tracks.schemas import Occupancy, encode

_EVERY_S = 0.95  # of the camera's time. At a frame a second, each frame is looked at
_PAUSE_S = 1.5  # after which the last frames before a pause are looked at


class OccupancySampler:
    def __init__(self, camera: str) -> None:
        self._camera = camera
        self._t = -math.inf  # the camera's clock at the last look
        self._seen: object = None  # what that showed
        self._is_stale, self._pause = True, Timer()

    @property
    def is_overdue(self) -> bool:
        return self._is_stale and self._pause.due

    def follow(self, engine: Engine, commit: Commit) -> None:
        """For each commit of input."""
        self._is_stale = True
        if (t := engine.clock) is not None and abs(t - self._t) >= _EVERY_S:
            self.sample(engine, commit, commit.entry_ids[-1])

    def sample(self, engine: Engine, commit: Commit, offset: bytes) -> None:
        """Adds a record to `commit` if anything has changed. `offset` is the last entry read."""
        self._is_stale = False
        self._pause.set(_PAUSE_S)
        if (t := engine.clock) is None:
            return
        seen, arrived = engine.occupancy(), entry_time_s(offset)
        if seen != self._seen:
            record = Occupancy(
                camera=self._camera,
                t=t,
                t_before=None if self._seen is None else self._t,
                arrived=arrived,
                zones=seen[0],
                lines=seen[1],
            )
            commit.records.occupancy.append(record)
        commit.sampled = encode((t, arrived))
        self._t, self._seen = t, seen
