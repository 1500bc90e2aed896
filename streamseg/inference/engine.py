"""The one engine behind files, the daemon and the Python API.

Its output depends on the model, the options and the sequence of rows, and never on how the rows
were batched or whether it was saved and restored between them.
"""

import math

import numpy as np

from streamseg.arrays import Floats, Structs
from streamseg.inference import snapshot
from streamseg.inference.counts.rolling import RollingCounts, Totals
from streamseg.inference.ingest import batches, verdicts
from streamseg.inference.ingest.batches import Waiting
from streamseg.inference.ingest.clock import MOST_WAITING, RESTART, SET_BACK, check_times
from streamseg.inference.ingest.validation import Rows
from streamseg.inference.options import Options
from streamseg.inference.output import Output, live_tracks
from streamseg.inference.state import State
from streamseg.inference.tracking import events
from streamseg.inference.tracking.clock_steps import tracks_carry_on
from streamseg.inference.tracking.lifecycle import Intervals
from streamseg.inference.trips.counter import Ended
from streamseg.inference.trips.encode import TripWriter
from streamseg.model.names import new_names
from streamseg.model.types import Bounds, Model
from streamseg.tracks.packed import Run
from streamseg.tracks.points import Batch
from streamseg.tracks.records import ANOMALIES, LiveTrack


class Engine:
    """Follows the tracks of one camera."""

    def __init__(self, model: Model, options: Options, camera: str = "default") -> None:
        self.model, self.options = model, options
        self._state = State(model, options, camera)

    @classmethod
    def restore(cls, data: bytes | bytearray, model: Model) -> "Engine":
        engine = cls.__new__(cls)
        engine.model = model
        engine.options, engine._state = snapshot.restore(data, model)
        return engine

    def save(self) -> bytearray:
        return snapshot.save(self._state, self.model, self.options)

    @property
    def open_tracks(self) -> int:
        return int(self._state.pipeline.open_tracks.item())

    @property
    def clock(self) -> float | None:
        """The latest time that was believed."""
        return None if self._clock == -math.inf else self._clock

    @property
    def intervals(self) -> Intervals:
        """Since this engine was made or restored."""
        return Intervals(*self._state.pipeline.shared["intervals"][0].tolist())

    def live(self, most: int | None = None) -> list[LiveTrack]:
        """The open tracks, the latest seen first."""
        state = self._state
        return live_tracks(state.pipeline, state.trips, state.slots.ids, self.model, most)

    def rolling(self) -> dict[float, Totals]:
        """By window, as of the last record of the counts."""
        return self._state.counts.by_label()

    def push(self, batch: Batch) -> Output:
        output = Output()
        for part in batches.parts_of(batch):
            if not (self._state.waiting.parts and self._state.waiting.takes(part, MOST_WAITING)):
                self._push_part(part, output)
        return self._with_tallies(output)

    def _push_part(self, batch: Batch, output: Output, last: bool = False) -> None:
        """`last` says that no more rows will come, so none may wait."""
        state = self._state
        batch = batches.joined([*state.waiting.parts, batch]) if state.waiting.parts else batch
        rows = self._assign_slots(batch)
        stop, doubt = -1, SET_BACK
        while doubt in (SET_BACK, RESTART):  # as a rule, once
            before, start = self._clock, max(stop, 0)
            stop, doubt = check_times(rows, stop, state.clock, state.pipeline.clock_rules, last)
            readings = self._clock_readings(rows.clock[start:stop], before)
            closed = state.pipeline.take(rows, (start, stop))  # track, score and decode
            self._write_segments(closed, output)
            self._write_trips(state.trips.take(rows, (start, stop), closed), output)
            self._count(readings, output)
            if doubt == SET_BACK:
                self._follow_if_set_back(rows, stop)
            elif doubt == RESTART:
                self._restart(rows.t[stop], output)
        self._keep_waiting(batch, stop)
        output.add_verdicts(batch, rows.verdict[:stop])

    def finish(self) -> Output:
        """The input has ended: closes all tracks, and counts them in a last record."""
        return self._fall_silent(events.BY_END, 0.0)

    def idle(self, silent_s: float) -> Output:
        """No input for `silent_s` in all: tracks time out, and the counts drain as it grows."""
        return self._fall_silent(events.BY_TIMEOUT, silent_s)

    def switch(self, model: Model, options: Options) -> Output:
        """Closes the open segments. Tracks and trips carry on under the new model and options."""
        output, state = Output(), self._state
        self._close_segments(events.BY_MODEL, output)
        state.pipeline = state.pipeline.carried_over(model, options)
        state.slots.limit_ids(options.max_id_length)
        tables = state.pipeline.tables
        state.trips.use_model(model, options, tables.atlas, tables.link_rules)
        state.renew_writers(model, state.last_labels())
        labels = state.segment_writer.labels
        state.counts.rename_trips(*new_names(self.model, model))
        same_counts = _counting(options) == _counting(self.options)
        same_scene = _overlap(state.counts.row_format.bounds, model.bounds) > 0.5
        if not (same_counts and same_scene and state.counts.use_model(model, labels)):
            output.packed_counts += self._run_ahead(0.0)
            state.counts = RollingCounts(options, model.bounds, state.camera, model)
            state.counts.use_model(model, labels)
        self.model, self.options = model, options
        return self._with_tallies(output)

    @property
    def _clock(self) -> float:
        return float(self._state.now.item())

    def _assign_slots(self, batch: Batch) -> Rows:
        slots, pipeline = self._state.slots, self._state.pipeline
        if slots.is_crowded:
            slots.release(pipeline.slots_in_use())
        rows = slots.rows_of(batch)
        pipeline.reserve(len(slots.ids))
        return rows

    def _keep_waiting(self, batch: Batch, start: int) -> None:
        state = self._state
        if start < len(batch.kind) or state.waiting.parts:
            idle = state.clock["idle_from"].item(), state.clock["idle_to"].item()
            state.waiting = Waiting(batches.detached(batch, start), idle)

    def _clock_readings(self, readings: Floats, before: float) -> Floats | None:
        """Those of a clock that has started, if it has left the counts' period."""
        counts, now = self._state.counts, self._clock
        if not counts.windows_s or now == -math.inf or not len(readings):
            return None
        if (
            before > -math.inf
            and counts.period_of(before) == counts.period_of(now) == counts.cursor
        ):
            return None
        readings = readings[np.searchsorted(readings, -math.inf, "right") :]
        counts.resume_at(readings[0])
        return readings

    def _count(self, readings: Floats | None, output: Output) -> None:
        if readings is not None:
            output.packed_counts += self._state.counts.follow_clock(readings)

    def _write_segments(self, closed: Structs, output: Output) -> None:
        if len(closed):
            state, writer = self._state, self._state.segment_writer
            output.packed_segments += writer.write(closed, state.slots.ids)
            output.add_labels(closed["label"], writer.labels)
            if state.counts.windows_s:
                state.counts.tally.add_segments(closed, writer.labels)

    def _write_trips(self, ended: Ended | None, output: Output) -> None:
        if ended:
            state, classes = self._state, self._state.slots.classes.names
            if len(classes) != len(state.trip_writer.classes):
                state.trip_writer = TripWriter(self.model, state.camera, state.restarts, classes)
            trips = state.trip_writer.write(*ended)
            output.new_trips += trips
            if state.counts.windows_s:
                state.counts.tally.add_trips(trips)

    def _close_segments(self, why: int, output: Output) -> None:
        closed = self._state.pipeline.close_all(why)
        self._write_segments(closed, output)
        self._state.trips.take(Rows.blank(0), (0, 0), closed)

    def _close_all(self, why: int, output: Output) -> None:
        self._close_segments(why, output)
        self._write_trips(self._state.trips.finish(self._clock), output)

    def _follow_if_set_back(self, rows: Rows, start: int) -> None:
        """Moves all that is remembered onto the new clock, one frame before that row."""
        state, witness = self._state, self._state.clock["witness"].item()
        pipeline, before = state.pipeline, self._clock
        if not tracks_carry_on(rows, (start, witness + 1), pipeline.tracks, pipeline.rules):
            state.clock["not_set_back"] = True
            return
        t, t_witness = rows.t.item(start), rows.t.item(witness)
        state.now[0] = now = t - min(t_witness - t, self.model.step_s)
        pipeline.forget_ended()
        pipeline.shift_times(now - before)
        state.trips.chains.shift_times(now - before, now)
        state.counts.move_back(before, now)
        state.begin_time_line(self.model, verdicts.CLOCK_STEP)

    def _restart(self, t: float, output: Output) -> None:
        state = self._state
        self._close_all(events.BY_END, output)
        output.packed_counts += self._run_ahead(0.0)
        state.counts.move_back(self._clock, t)
        state.pipeline.forget_ended()
        state.now[0] = t
        state.begin_time_line(self.model, verdicts.CLOCK_RESTART)

    def _fall_silent(self, why: int, silent_s: float) -> Output:
        output = Output()
        if self._state.waiting.parts:
            self._push_part(batches.NO_ROWS, output, last=True)
        self._close_all(why, output)
        output.packed_counts += self._run_ahead(silent_s)
        return self._with_tallies(output)

    def _run_ahead(self, by_s: float) -> list[Run]:
        """At least to the next record, which holds every segment so far."""
        counts, clock = self._state.counts, self.clock
        if clock is None:
            return []
        latest = counts.latest_period(clock)
        return counts.run_ahead(max(counts.period_of(clock + by_s), latest + 1))

    def _with_tallies(self, output: Output) -> Output:
        tally = self._state.pipeline.anomalies
        if any(found := tally.tolist()):
            output.anomalies = {name: n for name, n in zip(ANOMALIES, found, strict=True) if n}
            tally[:] = 0
        if no_trips := self._state.trips.no_trips:
            output.no_trips = dict(no_trips)
            no_trips.clear()
        return output


def _counting(options: Options) -> object:
    return options.windows_s, options.counts_every_s, options.grid


def _overlap(a: Bounds, b: Bounds) -> float:
    """The share of the box around both that lies in both."""
    lows, highs = np.array([a[:2], b[:2]]), np.array([a[2:], b[2:]])
    shared = np.maximum(highs.min(axis=0) - lows.max(axis=0), 0)
    return float(np.prod(shared / (highs.max(axis=0) - lows.min(axis=0))))
