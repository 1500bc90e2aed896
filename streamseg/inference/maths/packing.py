"""Records as msgpack."""

import struct
from itertools import pairwise
from typing import Any

import msgspec
import numpy as np

from streamseg.arrays import Floats, Ints
from streamseg.kernels.bits import put_big_endian
from streamseg.kernels.jit import borrow, hot_kernel, kernel_helper
from streamseg.kernels.markers import ARRAY16, DOUBLE, SHORT_ARRAY

PATH_POINTS = 16  # at most, in a record

pack = msgspec.msgpack.Encoder(enc_hook=float).encode  # it takes no numpy float for a float

_PAIR = SHORT_ARRAY + 2
_POINT = struct.Struct(">2xdxd")
_HEADER_BYTES, _POINT_BYTES = 3, _POINT.size
_MOST_PATH_BYTES = _HEADER_BYTES + PATH_POINTS * _POINT_BYTES


def pack_paths(paths: Floats, lengths: Ints) -> list[msgspec.Raw]:
    """The first points of each, from (N, PATH_POINTS, 2), with no Python object for a point."""
    out = borrow("paths", len(paths) * _MOST_PATH_BYTES, np.uint8)
    edges = np.zeros(len(paths) + 1, int)
    _pack_paths(paths.copy().view(np.int64), lengths.copy(), out, edges)
    data = out.tobytes()
    return [msgspec.Raw(data[start:stop]) for start, stop in pairwise(edges.tolist())]


@hot_kernel
def _pack_paths(bits: Ints, lengths: Ints, out: Ints, edges: Ints) -> None:
    at = 0
    for k in range(len(lengths)):
        out[at], out[at + 1], out[at + 2] = ARRAY16, 0, lengths[k]
        at += _HEADER_BYTES
        for j in range(lengths[k]):
            out[at], out[at + 1], out[at + 10] = _PAIR, DOUBLE, DOUBLE
            put_big_endian(out, at + 2, bits[k, j, 0])
            put_big_endian(out, at + 11, bits[k, j, 1])
            at += _POINT_BYTES
        edges[k + 1] = at


def path_marks(path: msgspec.Raw) -> tuple[float, ...]:
    """The x and y of the first, middle and last points of one that `pack_paths` made."""
    points = len(path) // _POINT_BYTES
    middle, last = _HEADER_BYTES + points // 2 * _POINT_BYTES, len(path) - _POINT_BYTES
    read = _POINT.unpack_from
    return read(path, _HEADER_BYTES) + read(path, middle) + read(path, last)


@kernel_helper
def rounded(value: float, parts: float) -> float:
    return float(np.rint(value * parts) / parts)


def flat_view(dtype: np.dtype[Any], *names: str) -> np.dtype[Any]:
    """Just those fields, such as "span.t_end". `tolist` is far quicker on records viewed so."""
    formats, offsets = [], []
    for name in names:
        field, offset = dtype, 0
        for step in name.split("."):
            assert field.fields is not None
            inner = field.fields[step]
            field, offset = inner[0], offset + inner[1]
        formats.append(field)
        offsets.append(offset)
    return np.dtype(
        {"names": names, "formats": formats, "offsets": offsets, "itemsize": dtype.itemsize}
    )


def as_text(name: str) -> str:
    """An id from JSON can hold half a character, which msgpack cannot."""
    return name if name.isascii() else name.encode(errors="backslashreplace").decode()
