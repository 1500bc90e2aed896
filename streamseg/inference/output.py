"""What one call of the engine gives."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from msgspec.structs import astuple

from streamseg.arrays import Ints
from streamseg.inference.ingest import verdicts
from streamseg.inference.linking.passages import PassagePiece, Pieces
from streamseg.model.scale import Scale
from streamseg.tracks import records, schemas
from streamseg.tracks.points import Points
from streamseg.tracks.record_ids import Source
from streamseg.tracks.schemas import Records, as_dicts


@dataclass(eq=False)
class Output:
    """`new` has the records for the output streams. The properties give them as users get them."""

    new: Records = field(default_factory=Records)
    pieces: list[Pieces] = field(default_factory=list)  # of passages
    class_names: Sequence[str] = ()  # for the numbers in those
    event_clocks: list[float] = field(default_factory=list)  # when each one's piece was closed
    accepted: int = 0
    anomalies: dict[str, int] = field(default_factory=dict)
    no_trips: dict[str, int] = field(default_factory=dict)  # passages that made none, by reason
    linked_with: list[tuple[Scale, Source]] = field(default_factory=list)  # each of `pieces`

    @cached_property
    def segments(self) -> list[records.Segment]:
        return as_dicts(self.new.segments)

    @cached_property
    def trips(self) -> list[records.Trip]:
        return as_dicts(self.new.trips)

    @cached_property
    def counts(self) -> list[records.Counts]:
        return as_dicts(self.new.counts)

    @cached_property
    def events(self) -> list[records.Event]:
        return as_dicts(self.new.events)

    @cached_property
    def rejected(self) -> list[records.Rejection]:
        return as_dicts(self.new.rejected)

    @cached_property
    def passages(self) -> list[PassagePiece]:
        return [piece for each in self.pieces for piece in each.as_objects(self.class_names)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Output) and self._contents() == other._contents()

    def _contents(self) -> tuple[object, ...]:
        return self.new, self.passages, self.accepted, self.anomalies, self.no_trips

    def add_events(self, found: list[tuple[schemas.Event, float]]) -> None:
        for event, t_closed in found:
            self.new.events.append(event)
            self.event_clocks.append(t_closed)

    def add_verdicts(self, batch: Points, verdict: Ints) -> None:
        """`verdict` says what became of the batch's first rows."""
        accepted = verdict.tobytes().count(verdicts.ACCEPTED)
        self.accepted += accepted
        if accepted < len(verdict):
            for row in np.flatnonzero(verdict > verdicts.IGNORED).tolist():
                self.new.rejected.append(_rejection(batch, row, verdict[row]))

    def then(self, later: "Output") -> "Output":
        streams = zip(astuple(self.new), astuple(later.new), strict=True)
        return Output(
            Records(*(first + second for first, second in streams)),
            self.pieces + later.pieces,
            later.class_names or self.class_names,
            self.event_clocks + later.event_clocks,
            self.accepted + later.accepted,
            dict(Counter(self.anomalies) + Counter(later.anomalies)),
            dict(Counter(self.no_trips) + Counter(later.no_trips)),
            self.linked_with + later.linked_with,
        )


def _rejection(batch: Points, row: int, verdict: int) -> schemas.Rejection:
    point = (
        f"id={batch.text('track', row)[:64]!r} t={batch.t[row]} x={batch.x[row]} y={batch.y[row]}"
    )
    return schemas.Rejection(
        entry_id=batch.text("entry", row).decode(),
        reason=verdicts.REASON_OF[verdict],
        detail=f"the point {point} {verdicts.EXPLANATION[verdict]}",
        points=1,
    )
