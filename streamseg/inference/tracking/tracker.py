"""The tracks of one camera, as records by slot. Following them needs only a `Scale`."""

from collections.abc import Iterator

import numpy as np

from streamseg.arrays import Bools, Ints
from streamseg.inference.ingest.validation import Rows
from streamseg.inference.options import Options
from streamseg.inference.tracking import events, lifecycle
from streamseg.inference.tracking.events import Event
from streamseg.inference.tracking.lifecycle import Intervals
from streamseg.inference.tracking.resampling import NONE, Rules, Shared, Track
from streamseg.kernels.jit import borrow
from streamseg.kernels.structs import Structs
from streamseg.model.scale import Scale
from streamseg.tracks.records import ANOMALIES

EVENTS_AT_ONCE = 4096  # so that they are still in the cache when the next stage reads them
_EVENTS_PER_CLOSE = events.AHEAD + 2


class Tracker:
    """It yields events in parts, and each part is overwritten by the next."""

    def __init__(self, scale: Scale, options: Options) -> None:
        self.tracks, self.shared = Track.array(0), Shared.array(1)
        # Views of its fields, made once: a camera can send a thousand batches a second.
        self._open, self.anomalies = self.shared["open"], self.shared["anomalies"][0]
        self.use_scale(scale, options)

    def use_scale(self, scale: Scale, options: Options) -> None:
        """Open tracks carry on. Close them `BY_MODEL` first, so that their steps start afresh."""
        gap_s, ahead = options.gap_for(scale.step_s), min(events.AHEAD, options.lag_steps)
        self.rules = Rules(
            scale.step_s, gap_s, scale.reach, *scale.scaling, ahead, options.max_tracks
        )
        self._most_events = EVENTS_AT_ONCE + lifecycle.events_per_row(self.rules)
        self.forget_ended()  # under another gap, which of them still had slots would matter

    @property
    def open_tracks(self) -> int:
        return int(self._open.item())

    @property
    def intervals(self) -> Intervals:
        return Intervals(*self.shared["intervals"][0].tolist())

    def follow(self, rows: Rows, start: int, stop: int) -> Iterator[Structs[Event]]:
        """The events of those rows. It gives each point its verdict."""
        out = borrow("events", self._most_events, Event.dtype)
        while start < stop:
            start, count = lifecycle.follow(
                rows, (start, stop), self.tracks, self.shared, (*self.rules,), out
            )
            yield out[:count]

    def close_all(self, why: int) -> Iterator[Structs[Event]]:
        slots, at_once = self.open_slots(), EVENTS_AT_ONCE // _EVENTS_PER_CLOSE
        out = borrow("events", EVENTS_AT_ONCE, Event.dtype)
        for start in range(0, len(slots), at_once):
            part = slots[start : start + at_once]
            yield out[
                : lifecycle.close_tracks(part, why, self.tracks, self.shared, self.rules, out)
            ]

    def reserve(self, slots: int) -> None:
        if slots > len(self.tracks):
            self.tracks = Track.grown(self.tracks, slots)

    def open_slots(self) -> Ints:
        """From the track seen longest ago to the latest."""
        slots = np.empty(self.open_tracks, np.int32)
        lifecycle.list_open(self.tracks, self.shared["oldest"].item(), slots)
        return slots

    def slots_in_use(self) -> Bools:
        """Those of open tracks, and of ended ones whose points might yet be sent again."""
        tracks, closes, clock = self.tracks, self.shared["closes"], self.shared["clock"]
        remembered = lifecycle.is_remembered(tracks["next_step"], closes.item(), self.rules)
        recent = tracks["latest"][:, 0] >= clock.item() - self.rules.gap_s
        return np.asarray(tracks["open"] | (remembered & recent))

    def forget_ended(self) -> None:
        """A point that repeats one of an ended track is no longer refused for that."""
        self.tracks["next_step"][~self.tracks["open"]] = 0

    def shift_times(self, by_s: float) -> None:
        Track.shift_times(self.tracks, by_s)
        Shared.shift_times(self.shared, by_s)

    def take_anomalies(self) -> dict[str, int]:
        """Those that were met since the last call."""
        if not any(counts := self.anomalies.tolist()):
            return {}
        self.anomalies[:] = 0
        return {name: count for name, count in zip(ANOMALIES, counts, strict=True) if count}

    def restore(self, tracks: Structs[Track], clock: float, closes: int) -> None:
        """`tracks` begin with the open ones, in the order of `open_slots`."""
        self.tracks, shared, count = tracks, self.shared, int(tracks["open"].sum())
        shared["clock"], shared["closes"], shared["open"] = clock, closes, count
        if count:
            tracks["older"][:count] = [NONE, *range(count - 1)]
            tracks["newer"][:count] = [*range(1, count), NONE]
            shared["oldest"], shared["newest"] = 0, count - 1
