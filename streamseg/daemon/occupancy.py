"""Committed changes of a camera's head counts and line totals, which alerts and spaces follow.

The engine is looked at whenever its clock has moved on by about a second, and in every commit of a
crossing, so that the last record and the history always agree on which crossings are final.
Looking changes nothing in the engine. A busy worker looks less often at cameras that no `notify`
follows.
"""

import math

import numpy as np

from streamseg.daemon.timers import Timer
from streamseg.inference.engine import Engine
from streamseg.inference.output import Output
from streamseg.inference.stages import Staged
from streamseg.streams.server.entries import entry_time_s
from streamseg.streams.store.commit import Commit
from streamseg.tracks.points import Points
from streamseg.tracks.schemas import Crossing, Occupancy, Records, encode

RECENT_S = 120  # of a backlog, only the end can still raise an alert

_EVERY_S = 0.95  # of the camera's time. At a frame a second, each frame is looked at
_PAUSE_S = 1.5  # after which the last frames before a pause are looked at


class OccupancySampler:
    def __init__(self, camera: str, engine: Engine) -> None:
        self._camera, self._engine = camera, engine
        self.slowness = 1.0  # by how many times less often than is usual it looks
        self._t = -math.inf  # the camera's clock at the last look
        self._seen: object = None  # what that showed
        self._is_stale, self._pause = True, Timer()

    @property
    def is_overdue(self) -> bool:
        return self._is_stale and self._pause.due

    def push_by_the_second(self, batch: Points) -> Staged[Output]:
        """As `push_in_stages`, with a look at each of a long batch's last seconds."""
        if self.slowness > 1 or not (len(batch) and batch.t.item(-1) - batch.t.item(0) > 2):
            return (yield from self._engine.push_in_stages(batch))
        reached = np.maximum.accumulate(np.nan_to_num(batch.t))
        cuts = np.unique(reached.searchsorted(reached[-1] - np.arange(1, RECENT_S), "right"))
        output, start = Output(), 0
        for stop in cuts[(cuts > 0) & (cuts < len(batch))].tolist():
            output = output.then(self._engine.push(batch.take(slice(start, stop))))
            self._look(output.new, entry_time_s(batch.text("entry", stop - 1)))
            start = stop
        return output.then(self._engine.push(batch.take(slice(start, None))))

    def follow(self, commit: Commit) -> None:
        """For each commit of input."""
        self._is_stale, t = True, self._engine.clock
        is_due = t is not None and abs(t - self._t) >= _EVERY_S * self.slowness
        events = commit.records.events if self.slowness == 1 else None
        if is_due or (events and any(isinstance(event, Crossing) for event in events)):
            self.sample(commit, commit.entry_ids[-1])

    def sample(self, commit: Commit, offset: bytes) -> None:
        """Adds a record to `commit` if anything has changed. `offset` is the last entry read."""
        self._is_stale = False
        self._pause.set(_PAUSE_S * self.slowness)
        if self._engine.clock is not None:
            self._look(commit.records, arrived := entry_time_s(offset))
            commit.sampled = encode((self._t, arrived))

    def _look(self, new: Records, arrived: float) -> None:
        if (t := self._engine.clock) is None:
            return
        zones, lines = seen = self._engine.occupancy()
        if seen != self._seen:
            t_before = None if self._seen is None else self._t
            new.occupancy.append(
                Occupancy(
                    camera=self._camera,
                    t=t,
                    t_before=t_before,
                    arrived=arrived,
                    zones=zones,
                    lines=lines,
                )
            )
        self._t, self._seen = t, seen
