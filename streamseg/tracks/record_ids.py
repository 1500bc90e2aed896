"""The ids of records. Each is a hash of what the record is about, so a replay gives the same."""

import struct
from hashlib import blake2b
from typing import NamedTuple

from streamseg.tracks.schemas import Path, encode

# These bytes are frozen. They read as msgpack keys and values, with every number at full width.
_SEGMENT_NUMBERS = struct.Struct(">7sq9sd7sd8sq")


class Source(NamedTuple):
    camera: str
    restarts: int  # of the camera's clock, after which tracker ids and times repeat


def segment_id(source: Source, track: str, index: int, span: tuple[float, float, int]) -> str:
    """`span` is the segment's first time, its last time and its number of points."""
    numbers = _SEGMENT_NUMBERS.pack(
        b"\xa5index\xd3", index,
        b"\xa7t_start\xcb", span[0],
        b"\xa5t_end\xcb", span[1],
        b"\xa6points\xd3", span[2],
    )  # fmt: skip
    names = b"\xa6camera%b\xa5track%b" % (encode(source.camera), encode(track))
    return _hash(b"%b%b%d" % (names, numbers, source.restarts))


def trip_id(source: Source, track: str, span: tuple[float, float], path: Path) -> str:
    """`track` is that of the trip's first part, and `span` its first and last times."""
    return _hash(encode((source.camera, track, *span, path, source.restarts)))


def passage_id(source: Source, track: str, t_start: float, serial: int) -> str:
    """`track` is that of the passage's first part, and `serial` its number on the camera."""
    return _hash(encode((source.camera, track, t_start, serial, source.restarts)))


def event_id(passage: str, kind: int, place: str, t: float) -> str:
    return _hash(encode((passage, kind, place, t)))


def _hash(identity: bytes) -> str:
    return blake2b(identity, digest_size=12).hexdigest()
