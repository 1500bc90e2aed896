"""Cutting and joining batches, so that rows can wait for the next one."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from streamseg.arrays import Ints
from streamseg.tracks.points import END, TICK, Batch, Points

ROWS_AT_ONCE = 65_536
IDS_AT_ONCE = 16_384  # each needs a slot until its rows are done
NO_ROWS = Batch.of(Points((), np.empty(0, np.int32), np.empty(0), np.empty(0), np.empty(0)))


def entry_of(batch: Batch, row: int) -> bytes:
    place = bisect_right(batch.entry_starts, row) - 1
    return batch.entry_ids[place] if place >= 0 else b""


def id_of(batch: Batch, row: int) -> str:
    return "" if batch.kind[row] == TICK else batch.points.ids[batch.points.track[row]]


def class_of(batch: Batch, row: int) -> str:
    codes = batch.points.class_code
    return "" if codes is None else batch.points.classes[codes[row]]


def parts_of(batch: Batch) -> list[Batch]:
    rows = len(batch.kind)
    size = ROWS_AT_ONCE if len(batch.points.ids) <= IDS_AT_ONCE else IDS_AT_ONCE
    if rows <= size:
        return [batch]
    return [_sliced(batch, start, start + size) for start in range(0, rows, size)]


def _sliced(batch: Batch, start: int, stop: int) -> Batch:
    first = max(bisect_right(batch.entry_starts, start) - 1, 0)
    last = bisect_right(batch.entry_starts, stop)
    starts = [row - start for row in batch.entry_starts[first:last]]
    rows = slice(start, stop)
    return Batch(batch.points.take(rows), batch.kind[rows], batch.entry_ids[first:last], starts)


def detached(batch: Batch, start: int) -> Batch:
    """A copy of the rows from `start` on, which keeps nothing else alive."""
    if start == len(batch.kind):
        return NO_ROWS
    part = _sliced(batch, start, len(batch.kind))
    old, timed = part.points, part.kind != TICK
    used, track = np.unique(np.where(timed, old.track, -1), return_inverse=True)
    ids = [old.ids[code] if code >= 0 else "" for code in used.tolist()]
    names, codes = _classes(old)
    used, class_code = np.unique(codes, return_inverse=True)
    classes = [names[code] for code in used.tolist()]
    points = Points(ids, track, old.t.copy(), old.x.copy(), old.y.copy(), classes, class_code)
    return Batch(points, part.kind.copy(), part.entry_ids, part.entry_starts)


def joined(parts: Sequence[Batch]) -> Batch:
    ids: list[str] = []
    classes: list[str] = []
    entries: list[bytes] = []
    starts: list[int] = []
    columns, rows = [], 0
    for part in parts:
        points, (names, codes) = part.points, _classes(part.points)
        columns.append(
            (points.track + len(ids), points.t, points.x, points.y, codes + len(classes), part.kind)
        )
        entries += [b"", *part.entry_ids]
        starts += [rows, *(max(row, 0) + rows for row in part.entry_starts)]
        rows += len(points)
        ids += points.ids
        classes += names
    track, t, x, y, class_code, kind = map(np.concatenate, zip(*columns, strict=True))
    return Batch(Points(ids, track, t, x, y, classes, class_code), kind, entries, starts)


def _classes(points: Points) -> tuple[Sequence[str], Ints]:
    if points.class_code is None:
        return [""], np.zeros(len(points), np.int32)
    return points.classes, points.class_code


class Waiting:
    """Rows whose time is yet to be believed. A batch that settles nothing just joins them."""

    def __init__(
        self, first: Batch = NO_ROWS, idle: tuple[float, float] = (np.inf, -np.inf)
    ) -> None:
        self.parts = [first] if len(first.kind) else []
        self._rows, self._idle = len(first.kind), idle

    def takes(self, batch: Batch, most: int) -> bool:
        """Keeps the batch if none of its times could settle the doubt."""
        t = batch.points.t[batch.kind != END]
        if (
            self._rows + len(batch.kind) >= most
            or ((t < self._idle[0]) | (t > self._idle[1])).any()
        ):
            return False
        self.parts += [detached(batch, 0)] if len(batch.kind) else []
        self._rows += len(batch.kind)
        return True
