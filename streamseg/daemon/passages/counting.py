"""Counting kept passages with the places and the model that their camera has now."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import msgspec

from streamseg.daemon.passages.reader import Batch
from streamseg.errors import StreamsegError
from streamseg.files.wording import listed, quoted
from streamseg.inference.options import Options
from streamseg.inference.output import Output
from streamseg.inference.recounting import PassageCounter
from streamseg.model.places import NO_PLACES, Places
from streamseg.model.scale import Scale
from streamseg.model.types import Model
from streamseg.streams.server.commands import Command, run
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.commit import CountedWith
from streamseg.streams.store.models import latest_model, read_published
from streamseg.streams.store.places import parse_places, stored_places
from streamseg.tracks.record_ids import passage_id
from streamseg.tracks.records import UNKNOWN
from streamseg.tracks.schemas import Crossing, Event, Trip, Visit


class Setup(NamedTuple):
    """All that turns passages into counts."""

    model: Model | None
    places: Places
    options: Options
    revisions: tuple[int, int]  # of the camera's models and of its places

    @classmethod
    def of(cls, client: Client, keys: CameraKeys) -> Self:
        """The rules for visits are those of the camera's last worker."""
        published, stored = read_published(client, keys), stored_places(client, keys)
        last = counted_with(client, keys)
        return cls(
            latest_model(client, keys, published),
            parse_places(stored.current),
            replace(Options(), shortest_visit_s=last.shortest_visit_s, step_out_s=last.step_out_s),
            (published.revision, stored.revision),
        )

    @property
    def gate_names(self) -> tuple[str, ...]:
        return tuple(self.places.gates) or (self.model.gate_names if self.model else ())


def counted_with(client: Client, keys: CameraKeys) -> CountedWith:
    stored = run(client, Command(keys.state, ("HGET", keys.state, "counted_with")))
    usual = CountedWith("", "", Options.shortest_visit_s, Options.step_out_s)
    return msgspec.json.decode(stored, type=CountedWith) if stored else usual


def count_batches(batches: Iterable[Batch], setup: Setup) -> Iterator[tuple[Batch, Output]]:
    model, places, options, _ = setup
    life, counter = None, None
    for batch in batches:
        if counter is None or batch.life != life:
            scene = model or (batch.scale if places == NO_PLACES else Scale.of_view(*places.view))
            life, counter = batch.life, PassageCounter(scene, options, places)
        yield batch, counter.take(batch.pieces, batch.class_names, batch.source)


@dataclass
class Passage:
    """One object's way through the view, and what it counts as. All its times are dates."""

    id: str  # as in its events
    path: list[list[float]] = field(default_factory=list)  # t, x, y
    breaks: list[float] = field(default_factory=list)  # when the tracker lost it or changed its id
    votes: Counter[str] = field(default_factory=Counter)  # points by class
    events: list[Event] = field(default_factory=list)
    trip: Trip | None = None

    @property
    def class_name(self) -> str | None:
        return max(self.votes, key=self.votes.__getitem__, default=None)


def passages_of(batches: Iterable[Batch], setup: Setup) -> Iterator[Passage]:
    """In the order in which they ended. Those that have not come last."""
    under_way: dict[tuple[int, int], Passage] = {}
    for batch, output in count_batches(batches, setup):
        date_of, events = batch.dating.date_of, defaultdict[str, list[Event]](list)
        for event, t_closed in zip(output.new.events, output.event_clocks, strict=True):
            names = ["t"] if isinstance(event, Crossing) else ["t_start", "t_end"]
            dates = {name: date_of(getattr(event, name), t_closed) for name in names}
            events[event.passage_id].append(msgspec.structs.replace(event, **dates))
        trips = {(trip.parts[-1].track, trip.t_end): trip for trip in output.new.trips}
        for piece in batch.pieces.as_objects(batch.class_names):
            key, t_closed = (batch.life, piece.passage), piece.t_closed
            if key not in under_way:
                track, t = piece.parts[0].track, piece.path[0][0]
                under_way[key] = Passage(passage_id(batch.source, track, t, piece.passage))
            passage = under_way.pop(key) if piece.is_last else under_way[key]
            new_points = piece.path[1:] if passage.path else piece.path
            passage.path += [[date_of(t, t_closed), x, y] for t, x, y in new_points]
            passage.breaks += [date_of(part.t_end, t_closed) for part in piece.parts[:-1]]
            passage.votes.update(piece.classes)
            passage.events += events.pop(passage.id, [])
            if piece.is_last:
                if trip := trips.get((piece.parts[-1].track, piece.path[-1][0])):
                    first_s, last_s = passage.path[0][0], passage.path[-1][0]
                    passage.trip = msgspec.structs.replace(trip, t_start=first_s, t_end=last_s)
                yield passage
    yield from under_way.values()


class Choice(NamedTuple):
    """Which passages are wanted. Each must meet all that is given."""

    start_s: float
    stop_s: float
    gate: str | None = None  # at either end of its trip
    origin: str | None = None
    destination: str | None = None
    line: str | None = None
    direction: str | None = None  # at that line
    zone: str | None = None
    classes: tuple[str, ...] = ()

    def check(self, setup: Setup) -> None:
        """A name that the camera lacks would look as if nobody had come."""
        for noun, names, known in (
            ("gate", (self.gate, self.origin, self.destination), (*setup.gate_names, UNKNOWN)),
            ("line", (self.line,), setup.places.lines),
            ("zone", (self.zone,), setup.places.zones),
        ):
            for name in names:
                if name is not None and name not in known:
                    has = f"only {listed(known)}" if known else "nor any other"
                    raise StreamsegError(f"the camera has no {noun} {quoted(name)}, {has}")

    def takes(self, passage: Passage) -> bool:
        """A crossing, a visit or a trip must lie in the period as the history files it."""
        first_s, last_s, events = passage.path[0][0], passage.path[-1][0], passage.events
        needs = []
        if self.gate or self.origin or self.destination:
            needs.append(self._has_gates(passage.trip) and self._holds(last_s))
        if self.line:
            crossings = (e for e in events if isinstance(e, Crossing) and e.place == self.line)
            ways = {each.direction for each in crossings if self._holds(each.t)}
            needs.append(self.direction in ways if self.direction else bool(ways))
        if self.zone:
            visits = (e for e in events if isinstance(e, Visit) and e.place == self.zone)
            needs.append(any(self._holds(visit.t_end) for visit in visits))
        is_of_class = not self.classes or passage.class_name in self.classes
        return is_of_class and all(needs or [first_s < self.stop_s and last_s >= self.start_s])

    def _has_gates(self, trip: Trip | None) -> bool:
        if trip is None:
            return False
        _, origin, destination, _ = trip.kind
        is_pair = self.origin in (None, origin) and self.destination in (None, destination)
        return is_pair and self.gate in (None, origin, destination)

    def _holds(self, date_s: float) -> bool:
        return self.start_s <= date_s < self.stop_s
