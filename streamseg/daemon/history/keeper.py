"""One camera's history, between its engine and its commits.

Every commit stores all that this knows, so a recovery has nothing to replay here.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import msgpack
import numpy as np

from streamseg.arrays import Floats, Ints
from streamseg.daemon.history.coverage import Coverage
from streamseg.daemon.history.dating import Pin
from streamseg.daemon.history.detours import Detour, detour_after
from streamseg.daemon.history.filing import Dating
from streamseg.daemon.history.slow_clock import SlowClock
from streamseg.daemon.history.tally import Item, Tally
from streamseg.daemon.passages.writer import PassageWriter
from streamseg.inference.output import Output
from streamseg.inference.stages import Staged
from streamseg.model.places import Places
from streamseg.model.types import Model
from streamseg.streams.history.stored import (
    FIRST_DATE_S,
    HISTORY_VERSION,
    LAST_DATE_S,
    QUARTER_S,
    Name,
    counting_of,
    span_fields,
)
from streamseg.streams.server.entries import entry_time_s
from streamseg.streams.store.commit import Commit, HistoryGains, Ledger
from streamseg.tracks.points import END, TICK, Points

_FEW_ENTRIES = 32
_ZERO = np.zeros(1, int)  # as a row, and as the kind POINT
_pack = msgpack.Packer().pack

Push = Callable[[Points], Staged[Output]]


class HistoryKeeper:
    def __init__(
        self,
        ledger: Ledger,
        names: list[Name],
        outage_s: float | None,
        passages: PassageWriter | None = None,
    ) -> None:
        self.passages = passages
        self._tally = Tally(names)
        self._counting, self._counting_changed = counting_of(ledger.counting), False
        self._spans: list[tuple[str, str]] = []
        self._ledger = ledger
        self._coverage = Coverage(ledger.sending, outage_s)
        saved: list[Any] = msgpack.unpackb(ledger.dating) if ledger.dating else [-math.inf]
        last, *pin = saved
        detour, on_trial = pin.pop() if pin and isinstance(pin[-1], list) else (None, [])
        self._detour = Detour(*detour) if detour else None
        self._on_trial = Counter[tuple[float, Item]]()  # what was filed under the detour's dates
        for date_s, item, number in on_trial:
            self._on_trial[date_s, tuple(item)] = number
        self._detour_changed = False
        self._is_doubtful, self._warned_s = False, -math.inf
        self._last: float = last  # of the times that are no dates
        self._pin = Pin(*pin) if pin else None
        self._slow_clock = SlowClock(ledger.keys.camera)

    def use(self, model: Model | None, places: Places) -> None:
        """What is counted from now on."""
        counting = self._tally.names.use(model, places)
        if counting != self._counting:
            self._coverage.cut()
            self._take_spans()
            self._counting, self._counting_changed = counting, True

    def follow(self, batch: Points, push: Push) -> Staged[Output]:
        """`push` the batch, in parts if the dating changes within it, and count its output."""
        starts, times, kinds = _first_rows(batch)
        output, pushed = None, 0
        for entry in self._entries_to_hear(times, kinds, batch.entry_ids):
            t, kind = times.item(entry), kinds.item(entry)
            if kind == END or not math.isfinite(t):
                continue
            arrival_s, pin, date_s = entry_time_s(batch.entry_ids[entry]), self._pin, t
            if not FIRST_DATE_S <= t < LAST_DATE_S:
                if t == self._last:
                    continue
                pin = self._pin_at(t, arrival_s)
                self._last, date_s = t, t + pin.offset_s
            detour = detour_after(self._detour, self._coverage.last_s, date_s, arrival_s)
            if (pin is not self._pin or detour is not self._detour) and starts[entry] > pushed:
                part, pushed = batch.take(slice(pushed, starts[entry])), starts[entry]
                output = self._counted(output, (yield from push(part)))
            self._pin = pin
            if detour is not self._detour:
                self._take_detour(detour, date_s)
            if date_s < LAST_DATE_S:
                self._coverage.heard(date_s, kind == TICK)
        self._slow_clock.observe(self._last, batch.entry_ids)
        yield
        rest = yield from push(batch.take(slice(pushed, None)) if pushed else batch)
        yield
        return self._counted(output, rest)

    def count(self, output: Output) -> None:
        if not (output.pieces or output.new.trips or output.new.events):
            return
        read_s = 0.0 if self._pin else entry_time_s(self._ledger.offset)
        dating = Dating(self._pin, self._detour, read_s)
        if self.passages:
            self.passages.add(output, dating)
        for t, t_closed, item in self._tally.items_of(output):
            date_s = dating.date_of(t, t_closed)
            if dating.is_on_trial(date_s):
                self._on_trial[date_s, item] += 1
                self._detour_changed = True
            self._tally.add(date_s, item)

    def doubt(self, is_doubtful: bool) -> None:
        """While it is so, every quarter that gains anything is marked with a warning."""
        self._is_doubtful = is_doubtful
        if not is_doubtful:
            self._warned_s = -math.inf

    @property
    def has_ended_a_span(self) -> bool:
        """Since the last commit. That happens at the end of each quarter, and at an outage."""
        return bool(self._coverage.ended)

    @property
    def has_a_warning_to_add(self) -> bool:
        if not (self._is_doubtful and math.isfinite(latest_s := self._coverage.last_s)):
            return False
        return bool(latest_s // QUARTER_S != self._warned_s // QUARTER_S)

    def add_to(self, commit: Commit) -> None:
        """Hand over all that is new since the last commit."""
        commit.sending = self._coverage.save()
        if self.passages:
            self.passages.add_to(commit)
        if self._pin or self._detour_changed:
            detour = []
            if self._detour:
                detour = [(self._detour, [(*key, n) for key, n in self._on_trial.items()])]
            commit.dating = _pack((self._last, *(self._pin or ()), *detour))
            self._detour_changed = False
        if self._counting_changed:
            commit.counting, self._counting_changed = ".".join(map(str, self._counting)), False
        if self._is_doubtful:
            self._add_warnings()
        self._coverage.first_new_s = math.inf
        if self._coverage.ended:
            self._take_spans()
        names = self._tally.names.take_changes()
        if names or self._spans or self._tally.sums:
            commit.history = HistoryGains(HISTORY_VERSION, names, self._tally.take(), self._spans)
            self._spans = []

    def _add_warnings(self) -> None:
        # A span ends only when a later entry comes, and that entry says nothing of its quarter.
        ended, since_s = self._coverage.ended, self._coverage.first_new_s
        quarters = {span.quarter for span in ended if (span.quarter + 1) * QUARTER_S > since_s}
        quarters |= {quarter for quarter, ending, _ in self._tally.sums if ending in ("", ":lines")}
        if self.has_a_warning_to_add:
            self._warned_s = self._coverage.last_s
            quarters.add(int(self._warned_s // QUARTER_S))
        self._spans += [(f"{quarter}:warned", "misfit") for quarter in quarters]

    def _take_spans(self) -> None:
        for span in self._coverage.ended:
            fields = span_fields(span._replace(counting=self._counting))
            self._spans += [(f"{span.quarter}{ending}", text) for ending, text in fields]
        self._coverage.ended.clear()

    def _take_detour(self, detour: Detour | None, date_s: float) -> None:
        """If it is one that `date_s` has just disproved, move what was filed under its dates."""
        if detour and detour.correction_s:
            if self.passages:
                self.passages.correct(detour)
            for (wrong_s, item), number in self._on_trial.items():
                self._tally.add(wrong_s, item, -number)
                self._tally.add(wrong_s + detour.correction_s, item, number)
            has_returned = detour.returns_at(self._coverage.last_s, date_s)
            since_s = detour.left_s if has_returned else detour.first_s + detour.correction_s
            self._coverage.redate(since_s, date_s)
        self._detour, self._detour_changed = detour, True
        self._on_trial.clear()

    def _counted(self, before: Output | None, output: Output) -> Output:
        self.count(output)
        return output if before is None else before.then(output)

    def _pin_at(self, t: float, arrival_s: float) -> Pin:
        if self._pin is None:
            return Pin(arrival_s - t, t, arrival_s - t)
        return self._pin.after(self._last, t, arrival_s)

    def _entries_to_hear(self, times: Floats, kinds: Ints, ids: Sequence[bytes]) -> Iterable[int]:
        """Those that must be heard one by one. A long, steady batch is heard here, all at once.

        An entry that only repeats the time before it can be passed over.
        """
        if len(ids) <= _FEW_ENTRIES:
            return range(len(ids))
        differs = np.ones(len(ids), bool)
        differs[1:] = (times[1:] != times[:-1]) | (kinds[1:] != kinds[:-1])
        telling = np.flatnonzero(differs & (kinds != END))
        arrivals_s = entry_time_s(ids[0]), entry_time_s(ids[-1])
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


def _first_rows(batch: Points) -> tuple[Ints, Floats, Ints]:
    """Each entry's first row, with its time and its kind. An entry has only one time."""
    if len(batch.entry_ids) == 1:  # a live camera's usual batch
        return _ZERO, batch.t, _ZERO if batch.kind is None else batch.kind
    starts = batch.column("entry").searchsorted(np.arange(len(batch.entry_ids)))
    return starts, batch.t[starts], batch.column("kind")[starts]
