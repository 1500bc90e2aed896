"""Reading many cameras' input in one round trip, a fair share of each."""

import logging
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from streamseg.streams.server.commands import Command, Word, run_all
from streamseg.streams.server.connection import Client, is_cluster, is_cross_slot
from streamseg.streams.server.entries import MAX_READ_BYTES, Entry
from streamseg.streams.server.reply_limit import ReplyTooLargeError
from streamseg.streams.store.backlogs import CAUGHT_UP_COUNT, SMALL_PAGE_BYTES, Backlogs

log = logging.getLogger(__name__)

_POLL_S = (0.005, 0.25)  # while input flows, and once it has long stopped


class Reader:
    """Streams that are caught up share one blocking XREAD; those with a backlog take turns.

    Where no XREAD can span slots, as on a cluster, every stream gets its own, and they are polled.
    A read that proves too large is given up, and its streams start again from one entry.
    A backlog's next entries are asked for at once, so that Redis finds them while we work.
    """

    def __init__(self, client: Client) -> None:
        self._client = client
        self._polled = is_cluster(client)
        self._streams: set[str] = set()
        self._backlogs = Backlogs()
        self._last_input_at = time.monotonic()
        self._thread = ThreadPoolExecutor(1, "read-ahead")
        self._ahead: tuple[list[Command], Future[list[Any]]] | None = None

    def has_backlog(self, key: str | None = None) -> bool:
        """Whether the last read may have left entries behind, in that stream or in any."""
        return key in self._backlogs if key else bool(self._backlogs)

    def read(
        self, after: Mapping[str, bytes], wait_s: float
    ) -> tuple[dict[str, list[Entry]], dict[str, Exception]]:
        """The streams that had entries after the given ids, and those that could not be read."""
        if self._streams != after.keys():
            self._backlogs.forget(self._streams - after.keys())
            self._backlogs.start_small(after.keys() - self._streams)
            self._streams = set(after)
        counts = self._backlogs.due()
        wait_s = 0 if counts else wait_s
        groups = self._groups(after, counts)
        block_ms = 0 if self._polled else round(wait_s * 1000)
        commands = [
            _xread(keys, after, counts.get(keys[0], CAUGHT_UP_COUNT), block_ms) for keys in groups
        ]

        found: dict[str, list[Entry]] = {}
        failed: dict[str, Exception] = {}
        unread: list[str] = []
        for keys, reply in zip(groups, self._replies(commands), strict=True):
            if isinstance(reply, list):
                found |= {key.decode(): entries for key, entries in reply}
            elif isinstance(reply, ReplyTooLargeError):
                unread += keys
            elif len(keys) > 1 and is_cross_slot(reply):
                log.info("Redis reads only one slot at a time, so the cameras will be polled")
                self._polled = True
                unread += keys
            elif reply is not None:
                failed |= dict.fromkeys(keys, reply)

        full = {k: page for k, page in found.items() if len(page) == counts.get(k, CAUGHT_UP_COUNT)}
        self._backlogs.forget(counts)
        self._backlogs.requeue(full)
        if self._backlogs:
            self._read_ahead({**after, **{key: page[-1][0] for key, page in found.items()}})
        self._backlogs.start_small(unread)
        if found or self._backlogs:
            self._last_input_at = time.monotonic()
        elif not after:
            time.sleep(wait_s)
        elif self._polled:
            quiet_s = time.monotonic() - self._last_input_at
            time.sleep(min(wait_s, max(_POLL_S[0], min(quiet_s / 20, _POLL_S[1]))))
        return found, failed

    def _read_ahead(self, after: Mapping[str, bytes]) -> None:
        commands = [_xread([key], after, count, 0) for key, count in self._backlogs.due().items()]
        self._ahead = commands, self._thread.submit(run_all, self._client, commands)

    def _replies(self, commands: Sequence[Command]) -> list[Any]:
        """Those that were read ahead, if they found entries, and fresh ones for the rest."""
        known = {}
        if self._ahead:
            (sent, future), self._ahead = self._ahead, None
            replies = zip(sent, future.result(), strict=True)
            known = {command: reply for command, reply in replies if isinstance(reply, list)}
        if not known:
            return run_all(self._client, commands)
        fresh = iter(run_all(self._client, [each for each in commands if each not in known]))
        return [known.get(command) or next(fresh) for command in commands]

    def _groups(self, after: Mapping[str, bytes], counts: Mapping[str, int]) -> list[list[str]]:
        caught_up = self._backlogs.caught_up(after)
        if self._polled:
            return [[key] for key in (*counts, *caught_up)]
        return [[key] for key in counts] + ([caught_up] if caught_up else [])


def _xread(keys: list[str], after: Mapping[str, bytes], count: int, block_ms: int) -> Command:
    block = ("BLOCK", block_ms) if block_ms else ()
    offsets = [after[key] for key in keys]
    words: tuple[Word, ...] = ("XREAD", "COUNT", count, *block, "STREAMS", *keys, *offsets)
    max_bytes = MAX_READ_BYTES + len(keys) * SMALL_PAGE_BYTES if count > 1 else 0
    return Command(keys[0], words, max_reply_bytes=max_bytes)
