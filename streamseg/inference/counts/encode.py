"""A window's table of counts, written straight to msgpack.

A record holds some two thousand numbers. As Python lists they cost a quiet camera more than
all its tracks do.
"""

from typing import NamedTuple

import msgpack
import numpy as np

from streamseg.arrays import Ints, Struct, Structs
from streamseg.inference.counts.table import Layout
from streamseg.kernels.bits import copy_bytes
from streamseg.kernels.jit import borrow, hot_kernel, kernel_helper
from streamseg.kernels.markers import ARRAY16, MAP16, UINT16, UINT32
from streamseg.model.types import OTHER_LABELS

_HEADER_BYTES, _NUMBER_BYTES = 3, 5
_FIRST_AGENT = len(OTHER_LABELS)

# A section is a key of the record whose value maps names to counts, or to more such maps.
_SECTION = np.dtype(
    [
        (name, np.int64)
        for name in ("first", "rows", "row_stride", "columns", "stride", "first_word")
    ]
)
_FLAT = -1  # as its `rows`
_KEYS = "cells", "occurrence", "labels", "transitions", "trips", "flows", "classes"
_FIRST_SECTION = _KEYS.index("labels")


class _Words(NamedTuple):
    """The keys and then all names, already packed."""

    data: Ints
    edges: Ints


class TableWriter:
    def __init__(self, layout: Layout) -> None:
        labels, routes, gates = len(layout.labels), len(layout.routes), len(layout.gates)
        width, cells = layout.row_format.width, layout.row_format.grid**2
        names = [*layout.labels, *layout.routes, *layout.gates, *layout.classes]
        label, route, gate, no_class = np.cumsum([len(_KEYS), labels, routes, gates])
        self._sections = np.array(
            [
                (0, _FLAT, 0, labels, width, label),
                (1 + cells, labels, 1, labels, width, label),
                (layout.first_route, _FLAT, 0, routes, 1, route),
                (layout.first_flow, gates, gates, gates, 1, gate),
                (layout.first_class + 1, _FLAT, 0, len(layout.classes) - 1, 1, no_class + 1),
            ],
            _SECTION,
        )
        packed = [msgpack.packb(word) for word in (*_KEYS, *names)]
        data = np.frombuffer(bytearray().join(packed), np.uint8)
        self._words = _Words(data, np.cumsum([0, *map(len, packed)]))
        self._agents = np.empty(cells, np.int32)
        one_map = len(data) + _NUMBER_BYTES * len(packed)
        self._most_bytes = (labels + gates + 4) * one_map + (labels + 1) * _NUMBER_BYTES * cells

    def write(self, opening: bytes, table: Ints) -> bytes:
        """`opening`, and then the table's keys and values."""
        out = borrow("packed", self._most_bytes, np.uint8)
        return opening + out.data[: _pack(table, self._sections, self._words, self._agents, out)]


@hot_kernel
def _pack(table: Ints, sections: Structs, words: _Words, agents: Ints, out: Ints) -> int:
    at = _pack_cells(table, sections[0], words, agents, out)
    for k in range(len(sections)):
        section, header = sections[k], _word(words, _FIRST_SECTION + k, out, at)
        flat, at, present = section.rows == _FLAT, header + _HEADER_BYTES, 0
        for row in range(1 if flat else section.rows):
            start = header if flat else _word(words, section.first_word + row, out, at)
            counts = table[section.first + row * section.row_stride :]
            end = _pack_row(counts, section, words, out, start)
            if end > start + _HEADER_BYTES:  # else the map is empty, and is written over
                at, present = end, present + 1
        if not flat:
            _marked(MAP16, present, out, header)
    return at


@kernel_helper
def _pack_row(counts: Ints, section: Struct, words: _Words, out: Ints, start: int) -> int:
    """A map from name to count, without the zeros."""
    at, present, stride, first_word = start + _HEADER_BYTES, 0, section.stride, section.first_word
    for column in range(section.columns):
        count = counts[column * stride]
        if count:
            at = _number(count, out, _word(words, first_word + column, out, at))
            present += 1
    _marked(MAP16, present, out, start)
    return at


@kernel_helper
def _pack_cells(table: Ints, labels: Struct, words: _Words, agents: Ints, out: Ints) -> int:
    """The keys `cells` and `occurrence`. The latter is written like one more label."""
    header = _word(words, 0, out, 0)
    at, present = header + _HEADER_BYTES, 0
    for cell in range(len(agents)):
        agents[cell] = 0
    for label in range(labels.columns + 1):
        word, values = 1, agents
        if label < labels.columns:
            first = label * labels.stride
            if not table[first]:
                continue
            word, values = labels.first_word + label, table[first + 1 : first + 1 + len(agents)]
            present += 1
            for cell in range(len(agents) if label >= _FIRST_AGENT else 0):
                agents[cell] += values[cell] > 0
        at = _array(values, out, _word(words, word, out, at))
    _marked(MAP16, present, out, header)
    return at


@kernel_helper
def _array(values: Ints, out: Ints, at: int) -> int:
    at, all_bits = _marked(ARRAY16, len(values), out, at), 0
    small = out[at:]
    for k in range(len(values)):  # as a rule each is a byte, and this loop vectorises
        small[k] = values[k]
        all_bits |= values[k]
    if all_bits < 128:
        return at + len(values)
    for k in range(len(values)):
        at = _number(values[k], out, at)
    return at


@kernel_helper
def _word(words: _Words, which: int, out: Ints, at: int) -> int:
    start, stop = words.edges[which], words.edges[which + 1]
    copy_bytes(out, at, words.data, start, stop - start)
    return int(at + stop - start)


@kernel_helper
def _number(value: int, out: Ints, at: int) -> int:
    if value >= 2**16:
        out[at + 3], out[at + 4] = value >> 8 & 0xFF, value & 0xFF
        return _marked(UINT32, value >> 16, out, at) + 2
    # A small one is its own marker. Writing all three bytes saves a branch that is hard to foresee.
    _marked(UINT16 if value >= 128 else value, value, out, at)
    return at + 1 + 2 * (value >= 128)


@kernel_helper
def _marked(marker: int, value: int, out: Ints, at: int) -> int:
    """A marker and 16 bits."""
    out[at], out[at + 1], out[at + 2] = marker, value >> 8, value & 0xFF
    return at + _HEADER_BYTES
