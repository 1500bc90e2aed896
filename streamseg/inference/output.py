"""What the engine gives: the output of a call, and a view of the open tracks."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from streamseg.arrays import Ints
from streamseg.inference.ingest import verdicts
from streamseg.inference.ingest.batches import entry_of, id_of
from streamseg.inference.pipeline import Pipeline
from streamseg.inference.trips.counter import TripCounter
from streamseg.inference.trips.encode import NO_TRIPS, Trips
from streamseg.model.types import Model
from streamseg.tracks.packed import Run, unpacked
from streamseg.tracks.points import Batch
from streamseg.tracks.records import Counts, LiveTrack, Rejection, Segment, Trip


@dataclass(eq=False)
class Output:
    """Records come in the form that is quickest to commit, and become dicts on demand."""

    packed_segments: list[Run] = field(default_factory=list)
    packed_counts: list[Run] = field(default_factory=list)
    new_trips: Trips = NO_TRIPS
    labels: dict[str, int] = field(default_factory=dict)  # how many segments have each
    rejected: list[Rejection] = field(default_factory=list)
    accepted: int = 0
    anomalies: dict[str, int] = field(default_factory=dict)
    no_trips: dict[str, int] = field(default_factory=dict)  # chains that made none, by reason

    @cached_property
    def segments(self) -> list[Segment]:
        return unpacked(self.packed_segments)

    @cached_property
    def counts(self) -> list[Counts]:
        return unpacked(self.packed_counts)

    @cached_property
    def trips(self) -> list[Trip]:
        return unpacked(self.new_trips.packed)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Output) and self._contents() == other._contents()

    def _contents(self) -> tuple[object, ...]:
        """How the records were cut into runs is no part of them."""
        streams = self.packed_segments, self.packed_counts, self.new_trips.packed
        records = [b"".join(run.data for run in runs) for runs in streams]
        tallies = self.labels, self.new_trips.kinds, self.anomalies, self.no_trips
        return records, tallies, self.rejected, self.accepted

    def add_labels(self, places: Ints, labels: Sequence[str]) -> None:
        own = self.labels
        for label in map(labels.__getitem__, places.tolist()):
            own[label] = own.get(label, 0) + 1

    def add_verdicts(self, batch: Batch, verdict: Ints) -> None:
        accepted = verdict.tobytes().count(verdicts.ACCEPTED)
        self.accepted += accepted
        if accepted < len(verdict):
            self.rejected += _rejections(batch, verdict)

    def then(self, later: "Output") -> "Output":
        return Output(
            self.packed_segments + later.packed_segments,
            self.packed_counts + later.packed_counts,
            self.new_trips + later.new_trips,
            dict(Counter(self.labels) + Counter(later.labels)),
            self.rejected + later.rejected,
            self.accepted + later.accepted,
            dict(Counter(self.anomalies) + Counter(later.anomalies)),
            dict(Counter(self.no_trips) + Counter(later.no_trips)),
        )


def live_tracks(
    pipeline: Pipeline, trips: TripCounter, ids: list[str], model: Model, most: int | None
) -> list[LiveTrack]:
    slots = pipeline.open_slots()[::-1]
    slots = slots[pipeline.tracks["started"][slots]][:most]
    numbers, labels = model.numbers, model.labels
    trails = pipeline.scaling.unscaled(pipeline.tracks["recent"][slots])
    columns = slots, pipeline.provisional_labels(slots), pipeline.tracks["trusted"][slots], trails
    return [
        {
            "track": ids[slot],
            "t": t,
            "x": x,
            "y": y,
            "agent": numbers[label],
            "label": labels[label],
            "trail": trail,
            "origin": forecast.origin,
            "destination": forecast.destination,
            "probability": forecast.probability,
        }
        for slot, label, (t, x, y), trail, forecast in zip(
            *(c.tolist() for c in columns), trips.forecasts(slots), strict=True
        )
    ]


def _rejections(batch: Batch, verdict: Ints) -> list[Rejection]:
    points = batch.points
    return [
        {
            "entry_id": entry_of(batch, row).decode(),
            "reason": verdicts.REASON_OF[verdict[row]],
            "detail": f"the point id={id_of(batch, row)[:64]!r} t={points.t[row]} x={points.x[row]}"
            f" y={points.y[row]} {verdicts.EXPLANATION[verdict[row]]}",
            "points": 1,
        }
        for row in np.flatnonzero(verdict > verdicts.IGNORED).tolist()
    ]
