"""Judged chains, as the records that users read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streamseg.arrays import Structs
from streamseg.inference.linking.parts import PART
from streamseg.inference.maths.records import joined_records
from streamseg.inference.packing.record_ids import ids_of
from streamseg.inference.packing.templates import (
    Template,
    array_of,
    as_map,
    given,
    number,
    one_of,
    path,
    real,
)
from streamseg.inference.packing.words import Words, packed_texts, words_of
from streamseg.inference.trips.judging import RECORD
from streamseg.kernels.markers import SHORT_ARRAY
from streamseg.model.types import Model
from streamseg.tracks.packed import Run
from streamseg.tracks.records import UNKNOWN

TripKind = tuple[str, str, str, str]  # label, origin, destination, class: what it is counted under
_KIND = "origin", "destination", "route", "class_number"
_PART = Template(
    PART, as_map({"track": given(0), "t_start": real("t_start"), "t_end": real("t_end")})
)


@dataclass(frozen=True, eq=False)
class Trips:
    """The same trips in three forms."""

    packed: list[Run]
    kinds: list[TripKind]
    records: Structs

    def __add__(self, later: "Trips") -> "Trips":
        if not (self.packed and later.packed):
            return self if self.packed else later
        records = joined_records([self.records, later.records], RECORD)
        return Trips(self.packed + later.packed, self.kinds + later.kinds, records)


NO_TRIPS = Trips([], [], np.zeros(0, RECORD))


class TripWriter:
    """`restarts` are those of the camera's clock, after which ids and times repeat."""

    def __init__(self, model: Model, camera: str, restarts: int, classes: Sequence[str]) -> None:
        self.classes = tuple(classes)
        # NO_GATE and NO_ROUTE are -1, and so the last of these.
        self._labels, self._gates = model.labels, (*model.gate_names, UNKNOWN)
        # What an id is a hash of must stay as it is, or a replay would give new ids.
        identity = (
            *(camera, given(0), real("t_start"), real("t_end")),
            *(path("path", "length"), restarts),
        )
        trip = {
            "trip_id": given(1),
            "camera": camera,
            "model": model.id,
            "parts": array_of("parts", given(0)),
            "origin": one_of("origin", model.gate_names),
            "destination": one_of("destination", model.gate_names),
            "origin_seen": one_of("origin_seen", (False, True)),
            "destination_seen": one_of("destination_seen", (False, True)),
            "agent": one_of("route", model.numbers),
            "label": one_of("route", model.labels, otherwise=UNKNOWN),
            "confidence": real("confidence"),
            "class": one_of("class_number", [name or None for name in classes]),
            "t_start": real("t_start"),
            "t_end": real("t_end"),
            "t_closed": real("t_closed"),
            "path": path("path", "length"),
            "stops": number("stops"),
            "stopped_s": real("stopped_s"),
            "route_changes": number("route_changes"),
            "distance_m": real("distance_m"),
            "speed_m_s": real("speed_m_s"),
        }
        self._identity = Template(RECORD, [bytes([SHORT_ARRAY + len(identity)]), *identity])
        self._trip = Template(RECORD, as_map(trip))

    def write(self, records: Structs, parts: Structs, tracks: list[str]) -> Trips:
        """`parts` are those of one trip after another, and `tracks` their ids."""
        edges, texts = np.zeros(len(records) + 1, int), packed_texts(tracks)
        records["parts"].cumsum(out=edges[1:])
        first_tracks = words_of([texts[first] for first in edges[:-1].tolist()])
        own_ids = ids_of(self._identity.fill(records, first_tracks))
        by_part = _PART.fill(parts, words_of(texts))
        by_trip = Words(by_part.data[: by_part.edges[-1]].copy(), by_part.edges[edges])
        packed = self._trip.fill(records, by_trip, own_ids).as_runs()
        labels, gates, classes = self._labels, self._gates, self.classes
        columns = (records[name].tolist() for name in _KIND)
        kinds = [
            (labels[route], gates[origin], gates[destination], classes[class_number])
            for origin, destination, route, class_number in zip(*columns, strict=True)
        ]
        return Trips(packed, kinds, records)
