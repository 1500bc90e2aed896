"""Spaces as the site file defines them. They are stored, so that only `notify` needs that file."""

from datetime import datetime, time, timedelta, tzinfo
from typing import Annotated

import msgspec

from streamseg.errors import StreamsegError
from streamseg.files.time_zones import time_zone
from streamseg.streams.history.stored import QUARTER_S
from streamseg.streams.server.connection import Client
from streamseg.streams.site.document import read_field


class Door(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    camera: str
    line: str
    reverse: bool = False  # the line's `in` leads out of the space


class Space(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    doors: Annotated[tuple[Door, ...], msgspec.Meta(min_length=1)]
    reset: str = "00:00"
    silent_s: Annotated[float, msgspec.Meta(gt=0, le=1e9)] = 120.0

    @property
    def cameras(self) -> list[str]:
        return list(dict.fromkeys(door.camera for door in self.doors))


class Day(msgspec.Struct, frozen=True):
    """From one reset to the next."""

    start_s: float
    stop_s: float

    @property
    def quarters(self) -> range:
        return range(int(self.start_s // QUARTER_S), -int(-self.stop_s // QUARTER_S))


def day_at(time_s: float, reset: str, zone: tzinfo) -> Day:
    date, clock = datetime.fromtimestamp(time_s, zone).date(), time.fromisoformat(reset)
    resets = [datetime.combine(date + timedelta(n), clock, zone).timestamp() for n in range(-2, 3)]
    return Day(max(s for s in resets if s <= time_s), min(s for s in resets if s > time_s))


class StoredSpaces(msgspec.Struct):
    timezone: str = "UTC"
    spaces: dict[str, Space] = {}


def stored_space(client: Client, name: str) -> tuple[Space, tzinfo]:
    stored = read_field(client, "spaces", StoredSpaces)
    if name not in stored.spaces:
        cure = "add it to a site file, and start `streamseg notify` with that"
        if stored.spaces:
            cure = f"choose from {', '.join(stored.spaces)}"
        raise StreamsegError(f"there is no space {name!r}: {cure}")
    return stored.spaces[name], time_zone(stored.timezone)
