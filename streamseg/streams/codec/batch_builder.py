"""Collects points, track ends and ticks, and then turns them into one batch."""

import struct
from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np

from streamseg.arrays import Floats, Ints
from streamseg.streams.codec.frames import Boxes
from streamseg.tracks.box_columns import box_columns, number_or_nan
from streamseg.tracks.points import Points, id_text

_ID_TYPES = frozenset({str, bytes, int, float, bool, type(None)})
_CENTRE = ("centre", "center")
_BAD_ID = "ids must be text or numbers"
_FEW_IDS = 128  # about one frame, in which few repeat: finding them would cost more than it saves
_IN_ORDER, _FIRST = np.arange(_FEW_IDS), np.zeros(_FEW_IDS, np.int32)


class Speller:
    """Gives ids as text. A frame with the ids of the frame before shares that frame's list."""

    def __init__(self) -> None:
        self._ids: list[Any] = []
        self._texts: list[str] = []

    def texts_of(self, ids: list[Any]) -> list[str]:
        if ids != self._ids:
            self._ids, self._texts = ids, _spelt(ids)
        return self._texts


class BatchBuilder:
    """Times are kept one a run of rows, since all the points of a frame share one.

    Its methods raise ValueError if an id or a coordinate is of the wrong type.
    """

    def __init__(self, speller: Speller) -> None:
        self._rows = 0
        self._ids = _Ids(speller)
        self._x, self._y = bytearray(), bytearray()  # of float64
        self._run_times: list[float] = []
        self._run_lengths: list[int] = []
        self._marks: list[tuple[int, int, int]] = []  # first row, rows, kind
        self._entries: list[int] = []  # that each run came in, by number
        self._entry = -1
        self._classes: list[tuple[int, Sequence[Any]]] = []  # first row, and a class for each
        self._boxes: list[tuple[int, int, Boxes]] = []  # first row, rows, and their boxes

    def start_entry(self) -> None:
        self._entry += 1

    def add_classes(self, classes: Sequence[Any]) -> None:
        """Give a class to each of the rows that were added last."""
        self._classes.append((self._rows - len(classes), classes))

    def add_boxes(self, boxes: Boxes, rows: int) -> None:
        """Give boxes to that many of the rows that were added last."""
        self._boxes.append((self._rows - rows, rows, boxes))

    def add_frame(
        self, t: float, ids: Sequence[Any], x: Sequence[float], y: Sequence[float]
    ) -> None:
        self._add_rows(ids, x, y)
        self._run_times.append(t)
        self._run_lengths.append(len(ids))
        self._entries.append(self._entry)

    def add_marks(self, kind: int, t: float, ids: Sequence[Any]) -> None:
        self._marks.append((self._rows, len(ids), kind))
        zeros = [0.0] * len(ids)
        self.add_frame(t, ids, zeros, zeros)

    def add_point_entries(
        self, ids: list[bytes], t: list[float], x: list[float], y: list[float]
    ) -> None:
        """Add as many entries as there are ids, of one point each."""
        self._entries += range(self._entry + 1, self._entry + 1 + len(ids))
        self._entry += len(ids)
        self._add_rows(ids, x, y)
        self._run_times += t
        self._run_lengths += [1] * len(ids)

    def to_batch(self, entry_ids: Sequence[bytes], anchor: str) -> Points:
        names, track = self._ids.numbered()
        entry: Ints
        if self._entries == [0] and len(track) <= _FEW_IDS:  # one frame, as from a live camera
            t, entry = np.empty(len(track)), _FIRST[: len(track)]
            t.fill(self._run_times[0])
        else:
            runs = _ints(self._run_lengths)
            t, entry = _floats(self._run_times).repeat(runs), _ints(self._entries).repeat(runs)
        classes, class_code = _class_column(self._classes, len(t))
        return Points(
            *(names, track, t, np.frombuffer(self._x), np.frombuffer(self._y)),
            classes=classes,
            class_code=class_code,
            kind=_kind_column(self._marks, len(t)),
            entry_ids=entry_ids,
            entry=entry,
            **_box_fields(self._boxes, len(t), anchor) if self._boxes else {},
        )

    def _add_rows(self, ids: Sequence[Any], x: Sequence[float], y: Sequence[float]) -> None:
        """Values are converted as they come, while they are still in the CPU's cache."""
        self._rows += len(ids)
        self._ids.add(ids)
        self._x += _packed(x)
        self._y += _packed(y)


class _Ids:
    def __init__(self, speller: Speller) -> None:
        self._speller = speller
        self._new: list[Any] = []
        self._numbers: defaultdict[Any, int] = defaultdict(count().__next__)
        self._track: list[int] = []

    def add(self, ids: Sequence[Any]) -> None:
        self._new += ids
        if len(self._new) > _FEW_IDS:
            self._number_new()

    def numbered(self) -> tuple[list[str], Ints]:
        """The ids as text, and each row's place among them."""
        if not self._track:
            return self._speller.texts_of(self._new), _IN_ORDER[: len(self._new)]
        self._number_new()
        return _spelt(list(self._numbers)), _ints(self._track)

    def _number_new(self) -> None:
        try:
            self._track += map(self._numbers.__getitem__, self._new)
        except TypeError:  # an array or a map is no key
            raise ValueError(_BAD_ID) from None
        self._new = []


def _kind_column(marks: Sequence[tuple[int, int, int]], rows: int) -> Ints | None:
    if not marks:
        return None
    kind = np.zeros(rows, np.uint8)  # POINT
    for first, length, mark in marks:
        kind[first : first + length] = mark
    return kind


def _class_column(
    given: Sequence[tuple[int, Sequence[Any]]], rows: int
) -> tuple[Sequence[str], Ints | None]:
    """`given` has the first row of each run of rows with classes, and those classes."""
    if not given:
        return (), None
    column: list[Any] = [""] * rows
    for first, classes in given:
        column[first : first + len(classes)] = classes
    if not set(map(type, column)) <= _ID_TYPES:  # an odd class is none, and refuses no point
        column = [value if type(value) in _ID_TYPES else "" for value in column]
    values, codes = _numbered(column)
    names, spellings = _numbered(_spelt(values))  # 2 and "2" are one class
    return names, spellings[codes]


def _box_fields(given: Sequence[tuple[int, int, Boxes]], rows: int, anchor: str) -> dict[str, Any]:
    """`anchor` holds for the boxes that name none."""
    columns: list[Floats | None] = [None, None, None]
    is_centre = None
    for first, length, boxes in given:
        for place, values in enumerate(boxes[:3]):
            if not values:
                continue
            if (column := columns[place]) is None:
                column = columns[place] = (
                    np.empty(rows) if length == rows else np.full(rows, np.nan)
                )
            try:
                column[first : first + length] = _floats(values)
            except ValueError:
                column[first : first + length] = list(map(number_or_nan, values))
        if boxes.anchor in _CENTRE or (anchor == "centre" and boxes.anchor != "bottom"):
            is_centre = np.zeros(rows, bool) if is_centre is None else is_centre
            is_centre[first : first + length] = True
    width, height, confidence = columns
    return box_columns(width, height, confidence, False if is_centre is None else is_centre)


def _numbered(values: list[Any]) -> tuple[list[Any], Ints]:
    """The distinct values, and each value's place among them."""
    numbers: defaultdict[Any, int] = defaultdict(count().__next__)
    places = np.fromiter(map(numbers.__getitem__, values), np.int32, len(values))
    return list(numbers), places


def _spelt(ids: list[Any]) -> list[str]:
    types = set(map(type, ids))
    if types <= {str}:
        return ids
    if types <= {bytes}:
        return [name.decode(errors="backslashreplace") for name in ids]
    if types <= {str, int}:
        return [f"{name}" for name in ids]
    if not types <= _ID_TYPES:
        raise ValueError(_BAD_ID)
    # As a key True is 1, so it must read as 1 whichever of the two came first.
    return [id_text(int(name) if type(name) is bool else name) for name in ids]


def _floats(values: Sequence[float]) -> Floats:
    return np.frombuffer(_packed(values))


def _packed(values: Sequence[float]) -> bytes:
    """As float64. Unlike numpy, `struct` takes no text for a number."""
    try:
        return struct.pack(f"{len(values)}d", *values)
    except struct.error as error:
        raise ValueError("x and y must hold only numbers") from error


def _ints(values: list[int]) -> Ints:
    return np.fromiter(values, np.int32, len(values))
