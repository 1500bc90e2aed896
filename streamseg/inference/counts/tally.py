"""The segments and trips of each period, as gains for a window's table."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain

import numpy as np

from streamseg.arrays import Floats, Ints, Structs
from streamseg.inference.counts.gains import Gains
from streamseg.inference.counts.table import RowFormat, segment_places
from streamseg.inference.maths.records import joined_records
from streamseg.inference.trips.encode import TripKind, Trips
from streamseg.model.types import OTHER_LABELS

_MOST_WAITING = 64

# By period: the segments' places and amounts as int32s, and the trips of each kind.
StoredSegments = Sequence[tuple[int, bytes]]
StoredTrips = Sequence[tuple[int, Sequence[tuple[TripKind, int]]]]


class Tally:
    """What is added waits until the gains are asked for, as many cost little more than one."""

    def __init__(self, row_format: RowFormat, every_s: float) -> None:
        self.labels = list(OTHER_LABELS)  # of the table's rows
        self.kinds: dict[TripKind, int] = {}  # their numbers stand for places in the trips' gains
        self._row_format, self._every_s = row_format, every_s
        self._segments, self._trips = Gains(), Gains()
        self._new_segments: list[Structs] = []
        self._their_labels: Sequence[str] = ()
        self._new_trips: list[Trips] = []
        self._waiting = 0

    def add_segments(self, closed: Structs, labels: Sequence[str]) -> None:
        """`labels` are what the numbers of theirs stand for."""
        if labels is not self._their_labels:
            self.gains()
            self._their_labels = labels
        self._new_segments.append(closed)
        self._wait(len(closed))

    def add_trips(self, trips: Trips) -> None:
        self._new_trips.append(trips)
        self._wait(len(trips.kinds))

    def gains(self) -> tuple[Gains, Gains]:
        """The segments' and the trips'."""
        segments, trips = self._new_segments, self._new_trips
        self._new_segments, self._new_trips, self._waiting = [], [], 0
        if segments:
            closed = joined_records(segments, segments[0].dtype)
            rows = {label: row for row, label in enumerate(self.labels)}
            own_rows = np.array([rows.get(label, -1) for label in self._their_labels])
            found = segment_places(closed, own_rows, self._row_format)
            self._segments.add(self.periods_of(closed["t_closed"]), *found)
        if trips:
            kinds, own = self.kinds, chain.from_iterable(each.kinds for each in trips)
            numbers = np.array([kinds.setdefault(kind, len(kinds)) for kind in own])
            times = np.concatenate([each.records["t_closed"] for each in trips])
            self._trips.add(self.periods_of(times), np.ones_like(numbers), numbers)
        return self._segments, self._trips

    def periods_of(self, times: Floats) -> Ints:
        return (times // self._every_s).astype(int)

    def forget_kinds(self) -> None:
        """Those of which no trip is counted any more. The rest get new numbers."""
        places, kinds = self.gains()[1].places, list(self.kinds)
        used, places[:] = np.unique(places, return_inverse=True)
        self.kinds = {kinds[old]: new for new, old in enumerate(used.tolist())}

    def rename_trips(self, gates: dict[str, str], routes: dict[str, str]) -> None:
        trips = []
        for period, own in self.stored_trips():
            renamed: Counter[TripKind] = Counter()
            for (label, origin, destination, class_name), count in own:
                ends = gates.get(origin, origin), gates.get(destination, destination)
                renamed[routes.get(label, label), *ends, class_name] += count
            trips.append((period, list(renamed.items())))
        self.restore_trips(trips)

    def stored_segments(self) -> StoredSegments:
        """The format has an entry for each period with a trip, too."""
        segments, trips = self.gains()
        found = {period: pairs.tobytes() for period, pairs in segments.by_period()}
        return sorted((dict.fromkeys(trips.periods.tolist(), b"") | found).items())

    def stored_trips(self) -> StoredTrips:
        trips, kinds = self.gains()[1], list(self.kinds)
        return [
            (period, [(kinds[number], count) for number, count in pairs.T.tolist()])
            for period, pairs in trips.by_period()
        ]

    def restore_segments(self, segments: StoredSegments) -> None:
        self._segments = Gains.of(
            {period: np.frombuffer(raw, np.int32).reshape(2, -1) for period, raw in segments}
        )

    def restore_trips(self, trips: StoredTrips) -> None:
        kinds = self.kinds = {}
        numbered = {
            period: [(kinds.setdefault((*kind,), len(kinds)), count) for kind, count in own]
            for period, own in trips
        }
        self._trips = Gains.of({period: np.array(own).T for period, own in numbered.items()})

    def _wait(self, count: int) -> None:
        self._waiting += count
        if self._waiting > _MOST_WAITING:
            self.gains()
