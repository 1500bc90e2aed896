"""Rolling counts of closed segments and trips.

Time is cut into periods of `counts_every_s`. A record is written where one begins, and a window is
a whole number of the periods before that. Each segment or trip adds one to some places of a
window's table.
"""

from collections.abc import Iterable, Sequence
from itertools import chain, islice, pairwise
from typing import NamedTuple

import msgpack
import numpy as np

from streamseg.arrays import Floats, Ints
from streamseg.inference.counts.encode import Moves, Sources, TableWriter
from streamseg.inference.counts.table import MOST_LABELS, Layout, RowFormat
from streamseg.inference.counts.tally import Tally
from streamseg.inference.options import Options
from streamseg.inference.packing.words import pack
from streamseg.model.types import OTHER_LABELS, Bounds, Model
from streamseg.tracks.packed import Run
from streamseg.tracks.records import UNKNOWN, Counts

_SPARE_KINDS = 1000


class Totals(NamedTuple):
    """Of one window, by label."""

    segments: dict[str, int]
    trips: dict[str, int]


class RollingCounts:
    def __init__(self, options: Options, bounds: Bounds, camera: str, model: Model) -> None:
        self.row_format = RowFormat.of(bounds, options.grid)
        self.every_s = float(options.counts_every_s)
        self.windows_s = options.windows_s
        self.tally = Tally(self.row_format, self.every_s)
        self.cursor: int | None = None  # the period at whose start the totals stand
        self._camera = camera
        self._spans = np.rint(np.divide(self.windows_s, self.every_s)).astype(int)
        self.use_model(model)

    def use_model(self, model: Model, also: Sequence[str] = ()) -> bool:
        """Makes room for its labels and `also`. False if too many others are still counted.

        Call it after any change to the tally but adding.
        """
        tally, wanted = self.tally, dict.fromkeys([*OTHER_LABELS, *model.labels, *also])
        tally.forget_kinds()
        gates = {gate for kind in tally.kinds for gate in kind[1:3]}.union(model.gate_names)
        if max(len(wanted.keys() | tally.labels), len(gates)) > MOST_LABELS:
            if any(len(gains.periods) for gains in tally.gains()):
                self.seek(self.cursor)
                return False
            tally.labels = []
        tally.labels += [label for label in wanted if label not in tally.labels]
        self._openings = [
            self._opening(model, s, silent) for s in self.windows_s for silent in (False, True)
        ]
        self._foreseen = [
            *((label, UNKNOWN, UNKNOWN, "") for label in model.labels),
            *((UNKNOWN, gate, gate, "") for gate in model.gate_names),
        ]
        self.seek(self.cursor)
        return True

    def rename_trips(self, gates: dict[str, str], routes: dict[str, str]) -> None:
        self.tally.rename_trips(gates, routes)
        self.seek(self.cursor)

    def period_of(self, t: float) -> int:
        return int(t // self.every_s)

    def latest_period(self, t: float) -> int:
        """That of `t`, or a later one in which something was counted."""
        counted = (gains.periods[-1:].tolist() for gains in self.tally.gains())
        return int(max([self.period_of(t), *chain(*counted)]))

    def follow_clock(self, times: Floats) -> list[Run]:
        """`times` are the clock's readings since the last call; tally what they closed first."""
        distinct = np.append(times[0], times[1:][times[1:] > times[:-1]])
        visited = list(dict.fromkeys(self.tally.periods_of(distinct).tolist()))
        records = self._advance(visited, silent=False)
        segments, trips = self.tally.gains()
        for gains in (segments, trips):
            gains.forget_before(visited[-1] - self._spans[-1])
        if len(self.tally.kinds) > 2 * len(trips.places) + _SPARE_KINDS:
            self.seek(self.cursor)
        return records

    def run_ahead(self, period: int) -> list[Run]:
        """Records that no input has reached. `seek` undoes it, should the clock fall short."""
        if self.cursor is None or period <= self.cursor:
            return []
        return self._advance([period], silent=True)

    def seek(self, cursor: int | None) -> None:
        """Lays the windows out afresh, and adds them up as they stand at that period."""
        self.tally.forget_kinds()
        self.cursor, kinds, (segments, trips) = cursor, self.tally.kinds, self.tally.gains()
        self._layout = Layout(self.row_format, self.tally.labels, {*self._foreseen, *kinds})
        self._writer = TableWriter(self._layout, self._openings)
        self._kind_places = self._layout.places_of(kinds)
        self._totals = np.zeros((len(self._spans), self._layout.size), np.int32)
        if cursor is not None:
            for table, span in zip(self._totals, self._spans, strict=True):
                np.add.at(table, *segments.between(cursor - span, cursor))
                numbers, amounts = trips.between(cursor - span, cursor)
                np.add.at(table, self._kind_places[numbers].ravel(), amounts.repeat(3))

    def resume_at(self, t: float) -> None:
        """Takes the clock back to `t`, if it ran ahead."""
        period = self.period_of(t)
        if self.cursor is None or period < self.cursor:
            self.seek(period)

    def move_back(self, old_t: float, new_t: float) -> None:
        """Keeps what was counted up to `old_t` as recent as it was, now that it is `new_t`."""
        for gains in self.tally.gains():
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

    def _sources(self) -> Sources:
        """With places in the tables for the kinds of trip that are new."""
        segments, trips = self.tally.gains()
        kinds = self.tally.kinds
        if new := list(islice(reversed(kinds), len(kinds) - len(self._kind_places)))[::-1]:
            if all(class_name in self._layout.classes for *_, class_name in new):
                self._kind_places = np.concatenate([self._kind_places, self._layout.places_of(new)])
            else:
                self.seek(self.cursor)
        return Sources(segments.pairs, trips.pairs, self._kind_places)

    def _advance(self, visited: list[int], silent: bool) -> list[Run]:
        """An empty window is reported when it empties, and at the visited periods of input."""
        if not (steps := self._steps_to(visited)):
            return []
        sources = self._sources()
        self.cursor = steps[-1]
        stops = set() if silent else set(visited)
        ends = np.repeat(steps, len(self._spans))
        windows = np.arange(len(ends)) % len(self._spans)
        starts = ends - self._spans[windows]
        periods = np.array([starts - 1, starts, ends - 1, ends])
        spans = np.array([gains.begin_at(periods) for gains in self.tally.gains()])
        is_written = (spans[:, 0] < spans[:, 3]).any(axis=0)
        is_written |= np.repeat([step in stops for step in steps], len(self._spans))
        windows, times = windows[is_written], ends[is_written] * self.every_s
        moves = Moves(windows, 2 * windows + silent, times.view(int), spans.compress(is_written, 2))
        return self._writer.write(self._totals, moves, sources)

    def _steps_to(self, visited: list[int]) -> list[int]:
        """The periods up to the last of those, but for stretches in which all windows are empty."""
        assert self.cursor is not None
        marks, steps, longest = {self.cursor, *visited}, list[int](), int(self._spans[-1])
        for gains in self.tally.gains():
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
