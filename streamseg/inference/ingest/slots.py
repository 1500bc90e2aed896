"""Which slot of the state arrays each open track has."""

import zlib
from collections.abc import Sequence

import numpy as np

from streamseg.arrays import Bools, Ints
from streamseg.inference.ingest import verdicts
from streamseg.inference.ingest.classes import Classes
from streamseg.inference.ingest.id_index import NOT_FOUND, IdIndex
from streamseg.inference.ingest.validation import Rows
from streamseg.tracks.points import UNTRACKED_IDS, Batch

FEW_IDS = 256
MANY_IDS = 2000
_NO_IDS = (), np.zeros(0, np.int32)


class Slots(dict[str, int]):
    """Looking up a new id gives it a slot; one that can have none gives minus its verdict.

    No result depends on the slot that a track gets.
    """

    def __init__(self, max_id_length: int, ids: Sequence[str] = ()) -> None:
        super().__init__({name: slot for slot, name in enumerate(ids)})
        self.ids = list(ids)  # by slot; empty where the slot is free
        self._max_id_length = max_id_length
        self.hashes: Ints = np.array([id_hash(name) for name in ids], np.int64)  # by slot
        self.classes = Classes()
        self._taken = np.ones(len(ids), bool)
        self._free: list[int] = []
        self._crowded_at = 0
        self._latest: tuple[Sequence[str], Ints] = _NO_IDS  # a feed may send that tuple again
        self._index: IdIndex | None = None  # of the ids as they were at some time since `release`

    def __missing__(self, name: str) -> int:
        if name in UNTRACKED_IDS:
            return -verdicts.UNTRACKED
        if len(name) > self._max_id_length:
            return -verdicts.ID_TOO_LONG
        if not self._free:
            more = max(len(self.ids) // 8, 16)
            self._free = list(reversed(range(len(self.ids), len(self.ids) + more)))
            self.ids += [""] * more
            self.hashes = np.concatenate([self.hashes, np.zeros(more, np.int64)])
            self._taken = np.concatenate([self._taken, np.zeros(more, bool)])
        slot = self[name] = self._free.pop()
        self.ids[slot], self.hashes[slot], self._taken[slot] = name, id_hash(name), True
        return slot

    def rows_of(self, batch: Batch) -> Rows:
        """The batch in the exact types that the kernels were compiled for."""
        points, rows = batch.points, len(batch.kind)
        return Rows(
            np.ascontiguousarray(batch.kind, np.uint8),
            self._of_tracks(points.ids, points.track),
            np.ascontiguousarray(points.t, np.float64),
            np.ascontiguousarray(points.x, np.float64),
            np.ascontiguousarray(points.y, np.float64),
            self.classes.numbers_of(points),
            np.empty(rows, np.uint8),
            np.empty(rows, bool),
            np.empty(rows),
        )

    def limit_ids(self, max_id_length: int) -> None:
        self._max_id_length, self._latest = max_id_length, _NO_IDS

    @property
    def is_crowded(self) -> bool:
        """Whether enough ids have come since the last `release` for another to be worth it."""
        return len(self) > self._crowded_at

    def release(self, in_use: Bools) -> None:
        freed = np.flatnonzero(self._taken > in_use[: len(self._taken)])
        self._taken[freed] = False
        self._free += (slots := freed.tolist())
        for slot in slots:
            del self[self.ids[slot]]
            self.ids[slot] = ""
        self._crowded_at = len(self) + len(self) // 16 + 4
        self._latest, self._index = _NO_IDS, None

    def _of_tracks(self, ids: Sequence[str], track: Ints) -> Ints:
        """The track of a tick means nothing, hence the clipping."""
        if not ids:
            return np.zeros(len(track), np.int32)
        if len(ids) <= min(len(track), FEW_IDS):
            known, slots = self._latest
            if ids is not known:
                slots = self._of_ids(ids)
                self._latest = (ids, slots) if type(ids) is tuple else _NO_IDS
        else:  # perhaps a slice of a larger batch, which uses few of its ids
            slots, present = np.empty(len(ids), np.int32), np.zeros(len(ids), bool)
            present.put(track, True, mode="clip")
            if present.all():
                slots = self._of_ids(ids)
            else:
                slots[present] = self._of_ids([ids[k] for k in np.flatnonzero(present).tolist()])
        return slots.take(track, mode="clip")

    def _of_ids(self, ids: Sequence[str]) -> Ints:
        if min(len(ids), len(self)) < MANY_IDS:
            return np.fromiter(map(self.__getitem__, ids), np.int32, len(ids))
        self._index = self._index or IdIndex(self.ids)
        slots = self._index.places_of(ids)
        others = np.flatnonzero(slots == NOT_FOUND)
        slots[others] = [self[ids[k]] for k in others.tolist()]
        return slots


def id_hash(name: str) -> int:
    """Lets a kernel know an id that returns. It is only a hint, so a collision does no harm."""
    return zlib.crc32(name.encode("utf-8", "surrogatepass"))
