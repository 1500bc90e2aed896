"""Pieces of passages as columns of whole numbers, and those as bytes.

A chunk is what one commit wrote, and a block is many chunks packed together. Both are msgpack:

    [version, is packed, contents]

The contents are `_Contents` in msgpack, and in a packed one they are compressed with zlib. Their
arrays are little-endian int64, row by row. Packing turns them into small steps, and lays those out
column by column and byte by byte, which leaves zlib long runs of zeros.
"""

import zlib
from collections.abc import Sequence
from itertools import compress, pairwise
from typing import NamedTuple, Self

import msgspec
import numpy as np

from streamseg.arrays import Bools, Floats, Ints
from streamseg.daemon.history.filing import Dating
from streamseg.errors import StreamsegError
from streamseg.inference.linking.grain import THOUSANDTHS, Grain
from streamseg.inference.linking.passages import Pieces
from streamseg.inference.linking.pieces import PIECE_POINTS, Piece
from streamseg.kernels.jit import kernel
from streamseg.kernels.structs import Structs
from streamseg.model.scale import Scale
from streamseg.model.scaling import PACE_GRID
from streamseg.model.types import Bounds
from streamseg.streams.store.passages import PASSAGES_VERSION
from streamseg.tracks.schemas import Part

# The columns of a table's pieces. T_CLOSED holds the bits of a float64.
POSITION, PASSAGE, T_CLOSED, SETTING, PARTS, NUMBER, IS_LAST, LENGTH, SAMPLES, SHADOWED = range(10)
OPENS_FEED, WIDTH, HEIGHT, CONFIDENCE = range(10, 14)
CLASSES, VOTES = 14, 18  # the first of four each
_COLUMNS, _RISING = 22, slice(POSITION, T_CLOSED + 1)
_COPIED = {
    PASSAGE: "passage",
    NUMBER: "number",
    IS_LAST: "is_last",
    LENGTH: "length",
    SAMPLES: "samples",
    SHADOWED: "shadowed",
    OPENS_FEED: "opens_feed",
}
_PLACES = np.arange(PIECE_POINTS)
_INT = np.dtype("<i8")
_LEVEL = 2  # zlib's usual one takes three times as long, to save a fourteenth


class KeptScale(NamedTuple):
    """A `Scale` with one pace for the whole view, as that of a camera with no model has."""

    bounds: Bounds
    step_s: float
    pace: float
    reach: float
    jitter: float

    @classmethod
    def of(cls, scale: Scale) -> Self:
        numbers = scale.step_s, np.median(scale.pace), scale.reach, scale.jitter
        return cls(Bounds(*map(float, scale.bounds)), *map(float, numbers))

    def as_scale(self) -> Scale:
        pace = np.full((PACE_GRID, PACE_GRID), self.pace)
        return Scale(self.bounds, self.step_s, pace, self.reach, self.jitter)


class Setting(NamedTuple):
    """What a run of pieces has in common."""

    life: int  # of the engine. One that starts afresh numbers passages and classes anew
    restarts: int  # of the camera's clock, as in a `Source`
    class_names: tuple[str, ...]
    scale: KeptScale
    dating: Dating


class _Contents(msgspec.Struct, array_like=True):
    settings: list[Setting]
    pieces: bytes
    points: bytes
    parts: bytes
    tracks: list[str]


_read_wrapper = msgspec.msgpack.Decoder(tuple[int, bool, bytes]).decode
_read_contents = msgspec.msgpack.Decoder(_Contents).decode


class Table(NamedTuple):
    """Times are in ms, and lengths in the grain of each piece's setting."""

    settings: list[Setting]
    pieces: Ints  # a row for each
    points: Ints  # t, x and y, of all their paths in turn
    parts: Ints  # t_start and t_end, of all their parts in turn
    tracks: list[str]  # of those parts

    @classmethod
    def of(cls, found: Pieces, setting: Setting, position: int) -> "Table":
        """`position` is the number of pieces that the camera has kept before these."""
        pieces, points = _as_numbers(found.records, Grain.of(setting.scale.bounds), position)
        pieces[:, PARTS] = list(map(len, found.parts))
        parts = [part for own in found.parts for part in own]
        times = [(round(p.t_start * THOUSANDTHS), round(p.t_end * THOUSANDTHS)) for p in parts]
        return cls([setting], pieces, points, np.array(times, _INT), [p.track for p in parts])

    @classmethod
    def joined(cls, tables: Sequence["Table"]) -> "Table":
        numbers, renumbered = dict[Setting, int](), []
        for table in tables:
            own = np.array([numbers.setdefault(each, len(numbers)) for each in table.settings])
            renumbered.append(own[table.pieces[:, SETTING]])
        pieces = np.concatenate([table.pieces for table in tables])
        pieces[:, SETTING] = np.concatenate(renumbered)
        return cls(
            list(numbers),
            pieces,
            np.concatenate([table.points for table in tables]),
            np.concatenate([table.parts for table in tables]),
            [track for table in tables for track in table.tracks],
        )

    def take(self, wanted: Bools) -> "Table":
        """Those of its pieces, with only the settings that they use."""
        pieces, of_parts = self.pieces[wanted], wanted.repeat(self.pieces[:, PARTS])
        used, pieces[:, SETTING] = np.unique(pieces[:, SETTING], return_inverse=True)
        return Table(
            [self.settings[number] for number in used],
            pieces,
            self.points[wanted.repeat(self.pieces[:, LENGTH])],
            self.parts[of_parts],
            list(compress(self.tracks, of_parts.tolist())),
        )

    def split(self, starts: Sequence[int]) -> list["Table"]:
        """Into runs that begin at those pieces. They share its settings and its memory."""
        points, parts = (np.append(0, self.pieces[:, n].cumsum()) for n in (LENGTH, PARTS))
        return [
            Table(
                self.settings,
                self.pieces[start:stop],
                self.points[points[start] : points[stop]],
                self.parts[parts[start] : parts[stop]],
                self.tracks[parts[start] : parts[stop]],
            )
            for start, stop in pairwise([*starts, len(self.pieces)])
        ]

    def end_times_ms(self) -> Ints:
        """The first and the last time of each piece's path, (N, 2)."""
        stops = self.pieces[:, LENGTH].cumsum()
        return self.points[:, 0].take(np.stack([stops - self.pieces[:, LENGTH], stops - 1], axis=1))

    def as_pieces(self) -> Pieces:
        """The pieces must all be of one setting."""
        pieces, records = self.pieces, Piece.array(len(self.pieces))
        x, y, grain = Grain.of(self.settings[pieces[0, SETTING]].scale.bounds)
        for column, name in _COPIED.items():
            records[name] = pieces[:, column]
        records["t_closed"] = pieces[:, T_CLOSED].view(float)
        records["ballot"]["classes"] = pieces[:, CLASSES:VOTES]
        records["ballot"]["votes"] = pieces[:, VOTES:]
        records["width"], records["height"] = grain * pieces[:, WIDTH], grain * pieces[:, HEIGHT]
        records["confidence"] = pieces[:, CONFIDENCE] / THOUSANDTHS
        path = (0, x, y) + grain * self.points
        path[:, 0] = self.points[:, 0] / THOUSANDTHS
        records["path"][pieces[:, LENGTH, None] > _PLACES] = path
        parts = [
            Part(track=track, t_start=t_start, t_end=t_end)
            for track, t_start, t_end in zip(
                self.tracks, *(self.parts.T / THOUSANDTHS).tolist(), strict=True
            )
        ]
        edges = pairwise([0, *pieces[:, PARTS].cumsum().tolist()])
        return Pieces(records, [parts[start:stop] for start, stop in edges])

    def encoded(self, packed: bool) -> bytes:
        """Packing makes it a seventh of the size, but takes too long for a live camera's few."""
        if packed:
            pieces, parts = self.pieces.copy(), self.parts - self._ends_by_part()
            pieces[:, _RISING] = _steps(pieces[:, _RISING])
            arrays = [_by_bytes(each) for each in (pieces, _steps(self.points), parts)]
        else:
            arrays = [each.tobytes() for each in (self.pieces, self.points, self.parts)]
        contents = _Contents(self.settings, arrays[0], arrays[1], arrays[2], self.tracks)
        data = msgspec.msgpack.encode(contents)
        return msgspec.msgpack.encode(
            (PASSAGES_VERSION, packed, zlib.compress(data, _LEVEL) if packed else data)
        )

    @classmethod
    def decoded(cls, data: bytes) -> "Table":
        try:
            version, packed, data = _read_wrapper(data)
            if version != PASSAGES_VERSION:
                raise StreamsegError("passages were kept by a later streamseg: upgrade this one")
            contents = _read_contents(zlib.decompress(data) if packed else data)
        except (msgspec.DecodeError, zlib.error) as error:
            raise StreamsegError(
                f"a block of kept passages is damaged ({error}): restore a backup, or delete "
                "them with `streamseg forget --paths-only`"
            ) from error
        stored = (contents.pieces, _COLUMNS), (contents.points, 3), (contents.parts, 2)
        pieces, points, parts = (
            _from_bytes(data, columns) if packed else np.frombuffer(data, _INT).reshape(-1, columns)
            for data, columns in stored
        )
        table = cls(contents.settings, pieces, points, parts, contents.tracks)
        if packed:
            pieces[:, _RISING], points[:] = pieces[:, _RISING].cumsum(axis=0), points.cumsum(axis=0)
            parts += table._ends_by_part()
        return table

    def _ends_by_part(self) -> Ints:
        return self.end_times_ms().repeat(self.pieces[:, PARTS], axis=0)


def warm_up_tables() -> None:
    _as_numbers(Piece.array(0), Grain(0.0, 0.0, 1.0), 0)


def _as_numbers(records: Structs[Piece], grain: Grain, position: int) -> tuple[Ints, Ints]:
    """A table's pieces, but for their numbers of parts, and its points."""
    pieces = np.zeros((len(records), _COLUMNS), _INT)
    points = np.empty((len(records) * PIECE_POINTS, 3), _INT)
    return pieces, points[: _fill(records, *grain, position, pieces, pieces.view(float), points)]


@kernel
def _fill(
    records: Structs[Piece],
    x: float,
    y: float,
    grain: float,
    position: int,
    pieces: Ints,
    as_floats: Floats,
    points: Ints,
) -> int:
    """`as_floats` is a view of `pieces`. Returns the number of points."""
    count = 0
    for k in range(len(records)):
        piece, row = records[k], pieces[k]
        row[POSITION], row[PASSAGE], row[NUMBER] = position + k, piece.passage, piece.number
        row[LENGTH], row[SAMPLES], row[SHADOWED] = piece.length, piece.samples, piece.shadowed
        row[IS_LAST], row[OPENS_FEED] = piece.is_last, piece.opens_feed
        row[WIDTH], row[HEIGHT] = round(piece.width / grain), round(piece.height / grain)
        row[CONFIDENCE] = round(piece.confidence * THOUSANDTHS)
        as_floats[k, T_CLOSED] = piece.t_closed
        for j in range(VOTES - CLASSES):
            row[CLASSES + j], row[VOTES + j] = piece.ballot.classes[j], piece.ballot.votes[j]
        path = piece.path
        for j in range(piece.length):
            points[count, 0] = round(path[j, 0] * THOUSANDTHS)
            points[count, 1] = round((path[j, 1] - x) / grain)
            points[count, 2] = round((path[j, 2] - y) / grain)
            count += 1
    return count


def _steps(rows: Ints) -> Ints:
    return np.diff(rows, axis=0, prepend=0)


def _by_bytes(rows: Ints) -> bytes:
    """The sign becomes the lowest bit, so that a small number's high bytes are all zero."""
    unsigned = np.ascontiguousarray((rows << 1) ^ (rows >> 63), _INT)
    return unsigned.view(np.uint8).T.tobytes()


def _from_bytes(data: bytes, columns: int) -> Ints:
    unsigned = np.frombuffer(data, np.uint8).reshape(8 * columns, -1).T.copy().view("<u8")
    return np.asarray(((unsigned >> 1) ^ -(unsigned & 1)).view(_INT))
