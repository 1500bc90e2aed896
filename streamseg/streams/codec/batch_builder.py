"""Collects points, track ends and ticks in plain lists, then turns them into a batch at once."""

from array import array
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
_IN_ORDER = np.arange(_FEW_IDS)


class BatchBuilder:
    """Times are kept one a run of rows, since all the points of a frame share one."""

    def __init__(self) -> None:
        self._ids: list[Any] = []
        self._x: list[float] = []
        self._y: list[float] = []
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
        self._classes.append((len(self._ids) - len(classes), classes))

    def add_boxes(self, boxes: Boxes, rows: int) -> None:
        """Give boxes to that many of the rows that were added last."""
        self._boxes.append((len(self._ids) - rows, rows, boxes))

    def add_frame(
        self, t: float, ids: Sequence[Any], x: Sequence[float], y: Sequence[float]
    ) -> None:
        self._ids += ids
        self._x += x
        self._y += y
        self._run_times.append(t)
        self._run_lengths.append(len(ids))
        self._entries.append(self._entry)

    def add_marks(self, kind: int, t: float, ids: Sequence[Any]) -> None:
        self._marks.append((len(self._ids), len(ids), kind))
        zeros = [0.0] * len(ids)
        self.add_frame(t, ids, zeros, zeros)

    def add_point_entries(
        self, ids: list[bytes], t: list[float], x: list[float], y: list[float]
    ) -> None:
        """Add as many entries as there are ids, of one point each."""
        self._entries += range(self._entry + 1, self._entry + 1 + len(ids))
        self._entry += len(ids)
        self._ids += ids
        self._x += x
        self._y += y
        self._run_times += t
        self._run_lengths += [1] * len(ids)

    def to_batch(self, entry_ids: Sequence[bytes], anchor: str) -> Points:
        """Raises ValueError if an id or a coordinate is of the wrong type."""
        names, track = _number_ids(self._ids)
        times, entries = _floats(self._run_times), _ints(self._entries)
        runs = len(track) if len(times) == 1 else _ints(self._run_lengths)
        t = times.repeat(runs)
        classes, class_code = _class_column(self._classes, len(t))
        return Points(
            *(names, track, t, _floats(self._x), _floats(self._y)),
            classes=classes,
            class_code=class_code,
            kind=_kind_column(self._marks, len(t)),
            entry_ids=entry_ids,
            entry=entries.repeat(runs),
            **_box_fields(self._boxes, len(t), anchor) if self._boxes else {},
        )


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


def _number_ids(ids: list[Any]) -> tuple[list[str], Ints]:
    if len(ids) <= _FEW_IDS:
        return _spelt(ids), _IN_ORDER[: len(ids)]
    try:
        distinct, track = _numbered(ids)
    except TypeError:  # an array or a map is no key
        raise ValueError(_BAD_ID) from None
    return _spelt(distinct), track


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
    try:
        return np.frombuffer(array("d", values))  # unlike numpy, it takes no text for a number
    except (TypeError, OverflowError) as error:
        raise ValueError("x and y must hold only numbers") from error


def _ints(values: list[int]) -> Ints:
    return np.fromiter(values, np.int32, len(values))
