"""Judged chains, as the records that users read."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from streamseg.arrays import Structs
from streamseg.inference.linking.chains import TrackPart
from streamseg.inference.maths.records import joined_records
from streamseg.inference.packing.record_ids import ids_of
from streamseg.inference.packing.templates import (
    Template,
    as_map,
    given,
    number,
    one_of,
    path,
    real,
)
from streamseg.inference.packing.words import packed_words
from streamseg.inference.trips.judging import RECORD
from streamseg.kernels.markers import SHORT_ARRAY
from streamseg.model.types import Model
from streamseg.tracks.records import UNKNOWN

TripKind = tuple[str, str, str, str]  # label, origin, destination, class: what it is counted under
_KIND = "origin", "destination", "route", "class_number"


@dataclass(frozen=True)
class Trips:
    """The same trips in three forms."""

    packed: list[bytes]
    kinds: list[TripKind]
    records: Structs = field(compare=False)
    links: int  # between their parts

    def __add__(self, later: "Trips") -> "Trips":
        if not (self.packed and later.packed):
            return self if self.packed else later
        records = joined_records([self.records, later.records], RECORD)
        return Trips(
            self.packed + later.packed, self.kinds + later.kinds, records, self.links + later.links
        )


NO_TRIPS = Trips([], [], np.zeros(0, RECORD), 0)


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
            "parts": given(0),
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

    def write(self, records: Structs, parts: list[list[TrackPart]]) -> Trips:
        first_tracks = packed_words([own[0].track for own in parts])
        own_ids = ids_of(self._identity.fill(records, first_tracks))
        packed = self._trip.fill(records, packed_words(parts), own_ids).tolist()
        labels, gates, classes = self._labels, self._gates, self.classes
        columns = (records[name].tolist() for name in _KIND)
        kinds = [
            (labels[route], gates[origin], gates[destination], classes[class_number])
            for origin, destination, route, class_number in zip(*columns, strict=True)
        ]
        return Trips(packed, kinds, records, sum(map(len, parts)) - len(parts))
