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
from streamseg.daemon.history.names import Names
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
        self._last: float = last  # of the times that are no dates
        self._pin = Pin(*pin) if pin else None
        self._trips: dict[tuple[int, str], int] = {}

    def follow(self, batch: Batch, push: Callable[[Batch], Output]) -> Output:
        """`push` the batch, in parts if the pin moves within it, and count the trips."""
        times, kinds, starts = batch.points.t, batch.kind, batch.entry_starts
        output, pushed = None, 0
        for entry in self._entries_to_hear(batch):
            t, kind = times.item(starts[entry]), kinds.item(starts[entry])
            if kind == END or not math.isfinite(t):
                continue
            if not FIRST_DATE_S <= t < LAST_DATE_S:
                if t == self._last:
                    continue
                pin = self._pin_at(t, entry_time_s(batch.entry_ids[entry]))
                if pin is not self._pin and entry > pushed:
                    output = self._counted(output, push(_entries(batch, pushed, entry)))
                    pushed = entry
                self._pin, self._last = pin, t
                t += pin.offset_s
            if t < LAST_DATE_S:
                self._coverage.heard(t, kind == TICK)
        return self._counted(
            output, push(_entries(batch, pushed, len(starts)) if pushed else batch)
        )

    def count(self, trips: Trips) -> None:
        if trips.kinds:
            quarters = (self._dates_of(trips.records) // QUARTER_S).astype(int).tolist()
            for (quarter, kind), count in Counter(zip(quarters, trips.kinds, strict=True)).items():
                key = quarter, self.names.cell_of(kind)
                self._trips[key] = self._trips.get(key, 0) + count

    def add_to(self, commit: Commit) -> None:
        """Hand over all that is new since the last commit."""
        commit.sending = self._coverage.save()
        if self._pin:
            commit.dating = self._pack((self._last, *self._pin))
        names, spans = self.names.take_changes(), self._coverage.ended
        if names or spans or self._trips:
            words: list[Word] = [HISTORY_VERSION, names]
            for (quarter, cell), trips in self._trips.items():
                words += (quarter, cell, trips)
            for quarter, start, stop in spans:
                words += (quarter, f"{start}-{stop}", "sent")
            commit.history = words
            self._trips.clear()
            spans.clear()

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
            return last < LAST_DATE_S and self._coverage.heard_steadily(times, kinds == TICK)
        if not (pin and self._last <= first and last < FIRST_DATE_S):
            return False
        if not (pin.holds((first, last), arrivals_s) and last + pin.offset_s < LAST_DATE_S):
            return False
        if heard := self._coverage.heard_steadily(times + pin.offset_s, kinds == TICK):
            self._last = last
        return heard


def _entries(batch: Batch, first: int, stop: int) -> Batch:
    starts = batch.entry_starts
    rows = slice(starts[first], starts[stop] if stop < len(starts) else None)
    own_starts = [row - rows.start for row in starts[first:stop]]
    return Batch(batch.points.take(rows), batch.kind[rows], batch.entry_ids[first:stop], own_starts)
