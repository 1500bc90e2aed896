"""Judged chains, as the records that users read."""

from hashlib import blake2b
from math import isfinite
from typing import NamedTuple

import msgspec

from streamseg.arrays import Structs
from streamseg.inference.maths.packing import flat_view, pack, pack_paths
from streamseg.inference.trips.judging import RECORD
from streamseg.model.types import Model
from streamseg.tracks.records import UNKNOWN, Part, Trip

_BLANK_ID = blake2b(digest_size=12)  # a copy is quicker than a new one
_NUMBERS = flat_view(
    RECORD,
    *("origin", "destination", "route", "class_number", "origin_seen", "destination_seen"),
    *("t_start", "t_end", "stopped_s", "distance_m", "confidence", "stops", "route_changes"),
)

TripKind = tuple[str, str, str, str]  # label, origin, destination, class


class TripFields(msgspec.Struct, gc=False):
    """A `Trip` as the daemon handles it, which is several times as quick as a dict."""

    trip_id: str
    camera: str
    model: str
    parts: list[Part]
    origin: str | None
    destination: str | None
    origin_seen: bool
    destination_seen: bool
    agent: int | None
    label: str
    confidence: float
    class_name: str | None = msgspec.field(name="class")
    t_start: float
    t_end: float
    t_closed: float
    path: msgspec.Raw
    stops: int
    stopped_s: float
    route_changes: int
    distance_m: float | None
    speed_m_s: float | None

    def kind(self) -> TripKind:
        """What it is counted under."""
        origin, destination = self.origin or UNKNOWN, self.destination or UNKNOWN
        return self.label, origin, destination, self.class_name or ""

    def as_dict(self) -> Trip:
        trip: Trip = msgspec.msgpack.decode(pack(self))
        return trip


class Source(NamedTuple):
    camera: str
    restarts: int  # of its clock; ids and times repeat after one
    model: Model
    classes: list[str]


def trips_of(
    records: Structs, parts: list[list[Part]], closed_at: list[float], source: Source
) -> list[TripFields]:
    camera, restarts, model, classes = source
    # NO_GATE and NO_ROUTE are -1, and so the last of these.
    gate_names, numbers, labels = (*model.gate_names, None), model.numbers, model.labels
    rows, paths = records.view(_NUMBERS).tolist(), pack_paths(records["path"], records["length"])
    trips, model_id = [], model.id
    for row, path, own_parts, t_closed in zip(rows, paths, parts, closed_at, strict=True):
        origin, destination, route, class_number, origin_seen, destination_seen = row[:6]
        t_start, t_end, stopped_s, distance_m, confidence, stops, route_changes = row[6:]
        moving_s, measured = t_end - t_start - stopped_s, isfinite(distance_m)
        identity = _BLANK_ID.copy()
        identity.update(pack((camera, own_parts[0]["track"], t_start, t_end, path, restarts)))
        trips.append(
            TripFields(
                identity.hexdigest(),
                camera,
                model_id,
                own_parts,
                gate_names[origin],
                gate_names[destination],
                origin_seen,
                destination_seen,
                numbers[route],
                labels[route],
                confidence,
                classes[class_number] or None,
                t_start,
                t_end,
                t_closed,
                path,
                stops,
                stopped_s,
                route_changes,
                distance_m if measured else None,
                round(distance_m / moving_s, 3) if measured and moving_s > 0.01 else None,
            )
        )
    return trips
