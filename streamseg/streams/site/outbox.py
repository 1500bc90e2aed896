"""One webhook's queue. A message stays in it until it has been delivered, or counted as lost."""

from typing import NamedTuple

from streamseg.streams.server.commands import Command, Script, run
from streamseg.streams.server.connection import Client
from streamseg.streams.server.entries import START, Pager, entry_time_s, fields_of
from streamseg.streams.server.keys import SITE

_GIVE_UP = Script("give_up_message")


class Waiting(NamedTuple):
    entry_id: bytes
    queued_s: float
    message: bytes


class Outbox:
    def __init__(self, client: Client, name: str) -> None:
        self._client, self._key, self._lost = client, SITE.outbox(name), lost_field(name)

    def oldest(self, wait_s: float) -> Waiting | None:
        for entry in Pager(self._client, self._key, 1).after(START, wait_s):
            return Waiting(entry[0], entry_time_s(entry[0]), fields_of(entry)[b"data"])
        return None

    def delivered(self, waiting: Waiting) -> None:
        run(self._client, Command(self._key, ("XDEL", self._key, waiting.entry_id)))

    def give_up(self, waiting: Waiting) -> None:
        run(self._client, _GIVE_UP([self._key, SITE.state], waiting.entry_id, self._lost))

    def sizes(self) -> tuple[int, int]:
        """How many messages wait, and how many were ever lost."""
        lost = run(self._client, Command(SITE.state, ("HGET", SITE.state, self._lost)))
        return run(self._client, Command(self._key, ("XLEN", self._key))), int(lost or 0)

    def delete(self) -> None:
        run(self._client, Command(self._key, ("UNLINK", self._key)))
        run(self._client, Command(SITE.state, ("HDEL", SITE.state, self._lost)))


def lost_field(outbox: str) -> str:
    return f"lost:{outbox}"
