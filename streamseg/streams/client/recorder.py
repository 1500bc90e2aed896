"""Saving a points stream as an `id,t,x,y` file, perhaps with its classes and boxes."""

import csv
import logging
import math
from collections.abc import Sequence
from typing import TextIO

import numpy as np

from streamseg.arrays import Floats, Ints
from streamseg.files.spreadsheet import guard_formula
from streamseg.streams.codec.parse import parse_entries
from streamseg.streams.codec.sensor_changes import SensorChanges
from streamseg.streams.server.entries import Entry
from streamseg.tracks.points import BOX_HEADER, POINT, UNTRACKED_IDS, Points

log = logging.getLogger(__name__)


class Recorder:
    """Writes as entries arrive, so memory stays flat and a kill loses nothing that was read.

    Unless `with_classes` settles it, the first points that are read decide on the column `class`.
    """

    def __init__(
        self, file: TextIO, anchor: str, with_classes: bool | None = None, with_boxes: bool = False
    ) -> None:
        self.points = 0
        self.skipped_points = 0  # untracked, or not finite
        self.refused_entries = 0
        self._file, self._anchor = file, anchor
        self._writer = csv.writer(file, lineterminator="\n")
        self._classes_wanted = with_classes
        self._with_classes = bool(with_classes)
        self._with_boxes = with_boxes
        self._sensors = SensorChanges()
        self._warnings: set[str] = set()

    def write(self, entries: Sequence[Entry]) -> None:
        batch, rejected, sensors, _ = parse_entries(entries, self._anchor)
        points = batch.take(batch.column("kind") == POINT)
        is_tracked = np.array([name not in UNTRACKED_IDS for name in points.ids], dtype=bool)
        is_finite = np.isfinite([points.t, points.x, points.y]).all(axis=0)
        kept = points.take(is_tracked[points.track] & is_finite)
        if len(kept):
            self._write_rows(kept)
        self.points += len(kept)
        self.skipped_points += len(points) - len(kept)
        self.refused_entries += len(rejected)
        if self._sensors.count(sensors):
            self._warn_once("sensors", self._sensors.warning)

    def finish(self) -> None:
        if not self.points:
            self._write_header()

    def _write_rows(self, points: Points) -> None:
        classes = [""] * len(points)
        if points.class_code is not None:
            classes = _cells(points.classes, points.class_code)
        if self._classes_wanted is None and any(classes) and not self._with_classes:
            if self.points:
                self._warn_once(
                    "classes", "classes began late, so they are left out: give --classes"
                )
            else:
                self._with_classes = True
        if not self.points:
            self._write_header()
        columns = [points.t.tolist(), points.x.tolist(), points.y.tolist()]
        columns += [classes] if self._with_classes else []
        if self._with_boxes:
            columns += [_numbers(column) for column in points.boxes().values()]
        self._writer.writerows(zip(_cells(points.ids, points.track), *columns, strict=True))
        self._file.flush()

    def _write_header(self) -> None:
        optional = ("class",) * self._with_classes + BOX_HEADER * self._with_boxes
        self._writer.writerow(["id", "t", "x", "y", *optional])

    def _warn_once(self, topic: str, message: str) -> None:
        if topic not in self._warnings:
            self._warnings.add(topic)
            log.warning("%s", message)


def _numbers(column: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in column.tolist()]


def _cells(names: Sequence[str], codes: Ints) -> list[str]:
    guarded = [guard_formula(name) for name in names]
    return list(map(guarded.__getitem__, codes.tolist()))
