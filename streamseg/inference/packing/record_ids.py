"""A record's id is a BLAKE2b hash (RFC 7693) of 12 bytes, in hexadecimal.

hashlib gives the same, but a call to it costs more than all the rest of a record.
"""

import numpy as np

from streamseg.arrays import Ints
from streamseg.inference.packing.words import Words
from streamseg.kernels.bits import copy_bytes, rotated, wrapped_sum
from streamseg.kernels.jit import hot_kernel, kernel_helper
from streamseg.kernels.markers import SHORT_TEXT

_DIGEST_BYTES, _BLOCK_BYTES, _ROUNDS = 12, 128, 12
_BLOCK_WORDS = _BLOCK_BYTES // 8
_ID_BYTES = 1 + 2 * _DIGEST_BYTES
_PARAMETERS = 0x01010000 | _DIGEST_BYTES  # no key and no tree
_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)
_START = np.frombuffer(
    bytes.fromhex(
        "6a09e667f3bcc908 bb67ae8584caa73b 3c6ef372fe94f82b a54ff53a5f1d36f1"
        "510e527fade682d1 9b05688c2b3e6c1f 1f83d9abfb41bd6b 5be0cd19137e2179"
    ),
    ">i8",
).astype(np.int64)
_ORDERS = """
    0123456789abcdef ea489fd61c02b753 b8c052fdae367194 7931dcbe265a40f8 905724afe1bc683d
    2c6a0b834d75fe19 c51fed4a0763928b db7ec13950f4862a 6fe9b308c2d714a5 a2847615fb9e3cd0
"""
_SCHEDULE = np.array(
    [[int(digit, 16) for digit in order] for order in _ORDERS.split() * 2], np.uint8
)

Row = tuple[int, int, int, int]


def ids_of(identities: Words) -> Words:
    """As msgpack texts."""
    edges = np.arange(0, len(identities.edges) * _ID_BYTES, _ID_BYTES)
    out, room = np.empty(len(edges) * _ID_BYTES, np.uint8), np.empty(_BLOCK_WORDS + 8, np.int64)
    _hash(identities, room, out)
    return Words(out, edges)


@hot_kernel
def _hash(texts: Words, room: Ints, out: Ints) -> None:
    """No text is empty."""
    block, state = room[:_BLOCK_WORDS], room[_BLOCK_WORDS:]
    for k in range(len(texts.edges) - 1):
        start, size = texts.edges[k], texts.edges[k + 1] - texts.edges[k]
        for j in range(8):
            state[j] = _START[j]
        state[0] ^= _PARAMETERS
        for done in range(0, size, _BLOCK_BYTES):
            for j in range(_BLOCK_WORDS):
                block[j] = 0
            taken = min(size - done, _BLOCK_BYTES)
            copy_bytes(block, 0, texts.data, start + done, taken)
            _compress(state, block, done + taken, done + taken == size)
        at = k * _ID_BYTES
        out[at] = SHORT_TEXT + 2 * _DIGEST_BYTES
        for j in range(2 * _DIGEST_BYTES):  # of each byte, the high half comes first
            out[at + 1 + j] = _DIGITS[state[j >> 4] >> 4 * (j & 15 ^ 1) & 15]


@kernel_helper
def _compress(state: Ints, block: Ints, done: int, is_last: bool) -> None:
    """The RFC's sixteen words are the four rows a to d."""
    a, b = _four(state, 0), _four(state, 4)
    c, d = _four(_START, 0), (_START[4] ^ done, _START[5], _START[6] ^ -int(is_last), _START[7])
    for turn in range(_ROUNDS):  # it mixes the columns, and then the diagonals
        order = _SCHEDULE[turn]
        a, (b0, b1, b2, b3), (c0, c1, c2, c3), (d0, d1, d2, d3) = _columns(
            a, b, c, d, block, order, 0
        )
        b, c, d = (b1, b2, b3, b0), (c2, c3, c0, c1), (d3, d0, d1, d2)
        a, (b1, b2, b3, b0), (c2, c3, c0, c1), (d3, d0, d1, d2) = _columns(
            a, b, c, d, block, order, 8
        )
        b, c, d = (b0, b1, b2, b3), (c0, c1, c2, c3), (d0, d1, d2, d3)
    for j in range(4):
        state[j] ^= a[j] ^ c[j]
        state[4 + j] ^= b[j] ^ d[j]


@kernel_helper
def _columns(a: Row, b: Row, c: Row, d: Row, block: Ints, order: Ints, k: int) -> tuple[Row, ...]:
    a0, b0, c0, d0 = _mix(a[0], b[0], c[0], d[0], block[order[k]], block[order[k + 1]])
    a1, b1, c1, d1 = _mix(a[1], b[1], c[1], d[1], block[order[k + 2]], block[order[k + 3]])
    a2, b2, c2, d2 = _mix(a[2], b[2], c[2], d[2], block[order[k + 4]], block[order[k + 5]])
    a3, b3, c3, d3 = _mix(a[3], b[3], c[3], d[3], block[order[k + 6]], block[order[k + 7]])
    return (a0, a1, a2, a3), (b0, b1, b2, b3), (c0, c1, c2, c3), (d0, d1, d2, d3)


@kernel_helper
def _four(words: Ints, first: int) -> Row:
    return words[first], words[first + 1], words[first + 2], words[first + 3]


@kernel_helper
def _mix(a: int, b: int, c: int, d: int, x: int, y: int) -> Row:
    a = wrapped_sum(wrapped_sum(a, x), b)
    d = rotated(d ^ a, 32)
    c = wrapped_sum(c, d)
    b = rotated(b ^ c, 24)
    a = wrapped_sum(wrapped_sum(a, y), b)
    d = rotated(d ^ a, 16)
    c = wrapped_sum(c, d)
    return a, rotated(b ^ c, 63), c, d
