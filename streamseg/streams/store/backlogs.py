"""The streams that have more than one read gave: whose turn is next, and for how many entries."""

from collections.abc import Iterable, Mapping
from itertools import filterfalse
from typing import NamedTuple

from streamseg.streams.server.entries import Entry, entry_bytes

CAUGHT_UP_COUNT = 64
ROUND_BYTES = 2**20  # shared by the backlogs whose turn it is: about 0.15 s of work
SMALL_PAGE_BYTES = 2**16  # need not wait for a turn

_MAX_COUNT = 16_384
_SHARES = 4  # of a round, at most. Smaller ones would cost more for each point


class _Page(NamedTuple):
    entries: int
    bytes: int


class Backlogs:
    """They take turns, so that a round is no longer, and a point no dearer, when there are many."""

    def __init__(self) -> None:
        self._next: dict[str, _Page] = {}  # the one that has waited longest is first

    def __contains__(self, key: str) -> bool:
        return key in self._next

    def __len__(self) -> int:
        return len(self._next)

    def caught_up(self, keys: Iterable[str]) -> list[str]:
        """Those of these streams that have no backlog."""
        return list(filterfalse(self._next.__contains__, keys))

    def due(self) -> dict[str, int]:
        """How many entries to ask for in the next round, by stream."""
        counts, room = {}, ROUND_BYTES
        for key, page in self._next.items():
            if page.bytes <= SMALL_PAGE_BYTES:
                counts[key] = page.entries
            elif room > 0 and (page.bytes <= room or room == ROUND_BYTES):
                counts[key], room = page.entries, room - page.bytes
            else:
                room = 0  # nobody may jump the queue
        return counts

    def start_small(self, keys: Iterable[str]) -> None:
        """For streams of which the size of an entry is not known."""
        self._next |= dict.fromkeys(keys, _Page(1, 0))

    def forget(self, keys: Iterable[str]) -> None:
        for key in keys:
            self._next.pop(key, None)

    def requeue(self, full_pages: Mapping[str, list[Entry]]) -> None:
        """Those streams have just been read, and may have more."""
        shares = min(len(self._next) + len(full_pages), _SHARES)
        for key, page in full_pages.items():
            self._next[key] = _page_after(page, ROUND_BYTES // shares)


def _page_after(page: list[Entry], most_bytes: int) -> _Page:
    # It rises slowly: after a lull the next page would be huge, and uneven rounds wait for Redis.
    more, each = min(3 * len(page), len(page) // 8 + CAUGHT_UP_COUNT), entry_bytes(page)
    entries = max(1, min(most_bytes // each, len(page) + more, _MAX_COUNT))
    return _Page(entries, entries * each)
