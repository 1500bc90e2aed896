"""One `notify` works at a time. What it has decided and the messages that say so are one write."""

import os
import socket
import time
from collections.abc import Mapping, Sequence
from secrets import token_hex

import msgspec

from streamseg.streams.server.commands import Script, run
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import SITE
from streamseg.streams.site.document import SITE_VERSION
from streamseg.streams.site.outbox import lost_field

LEASE_S = 3.0
MOST_WAITING = 10_000  # messages for one webhook. Beyond that, the oldest are dropped

_HOLD, _COMMIT, _RELEASE = Script("hold_site"), Script("commit_site"), Script("release")


class SiteLease:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._name = f"{socket.gethostname()}:{os.getpid()}:{token_hex(4)}"
        self._held_until = 0.0

    @property
    def is_held(self) -> bool:
        """Any thread may ask."""
        return time.monotonic() < self._held_until

    def hold(self) -> tuple[float, int] | None:
        """Takes or renews it. Gives Redis' time and the commits so far, unless another has it."""
        asked_at = time.monotonic()
        reply = run(self._client, _HOLD([SITE.lease, SITE.state], self._name, int(LEASE_S * 1000)))
        self._held_until = asked_at + LEASE_S if reply else 0.0
        return (reply[0] / 1000, reply[1]) if reply else None

    def commit(
        self, commits: int, fields: Mapping[str, bytes], messages: Mapping[str, Sequence[bytes]]
    ) -> list[int] | None:
        """Gives how many each outbox dropped; or None, having written nothing, if overtaken."""
        plan = {
            "holder": self._name,
            "commits": commits,
            "most": MOST_WAITING,
            "fields": {"version": str(SITE_VERSION)} | {k: v.decode() for k, v in fields.items()},
            "outboxes": [(lost_field(name), len(own)) for name, own in messages.items()],
        }
        keys = [SITE.lease, SITE.state, *map(SITE.outbox, messages)]
        queued = (message for own in messages.values() for message in own)
        dropped: list[int] | None = run(
            self._client, _COMMIT(keys, msgspec.json.encode(plan), *queued)
        )
        return dropped

    def release(self) -> None:
        self._held_until = 0.0
        run(self._client, _RELEASE([SITE.lease], self._name))
