"""Rolling counts of closed segments and trips.

Time is cut into periods of `counts_every_s`, which are numbered from time 0. A record is written
where one begins, and a window is a whole number of the periods before that.
"""

from bisect import bisect_left, insort
from collections import Counter
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Floats
from streamseg.inference.counts.table import MOST_LABELS, NO_LABEL, RowFormat, segment_places
from streamseg.inference.counts.window import Period, Window
from streamseg.inference.decoding.decoder import Closed
from streamseg.inference.options import Options
from streamseg.kernels.structs import Structs
from streamseg.model.types import OTHER_LABELS, Bounds, Model
from streamseg.tracks.schemas import Counts, Segment, Trip, TripKind

_MOST_WAITING = 64


class Totals(NamedTuple):
    """Of one window, by label."""

    segments: dict[str, int]
    trips: dict[str, int]


class RollingCounts:
    def __init__(self, options: Options, bounds: Bounds, camera: str) -> None:
        self.row_format = RowFormat.of(bounds, options.grid)
        self.labels = list(OTHER_LABELS)  # of the table's rows
        self.periods: dict[int, Period] = {}  # those in which anything was counted
        self.cursor: int | None = None  # the period at whose start the windows stand
        self._numbers: list[int] = []  # of `periods`, in order
        self._closed: list[Structs[Closed]] = []
        self._segments: list[Segment] = []
        self._camera, self._every_s = camera, float(options.counts_every_s)
        self._spans = {s: round(s / self._every_s) for s in options.windows_s}  # in periods
        self._longest = max(self._spans.values())
        self.use_model(None, ())

    def use_model(
        self, model: Model | None, gate_names: Sequence[str], also: Sequence[str] = ()
    ) -> bool:
        """Makes room for its labels and `also`. False if too many other names are still counted."""
        self.tally()
        wanted = dict.fromkeys([*OTHER_LABELS, *(model.labels if model else ()), *also])
        kinds = {kind for period in self.periods.values() for kind in period.trips}
        gates = {gate for kind in kinds for gate in kind[1:3]}.union(gate_names)
        if max(len(wanted.keys() | self.labels), len(gates)) > MOST_LABELS:
            if self.periods:
                return False
            self.labels = []
        self.labels += [label for label in wanted if label not in self.labels]
        self._model_id = model.id if model else ""
        self.seek(self.cursor)
        return True

    def add_segments(self, closed: Structs[Closed], segments: Sequence[Segment]) -> None:
        """The two arguments are the same segments. They wait, as many cost little more than one."""
        self._closed.append(closed)
        self._segments += segments
        if len(self._segments) > _MOST_WAITING:
            self.tally()

    def tally(self) -> None:
        """Adds the segments that are waiting to `periods`."""
        if not self._segments:
            return
        closed, segments = Closed.joined(self._closed), self._segments
        self._closed, self._segments = [], []
        rows = [(self._rows[each.label], self._rows[each.previous_label]) for each in segments]
        places, edges = segment_places(closed, np.array(rows), self.row_format)
        first = 0
        for number, run in groupby(self.period_of(each.t_closed) for each in segments):
            stop = first + len(list(run))
            self._period(number).add_segments(places[edges[first] : edges[stop]])
            first = stop

    def add_trips(self, trips: Sequence[Trip]) -> None:
        for trip in trips:
            self._period(self.period_of(trip.t_closed)).trips[trip.kind] += 1

    def rename_trips(self, gates: dict[str, str], routes: dict[str, str]) -> None:
        """The arguments map old names to new ones."""
        for period in self.periods.values():
            renamed: Counter[TripKind] = Counter()
            for (label, origin, destination, class_name), count in period.trips.items():
                ends = gates.get(origin, origin), gates.get(destination, destination)
                renamed[routes.get(label, label), *ends, class_name] += count
            period.trips = renamed
        self.seek(self.cursor)

    def period_of(self, t: float) -> int:
        return int(t // self._every_s)

    def follow_clock(self, before: float, readings: Floats, write: bool) -> list[Counts]:
        """The records to `write` as the clock goes from `before` through those readings.

        Add what they closed first. A clock that has not started reads minus infinity.
        """
        now = readings.item(-1) if len(readings) else -np.inf
        if now == -np.inf or (
            before > -np.inf and self.period_of(before) == self.period_of(now) == self.cursor
        ):
            return []
        self.tally()
        visited = self._periods_of(readings)
        if self.cursor is None or visited[0] < self.cursor:  # it ran ahead of the clock
            self.seek(visited[0])
        records = self._advance(visited, silent=False, write=write)
        old = bisect_left(self._numbers, visited[-1] - self._longest)
        for number in self._numbers[:old]:
            del self.periods[number]
        del self._numbers[:old]
        return records

    def run_ahead(self, clock: float, by_s: float) -> list[Counts]:
        """Records that no input has reached: at least the next, which holds all that is counted."""
        self.tally()
        latest = max([self.period_of(clock), *self._numbers[-1:]])
        period = max(self.period_of(clock + by_s), latest + 1)
        if self.cursor is None or period <= self.cursor:
            return []
        return self._advance([period], silent=True)

    def move_back(self, old_t: float, new_t: float) -> None:
        """Keeps what was counted up to `old_t` as recent as it was, now that it is `new_t`."""
        self.tally()
        by = self.period_of(new_t) - self.period_of(old_t)
        self.periods = {number + by: period for number, period in self.periods.items()}
        self.seek(None if self.cursor is None else self.period_of(new_t))

    def seek(self, cursor: int | None) -> None:
        """Adds the windows up afresh at that period. Call it after changing periods or labels."""
        self.cursor, self._numbers = cursor, sorted(self.periods)
        self._rows = {None: NO_LABEL} | {label: row for row, label in enumerate(self.labels)}
        self._windows = {s: Window(self.labels, self.row_format) for s in self._spans}
        if cursor is not None:
            for window_s, span in self._spans.items():
                numbers = self._between(cursor - span, cursor)
                self._windows[window_s].move([self.periods[number] for number in numbers])

    def by_label(self) -> dict[float, Totals]:
        return {s: Totals(each.labels(), dict(each.trips)) for s, each in self._windows.items()}

    def _periods_of(self, readings: Floats) -> list[int]:
        """In order, each once."""
        if (first := readings.item(0)) == readings.item(-1):  # as in one frame
            return [self.period_of(first)]
        return list(np.unique(readings[readings > -np.inf] // self._every_s).astype(int).tolist())

    def _period(self, number: int) -> Period:
        if number not in self.periods:
            self.periods[number] = Period()
            insort(self._numbers, number)
        return self.periods[number]

    def _between(self, first: int, stop: int) -> list[int]:
        numbers = self._numbers
        return numbers[bisect_left(numbers, first) : bisect_left(numbers, stop)]

    def _advance(self, visited: list[int], silent: bool, write: bool = True) -> list[Counts]:
        """An empty window is reported when it empties, and at the periods that input visited."""
        records, reported = [], set() if silent else set(visited)
        for step in self._steps_to(visited):
            self.cursor, entering = step, self.periods.get(step - 1)
            for window_s, window in self._windows.items():
                leaving = self.periods.get(step - 1 - self._spans[window_s])
                window.move([entering] if entering else [], [leaving] if leaving else [])
                if write and (leaving or window.periods or step in reported):
                    records.append(self._record(window_s, step, silent))
        return records

    def _steps_to(self, visited: list[int]) -> list[int]:
        """The periods up to the last of those, but for stretches in which all windows are empty."""
        assert self.cursor is not None
        marks = {self.cursor, *visited, *self._between(self.cursor, visited[-1])}
        steps = list[int]()
        for mark, following in pairwise(sorted(marks)):
            steps += *range(mark + 1, min(mark + self._longest + 2, following)), following
        return steps

    def _record(self, window_s: float, step: int, silent: bool) -> Counts:
        window = self._windows[window_s]
        return Counts(
            camera=self._camera,
            model=self._model_id,
            t=step * self._every_s,
            window_s=window_s,
            silent=silent,
            bounds=list(self.row_format.bounds),
            grid=self.row_format.grid,
            labels=window.labels(),
            cells=dict(window.cells),
            occurrence=window.occurrence,
            transitions=dict(window.transitions),
            trips=dict(window.trips),
            flows=dict(window.flows),
            classes=dict(window.classes),
        )
