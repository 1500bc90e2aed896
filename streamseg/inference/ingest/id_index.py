"""Finding a crowd's ids in a kernel. A dict of thousands misses the cache often for each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Ints
from streamseg.kernels.bits import big_endian
from streamseg.kernels.jit import hot_kernel, kernel_helper

NOT_FOUND = -1

_BUCKETS_AN_ID = 4
_PROBES = 8  # after which it gives up, so that ids which collide cost no more than a miss
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # spreads hashes evenly over 64 bits
_PADDING = "\0" * 8  # the kernel reads whole words


class _Joined(NamedTuple):
    text: Ints
    edges: Ints  # the zero bytes before and after each id


class IdIndex:
    """It may fail to find an id that it holds, but it never gives a wrong place."""

    def __init__(self, ids: Sequence[str]) -> None:
        self._known = _joined(ids)
        self._table = np.full(_BUCKETS_AN_ID * len(ids) + _PROBES, NOT_FOUND, np.int32)
        _look_up(self._known, self._known, self._table, True, np.empty(len(ids), np.int32))

    def places_of(self, ids: Sequence[str]) -> Ints:
        """In the list that it was made of. The empty id is never found."""
        places = np.full(len(ids), NOT_FOUND, np.int32)
        _look_up(_joined(ids), self._known, self._table, False, places)
        return places


def _joined(ids: Sequence[str]) -> _Joined:
    """As if there were none, if an id holds a zero byte."""
    joined = "\0" + "\0".join(ids) + _PADDING
    text = np.frombuffer(joined.encode("utf-8", "surrogatepass"), np.uint8)
    zeros = np.flatnonzero(text == 0)
    return _Joined(text, zeros[: len(ids) + 1 if len(zeros) == len(ids) + len(_PADDING) else 1])


@hot_kernel
def _look_up(ids: _Joined, known: _Joined, table: Ints, inserts: bool, out: Ints) -> None:
    count, buckets = len(ids.edges) - 1, np.uint64(len(table) - _PROBES)
    for k in range(count):  # apart from the search, so that its reads need not wait for these
        hashed = np.uint64(0)
        for offset in range(0, _length(ids, k), 8):
            hashed = (hashed ^ hashed >> 32 ^ np.uint64(_word(ids, k, offset))) * _GOLDEN
        out[k] = (hashed >> 32) * buckets >> 32
    for k in range(count):
        first, out[k] = out[k], NOT_FOUND
        for bucket in range(first, first + _PROBES * (_length(ids, k) > 0)):
            if table[bucket] == NOT_FOUND:
                table[bucket] = k if inserts else NOT_FOUND
                break
            if _are_equal(ids, k, known, table[bucket]):
                out[k] = table[bucket]
                break


@kernel_helper
def _length(ids: _Joined, k: int) -> int:
    return int(ids.edges[k + 1] - ids.edges[k] - 1)


@kernel_helper
def _word(ids: _Joined, k: int, offset: int) -> int:
    """Up to eight bytes of that id."""
    beyond = max(offset + 8 - _length(ids, k), 0)
    return int(big_endian(ids.text, ids.edges[k] + 1 + offset) >> 8 * beyond)


@kernel_helper
def _are_equal(ids: _Joined, k: int, known: _Joined, place: int) -> bool:
    length, offset = _length(ids, k), 0
    if length != _length(known, place):
        return False
    while offset < length and _word(ids, k, offset) == _word(known, place, offset):
        offset += 8
    return offset >= length
