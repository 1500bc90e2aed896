"""The cameras' crossings, visits and trips, as messages for the webhooks that ask for them."""

import logging
from collections.abc import Collection, Iterator
from typing import Any

import msgspec

from streamseg.notify.messages import Message, stable_id
from streamseg.streams.server.commands import Command, run_all
from streamseg.streams.server.connection import Client
from streamseg.streams.server.entries import entry_time_s, fields_of
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.site.today import is_date

log = logging.getLogger(__name__)

_STREAMS = {"crossing": "events", "visit": "events", "trip": "trips"}
_AT_A_TIME = 5000  # for all cameras together, so that no alert waits for a backlog


def streams_for(types: Collection[str]) -> set[str]:
    return {stream for kind, stream in _STREAMS.items() if kind in types}


def new_messages(
    client: Client, cameras: list[str], starts: dict[str, str], cursors: dict[str, str]
) -> Iterator[Message]:
    """`starts` has the id at which to take up each kind of stream. `cursors` are moved on."""
    streams = {CameraKeys(camera).stream(name): name for camera in cameras for name in starts}
    for key in cursors.keys() - streams.keys():
        del cursors[key]
    count = max(10, _AT_A_TIME // max(1, len(streams)))
    commands = [
        Command(key, ("XRANGE", key, "(" + cursors.get(key, starts[name]), "+", "COUNT", count))
        for key, name in streams.items()
    ]
    for key, entries in zip(streams, run_all(client, commands), strict=True):
        for entry in [] if isinstance(entries, Exception) else entries:  # then it is asked again
            cursors[key] = entry[0].decode()
            try:
                yield _message(msgspec.msgpack.decode(fields_of(entry)[b"data"]), entry[0])
            except (msgspec.DecodeError, KeyError, TypeError, AttributeError):
                log.warning("skipped an entry of %s that no worker wrote", key)


def _message(record: dict[str, Any], entry_id: bytes) -> Message:
    kind, who = record.get("kind", "trip"), record.get("class") or "someone"
    if kind == "crossing":
        news = f"went {record['direction']} at {record['place']}"
    elif kind == "visit":
        news = f"stayed in {record['place']} for {record['t_end'] - record['t_start']:.0f} s"
    else:
        origin, destination = (
            record[end] or "an unknown gate" for end in ("origin", "destination")
        )
        news = f"went from {origin} to {destination}"
    own_id = stable_id(record["camera"], record.get("event_id") or record["trip_id"])
    t = record["t" if kind == "crossing" else "t_end"]
    time_s = t if is_date(t) else entry_time_s(entry_id)
    return Message(
        f"msg_{own_id}", kind, time_s, f"Camera {record['camera']}: {who} {news}.", record
    )
