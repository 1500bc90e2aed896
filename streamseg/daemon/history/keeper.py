"""One camera's history, between its engine and its commits.

Every commit stores all that this knows, so a recovery has nothing to replay here.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable

import msgpack
import numpy as np

from streamseg.arrays import Floats, Ints, Structs
from streamseg.daemon.history.coverage import Coverage
from streamseg.daemon.history.dating import FIRST_DATE_S, LAST_DATE_S, Pin
from streamseg.daemon.history.detours import Detour, detour_after
from streamseg.daemon.history.names import Names
from streamseg.daemon.history.slow_clock import SlowClock
from streamseg.inference.output import Output
from streamseg.inference.trips.encode import Trips
from streamseg.streams.history.stored import HISTORY_VERSION, QUARTER_S, Name
from streamseg.streams.server.commands import Word
from streamseg.streams.server.entries import entry_time_s
from streamseg.streams.store.commit import Commit, Ledger
from streamseg.tracks.points import END, TICK, Batch

_FEW_ENTRIES = 32


class HistoryKeeper:
    def __init__(self, ledger: Ledger, names: list[Name], outage_s: float | None) -> None:
        self.names = Names(names)
        self._ledger, self._pack = ledger, msgpack.Packer().pack
        self._coverage = Coverage(ledger.sending, outage_s)
        last, *pin = msgpack.unpackb(ledger.dating) if ledger.dating else [-math.inf]
        detour, on_trial = pin.pop() if pin and isinstance(pin[-1], list) else (None, [])
        self._detour = Detour(*detour) if detour else None
        # The trips that were filed under the detour's dates, by their second and cell.
        self._on_trial = Counter({(second, cell): trips for second, cell, trips in on_trial})
        self._detour_changed = False
        self._last: float = last  # of the times that are no dates
        self._pin = Pin(*pin) if pin else None
        self._trips: Counter[tuple[int, str]] = Counter()
        self._slow_clock = SlowClock(ledger.keys.camera)

    def follow(self, batch: Batch, push: Callable[[Batch], Output]) -> Output:
        """`push` the batch, in parts if the dating changes within it, and count the trips."""
        times, kinds, starts = batch.points.t, batch.kind, batch.entry_starts
        output, pushed = None, 0
        for entry in self._entries_to_hear(batch):
            t, kind = times.item(starts[entry]), kinds.item(starts[entry])
            if kind == END or not math.isfinite(t):
                continue
            arrival_s, pin, date_s = entry_time_s(batch.entry_ids[entry]), self._pin, t
            if not FIRST_DATE_S <= t < LAST_DATE_S:
                if t == self._last:
                    continue
                pin = self._pin_at(t, arrival_s)
                self._last, date_s = t, t + pin.offset_s
            detour = detour_after(self._detour, self._coverage.last_s, date_s, arrival_s)
            if (pin is not self._pin or detour is not self._detour) and entry > pushed:
                output = self._counted(output, push(_entries(batch, pushed, entry)))
                pushed = entry
            self._pin = pin
            if detour is not self._detour:
                self._take_detour(detour, date_s)
            if date_s < LAST_DATE_S:
                self._coverage.heard(date_s, kind == TICK)
        self._slow_clock.observe(self._last, batch.entry_ids)
        return self._counted(
            output, push(_entries(batch, pushed, len(starts)) if pushed else batch)
        )

    def count(self, trips: Trips) -> None:
        if not trips.kinds:
            return
        seconds, detour = self._dates_of(trips.records).astype(int).tolist(), self._detour
        for (second, kind), count in Counter(zip(seconds, trips.kinds, strict=True)).items():
            cell = self.names.cell_of(kind)
            if detour and detour.holds(second):
                if detour.correction_s:
                    second = round(second + detour.correction_s)
                else:
                    self._on_trial[second, cell] += count
                    self._detour_changed = True
            self._trips[second // QUARTER_S, cell] += count

    def add_to(self, commit: Commit) -> None:
        """Hand over all that is new since the last commit."""
        commit.sending = self._coverage.save()
        if self._pin or self._detour_changed:
            on_trial = [(*key, trips) for key, trips in self._on_trial.items()]
            detour = [(self._detour, on_trial)] if self._detour else []
            commit.dating = self._pack((self._last, *(self._pin or ()), *detour))
            self._detour_changed = False
        names, spans = self.names.take_changes(), self._coverage.ended
        if names or spans or self._trips:
            words: list[Word] = [HISTORY_VERSION, names]
            for (quarter, cell), trips in self._trips.items():
                words += (quarter, cell, trips) if trips else ()
            for quarter, start, stop in spans:
                words += (quarter, f"{start}-{stop}", "sent")
            commit.history = words
            self._trips.clear()
            spans.clear()

    def _take_detour(self, detour: Detour | None, date_s: float) -> None:
        """If it is one that `date_s` has just disproved, move what was filed under its dates."""
        if detour and detour.correction_s:
            for (second, cell), trips in self._on_trial.items():
                self._trips[second // QUARTER_S, cell] -= trips
                self._trips[round(second + detour.correction_s) // QUARTER_S, cell] += trips
            has_returned = detour.returns_at(self._coverage.last_s, date_s)
            since_s = detour.left_s if has_returned else detour.first_s + detour.correction_s
            self._coverage.redate(since_s, date_s)
        self._detour, self._detour_changed = detour, True
        self._on_trial.clear()

    def _counted(self, before: Output | None, output: Output) -> Output:
        self.count(output.new_trips)
        return output if before is None else before.then(output)

    def _pin_at(self, t: float, arrival_s: float) -> Pin:
        if self._pin is None:
            return Pin(arrival_s - t, t, arrival_s - t)
        return self._pin.after(self._last, t, arrival_s)

    def _dates_of(self, trips: Structs) -> Floats:
        ends = trips["t_end"]
        # With no pin, their points were read by a release that kept no history.
        pinned = self._pin.dates_of(trips) if self._pin else entry_time_s(self._ledger.offset)
        return np.where((ends >= FIRST_DATE_S) & (ends < LAST_DATE_S), ends, pinned)

    def _entries_to_hear(self, batch: Batch) -> Iterable[int]:
        """One by one. There are none if a long batch is steady, as it is then heard here.

        An entry has one time. One that only repeats the time before it can be passed over.
        """
        if len(batch.entry_starts) <= _FEW_ENTRIES:
            return range(len(batch.entry_starts))
        starts = np.array(batch.entry_starts)
        times, kinds = batch.points.t[starts], batch.kind[starts]
        differs = np.ones(len(starts), bool)
        differs[1:] = (times[1:] != times[:-1]) | (kinds[1:] != kinds[:-1])
        telling = np.flatnonzero(differs & (kinds != END))
        arrivals_s = entry_time_s(batch.entry_ids[0]), entry_time_s(batch.entry_ids[-1])
        if not len(telling) or self._hear_at_once(times[telling], kinds[telling], arrivals_s):
            return ()
        return list(telling.tolist())

    def _hear_at_once(self, times: Floats, kinds: Ints, arrivals_s: tuple[float, float]) -> bool:
        """False, with nothing done, unless they carry steadily on from those before."""
        first, last, pin = times.item(0), times.item(-1), self._pin
        if first >= FIRST_DATE_S:
            return self._hear_steadily(times, kinds)
        if not (pin and self._last <= first and last < FIRST_DATE_S):
            return False
        if not pin.holds((first, last), arrivals_s):
            return False
        if heard := self._hear_steadily(times + pin.offset_s, kinds):
            self._last = last
        return heard

    def _hear_steadily(self, dates_s: Floats, kinds: Ints) -> bool:
        last_s = dates_s.item(-1)
        if (
            not last_s < LAST_DATE_S
            or detour_after(self._detour, last_s, last_s, 0) != self._detour
        ):
            return False
        return self._coverage.heard_steadily(dates_s, kinds == TICK)


def _entries(batch: Batch, first: int, stop: int) -> Batch:
    starts = batch.entry_starts
    rows = slice(starts[first], starts[stop] if stop < len(starts) else None)
    own_starts = [row - rows.start for row in starts[first:stop]]
    return Batch(batch.points.take(rows), batch.kind[rows], batch.entry_ids[first:stop], own_starts)
