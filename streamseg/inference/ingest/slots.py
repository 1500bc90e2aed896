"""Which slot of the state arrays each open track has."""

import zlib
from collections.abc import Iterator, Sequence

import numpy as np

from streamseg.arrays import Bools, Ints
from streamseg.inference.ingest import verdicts
from streamseg.inference.ingest.classes import Classes
from streamseg.inference.ingest.validation import Rows, as_rows
from streamseg.tracks.ids import UNTRACKED_IDS, as_text
from streamseg.tracks.points import Points

ROWS_AT_ONCE = 65_536
IDS_AT_ONCE = 16_384  # each needs a slot until its rows are done
_FRAME_IDS = 1024  # more are a long batch's, which the next will not repeat


class Slots(dict[str, int]):
    """Looking up a new id gives it a slot; one that can have none gives minus its verdict.

    No result depends on the slot that a track gets.
    """

    def __init__(self, max_id_length: int, ids: Sequence[str] = ()) -> None:
        super().__init__({name: slot for slot, name in enumerate(ids)})
        self.ids = list(ids)  # by slot; empty where the slot is free
        self.hashes: Ints = np.array([id_hash(name) for name in ids], np.int64)  # by slot
        self.classes = Classes()
        self._taken = np.ones(len(ids), bool)
        self._free: list[int] = []
        self._crowded_at = 0
        self._last_ids: Sequence[str] | None
        self._last_slots: Ints = np.empty(0, np.int32)
        self.limit_ids(max_id_length)

    def limit_ids(self, max_id_length: int) -> None:
        self._max_id_length, self._last_ids = max_id_length, None

    def __missing__(self, name: str) -> int:
        if name in UNTRACKED_IDS:
            return -verdicts.UNTRACKED
        if len(name) > self._max_id_length:
            return -verdicts.ID_TOO_LONG
        if (text := as_text(name)) != name:
            return self[text]
        if not self._free:
            more = max(len(self.ids) // 8, 16)
            self._free = list(reversed(range(len(self.ids), len(self.ids) + more)))
            self.ids += [""] * more
            self.hashes = np.concatenate([self.hashes, np.zeros(more, np.int64)])
            self._taken = np.concatenate([self._taken, np.zeros(more, bool)])
        slot = self[name] = self._free.pop()
        self.ids[slot], self.hashes[slot], self._taken[slot] = name, id_hash(name), True
        return slot

    def rows_of(self, batch: Points) -> Rows:
        """The batch as kernels take it."""
        return as_rows(batch, self._slots_of(batch.ids), self.classes)

    def _slots_of(self, ids: Sequence[str]) -> Ints:
        """Most frames have the ids of the frame before."""
        if not isinstance(ids, list) or ids != self._last_ids:
            self._last_slots = np.fromiter(map(self.__getitem__, ids), np.int32, len(ids))
            self._last_ids = list(ids) if len(ids) <= _FRAME_IDS else None
        return self._last_slots

    @property
    def is_crowded(self) -> bool:
        """Whether enough ids have come since the last `release` for another to be worth it."""
        return len(self) > self._crowded_at

    def release(self, in_use: Bools) -> None:
        """Frees every other slot, and forgets its id."""
        freed = np.flatnonzero(self._taken > in_use[: len(self._taken)])
        self._taken[freed], self._last_ids = False, None
        self._free += (slots := freed.tolist())
        for slot in slots:
            del self[self.ids[slot]]
            self.ids[slot] = ""
        self._crowded_at = len(self) + len(self) // 8 + 8


def parts_of(batch: Points) -> Iterator[Points]:
    """Parts that are small enough for the cache, and name no ids but their own."""
    size = ROWS_AT_ONCE if len(batch.ids) <= IDS_AT_ONCE else IDS_AT_ONCE
    if len(batch.ids) <= len(batch.t) <= size:
        yield batch
    else:
        for start in range(0, len(batch), size):
            yield batch.take(slice(start, start + size)).compact()


def id_hash(name: str) -> int:
    """Lets a kernel know an id that returns. It is only a hint, so a collision does no harm."""
    return zlib.crc32(name.encode())
