"""The one engine behind files, the daemon and the Python API.

Its output depends on the scene, the options and the sequence of rows, and never on how the rows
were batched or whether it was saved and restored between them.
"""

import math
from collections.abc import Iterable

import numpy as np

from streamseg.inference.counts.rolling import Totals
from streamseg.inference.ingest import verdicts
from streamseg.inference.ingest.clock import (
    RESTART,
    SET_BACK,
    SET_FORWARD,
    check_times,
)
from streamseg.inference.ingest.slots import parts_of
from streamseg.inference.ingest.validation import Row, Rows
from streamseg.inference.ingest.waiting import Waiting
from streamseg.inference.linking.grain import rounded_pieces
from streamseg.inference.linking.linker import FOR_EVER_S
from streamseg.inference.linking.passages import Pieces
from streamseg.inference.live import live_places, live_tracks
from streamseg.inference.options import Options
from streamseg.inference.output import Output
from streamseg.inference.set_clocks import follow_if_set_back, follow_if_set_forward
from streamseg.inference.snapshot import storing
from streamseg.inference.stages import Staged, completed
from streamseg.inference.state import Scene, State
from streamseg.inference.tracking import events
from streamseg.inference.tracking.events import Event
from streamseg.inference.tracking.lifecycle import Intervals
from streamseg.kernels.structs import Structs
from streamseg.model.names import new_names
from streamseg.model.places import NO_PLACES, Places
from streamseg.model.scale import Scale
from streamseg.model.types import Bounds, Model
from streamseg.tracks.points import Points
from streamseg.tracks.schemas import LineNow, LiveTrack, Segment, ZoneNow

_SAME_VIEW = 0.5  # the overlap of two models' bounds, above which the counts' grid carries on
_NO_ROWS = Row.array(0)


class Engine:
    """Follows one camera's tracks. Segments and routes need a model, and events need places."""

    def __init__(
        self, scene: Scene, options: Options, camera: str = "default", places: Places = NO_PLACES
    ) -> None:
        self._state = State(scene, options, places, camera)

    @classmethod
    def restore(cls, data: bytes | bytearray, model: Model | None) -> "Engine":
        """`model` is the one that it had when it was saved, if any."""
        engine = cls.__new__(cls)
        engine._state = storing.restore(data, model)
        return engine

    def save(self) -> bytes:
        return storing.save(self._state)

    @property
    def model(self) -> Model | None:
        return self._state.model

    @property
    def scale(self) -> Scale:
        return self._state.scale

    @property
    def scene(self) -> Scene:
        return self.model or self.scale

    @property
    def anchor(self) -> str:
        """Which point of a box stands for it."""
        return self.model.anchor if self.model else "bottom"

    @property
    def places(self) -> Places:
        return self._state.places

    @property
    def gate_names(self) -> tuple[str, ...]:
        """Those that trips get: the drawn ones if there are any, or else the model's."""
        return self._state.trips.gate_names

    @property
    def options(self) -> Options:
        return self._state.options

    @property
    def open_tracks(self) -> int:
        return self._state.tracker.open_tracks

    @property
    def clock(self) -> float | None:
        """The latest time that was believed."""
        return None if self._now == -math.inf else self._now

    @property
    def intervals(self) -> Intervals:
        """The times between a track's points, since this engine was made or restored."""
        return self._state.tracker.intervals

    def live(self, most: int | None = None) -> list[LiveTrack]:
        """The open tracks, the latest seen first."""
        return live_tracks(self._state, most)

    def live_places(self) -> tuple[dict[str, int], dict[str, dict[str, int]]]:
        """The people in each zone now, and each line's crossings so far, as in a `LiveView`."""
        zones, lines = self.occupancy()
        ways = {name: {"in": line.in_, "out": line.out} for name, line in lines.items()}
        return {name: zone.people for name, zone in zones.items()}, ways

    def occupancy(self) -> tuple[dict[str, ZoneNow], dict[str, LineNow]]:
        """The same and more, as in an `Occupancy`."""
        return live_places(self._state)

    def rolling(self) -> dict[float, Totals]:
        """The totals of each window, as of the last record of the counts."""
        return self._state.counts.by_label() if self._state.counts else {}

    def push(self, batch: Points, with_counts: bool = True) -> Output:
        """Without counts, their records are left out. The engine ends in the same state."""
        return completed(self.push_in_stages(batch, with_counts))

    def push_in_stages(self, batch: Points, with_counts: bool = True) -> Staged[Output]:
        """As `push`. Until it has ended, the engine must be left alone."""
        output, state = Output(), self._state
        for part in parts_of(batch):
            if not state.waiting.takes(part):
                yield from self._push_parts([*state.waiting.batches, part], output, with_counts)
        return self._with_tallies(output)

    def finish(self) -> Output:
        """The input has ended: closes all tracks, and counts them in a last record."""
        return self._fall_silent(events.BY_END, 0.0)

    def idle(self, silent_s: float) -> Output:
        """No input for `silent_s` in all: tracks time out, and the counts drain as it grows."""
        return self._fall_silent(events.BY_TIMEOUT, silent_s)

    def switch(self, scene: Scene, options: Options, places: Places | None = None) -> Output:
        """Closes the open segments. Tracks and passages carry on, with that scene and options."""
        output, state, old_model, old_options = Output(), self._state, self.model, self.options
        self._count(self._segments(state.tracker.close_all(events.BY_MODEL), output), [], output)
        places = self.places if places is None else places
        visits = state.events.end_visits(places, state.slots.classes.names, state.source)
        output.add_events([(visit, self._now) for visit in visits])
        state.use(scene, options, places)
        counts, model, labels = state.counts, state.model, []
        if model and state.segmenter:
            labels = list(filter(None, state.segmenter.last_labels(state.tracker.open_slots())))
        if counts and model and old_model:
            gates, routes = new_names(old_model, model)
            counts.rename_trips({} if self.places.gates else gates, routes)
        if not (
            counts
            and (model or self.places.gates)
            and _counting(options) == _counting(old_options)
            and _overlap(counts.row_format.bounds, self.scale.bounds) > _SAME_VIEW
            and counts.use_model(model, self.gate_names, labels)
        ):
            self._run_ahead(0.0, output)
            state.counts = state.new_counts(labels)
        return self._with_tallies(output)

    @property
    def _now(self) -> float:
        return float(self._state.now.item())

    def _push_parts(
        self, parts: list[Points], output: Output, with_counts: bool = True, last: bool = False
    ) -> Staged[None]:
        """Takes rows up to the first whose time must wait. If these are the `last`, none may."""
        state, batch = self._state, parts[0] if len(parts) == 1 else Points.joined(parts)
        if state.slots.is_crowded:
            state.linker.catch_up(state.slots)
            state.slots.release(state.tracker.slots_in_use())
        rows = state.slots.rows_of(batch)
        state.reserve_slots()
        stop, doubt = -1, SET_BACK
        while doubt in (SET_BACK, SET_FORWARD, RESTART):  # as a rule, once
            before, start = self._now, max(stop, 0)
            stop, doubt = check_times(rows, stop, state.clock, state.clock_limits, last)
            yield
            segments = self._segments(state.tracker.follow(rows, start, stop), output, rows)
            yield
            pieces = state.linker.follow(rows, start, stop, state.slots)
            yield
            self._count(segments, pieces, output)
            yield
            if state.counts:
                readings = rows["clock"][start:stop]
                output.new.counts += state.counts.follow_clock(before, readings, with_counts)
            if doubt == SET_BACK:
                follow_if_set_back(state, rows, stop)
            elif doubt == SET_FORWARD and not follow_if_set_forward(state, rows, stop, last):
                break
            elif doubt == RESTART:
                self._restart(rows["t"].item(stop), output)
        yield
        if stop < len(batch) or state.waiting.batches:
            idle = state.clock["idle_from"].item(), state.clock["idle_to"].item()
            state.waiting = Waiting(batch.take(slice(stop, None)), idle)
        output.add_verdicts(batch, rows["verdict"][:stop])

    def _segments(
        self, parts: Iterable[Structs[Event]], output: Output, rows: Rows = _NO_ROWS
    ) -> list[tuple[int, Segment]]:
        """Scores and decodes those events. Each segment comes after the row that closed it."""
        state = self._state
        found: list[tuple[int, Segment]] = []
        for part in parts:
            if state.segmenter and len(closed := state.segmenter.decode(part, rows)):
                segments = state.segmenter.records_of(closed, state.slots.ids, state.source)
                found += zip(closed["row"].tolist(), segments, strict=True)
                if state.places.ignore:
                    kept = [k for k, one in enumerate(segments) if not state.trips.is_ignored(one)]
                    closed, segments = closed.take(kept), [segments[k] for k in kept]
                output.new.segments += segments
                if state.counts and segments:
                    state.counts.add_segments(closed, segments)
        return found

    def _count(
        self, segments: list[tuple[int, Segment]], pieces: list[Pieces], output: Output
    ) -> None:
        """Reads events off those pieces, and judges and counts the passages that they end."""
        if segments or pieces:
            state, class_names = self._state, self._state.slots.classes.names
            kept = [rounded_pieces(each, state.scale.bounds) for each in pieces]
            # Trips get the same records. Their parts stay exact, to be matched with the points.
            trips = state.trips.take(segments, pieces, class_names, state.source)
            for each in kept:
                output.add_events(state.events.take(each, class_names, state.source))
            output.pieces += kept
            output.linked_with += [(state.scale, state.source)] * len(kept)
            output.class_names = class_names
            output.new.trips += trips
            if state.counts:
                state.counts.add_trips(trips)

    def _close_all(self, why: int, output: Output, silent_s: float = FOR_EVER_S) -> None:
        state = self._state
        segments = self._segments(state.tracker.close_all(why), output)
        self._count(segments, state.linker.finish(self._now, state.slots, silent_s), output)
        if not len(state.linker.live):  # no passage is left to claim them
            state.trips.unclaimed.by_track.clear()

    def _restart(self, t: float, output: Output) -> None:
        state = self._state
        self._close_all(events.BY_END, output)
        self._run_ahead(0.0, output)
        if state.counts:
            state.counts.move_back(self._now, t)
        state.now[0] = t
        state.begin_time_line(verdicts.CLOCK_RESTART)

    def _fall_silent(self, why: int, silent_s: float) -> Output:
        output = Output()
        if self._state.waiting.batches:
            completed(self._push_parts(self._state.waiting.batches, output, last=True))
        self._close_all(why, output, silent_s if why == events.BY_TIMEOUT else FOR_EVER_S)
        self._run_ahead(silent_s, output)
        return self._with_tallies(output)

    def _run_ahead(self, by_s: float, output: Output) -> None:
        if self._state.counts and self.clock is not None:
            output.new.counts += self._state.counts.run_ahead(self.clock, by_s)

    def _with_tallies(self, output: Output) -> Output:
        state = self._state
        output.anomalies = state.tracker.take_anomalies()
        if unfollowed := state.linker.take_unfollowed():
            state.trips.no_trips["overflow"] += unfollowed
        if state.trips.no_trips:
            output.no_trips = dict(state.trips.no_trips)
            state.trips.no_trips.clear()
        return output


def _counting(options: Options) -> object:
    return options.windows_s, options.counts_every_s, options.grid


def _overlap(a: Bounds, b: Bounds) -> float:
    """The share of the box around both that lies in both."""
    lows, highs = np.array([a[:2], b[:2]]), np.array([a[2:], b[2:]])
    shared = np.maximum(highs.min(axis=0) - lows.max(axis=0), 0)
    return float(np.prod(shared / (highs.max(axis=0) - lows.min(axis=0))))
