"""Rolling counts of closed segments and trips.

Time is cut into periods of `counts_every_s`. A record is written where one begins, and a window is
a whole number of the periods before that. Each segment or trip adds one to some places of a
window's table.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import msgpack
import numpy as np

from streamseg.arrays import Floats, Ints, Structs
from streamseg.inference.counts.encode import TableWriter
from streamseg.inference.counts.table import (
    MOST_LABELS,
    NO_GAINS,
    Layout,
    RowFormat,
    places_of,
    shift,
    with_places,
)
from streamseg.inference.decoding.encode import Written
from streamseg.inference.options import Options
from streamseg.inference.trips.encode import TripFields, TripKind
from streamseg.model.types import OTHER_LABELS, Bounds, Model
from streamseg.tracks.records import UNKNOWN, Counts

_MOST_UNTALLIED = 16


class Totals(NamedTuple):
    """Of one window, by label."""

    segments: dict[str, int]
    trips: dict[str, int]


class RollingCounts:
    def __init__(self, options: Options, bounds: Bounds, camera: str, model: Model) -> None:
        self.row_format = RowFormat.of(bounds, options.grid)
        self.every_s = float(options.counts_every_s)
        self.windows_s = options.windows_s
        self.labels = list(OTHER_LABELS)
        self._periods: dict[int, Ints] = {}
        self._untallied: list[tuple[Written, Structs]] = []
        self.trip_periods: dict[int, dict[TripKind, int]] = {}  # each is in `periods` too
        self.cursor: int | None = None  # the period at whose start the totals stand
        self._camera = camera
        self._pack = msgpack.Packer(unicode_errors="backslashreplace").pack
        self._spans = [round(window_s / self.every_s) for window_s in self.windows_s]
        self.use_model(model)

    def use_model(self, model: Model, also: Sequence[str] = ()) -> bool:
        """Makes room for its labels and `also`. False if too many others are still counted."""
        wanted = dict.fromkeys([*OTHER_LABELS, *model.labels, *also])
        gates = {gate for kind in chain(*self.trip_periods.values()) for gate in kind[1:3]}
        if max(len(wanted.keys() | self.labels), len(gates.union(model.gate_names))) > MOST_LABELS:
            if self.periods:
                return False
            self.labels = []
        self.labels += [label for label in wanted if label not in self.labels]
        self._openings = [
            [self._opening(model, s, silent) for silent in (False, True)] for s in self.windows_s
        ]
        self._rows = {label: row for row, label in enumerate(self.labels)}
        self._foreseen = [
            *((label, UNKNOWN, UNKNOWN, "") for label in model.labels),
            *((UNKNOWN, gate, gate, "") for gate in model.gate_names),
        ]
        self.seek(self.cursor)
        return True

    def rename_trips(self, gates: dict[str, str], routes: dict[str, str]) -> None:
        for period, gains in self.trip_periods.items():
            renamed: Counter[TripKind] = Counter()
            for (label, origin, destination, kind), count in gains.items():
                ends = gates.get(origin, origin), gates.get(destination, destination)
                renamed[routes.get(label, label), *ends, kind] += count
            self.trip_periods[period] = dict(renamed)
        self.seek(self.cursor)

    def period_of(self, t: float) -> int:
        return int(t // self.every_s)

    @property
    def periods(self) -> dict[int, Ints]:
        """Oldest first: places in the table, and their gains."""
        self._tally()
        return self._periods

    def add(self, written: Written, closed: Structs) -> None:
        """Both are the same segments. They wait, since many cost little more to tally than one."""
        self._untallied.append((written, closed))
        if len(self._untallied) > _MOST_UNTALLIED or len(closed) > _MOST_UNTALLIED:
            self._tally()

    def _tally(self) -> None:
        if not self._untallied:
            return
        (written, parts), self._untallied = zip(*self._untallied, strict=True), []
        closed, rows = np.frombuffer(bytearray().join(parts), parts[0].dtype), self._rows
        labels = [rows[label] for each in written for label in each.labels]
        previous = [rows.get(name or "", -1) for each in written for name in each.previous_labels]
        places, edges = places_of(closed, np.array([labels, previous]), self.row_format)
        periods = closed["t_closed"] // self.every_s
        starts = [0, *(np.flatnonzero(periods[1:] != periods[:-1]) + 1).tolist()]
        for start, stop in pairwise([*starts, len(closed)]):
            self._make_period(period := int(periods[start]))
            own = places[edges[start] : edges[stop]]
            self._periods[period] = with_places(self._periods[period], own, self._zeros)

    def add_trips(self, trips: list[TripFields]) -> None:
        for trip in trips:
            period = self.period_of(trip.t_closed)
            if period not in self.trip_periods:
                self.trip_periods[period] = {}
                self._make_period(period)
            gains, kind = self.trip_periods[period], trip.kind()
            gains[kind] = gains.get(kind, 0) + 1
            if kind[3] not in self._layout.classes:
                self.seek(self.cursor)

    def follow_clock(self, times: Floats) -> list[bytes]:
        """`times` are the clock's readings since the last call; `add` their segments first."""
        distinct = [times[0], *times[1:][times[1:] > times[:-1]].tolist()]
        visited = list(dict.fromkeys(map(self.period_of, distinct)))
        records = self._advance(visited, silent=False)
        while (
            self._periods and (oldest := next(iter(self._periods))) < visited[-1] - self._spans[-1]
        ):
            del self._periods[oldest]
            self.trip_periods.pop(oldest, None)
            self._trip_gains.pop(oldest, None)
        return records

    def run_ahead(self, period: int) -> list[bytes]:
        """Records that no input has reached. `seek` undoes it, should the clock fall short."""
        if self.cursor is None or period <= self.cursor:
            return []
        return self._advance([period], silent=True)

    def seek(self, cursor: int | None) -> None:
        """Lays the windows out afresh, and adds them up as they stand at that period."""
        self.cursor = cursor
        kinds = set(chain(self._foreseen, *self.trip_periods.values()))
        self._layout = layout = Layout(self.row_format, self.labels, kinds)
        self._writer = TableWriter(layout)
        self._zeros, *self._totals = np.zeros((1 + len(self._spans), layout.size), np.int32)
        self._trip_gains: dict[int, Ints] = {}  # of the periods that have been in a window
        self._held = [0] * len(self._spans)  # the periods with anything in each window
        for period in self.periods:
            for window, span in enumerate(self._spans):
                if cursor is not None and cursor - span <= period < cursor:
                    self._shift(window, period, 1)

    def resume_at(self, t: float) -> None:
        """Takes the clock back to `t`, if it ran ahead."""
        period = self.period_of(t)
        if self.cursor is None or period < self.cursor:
            self.seek(period)

    def move_back(self, old_t: float, new_t: float) -> None:
        """Keeps what was counted up to `old_t` as recent as it was, now that it is `new_t`."""
        by = self.period_of(new_t) - self.period_of(old_t)
        self._periods = {period + by: gains for period, gains in self.periods.items()}
        self.trip_periods = {period + by: gains for period, gains in self.trip_periods.items()}
        self.seek(None if self.cursor is None else self.period_of(new_t))

    def by_label(self) -> dict[float, Totals]:
        layout = self._layout
        segments = slice(0, layout.first_route, self.row_format.width)
        trips = slice(layout.first_route, layout.first_flow)
        return {
            window_s: Totals(
                _named(layout.labels, table[segments]), _named(layout.routes, table[trips])
            )
            for window_s, table in zip(self.windows_s, self._totals, strict=True)
        }

    def _make_period(self, period: int) -> None:
        if period not in self._periods:
            in_order = period > next(reversed(self._periods), period - 1)
            self._periods[period] = NO_GAINS
            if not in_order:
                self._periods = dict(sorted(self._periods.items()))

    def _advance(self, visited: list[int], silent: bool) -> list[bytes]:
        """An empty window is reported when it empties, and at the visited periods of input."""
        assert self.cursor is not None
        self._tally()
        records, stops = [], set() if silent else set(visited)
        while self.cursor < visited[-1]:
            if not any(self._held):  # leap to the next period in which anything happens
                ahead = [period for period in self._periods if period >= self.cursor]
                self.cursor = min([visited[bisect_right(visited, self.cursor)] - 1, *ahead])
            self.cursor += 1
            t = self._pack(self.cursor * self.every_s)
            for window, span in enumerate(self._spans):
                was_held = self._held[window]
                self._shift(window, self.cursor - 1, 1)
                self._shift(window, self.cursor - 1 - span, -1)
                if was_held or self._held[window] or self.cursor in stops:
                    opening = self._openings[window][silent] + t
                    records.append(self._writer.write(opening, self._totals[window]))
        return records

    def _shift(self, window: int, period: int, sign: int) -> None:
        if period in self._periods:
            shift(self._totals[window], self._periods[period], sign)
            self._held[window] += sign
            if period in self.trip_periods:
                if period not in self._trip_gains:
                    self._trip_gains[period] = self._layout.gains_of(self.trip_periods[period])
                shift(self._totals[window], self._trip_gains[period], sign)

    def _opening(self, model: Model, window_s: float, silent: bool) -> bytes:
        """A record up to the value of its `t`."""
        pairs = {
            "camera": self._camera,
            "model": model.id,
            "window_s": window_s,
            "silent": silent,
            "bounds": self.row_format.bounds,
            "grid": self.row_format.grid,
        }
        header = msgpack.Packer().pack_map_header(len(Counts.__annotations__))
        return header + self._pack(pairs)[1:] + self._pack("t")


def _named(names: Iterable[str], counts: Ints) -> dict[str, int]:
    return {name: count for name, count in zip(names, counts.tolist(), strict=True) if count}
