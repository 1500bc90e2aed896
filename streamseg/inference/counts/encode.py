"""A window's table of counts, written straight to msgpack.

A record holds some two thousand numbers. As Python lists they cost a quiet camera more than
all its tracks do.
"""

from collections.abc import Sequence
from typing import NamedTuple

import msgpack
import numpy as np

from streamseg.arrays import Ints
from streamseg.kernels.jit import borrow, kernel, kernel_helper
from streamseg.model.types import OTHER_LABELS

KEYS = ("labels", "cells", "occurrence", "transitions")

_ARRAY, _MAP, _UINT16, _UINT32 = 0xDC, 0xDE, 0xCD, 0xCE  # msgpack's markers
_FIRST_AGENT = len(OTHER_LABELS)


class Words(NamedTuple):
    """The labels and then KEYS, already packed."""

    data: Ints
    edges: Ints

    @classmethod
    def of(cls, labels: Sequence[str]) -> "Words":
        packed = [msgpack.packb(word) for word in (*labels, *KEYS)]
        return cls(np.array(list(b"".join(packed)), np.uint8), np.cumsum([0, *map(len, packed)]))


def pack_table(table: Ints, cells: int, words: Words) -> bytes:
    """The four keys and their values, with no map header. `table` is laid out by `RowFormat`."""
    labels = len(table)
    most = (labels + 3) * (len(words.data) + 5 * (cells + labels + 4))
    out = borrow("packed", most, np.uint8)
    return out[: _pack(table, words.data, words.edges, np.empty(cells, np.int32), out)].tobytes()


@kernel
def _pack(table: Ints, data: Ints, edges: Ints, agents: Ints, out: Ints) -> int:
    labels, cells, words = len(table), len(agents), Words(data, edges)
    at = _pack_column(table, 0, words, out, _word(words, labels, out, 0))

    header = _word(words, labels + 1, out, at)
    at, present = header + 3, 0
    for cell in range(cells):
        agents[cell] = 0
    for label in range(labels):
        if table[label, 0]:
            row = table[label, 1 : 1 + cells]
            at, present = _array(row, out, _word(words, label, out, at)), present + 1
            for cell in range(cells if label >= _FIRST_AGENT else 0):
                agents[cell] += row[cell] > 0
    _marked(_MAP, present, out, header)
    at = _array(agents, out, _word(words, labels + 2, out, at))

    header = _word(words, labels + 3, out, at)
    at, present = header + 3, 0
    for previous in range(labels):
        start = _word(words, previous, out, at)
        end = _pack_column(table, 1 + cells + previous, words, out, start)
        if end > start + 3:  # else the map is empty, and is written over
            at, present = end, present + 1
    _marked(_MAP, present, out, header)
    return at


@kernel_helper
def _pack_column(table: Ints, column: int, words: Words, out: Ints, start: int) -> int:
    """A map from label to count, without the zeros."""
    at, present = start + 3, 0
    for label in range(len(table)):
        if table[label, column]:
            at = _number(table[label, column], out, _word(words, label, out, at))
            present += 1
    _marked(_MAP, present, out, start)
    return at


@kernel_helper
def _array(values: Ints, out: Ints, at: int) -> int:
    at, all_bits = _marked(_ARRAY, len(values), out, at), 0
    small = out[at:]
    for k in range(len(values)):  # as a rule each is a byte, and this loop vectorises
        small[k] = values[k]
        all_bits |= values[k]
    if all_bits < 128:
        return at + len(values)
    for value in values:
        at = _number(value, out, at)
    return at


@kernel_helper
def _word(words: Words, which: int, out: Ints, at: int) -> int:
    for k in range(words.edges[which], words.edges[which + 1]):
        out[at] = words.data[k]
        at += 1
    return at


@kernel_helper
def _number(value: int, out: Ints, at: int) -> int:
    if value < 128:
        out[at] = value
        return at + 1
    if value < 2**16:
        return _marked(_UINT16, value, out, at)
    out[at + 3], out[at + 4] = value >> 8 & 0xFF, value & 0xFF
    return _marked(_UINT32, value >> 16, out, at) + 2


@kernel_helper
def _marked(marker: int, value: int, out: Ints, at: int) -> int:
    """A marker and 16 bits."""
    out[at], out[at + 1], out[at + 2] = marker, value >> 8, value & 0xFF
    return at + 3
