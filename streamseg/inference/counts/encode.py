"""The windows' tables, moved on a period at a time and written straight to msgpack.

A record holds some two thousand numbers. As Python lists they cost a quiet camera more than
all its tracks do.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Ints, Struct, Structs
from streamseg.inference.counts.table import Layout
from streamseg.inference.packing.words import (
    HEADER_BYTES,
    NUMBER_BYTES,
    Words,
    pack,
    put_header,
    put_number,
    put_wide,
    put_word,
    words_of,
)
from streamseg.kernels.jit import borrow, hot_kernel, kernel_helper
from streamseg.kernels.markers import ARRAY16, DOUBLE, MAP16
from streamseg.model.types import OTHER_LABELS
from streamseg.tracks.packed import RUN_BYTES, Run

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


class Moves(NamedTuple):
    """N records to write, and how each one's window moves on before it."""

    windows: Ints
    openings: Ints
    times: Ints  # the bits of doubles
    # For the segments' gains and the trips': where those that leave begin and end, and then
    # those that enter, (2, 4, N).
    spans: Ints


class Sources(NamedTuple):
    segments: Ints  # places and amounts
    trips: Ints  # kinds and amounts
    kind_places: Ints  # three for each kind


class TableWriter:
    """An opening is a record up to the value of its `t`."""

    def __init__(self, layout: Layout, openings: Sequence[bytes]) -> None:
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
        packed = [pack(word) for word in (*_KEYS, *names)]
        self._words, self._openings = words_of(packed), words_of(openings)
        self._agents = np.empty(cells, np.int32)
        one_map = len(self._words.data) + NUMBER_BYTES * len(packed)
        self._most_bytes = (labels + gates + 4) * one_map + (labels + 1) * NUMBER_BYTES * cells
        self._most_bytes += len(self._openings.data)

    def write(self, tables: Ints, moves: Moves, sources: Sources) -> list[Run]:
        runs: list[Run] = []
        done, count = 0, len(moves.windows)
        data = borrow("counts", RUN_BYTES + self._most_bytes, np.uint8)
        out = Words(data, np.zeros(count + 1, int))
        form = self._sections, self._words, self._openings, self._agents
        while done < count:
            written = _write(tables, moves, done, sources, form, out)
            runs += Words(data, out.edges[: written + 1]).as_runs()
            done += written
        return runs


@hot_kernel
def _write(
    tables: Ints,
    moves: Moves,
    start: int,
    sources: Sources,
    form: tuple[Structs, Words, Words, Ints],
    out: Words,
) -> int:
    """From that move on, until `out` is nearly full. Returns the number of records."""
    (sections, words, openings, agents), data, at, n = form, out.data, 0, start
    while n < len(moves.windows) and at < RUN_BYTES:
        table, spans = tables[moves.windows[n]], moves.spans
        for side in (0, 2):
            for k in range(spans[0, side, n], spans[0, side + 1, n]):
                table[sources.segments[0, k]] += (side - 1) * sources.segments[1, k]
            for k in range(spans[1, side, n], spans[1, side + 1, n]):
                for j in range(3):
                    place = sources.kind_places[sources.trips[0, k], j]
                    table[place] += (side - 1) * sources.trips[1, k]
        at = put_word(openings, moves.openings[n], data, at)
        at = put_wide(DOUBLE, moves.times[n], data, at)
        at += _pack(table, sections, words, agents, data[at:])
        n += 1
        out.edges[n - start] = at
    return n - start


@kernel_helper
def _pack(table: Ints, sections: Structs, words: Words, agents: Ints, out: Ints) -> int:
    at = _pack_cells(table, sections[0], words, agents, out)
    for k in range(len(sections)):
        section, header = sections[k], put_word(words, _FIRST_SECTION + k, out, at)
        flat, at, present = section.rows == _FLAT, header + HEADER_BYTES, 0
        for row in range(1 if flat else section.rows):
            start = header if flat else put_word(words, section.first_word + row, out, at)
            counts = table[section.first + row * section.row_stride :]
            end = _pack_row(counts, section, words, out, start)
            if end > start + HEADER_BYTES:  # else the map is empty, and is written over
                at, present = end, present + 1
        if not flat:
            put_header(MAP16, present, out, header)
    return at


@kernel_helper
def _pack_row(counts: Ints, section: Struct, words: Words, out: Ints, start: int) -> int:
    """A map from name to count, without the zeros."""
    at, present, stride, first_word = start + HEADER_BYTES, 0, section.stride, section.first_word
    for column in range(section.columns):
        count = counts[column * stride]
        if count:
            at = put_number(count, out, put_word(words, first_word + column, out, at))
            present += 1
    put_header(MAP16, present, out, start)
    return at


@kernel_helper
def _pack_cells(table: Ints, labels: Struct, words: Words, agents: Ints, out: Ints) -> int:
    """The keys `cells` and `occurrence`. The latter is written like one more label."""
    header = put_word(words, 0, out, 0)
    at, present = header + HEADER_BYTES, 0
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
        at = _array(values, out, put_word(words, word, out, at))
    put_header(MAP16, present, out, header)
    return at


@kernel_helper
def _array(values: Ints, out: Ints, at: int) -> int:
    at, all_bits = put_header(ARRAY16, len(values), out, at), 0
    small = out[at:]
    for k in range(len(values)):  # as a rule each is a byte, and this loop vectorises
        small[k] = values[k]
        all_bits |= values[k]
    if all_bits < 128:
        return at + len(values)
    for k in range(len(values)):
        at = put_number(values[k], out, at)
    return at
