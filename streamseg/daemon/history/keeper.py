"""One camera's history, between its engine and its commits.

Every commit stores all that this knows, so a recovery has nothing to replay here.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter

import msgpack
import numpy as np

from streamseg.daemon.history.coverage import Coverage
from streamseg.daemon.history.dating import FIRST_DATE_S, LAST_DATE_S, Pin
from streamseg.daemon.history.names import Names
from streamseg.inference.output import Output
from streamseg.inference.trips.encode import TripFields
from streamseg.streams.history.stored import HISTORY_VERSION, QUARTER_S, Name
from streamseg.streams.server.commands import Word
from streamseg.streams.server.entries import entry_time_s
from streamseg.streams.store.commit import Commit, Ledger
from streamseg.tracks.points import END, TICK, Batch

_FEW_ENTRIES = 32
_KIND = attrgetter("origin", "destination", "agent", "class_name")


class HistoryKeeper:
    def __init__(self, ledger: Ledger, names: list[Name], outage_s: float | None) -> None:
        self.names = Names(names)
        self._ledger, self._pack = ledger, msgpack.Packer().pack
        self._coverage = Coverage(ledger.sending, outage_s)
        last, *pin = msgpack.unpackb(ledger.dating) if ledger.dating else [-math.inf]
        self._last: float = last  # of the times that are no dates
        self._pin = Pin(*pin) if pin else None
        self._trips: Counter[tuple[int, str]] = Counter()

    def follow(self, batch: Batch, push: Callable[[Batch], Output]) -> Output:
        """`push` the batch, in parts if the pin moves within it, and count the trips."""
        times, kinds, starts = batch.points.t, batch.kind, batch.entry_starts
        output, pushed = None, 0
        for entry in _telling_entries(batch):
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

    def count(self, trips: Sequence[TripFields]) -> None:
        if trips:
            quarters = [self._date_of(trip) // QUARTER_S for trip in trips]
            alike = Counter(zip(quarters, map(_KIND, trips), strict=True))
            for (quarter, kind), count in alike.items():
                self._trips[int(quarter), self.names.cell_of(*kind)] += count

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
        self.count(output.trip_fields)
        return output if before is None else before.then(output)

    def _pin_at(self, t: float, arrival_s: float) -> Pin:
        if self._pin is None:
            return Pin(arrival_s - t, t, arrival_s - t)
        return self._pin.after(self._last, t, arrival_s)

    def _date_of(self, trip: TripFields) -> float:
        if FIRST_DATE_S <= trip.t_end < LAST_DATE_S:
            return trip.t_end
        if self._pin is None:  # its points were read by a release that kept no history
            return entry_time_s(self._ledger.offset)
        date_s = self._pin.date_of(trip)
        return date_s if 0 <= date_s < LAST_DATE_S else self._pin.since + self._pin.offset_s


def _telling_entries(batch: Batch) -> Iterable[int]:
    """An entry has one time. One that only repeats the time before it can be passed over."""
    if len(batch.entry_starts) <= _FEW_ENTRIES:
        return range(len(batch.entry_starts))
    starts = np.array(batch.entry_starts)
    times, kinds = batch.points.t[starts], batch.kind[starts]
    differs = (times[1:] != times[:-1]) | (kinds[1:] != kinds[:-1])
    return [0, *(np.flatnonzero(differs) + 1).tolist()]


def _entries(batch: Batch, first: int, stop: int) -> Batch:
    starts = batch.entry_starts
    rows = slice(starts[first], starts[stop] if stop < len(starts) else None)
    own_starts = [row - rows.start for row in starts[first:stop]]
    return Batch(batch.points.take(rows), batch.kind[rows], batch.entry_ids[first:stop], own_starts)
