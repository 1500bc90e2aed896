"""Stream entries as the reply parser makes them: `[id, [name, value, ...]]`.

redis-py would turn each into a dict, in Python, which costs more than all the rest of handling
a point.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Sequence

from streamseg.streams.server.commands import Command, Word, run
from streamseg.streams.server.connection import Client
from streamseg.streams.server.reply_limit import ReplyTooLargeError

Entry = Sequence[Any]
START = b"0-0"  # the position before a stream's first entry
MAX_READ_BYTES = 8 * 2**20  # unless the read is of one entry

_ENTRY_OVERHEAD_BYTES = 100


def entry_bytes(entries: Sequence[Entry]) -> int:
    """About how much one of these takes in a reply."""
    sample = entries[:: len(entries) // 8 + 1]
    words = sum(len(word) for entry in sample for word in entry[1])
    return words // len(sample) + _ENTRY_OVERHEAD_BYTES


class Pager:
    """Reads one stream in pages that fit in memory, however large its entries are."""

    def __init__(self, client: Client, key: str, max_entries: int) -> None:
        self._client, self._key, self._max_entries = client, key, max_entries
        self._count = max_entries
        self.page_was_full = False

    def after(self, position: bytes, wait_s: float = 0) -> list[Entry]:
        """The next entries, waiting up to `wait_s` for one. Keep that under the socket timeout."""
        block = ("BLOCK", max(1, round(wait_s * 1000))) if wait_s > 0 else ()
        reply = self._read(lambda n: ("XREAD", "COUNT", n, *block, "STREAMS", self._key, position))
        return self._learn_from(reply[0][1] if reply else [])

    def between(self, after: bytes, last: bytes) -> list[Entry]:
        page = self._read(lambda n: ("XRANGE", self._key, b"(" + after, last, "COUNT", n))
        return self._learn_from(page)

    def before(self, position: bytes | None) -> list[Entry]:
        """The latest first. With None, from the stream's end."""
        last = b"(" + position if position else b"+"
        return self._learn_from(
            self._read(lambda n: ("XREVRANGE", self._key, last, "-", "COUNT", n))
        )

    def _read(self, words: Callable[[int], tuple[Word, ...]]) -> Any:
        try:
            command = Command(self._key, words(self._count), max_reply_bytes=MAX_READ_BYTES)
            return run(self._client, command)
        except ReplyTooLargeError:
            self._count = 1
            return run(self._client, Command(self._key, words(1)))

    def _learn_from(self, page: list[Entry]) -> list[Entry]:
        self.page_was_full = len(page) == self._count
        if page:
            fitting = MAX_READ_BYTES // 4 // entry_bytes(page)
            self._count = max(1, min(fitting, 4 * self._count, self._max_entries))
        return page


def trimmed_past(client: Client, key: str, position: bytes) -> bool:
    """Whether the entry at `position` is gone, and with it perhaps some that came after."""
    if position == START:
        return False
    return not run(client, Command(key, ("XRANGE", key, "-", position, "COUNT", 1)))


def fields_of(entry: Entry) -> dict[bytes, bytes]:
    return dict(zip(entry[1][::2], entry[1][1::2]))


def entry_time_s(entry_id: bytes) -> float:
    """The server's time when the entry was added, unless its sender chose the id."""
    return int(entry_id.partition(b"-")[0]) / 1000


def redis_time_s(client: Client, key: str) -> float:
    """The clock that the ids of that key's entries come from. It may differ from this machine's."""
    seconds, microseconds = run(client, Command(key, ("TIME",)))
    return int(seconds) + int(microseconds) / 1e6
