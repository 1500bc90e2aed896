"""The schema of each record that the engine emits, and its encoding for Redis.

Users get the same records as plain dicts. `records.py` has the types of those, for a client that
has no msgspec, and a test holds the two together.
"""

from collections.abc import Sequence
from typing import Any

import msgspec

from streamseg.tracks.records import UNKNOWN, ClosedBy

Path = list[list[float]]  # x, y
PATH_POINTS = 16  # the most that the path of a segment or a trip has


class Record(msgspec.Struct, kw_only=True, gc=False):
    """No record refers to itself, so the garbage collector need not follow them."""


class Segment(Record):
    """A stretch of one track with one label."""

    segment_id: str
    camera: str
    track: str
    index: int
    agent: int | None
    label: str
    previous_label: str | None
    t_start: float
    t_end: float
    t_closed: float
    points: int
    path: Path
    confidence: float
    closed_by: ClosedBy
    model: str


class Part(Record):
    """A stretch of one tracker id that belongs to a passage, and so to its trip."""

    track: str
    t_start: float
    t_end: float


TripKind = tuple[str, str, str, str]  # label, origin, destination, class


class Trip(Record, rename={"class_name": "class"}):
    """One person's way from gate to gate."""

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
    class_name: str | None
    t_start: float
    t_end: float
    t_closed: float
    path: Path
    stops: int
    stopped_s: float
    route_changes: int
    distance_m: float | None
    speed_m_s: float | None

    @property
    def kind(self) -> TripKind:
        """What it is counted under. A missing gate is `unknown`, and a missing class is empty."""
        origin, destination = self.origin or UNKNOWN, self.destination or UNKNOWN
        return self.label, origin, destination, self.class_name or ""


class Counts(Record):
    """The segments and trips of one rolling window."""

    camera: str
    model: str
    t: float
    window_s: float
    silent: bool
    bounds: list[float]
    grid: int
    labels: dict[str, int]
    cells: dict[str, list[int]]
    occurrence: list[int]
    transitions: dict[str, dict[str, int]]
    trips: dict[str, int]
    flows: dict[str, dict[str, int]]
    classes: dict[str, int]


class Event(Record, tag_field="kind", rename={"class_name": "class"}):
    """What one passage did at a line or a zone."""

    event_id: str
    camera: str
    place: str
    class_name: str | None
    passage_id: str


class Crossing(Event, tag="crossing"):
    direction: str  # in or out
    t: float
    seen: bool  # false if the tracker did not have the object then


class Visit(Event, tag="visit"):
    t_start: float
    t_end: float


class ZoneNow(Record):
    people: int
    since: float | None  # when the longest of the visits that are going on began


class LineNow(Record, rename={"in_": "in"}):
    """Crossings since the line was drawn. Some of `in` and `out` may yet be taken back."""

    in_: int
    out: int
    final_in: int
    final_out: int


class Occupancy(Record):
    """A camera's zones and lines, when any of them has changed."""

    camera: str
    t: float
    t_before: float | None  # the last time at which the record before was known to hold
    arrived: float  # when the input of time `t` reached Redis, by its clock
    zones: dict[str, ZoneNow]
    lines: dict[str, LineNow]


class Rejection(Record):
    """Input that was refused."""

    entry_id: str
    reason: str
    detail: str
    points: int


class LiveTrack(Record):
    """An open track, with its label and destination as they now seem."""

    track: str
    t: float
    x: float
    y: float
    agent: int | None
    label: str
    trail: Path
    origin: str | None
    destination: str | None
    probability: float | None


class LiveView(Record):
    """A camera's open tracks at one moment."""

    t: float | None
    model: str
    open_tracks: int
    tracks: list[LiveTrack]
    zones: dict[str, int] = {}  # the people in each now
    lines: dict[str, dict[str, int]] = {}  # `in` and `out` so far, provisional ones too


class Records(msgspec.Struct):
    """New records, in a list for each output stream. A field has its stream's name."""

    segments: list[Segment] = []
    trips: list[Trip] = []
    counts: list[Counts] = []
    events: list[Event] = []
    rejected: list[Rejection] = []
    occupancy: list[Occupancy] = []


encode = msgspec.msgpack.Encoder().encode


def as_dicts(records: Sequence[Record]) -> list[Any]:
    """As a reader of the streams gets them."""
    return list(msgspec.msgpack.decode(encode(records)))
