"""Rolling counts of closed segments and trips.

Time is cut into periods of `counts_every_s`. A record is written where one begins, and a window is
a whole number of the periods before that. Each segment adds one to some places of a flat table.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import msgpack
import numpy as np

from streamseg.arrays import Floats, Ints, Structs
from streamseg.inference.counts import encode
from streamseg.inference.counts.grid import mark_crossed
from streamseg.inference.counts.trip_totals import TripTotals
from streamseg.inference.decoding.encode import Written
from streamseg.inference.options import Options
from streamseg.inference.trips.encode import TripFields, TripKind
from streamseg.kernels.jit import allocating_kernel, kernel
from streamseg.model.types import OTHER_LABELS, Bounds, Model
from streamseg.tracks.records import Counts

MOST_LABELS = 256
_MOST_UNTALLIED = 16
_NO_GAINS = np.zeros((2, 0), np.int32)


class RowFormat(NamedTuple):
    """A label's row holds its segments, then those by cell, then those by previous label."""

    bounds: Bounds
    grid: int
    width: int

    @classmethod
    def of(cls, bounds: Bounds, grid: int) -> "RowFormat":
        return cls(bounds, grid, 1 + grid**2 + MOST_LABELS)


@allocating_kernel
def places_of(
    closed: Structs, labels: Ints, previous: Ints, row_format: RowFormat
) -> tuple[Ints, Ints]:
    """The places to add one to, and where each segment's end. `previous` is -1 for none."""
    cells = row_format.grid**2
    most = 2 + min(cells, 2 * row_format.grid * len(closed[0].span.path))
    places, ends = np.empty(len(closed) * most, np.int32), np.empty(len(closed), np.int64)
    crossed, count = np.zeros(cells, np.bool_), 0
    for i in range(len(closed)):
        row, span = labels[i] * row_format.width, closed[i].span
        places[count] = row
        count += 1
        mark_crossed(span.path[: span.length], row_format.bounds, row_format.grid, crossed)
        for cell in range(cells):
            if crossed[cell]:
                places[count], crossed[cell] = row + 1 + cell, False
                count += 1
        if previous[i] >= 0:
            places[count] = row + 1 + cells + previous[i]
            count += 1
        ends[i] = count
    return places[:count], ends


@kernel
def shift(totals: Ints, gains: Ints, sign: int) -> None:
    """`gains` is a row of places and a row of amounts."""
    for k in range(gains.shape[1]):
        totals[gains[0, k]] += sign * gains[1, k]


@kernel
def gather(places: Ints, zeros: Ints, gains: Ints) -> int:
    """Counts repeated places into `gains`, and returns its length. Leaves `zeros` as it was."""
    for place in places:
        zeros[place] += 1
    count = 0
    for place in places:
        if zeros[place]:
            gains[0, count], gains[1, count], zeros[place] = place, zeros[place], 0
            count += 1
    return count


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
        if len(wanted.keys() | self.labels) > MOST_LABELS:
            if self.periods:
                return False
            self.labels = []
        self.labels += [label for label in wanted if label not in self.labels]
        self._openings = [
            [self._opening(model, s, silent) for silent in (False, True)] for s in self.windows_s
        ]
        self._rows = {label: row for row, label in enumerate(self.labels)}
        self._words = encode.Words.of(self.labels)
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
        labels = np.array([rows[label] for each in written for label in each.labels])
        before = [name or "" for each in written for name in each.previous_labels]
        previous = np.array([rows.get(name, -1) for name in before])
        places, ends = places_of(closed, labels, previous, self.row_format)
        periods = (closed["t_closed"] // self.every_s).astype(np.int64).tolist()
        start = 0
        for k, end in enumerate(ends.tolist()):
            if periods[k + 1 : k + 2] != periods[k : k + 1]:
                self._add_to(periods[k], places[start:end])
                start = end

    def add_trips(self, trips: list[TripFields]) -> None:
        for trip in trips:
            period = self.period_of(trip.t_closed)
            if period not in self.trip_periods:
                self.trip_periods[period] = {}
                self._make_period(period)
            gains, key = self.trip_periods[period], trip.kind()
            gains[key] = gains.get(key, 0) + 1

    def follow_clock(self, times: Floats) -> list[bytes]:
        """`times` are the clock's readings since the last call; `add` their segments first."""
        periods = times // self.every_s
        visited = [int(period) for period in (periods[0], *periods[1:][periods[1:] > periods[:-1]])]
        records = self._advance(visited, silent=False)
        while (
            self._periods and (oldest := next(iter(self._periods))) < visited[-1] - self._spans[-1]
        ):
            del self._periods[oldest]
            self.trip_periods.pop(oldest, None)
        return records

    def run_ahead(self, period: int) -> list[bytes]:
        """Records that no input has reached. `seek` undoes it, should the clock fall short."""
        if self.cursor is None or period <= self.cursor:
            return []
        return self._advance([period], silent=True)

    def seek(self, cursor: int | None) -> None:
        self.cursor = cursor
        self._totals = np.zeros(
            (len(self._spans), len(self.labels) * self.row_format.width), np.int32
        )
        self._tables = [row.reshape(len(self.labels), -1) for row in self._totals]
        self._zeros = np.zeros(self._totals.shape[1], np.int32)
        self.trip_totals = [TripTotals() for _ in self._spans]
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
        segments = self._totals[:, :: self.row_format.width].tolist()
        return {
            window_s: Totals(
                {label: n for label, n in zip(self.labels, row, strict=True) if n},
                dict(trips.trips),
            )
            for window_s, row, trips in zip(self.windows_s, segments, self.trip_totals, strict=True)
        }

    def _make_period(self, period: int) -> None:
        if period not in self._periods:
            in_order = period > next(reversed(self._periods), period - 1)
            self._periods[period] = _NO_GAINS
            if not in_order:
                self._periods = dict(sorted(self._periods.items()))

    def _add_to(self, period: int, places: Ints) -> None:
        self._make_period(period)
        if self._periods[period].size:
            places = np.concatenate([np.repeat(*self._periods[period]), places])
        gains = np.empty((2, len(places)), np.int32)
        self._periods[period] = gains[:, : gather(places, self._zeros, gains)].copy()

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
            for window, span in enumerate(self._spans):
                was_held = self._held[window]
                self._shift(window, self.cursor - 1, 1)
                self._shift(window, self.cursor - 1 - span, -1)
                if was_held or self._held[window] or self.cursor in stops:
                    records.append(self._record(window, self.cursor * self.every_s, silent))
        return records

    def _shift(self, window: int, period: int, sign: int) -> None:
        if period in self._periods:
            shift(self._totals[window], self._periods[period], sign)
            self._held[window] += sign
            if period in self.trip_periods:
                self.trip_totals[window].shift(self.trip_periods[period], sign)

    def _record(self, window: int, t: float, silent: bool) -> bytes:
        """A `Counts` record in msgpack."""
        body = encode.pack_table(self._tables[window], self.row_format.grid**2, self._words)
        return b"".join(
            [self._openings[window][silent], self._pack(t), body, self.trip_totals[window].packed()]
        )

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
