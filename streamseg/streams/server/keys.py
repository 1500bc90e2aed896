"""The names of everything kept in Redis. One camera's keys share a hash tag, and so a slot."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress

from streamseg.errors import StreamsegError

MAX_CAMERA_NAME_LENGTH = 128
STREAMS = ("points", "segments", "trips", "counts", "events", "live", "rejected", "occupancy")

LAYOUT_VERSION = 1  # of the `state` and `models` hashes

CAMERAS = (
    "streamseg:cameras"  # set of the cameras that were ever served, or given a model or places
)
PUBLISHED = "streamseg:published"  # set of the cameras that have a published model
PLACED = "streamseg:placed"  # set of the cameras that have places
LISTINGS = (CAMERAS, PUBLISHED, PLACED)
WORKERS = "streamseg:workers"  # the running workers, scored by when each is taken for dead


def check_camera_name(name: str) -> str:
    """Return `name`, or refuse one that could not safely be part of a key or a log line."""
    if not 0 < len(name) <= MAX_CAMERA_NAME_LENGTH:
        raise StreamsegError(
            f"a camera name needs 1 to {MAX_CAMERA_NAME_LENGTH} characters, not {len(name)}"
        )
    if "{" in name or "}" in name or not name.isprintable() or name != name.strip():
        raise StreamsegError(
            f"{name!r} cannot be a camera name: leave out braces, control characters "
            "and spaces at either end"
        )
    return name


def check_layout(version: bytes | None, key: str) -> None:
    if version not in (None, b"%d" % LAYOUT_VERSION):
        raise StreamsegError(f"{key} was written by a later streamseg: upgrade this one")


def camera_names(names: Iterable[bytes]) -> list[str]:
    """The usable names among some read from Redis, sorted."""
    usable = []
    for name in names:
        with suppress(StreamsegError, UnicodeDecodeError):
            usable.append(check_camera_name(name.decode()))
    return sorted(usable)


class CameraKeys:
    def __init__(self, camera: str) -> None:
        self.camera = check_camera_name(camera)
        self._prefix = prefix = f"streamseg:{{{camera}}}:"
        self.points = prefix + "points"
        self.segments = prefix + "segments"
        self.trips = prefix + "trips"
        self.counts = prefix + "counts"
        self.events = prefix + "events"
        self.live = prefix + "live"
        self.rejected = prefix + "rejected"
        self.occupancy = prefix + "occupancy"
        self.state = prefix + "state"  # hash: offset, totals, and the engine's last snapshot
        self.lease = prefix + "lease"  # the owner's name, while it keeps renewing it
        self.models = prefix + "models"  # hash: the published model, the one before, a background
        self.places = prefix + "places"  # hash: the camera's places, and those before
        self.watched = prefix + "watched"  # exists while someone wants `live` at its full rate
        self.history = prefix + "history"  # hash: trips and coverage by the quarter hour
        self.history_days = prefix + "history:days"  # its days, scored by their last write
        self.passages = prefix + "passages"  # hash: the kept passages, in sealed blocks
        self.new_passages = prefix + "passages:new"  # list: those that are not yet sealed
        self.passages_index = prefix + "passages:index"  # hash: what those two hold
        self.ages = prefix + "ages"  # hash: how long the streams' entries and the days were kept
        self.learning = prefix + "learning"  # hash: a learner and its progress, while it lives

    @property
    def all(self) -> list[str]:
        return [key for name, key in vars(self).items() if name not in ("camera", "_prefix")]

    def named(self, ending: str) -> str:
        return self._prefix + ending

    def stream(self, name: str) -> str:
        if name not in STREAMS:
            raise StreamsegError(f"there is no stream {name!r}: choose from {', '.join(STREAMS)}")
        return self._prefix + name


class SiteKeys:
    """What `notify` keeps. They share a slot, and no camera's keys begin as they do."""

    _prefix = "streamseg:site:{site}:"
    state = _prefix + "state"  # hash: the spaces, what they and the alerts stand at, and losses
    lease = _prefix + "lease"  # the name of the `notify` at work, while it keeps renewing it

    def marks(self, space: str) -> str:
        """A sorted set of the head counts that were set, or were held at zero."""
        return f"{self._prefix}marks:{space}"

    def outbox(self, receiver: str) -> str:
        """A stream of the messages that have yet to be delivered."""
        return f"{self._prefix}outbox:{receiver}"


SITE = SiteKeys()
