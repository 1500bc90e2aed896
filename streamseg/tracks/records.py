"""What the engine emits. Each is a plain dict: the same in Python, in Redis and in JSON."""

from __future__ import annotations

from typing import Literal, TypedDict, Union

STATIONARY = "stationary"
UNKNOWN = "unknown"

ClosedBy = Literal["switch", "end", "timeout", "jump", "limit", "model"]

# Why the engine refuses a point.
POINT_REASONS = (
    "not_finite",
    "out_of_range",
    "untracked",
    "id_too_long",
    "duplicate",
    "late",
    "future",
    "too_many_tracks",
)

# Oddities that the engine absorbs without refusing a point.
ANOMALIES = ("same_time", "out_of_order", "stray", "jump", "clock_restart", "clock_step")

# Why a chain of tracks makes no trip.
NO_TRIP_REASONS = ("flicker", "static", "double", "fragment", "overflow", "ignored")


class Segment(TypedDict):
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
    t_closed: float  # camera time when it was decided, which places it in the rolling windows
    points: int
    path: list[list[float]]
    confidence: float
    closed_by: ClosedBy
    model: str


class Part(TypedDict):
    """A stretch of one tracker id that belongs to a trip."""

    track: str
    t_start: float
    t_end: float


# `class` is a keyword, hence this form. The quotes are for the client on Python 3.8.
Trip = TypedDict(
    "Trip",
    {
        "trip_id": str,
        "camera": str,
        "model": str,
        "parts": "list[Part]",
        "origin": "str | None",
        "destination": "str | None",
        "origin_seen": bool,
        "destination_seen": bool,
        "agent": "int | None",
        "label": str,
        "confidence": float,
        "class": "str | None",
        "t_start": float,
        "t_end": float,
        "t_closed": float,
        "path": "list[list[float]]",
        "stops": int,
        "stopped_s": float,
        "route_changes": int,
        "distance_m": "float | None",
        "speed_m_s": "float | None",
    },
)
Trip.__doc__ = "One person's whole passage, whatever the stops, changes of mind and tracker ids."

Crossing = TypedDict(
    "Crossing",
    {
        "kind": Literal["crossing"],
        "event_id": str,
        "camera": str,
        "place": str,
        "class": "str | None",
        "passage_id": str,
        "direction": Literal["in", "out"],
        "t": float,
        "seen": bool,
    },
)
Crossing.__doc__ = "One person getting across a line."

Visit = TypedDict(
    "Visit",
    {
        "kind": Literal["visit"],
        "event_id": str,
        "camera": str,
        "place": str,
        "class": "str | None",
        "passage_id": str,
        "t_start": float,
        "t_end": float,
    },
)
Visit.__doc__ = "One person's stay in a zone."

Event = Union[Crossing, Visit]


class Counts(TypedDict):
    """The segments and trips with `t - window_s <= t_closed < t`. Zero counts are left out."""

    camera: str
    model: str
    t: float
    window_s: float
    silent: bool  # no input has reached `t`: the camera's clock was carried forward
    bounds: list[float]  # x_min, y_min, x_max, y_max of the grid
    grid: int  # cells along each side; cell number = row * grid + column, rows along y
    labels: dict[str, int]
    cells: dict[str, list[int]]  # per label and cell, the segments whose path crosses it
    occurrence: list[int]  # per cell, the distinct agents
    transitions: dict[str, dict[str, int]]  # previous label -> label -> segments
    trips: dict[str, int]  # label -> trips
    flows: dict[str, dict[str, int]]  # origin -> destination -> trips; a null gate is `unknown`
    classes: dict[str, int]  # class -> trips, of those that have one


class Rejection(TypedDict):
    """Refused input. `points` is how many points it held, as far as could be read."""

    entry_id: str
    reason: str
    detail: str
    points: int


class LiveTrack(TypedDict):
    """An open track, with the label that its segment would get if it closed now."""

    track: str
    t: float
    x: float
    y: float
    agent: int | None
    label: str
    trail: list[list[float]]
    origin: str | None
    destination: str | None  # the likeliest
    probability: float | None  # of that destination
