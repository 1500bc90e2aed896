"""What anyone connected to Redis can know of the cameras: which there are, and how they fare."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, Literal, TypedDict

import msgpack

from streamseg.errors import StreamsegError
from streamseg.streams.server.commands import Command, Script, primaries, run, run_all
from streamseg.streams.server.connection import Client
from streamseg.streams.server.entries import START, entry_time_s, fields_of
from streamseg.streams.server.keys import CAMERAS, PLACED, PUBLISHED, CameraKeys, camera_names

WATCH_S = 10

_STATUS = Script("status")
_STATE_FIELDS = (
    "model_id",
    "misfit",
    "place_warnings",
    "offset",
    "accepted",
    "rejected",
    "segments",
    "trips",
    "events",
    "lost",
)


class Learning(TypedDict):
    stage: Literal["collecting", "training"]
    trips: int  # whole ones, as far as can be told with no model
    needed: int
    message: str  # all of it, for a person


class CameraStatus(TypedDict):
    camera: str
    owner: str | None  # the worker that holds its lease
    model: str | None  # the id of the model of its last commit or, before any, the published one
    published: str | None
    previous: str | None
    revision: int  # goes up with every publication
    has_background: bool
    lag_entries: int
    last_entry_s: float | None  # when the last entry that was read arrived, by Redis' clock
    accepted: int  # points, since the camera began
    rejected: int
    segments: int
    trips: int
    lost_entries: int  # trimmed away before they were read
    misfit: str | None  # how the feed's coordinates disagree with the model's scene
    learning: Learning | None  # while a learner follows it
    places: str | None  # the id of those that were set
    events: int  # crossings and visits
    place_warnings: list[str]
    kept_since: float | None  # the earliest date of its kept passages
    kept_bytes: int


def list_cameras(client: Client) -> list[str]:
    return camera_names(run(client, Command(CAMERAS, ("SMEMBERS", CAMERAS))))


def all_cameras(client: Client) -> list[str]:
    """With those that have only sent input. It looks through every key to find them."""
    return sorted(set(list_cameras(client)).union(*cameras_with_input(client)))


def check_stored(client: Client, camera: str) -> None:
    keys = CameraKeys(camera)
    if not run(client, Command(keys.state, ("EXISTS", *keys.all))):
        raise StreamsegError(f"there is no camera {camera}: `streamseg status` lists them")


def read_status(client: Client, cameras: Sequence[str]) -> list[CameraStatus]:
    commands = [
        _STATUS(
            [k.state, k.lease, k.models, k.points, k.learning, k.places, k.passages_index],
            *_STATE_FIELDS,
        )
        for k in map(CameraKeys, cameras)
    ]
    return [_status(*pair) for pair in zip(cameras, run_all(client, commands), strict=True)]


def read_live(client: Client, keys: CameraKeys) -> dict[str, Any] | None:
    """The last `:live` entry, if it is recent."""
    entries = run(client, Command(keys.live, ("XREVRANGE", keys.live, "+", "-", "COUNT", 1)))
    return msgpack.unpackb(fields_of(entries[0])[b"data"]) if entries else None


def watch(client: Client, keys: CameraKeys) -> None:
    """Ask the camera's owner for `:live` at its full rate, for the next WATCH_S seconds."""
    run_all(client, [Command(keys.watched, ("SET", keys.watched, 1, "EX", WATCH_S))])


def _status(camera: str, reply: Any) -> CameraStatus:
    if isinstance(reply, Exception):
        raise reply
    owner, lag, models, has_background, learning, places, (kept_since, kept_bytes), state = reply
    published, previous, revision = models
    model, misfit, place_warnings, offset, *totals = state
    accepted, rejected, segments, trips, events, lost = (int(total or 0) for total in totals)
    return CameraStatus(
        camera=camera,
        owner=_text(owner),
        model=_text(model or published),
        published=_text(published),
        previous=_text(previous),
        revision=int(revision or 0),
        has_background=bool(has_background),
        lag_entries=lag,
        last_entry_s=None if offset in (None, START) else entry_time_s(offset),
        accepted=accepted,
        rejected=rejected,
        segments=segments,
        trips=trips,
        lost_entries=lost,
        misfit=_text(misfit),
        learning=json.loads(learning) if learning else None,
        places=_text(places),
        events=events,
        place_warnings=(_text(places and place_warnings) or "").splitlines(),
        kept_since=float(kept_since) if kept_since else None,
        kept_bytes=int(kept_bytes or 0),
    )


def _text(value: bytes | None) -> str | None:
    return value.decode(errors="replace") if value else None


_PREFIX, _SUFFIX = b"streamseg:{", b"}:points"
_SCAN = ("MATCH", _PREFIX + b"*" + _SUFFIX, "COUNT", 2000)


def published_cameras(client: Client) -> list[str]:
    return camera_names(run(client, Command(PUBLISHED, ("SMEMBERS", PUBLISHED))))


def placed_cameras(client: Client) -> list[str]:
    return camera_names(run(client, Command(PLACED, ("SMEMBERS", PLACED))))


def cameras_with_input(client: Client) -> Iterator[list[str]]:
    """One pass over the key space, in pages that each take about a millisecond."""
    for server in primaries(client):
        cursor = None
        while cursor != b"0":
            cursor, keys = run(server, Command("", ("SCAN", cursor or 0, *_SCAN)))
            yield camera_names(key[len(_PREFIX) : -len(_SUFFIX)] for key in keys)
