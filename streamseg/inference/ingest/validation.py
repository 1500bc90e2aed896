"""A batch as rows for the kernels, and the check of each row's values."""

import math
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Bools, Floats, Ints
from streamseg.inference.ingest import verdicts
from streamseg.kernels.jit import kernel_helper
from streamseg.model.scaling import Scaling
from streamseg.tracks.points import END, POINT, Points

FARTHEST_SCENES = 1000.0
LARGEST_TIME = 1e15
WIDTH, HEIGHT, CONFIDENCE, BELOW = range(4)  # the last is the part of a box below its point


class Rows(NamedTuple):
    """The columns of a batch that kernels read, and those that they fill in."""

    kind: Ints
    slot: Ints  # or, for an id that gets none, minus the verdict
    t: Floats
    x: Floats
    y: Floats
    class_number: Ints  # 0 for none
    box: Floats  # a row for each, (N, 4). What is not above 0 was not given
    verdict: Ints  # this and the rest are for the stages to fill
    opens: Bools  # whether the row opened its track
    clock: Floats  # after the row

    @classmethod
    def blank(cls, count: int) -> "Rows":
        """Accepted points, all of whose numbers are 0."""
        types = {"slot": np.int32, "opens": bool} | dict.fromkeys(("t", "x", "y", "clock"), float)
        rows = cls._make(np.zeros(count, types.get(name, np.uint8)) for name in cls._fields)
        return rows._replace(box=np.zeros((count, 4)))


def boxes_of(batch: Points) -> Floats:
    """The column `box` of its rows. With no box, all is 0."""
    boxes = np.zeros((len(batch.t), 4))
    if batch.width is not None and batch.height is not None:
        boxes[:, WIDTH], boxes[:, HEIGHT] = batch.width, batch.height
    if batch.confidence is not None:
        boxes[:, CONFIDENCE] = batch.confidence
    if batch.is_centre is not None:
        boxes[batch.is_centre, BELOW] = 0.5
    return boxes


@kernel_helper
def check_values(rows: Rows, scaling: Scaling) -> None:
    for i in range(len(rows.t)):
        t, dx, dy = rows.t[i], rows.x[i] - scaling.x, rows.y[i] - scaling.y
        verdict = verdicts.ACCEPTED
        if rows.kind[i] == END:
            verdict = verdicts.IGNORED if rows.slot[i] < 0 else verdict
        elif rows.kind[i] != POINT:
            verdict = verdict if abs(t) <= LARGEST_TIME else verdicts.IGNORED
        elif rows.slot[i] < 0:
            verdict = -rows.slot[i]
        elif not (math.isfinite(t) and math.isfinite(dx) and math.isfinite(dy)):
            verdict = verdicts.NOT_FINITE
        elif abs(t) > LARGEST_TIME or max(abs(dx), abs(dy)) > FARTHEST_SCENES * scaling.size:
            verdict = verdicts.OUT_OF_RANGE
        rows.verdict[i] = verdict
