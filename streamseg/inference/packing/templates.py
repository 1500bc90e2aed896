"""A template is the bytes that all records share, with gaps for each one's fields."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import msgpack
import numpy as np

from streamseg.arrays import Ints, Structs
from streamseg.inference.packing.words import (
    HEADER_BYTES,
    WIDE_BYTES,
    Words,
    pack,
    put_header,
    put_number,
    put_wide,
    put_word,
    words_of,
)
from streamseg.kernels.jit import borrow, hot_kernel, kernel_helper
from streamseg.kernels.markers import ARRAY16, DOUBLE, INT64, NIL, SHORT_ARRAY

PATH_POINTS = 16  # at most, in a record

_NOTHING, _WORD, _GIVEN, _NUMBER, _LONG, _REAL, _HEADER, _PATH = range(8)
_PATH_BYTES = HEADER_BYTES + PATH_POINTS * (1 + 2 * WIDE_BYTES)  # at most
_EXPONENT = 0x7FF << 52


class Gap(NamedTuple):
    kind: int
    field: str = ""  # of the array, such as "span.t_end"
    detail: Any = None


def number(field: str) -> Gap:
    """From 0 to 2**31, in as few bytes as it needs."""
    return Gap(_NUMBER, field)


def long(field: str) -> Gap:
    """An int64, in full."""
    return Gap(_LONG, field)


def real(field: str) -> Gap:
    """A float64, or nil if it is not finite."""
    return Gap(_REAL, field)


def one_of(field: str, values: Sequence[object], otherwise: object = None) -> Gap:
    """The value that an int32 points to; -1 gives `otherwise`."""
    return Gap(_WORD, field, [otherwise, *values])


def path(field: str, length: str) -> Gap:
    """The first points of a (PATH_POINTS, 2) array, as pairs."""
    return Gap(_PATH, field, length)


def array_of(length: str, items: Gap) -> list[Gap]:
    """`items` fills in that many values."""
    return [Gap(_HEADER, length), items]


def given(argument: int) -> Gap:
    """The record's word in the first (0) or second (1) `Words` that `fill` is given."""
    return Gap(_GIVEN, detail=argument)


def as_map(fields: Mapping[str, object]) -> list[object]:
    return [msgpack.Packer().pack_map_header(len(fields)), *pairs(fields)]


def pairs(fields: Mapping[str, object]) -> list[object]:
    """A value is a piece, or a list of them."""
    pieces: list[object] = []
    for key, value in fields.items():
        pieces += key, *(value if isinstance(value, list) else [value])
    return pieces


class Template:
    """Of its pieces, bytes stand as they are, and other values that are no gaps are packed."""

    def __init__(self, dtype: np.dtype[Any], pieces: Sequence[object]) -> None:
        words, steps, shared = list[bytes](), [], b""
        self._most_bytes = 0
        for piece in (*pieces, Gap(_NOTHING)):
            if not isinstance(piece, Gap):
                shared += piece if isinstance(piece, bytes) else pack(piece)
                continue
            kind, field, detail = piece
            choices = list(map(pack, detail)) if kind == _WORD else []
            detail = _place(dtype, detail) if kind == _PATH else detail if kind == _GIVEN else 0
            steps.append((len(words), kind, _place(dtype, field), detail))
            most = _PATH_BYTES if kind == _PATH else max(map(len, choices), default=WIDE_BYTES)
            self._most_bytes += len(shared) + most
            words += shared, *choices
            shared = b""
        self._steps, self._words = np.array(steps), words_of(words)

    def fill(self, records: Structs, first: Words, second: Words | None = None) -> Words:
        """A word for each record, which the next call overwrites."""
        second, count = second or first, len(records)
        room = count * self._most_bytes + len(first.data) + len(second.data)
        out = Words(borrow("records", room, np.uint8), np.zeros(count + 1, int))
        rows = np.ndarray((count, records.itemsize // 4), np.int32, records)
        _fill(self._steps, (first, second, self._words), rows, out)
        return out


def _place(dtype: np.dtype[Any], field: str) -> int:
    """Where it lies in a record, counted in int32s."""
    offset = 0
    for name in filter(None, field.split(".")):
        dtype, inner_offset, *_ = dict(dtype.fields or {})[name]
        offset += inner_offset
    return offset // 4


@hot_kernel
def _fill(steps: Ints, words: tuple[Words, Words, Words], rows: Ints, out: Words) -> None:
    """A step is a word of the template's and then a gap, whose choices are the next words."""
    data, own, at = out.data, words[2], 0
    for k in range(len(rows)):
        row = rows[k]
        for step in range(len(steps)):
            word, kind, place = steps[step, 0], steps[step, 1], steps[step, 2]
            at = put_word(own, word, data, at)
            if kind == _WORD:
                at = put_word(own, word + 2 + row[place], data, at)
            elif kind == _GIVEN:
                at = put_word(words[steps[step, 3]], k, data, at)
            elif kind == _NUMBER:
                at = put_number(row[place], data, at)
            elif kind == _REAL and _bits(row, place) & _EXPONENT == _EXPONENT:
                data[at], at = NIL, at + 1
            elif kind == _HEADER:
                at = put_header(ARRAY16, row[place], data, at)
            elif kind == _PATH:
                points = row[steps[step, 3]]
                at = put_header(ARRAY16, points, data, at)
                for x in range(place, place + 4 * points, 4):
                    data[at] = SHORT_ARRAY + 2
                    at = put_wide(DOUBLE, _bits(row, x), data, at + 1)
                    at = put_wide(DOUBLE, _bits(row, x + 2), data, at)
            elif kind != _NOTHING:
                at = put_wide(INT64 if kind == _LONG else DOUBLE, _bits(row, place), data, at)
        out.edges[k + 1] = at


@kernel_helper
def _bits(row: Ints, place: int) -> int:
    return int(row[place + 1] << 32 | row[place] & 0xFFFFFFFF)
