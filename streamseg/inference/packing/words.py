"""Strings of bytes in the form that a kernel can take, and how it writes them and numbers."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import msgspec
import numpy as np

from streamseg.arrays import Ints
from streamseg.kernels.bits import copy_bytes, put_big_endian
from streamseg.kernels.jit import kernel_helper
from streamseg.kernels.markers import UINT16, UINT32
from streamseg.tracks.packed import RUN_BYTES, Run

HEADER_BYTES, NUMBER_BYTES, WIDE_BYTES = 3, 5, 9

pack = msgspec.msgpack.Encoder(enc_hook=float).encode  # it takes no numpy float for a float


class Words(NamedTuple):
    """Word k is `data[edges[k] : edges[k + 1]]`."""

    data: Ints
    edges: Ints

    def as_runs(self) -> list[Run]:
        """A copy of them, as records. There must be at least one."""
        runs, (data, edges) = [], self
        while (
            edges.item(-1) > RUN_BYTES and (last := edges.searchsorted(RUN_BYTES)) < len(edges) - 1
        ):
            runs.append(Run(data[: edges[last]].tobytes(), edges[1 : last + 1].tobytes()))
            data, edges = data[edges[last] :], edges[last:] - edges[last]
        return [*runs, Run(data[: edges.item(-1)].tobytes(), edges[1:].tobytes())]


def words_of(strings: Sequence[bytes]) -> Words:
    edges = np.fromiter(accumulate(map(len, strings), initial=0), int, len(strings) + 1)
    return Words(np.frombuffer(bytearray().join(strings), np.uint8), edges)


def packed_texts(names: Sequence[str]) -> list[bytes]:
    try:
        return list(map(pack, names))
    except UnicodeEncodeError:
        return [pack(as_text(name)) for name in names]


def as_text(name: str) -> str:
    """An id from JSON can hold half a character, which msgpack cannot."""
    return name if name.isascii() else name.encode(errors="backslashreplace").decode()


# Each of these writes to `out` from `at` on, and returns where it stopped.


@kernel_helper
def put_word(words: Words, which: int, out: Ints, at: int) -> int:
    start, stop = words.edges[which], words.edges[which + 1]
    copy_bytes(out, at, words.data, start, stop - start)
    return int(at + stop - start)


@kernel_helper
def put_number(value: int, out: Ints, at: int) -> int:
    """One that is not negative, and has at most 32 bits."""
    if value >= 2**16:
        out[at + 3], out[at + 4] = value >> 8 & 0xFF, value & 0xFF
        return put_header(UINT32, value >> 16, out, at) + 2
    # A small one is its own marker. Writing all three bytes saves a branch that is hard to foresee.
    put_header(UINT16 if value >= 128 else value, value, out, at)
    return at + 1 + 2 * (value >= 128)


@kernel_helper
def put_header(marker: int, value: int, out: Ints, at: int) -> int:
    """A marker and 16 bits."""
    out[at], out[at + 1], out[at + 2] = marker, value >> 8, value & 0xFF
    return at + HEADER_BYTES


@kernel_helper
def put_wide(marker: int, bits: int, out: Ints, at: int) -> int:
    """A marker and 64 bits."""
    out[at] = marker
    put_big_endian(out, at + 1, bits)
    return at + WIDE_BYTES
