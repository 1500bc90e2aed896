"""Rolling counts of closed segments and trips.

Time is cut into periods of `counts_every_s`. A record is written where one begins, and a window is
a whole number of the periods before that. Each segment or trip adds one to some places of a
window's table.
"""

from array import array
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain, islice, pairwise
from typing import NamedTuple

import msgpack
import numpy as np

from streamseg.arrays import Floats, Ints, Structs
from streamseg.inference.counts.encode import Moves, Sources, TableWriter
from streamseg.inference.counts.gains import Gains
from streamseg.inference.counts.table import MOST_LABELS, Layout, RowFormat, segment_places
from streamseg.inference.maths.records import joined_records
from streamseg.inference.options import Options
from streamseg.inference.packing.words import pack
from streamseg.inference.trips.encode import TripKind, Trips
from streamseg.model.types import OTHER_LABELS, Bounds, Model
from streamseg.tracks.packed import Run
from streamseg.tracks.records import UNKNOWN, Counts

_MOST_UNTALLIED = 64  # they wait, since many cost little more to tally than one
_SPARE_KINDS = 1000

# By period: the segments' places and amounts as int32s, and the trips of each kind.
StoredSegments = Sequence[tuple[int, bytes]]
StoredTrips = Sequence[tuple[int, Sequence[tuple[TripKind, int]]]]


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
        self.cursor: int | None = None  # the period at whose start the totals stand
        self._camera = camera
        self._spans = np.rint(np.divide(self.windows_s, self.every_s)).astype(int)
        self._segments, self._trips = Gains(), Gains()  # the latter's places are in `_kinds`
        self._kinds: dict[TripKind, int] = {}
        self._new_segments: list[Structs] = []
        self._segment_labels: Sequence[str] = ()  # that theirs point to
        self._new_trips: list[Trips] = []
        self._untallied = 0
        self.use_model(model)

    def use_model(self, model: Model, also: Sequence[str] = ()) -> bool:
        """Makes room for its labels and `also`. False if too many others are still counted."""
        self._tally()
        self._forget_kinds()
        wanted = dict.fromkeys([*OTHER_LABELS, *model.labels, *also])
        gates = {gate for kind in self._kinds for gate in kind[1:3]}
        if max(len(wanted.keys() | self.labels), len(gates.union(model.gate_names))) > MOST_LABELS:
            if len(self._segments.periods) or len(self._trips.periods):
                return False
            self.labels = []
        self.labels += [label for label in wanted if label not in self.labels]
        self._openings = [
            self._opening(model, s, silent) for s in self.windows_s for silent in (False, True)
        ]
        self._rows = {label: row for row, label in enumerate(self.labels)}
        self._foreseen = [
            *((label, UNKNOWN, UNKNOWN, "") for label in model.labels),
            *((UNKNOWN, gate, gate, "") for gate in model.gate_names),
        ]
        self.seek(self.cursor)
        return True

    def rename_trips(self, gates: dict[str, str], routes: dict[str, str]) -> None:
        trips = []
        for period, own in self.stored_trips():
            renamed: Counter[TripKind] = Counter()
            for (label, origin, destination, class_name), count in own:
                ends = gates.get(origin, origin), gates.get(destination, destination)
                renamed[routes.get(label, label), *ends, class_name] += count
            trips.append((period, list(renamed.items())))
        self._restore_trips(trips)
        self.seek(self.cursor)

    def period_of(self, t: float) -> int:
        return int(t // self.every_s)

    def latest_period(self, least: int) -> int:
        """In which anything was counted."""
        self._tally()
        return int(max([least, *self._segments.periods[-1:], *self._trips.periods[-1:]]))

    def add_segments(self, closed: Structs, labels: Sequence[str]) -> None:
        """`labels` are the names of theirs."""
        if self.windows_s:
            if labels is not self._segment_labels:
                self._tally()
                self._segment_labels = labels
            self._new_segments.append(closed)
            self._put_off(len(closed))

    def add_trips(self, trips: Trips) -> None:
        if self.windows_s:
            self._new_trips.append(trips)
            self._put_off(len(trips.kinds))

    def follow_clock(self, times: Floats) -> list[Run]:
        """`times` are the clock's readings since the last call; add what they closed first."""
        distinct = np.append(times[0], times[1:][times[1:] > times[:-1]])
        visited = list(dict.fromkeys(self._periods_of(distinct).tolist()))
        records = self._advance(visited, silent=False)
        for gains in (self._segments, self._trips):
            gains.forget_before(visited[-1] - self._spans[-1])
        if len(self._kinds) > 2 * len(self._trips.places) + _SPARE_KINDS:
            self.seek(self.cursor)
        return records

    def run_ahead(self, period: int) -> list[Run]:
        """Records that no input has reached. `seek` undoes it, should the clock fall short."""
        if self.cursor is None or period <= self.cursor:
            return []
        return self._advance([period], silent=True)

    def seek(self, cursor: int | None) -> None:
        """Lays the windows out afresh, and adds them up as they stand at that period."""
        self._tally()
        self._forget_kinds()
        self.cursor = cursor
        self._layout = layout = Layout(
            self.row_format, self.labels, {*self._foreseen, *self._kinds}
        )
        self._writer = TableWriter(layout, self._openings)
        self._kind_places = array("i", chain.from_iterable(map(layout.places_of, self._kinds)))
        self._totals = np.zeros((len(self._spans), layout.size), np.int32)
        if cursor is None:
            return
        for table, span in zip(self._totals, self._spans, strict=True):
            np.add.at(table, *self._segments.between(cursor - span, cursor))
            kinds, amounts = self._trips.between(cursor - span, cursor)
            for places in np.array(self._kind_places).reshape(-1, 3).T:
                np.add.at(table, places[kinds], amounts)

    def resume_at(self, t: float) -> None:
        """Takes the clock back to `t`, if it ran ahead."""
        period = self.period_of(t)
        if self.cursor is None or period < self.cursor:
            self.seek(period)

    def move_back(self, old_t: float, new_t: float) -> None:
        """Keeps what was counted up to `old_t` as recent as it was, now that it is `new_t`."""
        self._tally()
        for gains in (self._segments, self._trips):
            gains.periods += self.period_of(new_t) - self.period_of(old_t)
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

    def stored_segments(self) -> StoredSegments:
        """The format has an entry for each period with a trip, too."""
        self._tally()
        found = {period: pairs.tobytes() for period, pairs in self._segments.by_period()}
        return sorted((dict.fromkeys(self._trips.periods.tolist(), b"") | found).items())

    def stored_trips(self) -> StoredTrips:
        self._tally()
        kinds = list(self._kinds)
        return [
            (period, [(kinds[number], count) for number, count in pairs.T.tolist()])
            for period, pairs in self._trips.by_period()
        ]

    def restore(self, segments: StoredSegments, trips: StoredTrips) -> None:
        """Call `use_model` next."""
        self._segments = Gains.of(
            {period: np.frombuffer(raw, np.int32).reshape(2, -1) for period, raw in segments}
        )
        self._restore_trips(trips)

    def _restore_trips(self, trips: StoredTrips) -> None:
        kinds = self._kinds = {}
        numbered = {
            period: [(kinds.setdefault((*kind,), len(kinds)), count) for kind, count in own]
            for period, own in trips
        }
        self._trips = Gains.of({period: np.array(own).T for period, own in numbered.items()})

    def _periods_of(self, times: Floats) -> Ints:
        return (times // self.every_s).astype(int)

    def _put_off(self, count: int) -> None:
        self._untallied += count
        if self._untallied > _MOST_UNTALLIED:
            self._tally()

    def _tally(self) -> None:
        segments, trips = self._new_segments, self._new_trips
        self._new_segments, self._new_trips, self._untallied = [], [], 0
        if segments:
            closed = joined_records(segments, segments[0].dtype)
            rows = np.array([self._rows.get(label, -1) for label in self._segment_labels])
            found = segment_places(closed, rows, self.row_format)
            self._segments.add(self._periods_of(closed["t_closed"]), *found)
        if trips:
            known, own = len(self._kinds), chain.from_iterable(each.kinds for each in trips)
            numbers = np.array([self._kinds.setdefault(kind, len(self._kinds)) for kind in own])
            times = np.concatenate([each.records["t_closed"] for each in trips])
            self._trips.add(self._periods_of(times), np.ones_like(numbers), numbers)
            new = list(islice(self._kinds, known, None)) if len(self._kinds) > known else []
            if all(kind[3] in self._layout.classes for kind in new):
                self._kind_places.extend(chain.from_iterable(map(self._layout.places_of, new)))
            else:
                self.seek(self.cursor)

    def _forget_kinds(self) -> None:
        """Those of which no trip is counted any more. The rest get new numbers."""
        kinds, places = list(self._kinds), self._trips.places
        used, places[:] = np.unique(places, return_inverse=True)
        self._kinds = {kinds[old]: new for new, old in enumerate(used.tolist())}

    def _advance(self, visited: list[int], silent: bool) -> list[Run]:
        """An empty window is reported when it empties, and at the visited periods of input."""
        self._tally()
        if not (steps := self._steps_to(visited)):
            return []
        self.cursor = steps[-1]
        stops = set() if silent else set(visited)
        ends = np.repeat(steps, len(self._spans))
        windows = np.arange(len(ends)) % len(self._spans)
        starts = ends - self._spans[windows]
        periods = np.array([starts - 1, starts, ends - 1, ends])
        spans = np.array([gains.begin_at(periods) for gains in (self._segments, self._trips)])
        is_written = (spans[:, 0] < spans[:, 3]).any(axis=0)
        is_written |= np.repeat([step in stops for step in steps], len(self._spans))
        windows, times = windows[is_written], ends[is_written] * self.every_s
        moves = Moves(windows, 2 * windows + silent, times.view(int), spans.compress(is_written, 2))
        kind_places = np.frombuffer(self._kind_places, np.int32)
        sources = Sources(self._segments.pairs, self._trips.pairs, kind_places)
        return self._writer.write(self._totals, moves, sources)

    def _steps_to(self, visited: list[int]) -> list[int]:
        """The periods up to the last of those, but for stretches in which all windows are empty."""
        assert self.cursor is not None
        marks, steps, longest = {self.cursor, *visited}, list[int](), int(self._spans[-1])
        for gains in (self._segments, self._trips):
            marks.update(gains.periods[gains.periods.searchsorted(self.cursor) :].tolist())
        within = sorted(mark for mark in marks if self.cursor <= mark <= visited[-1])
        for mark, following in pairwise(within):
            steps += *range(mark + 1, min(mark + longest + 2, following)), following
        return steps

    def _opening(self, model: Model, window_s: float, silent: bool) -> bytes:
        """A record up to the value of its `t`."""
        pairs = {
            "camera": self._camera,
            "model": model.id,
            "window_s": window_s,
            "silent": silent,
            "bounds": tuple(self.row_format.bounds),
            "grid": self.row_format.grid,
        }
        header = msgpack.Packer().pack_map_header(len(Counts.__annotations__))
        return header + pack(pairs)[1:] + pack("t")


def _named(names: Iterable[str], counts: Ints) -> dict[str, int]:
    return {name: count for name, count in zip(names, counts.tolist(), strict=True) if count}
