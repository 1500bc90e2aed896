"""Frames as `Producer` writes them, read by a kernel, with no Python object for a point.

Such a frame has its keys in the order of `encode_frame`, doubles for its time and coordinates, and
short texts or whole numbers for its ids and classes. Any other is left to the general parser, which
also says what is wrong with it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import msgspec
import numpy as np

from streamseg.arrays import Floats, Ints
from streamseg.kernels.bits import big_endian, copy_bytes, double_of_bits
from streamseg.kernels.jit import borrow, hot_kernel, kernel_helper
from streamseg.kernels.markers import (
    ARRAY16,
    ARRAY32,
    DOUBLE,
    SHORT_ARRAY,
    SHORT_MAP,
    SHORT_TEXT,
    TEXT8,
)
from streamseg.streams.codec.batch_builder import spell
from streamseg.streams.codec.frames import MAX_FRAME_POINTS, Frame, encode_frame
from streamseg.streams.codec.parse import Parsed, parse_entries
from streamseg.streams.server.entries import Entry
from streamseg.tracks.points import END, TICK, Batch, Points

_MOST_BYTES = 19 * MAX_FRAME_POINTS  # too few for more points than that
_PADDING = bytes(32)  # the kernel looks a little beyond a frame before it finds it cut short
_UNUSUAL = -1
_GOLDEN = 0x61C88647  # spreads hashes evenly over 32 bits

_DOUBLE_BYTES, _ARRAY32_BYTES = 9, 5
_TIME_KEY = int.from_bytes(b"\xa1t\xcb")

_IDS, _X, _Y, _ENDED, _CLASSES = range(5)
_PACKED_KEYS = [msgspec.msgpack.encode(key) for key in ("ids", "x", "y", "ended", "classes")]
_KEYS = np.array([(int.from_bytes(key, signed=True), len(key)) for key in _PACKED_KEYS])

# What a name takes, by its first byte; 0 if it is of another type.
_NAME_BYTES = np.zeros(256, np.int64)
_NAME_BYTES[:0x80] = _NAME_BYTES[0xE0:] = _NAME_BYTES[0xC0] = 1  # small numbers, and nil
_NAME_BYTES[0xA0:0xC0] = range(1, 33)  # short texts
_NAME_BYTES[0xCC:0xD4] = (2, 3, 5, 9) * 2  # larger numbers


class _Names(NamedTuple):
    """The ids, or the classes, that have been met."""

    packed: Ints  # as a msgpack array
    edges: Ints  # how many there are, and then where each begins
    recent: Ints  # the latest number by hash. It is only a hint, so it need never be cleared


class _Spelling:
    """Packed names as text. The same ones again give the same tuple, which the engine knows."""

    def __init__(self) -> None:
        self._packed, self._names = b"", tuple[str, ...]()

    def of(self, packed: bytes) -> tuple[str, ...]:
        if packed != self._packed:
            self._packed, self._names = packed, tuple(spell(msgspec.msgpack.decode(packed)))
        return self._names


class QuickParser:
    """For one camera, whose frames mostly have the same people as the one before."""

    def __init__(self) -> None:
        self._ids, self._classes = _Spelling(), _Spelling()

    def parse(self, entries: Sequence[Entry], anchor: str) -> Parsed:
        """As `parse_entries`."""
        batch = self.usual_batch(entries)
        return Parsed(batch, [], []) if batch else parse_entries(entries, anchor)

    def usual_batch(self, entries: Sequence[Entry]) -> Batch | None:
        """None unless every entry is such a frame."""
        frames, entry_ids, sizes = [], [], []
        for entry_id, fields in entries:
            if len(fields) != 2 or fields[0] != b"frame" or len(fields[1]) > _MOST_BYTES:
                return None
            entry_ids.append(entry_id)
            frames.append(fields[1])
            sizes.append(len(fields[1]))
        data, starts = np.frombuffer(b"".join([*frames, _PADDING]), np.uint8), np.array(sizes, int)
        size = len(data)
        room = size // 16 + len(frames) + 16
        txy, codes = np.empty((3, room)), np.zeros((2, room), np.int32)
        kind, packed = np.zeros(room, np.uint8), borrow("packed names", 2 * size, np.uint8)
        tables = borrow("name tables", 4 * room + 8, np.uint32)
        rows, id_bytes, class_bytes = _read(data, starts, txy, codes, kind, packed, tables)
        if rows == _UNUSUAL:
            return None
        try:
            ids = self._ids.of(packed[:id_bytes].tobytes())
            classes = self._classes.of(packed[size:][:class_bytes].tobytes()) if class_bytes else ()
        except ValueError:  # not UTF-8
            return None
        columns = codes[0, :rows], txy[0, :rows], txy[1, :rows], txy[2, :rows]
        points = Points(ids, *columns, classes, codes[1, :rows] if classes else None)
        return Batch(points, kind[:rows], entry_ids, starts.tolist())


def warm_up_parser() -> None:
    QuickParser().usual_batch([(b"", [b"frame", encode_frame(Frame(0.0, [], [], []))])])


@hot_kernel
def _read(
    data: Ints, sizes: Ints, txy: Floats, codes: Ints, kind: Ints, packed: Ints, tables: Ints
) -> tuple[int, int, int]:
    """Returns the rows, and the bytes of the ids and of the classes, each in its half of `packed`.

    `sizes`, those of the frames, comes back with each one's first row.
    """
    part = len(tables) // 4
    ids = _Names(packed[: len(data)], tables[:part], tables[part : 2 * part])
    classes = _Names(packed[len(data) :], tables[2 * part : 3 * part], tables[3 * part :])
    ids.edges[0], ids.edges[1] = 0, _ARRAY32_BYTES
    classes.edges[0], classes.edges[1], classes.edges[2] = 1, _ARRAY32_BYTES, _ARRAY32_BYTES + 1
    classes.packed[_ARRAY32_BYTES] = SHORT_TEXT  # number 0 is "", for no class
    at = rows = 0
    has_classes = False
    for frame in range(len(sizes)):
        end, first, points = at + sizes[frame], rows, 0
        sizes[frame] = first
        keys, t = data[at] - SHORT_MAP - 1, double_of_bits(big_endian(data, at + 4))
        if big_endian(data, at) >> 32 & 0xFFFFFF != _TIME_KEY or not math.isfinite(t):
            return _UNUSUAL, 0, 0
        at += 3 + _DOUBLE_BYTES
        for column in range(len(_KEYS)):
            key, key_bytes = _KEYS[column, 0], _KEYS[column, 1]
            if at >= end or big_endian(data, at) >> (64 - 8 * key_bytes) != key:
                if column < _ENDED:
                    return _UNUSUAL, 0, 0
                continue
            length, at = _array_header(data, at + key_bytes)
            start, keys = rows if column == _ENDED else first, keys - 1
            if column == _IDS:  # a frame with nobody in it is a tick
                points, rows = length, first + max(length, 1)
            elif column == _ENDED:
                rows += length
            elif length != points:
                return _UNUSUAL, 0, 0
            if length > MAX_FRAME_POINTS or rows > len(kind):
                return _UNUSUAL, 0, 0
            if column in (_X, _Y):
                at = _read_doubles(data, at, end, txy[column, start : start + length])
            else:
                is_class = column == _CLASSES
                has_classes |= is_class and length > 0
                numbers = codes[np.int64(is_class), start : start + length]
                at = _read_names(data, at, end, classes if is_class else ids, numbers)
        if at != end or keys:
            return _UNUSUAL, 0, 0
        for row in range(first, rows):
            txy[0, row] = t
        for row in range(first + points, rows):
            kind[row], txy[_X, row], txy[_Y, row] = TICK if row == first else END, 0, 0
    return rows, _close(ids), _close(classes) * has_classes


@kernel_helper
def _array_header(data: Ints, at: int) -> tuple[int, int]:
    """The length, which is too great for anything but an array, and where the items begin."""
    if SHORT_ARRAY <= data[at] < SHORT_ARRAY + 16:
        return data[at] - SHORT_ARRAY, at + 1
    if data[at] == ARRAY16:
        return big_endian(data, at) >> 40 & 0xFFFF, at + 3
    return MAX_FRAME_POINTS + 1, at


@kernel_helper
def _read_doubles(data: Ints, at: int, end: int, out: Floats) -> int:
    """Returns where they stop, which is beyond `end` if they are not all there."""
    for k in range(len(out)):
        if at >= end or data[at] != DOUBLE:
            return end + 1
        out[k] = double_of_bits(big_endian(data, at + 1))
        at += _DOUBLE_BYTES
    return at


@kernel_helper
def _read_names(data: Ints, at: int, end: int, names: _Names, out: Ints) -> int:
    """As `_read_doubles`. A name that is forgotten by `recent` gets a second number."""
    packed, edges, recent = names
    count = np.int64(edges[0])
    for k in range(len(out)):
        size = 2 + data[at + 1] if data[at] == TEXT8 else _NAME_BYTES[data[at]]
        if size == 0 or at + size > end:
            return end + 1
        name, hashed = data[at : at + size], 0
        for j in range(len(name)):
            hashed = (hashed + name[j]) * _GOLDEN & 0xFFFFFFFF
        bucket = hashed * len(recent) >> 32
        number = np.int64(recent[bucket])
        if number >= count or not _begins_with(packed[edges[1 + number] :], name):
            number = recent[bucket] = count
            count += 1
            copy_bytes(packed, edges[count], data, at, size)
            edges[count + 1] = edges[count] + size
        out[k], at = number, at + size
    edges[0] = count
    return at


@kernel_helper
def _begins_with(data: Ints, name: Ints) -> bool:
    """No msgpack value begins with another, so this stops within the first of `data`."""
    k = 0
    while k < len(name) and data[k] == name[k]:
        k += 1
    return k == len(name)


@kernel_helper
def _close(names: _Names) -> int:
    """Writes the array's header, and returns its bytes."""
    count = np.int64(names.edges[0])
    for k in range(_ARRAY32_BYTES):
        names.packed[k] = (ARRAY32 << 32 | count) >> (32 - 8 * k) & 0xFF
    return int(names.edges[1 + count])
