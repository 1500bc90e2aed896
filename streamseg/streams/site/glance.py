"""All that alerts and spaces need to know of a camera, read at one moment."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import msgspec

from streamseg.errors import StreamsegError
from streamseg.model.places import NO_PLACES, Places
from streamseg.streams.history.stored import Quarter, names_in, recounted_in
from streamseg.streams.server.commands import Command, Script, run_all
from streamseg.streams.server.connection import REDIS_ERRORS, Client
from streamseg.streams.server.entries import START, entry_time_s, fields_of
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.site.head_count import LineHistory
from streamseg.streams.store.places import parse_places
from streamseg.tracks.schemas import Occupancy

_GLANCE = Script("glance")
_BEHIND_S = 1.5

_decode = msgspec.msgpack.Decoder(Occupancy).decode


@dataclass
class Glance:
    """Times that end in `_s` are Redis' own."""

    camera: str
    sent_s: float | None = None  # when its last input arrived
    read_s: float = 0.0  # and the last that a worker has committed
    waited_s: float = 0.0  # how long the oldest input that none has committed has waited
    is_behind: bool = False
    sampled: tuple[float, float] | None = None  # the `t` and `arrived` of the last look
    records: list[Occupancy] = field(default_factory=list)  # from the one at the cursor on
    cursor: str = "-"  # the id of the last of those
    revision: str = ""  # of its history, which a recount changes
    places: Places = NO_PLACES
    history: LineHistory = field(default_factory=lambda: LineHistory({}, []))
    _token: bytes = b""  # while it stays the same, so do the places and the history

    def command(self, cursor: str, quarters: range) -> Command:
        k = CameraKeys(self.camera)
        keys = [k.state, k.points, k.occupancy, k.history, k.places]
        return _GLANCE(keys, cursor, self._token, quarters.start, quarters.stop - 1)

    def take(self, reply: list[Any], quarters: range) -> None:
        waited_ms, sent, (offset, sampled), entries, revision, token, *stored = reply
        self.sent_s = entry_time_s(sent) if sent not in (None, START) else None
        self.read_s = entry_time_s(offset or START)
        self.waited_s = waited_ms / 1000
        self.is_behind = self.waited_s > _BEHIND_S
        self.sampled = tuple(msgspec.msgpack.decode(sampled)) if sampled else None
        self.records = [_decode(fields_of(entry)[b"data"]) for entry in entries]
        self.cursor = entries[-1][0].decode() if entries else "-"
        if stored:
            places, names, texts = stored
            self.places = parse_places(places)
            found = (_quarter(n, *own) for n, own in zip(quarters, texts, strict=True) if any(own))
            self.history = LineHistory.of(names_in(names), found)
        self.revision, self._token = (revision or b"").decode(), token


def renew(
    client: Client, glances: Mapping[str, Glance], cursors: Mapping[str, str], quarters: range
) -> dict[str, Exception]:
    """Gives the error of each camera that could not be read. Its glance is then behind."""
    commands = [each.command(cursors.get(name, "-"), quarters) for name, each in glances.items()]
    failures: dict[str, Exception] = {}
    for glance, reply in zip(glances.values(), run_all(client, commands), strict=True):
        try:
            if isinstance(reply, Exception):
                raise reply
            glance.take(reply, quarters)
        except (StreamsegError, msgspec.DecodeError, *REDIS_ERRORS) as error:
            failures[glance.camera], glance.is_behind = error, True
    return failures


def _quarter(number: int, *texts: bytes | None) -> Quarter:
    cells, recounted = ((text or b"").decode() for text in texts)
    return Quarter(number, cells, [], recounted=recounted_in(recounted))
