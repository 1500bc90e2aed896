"""A batch as rows for the kernels, and the check of each row's values."""

import math
from typing import Annotated

import numpy as np

from streamseg.arrays import Floats, Ints
from streamseg.inference.ingest import verdicts
from streamseg.inference.ingest.classes import Classes
from streamseg.kernels.jit import kernel_helper
from streamseg.kernels.structs import Field, Int32, Struct, Structs
from streamseg.model.scaling import Scaling
from streamseg.tracks.points import END, POINT, Points

FARTHEST_SCENES = 1000.0
LARGEST_TIME = 1e15
WIDTH, HEIGHT, CONFIDENCE, BELOW = range(4)  # the last is the part of a box below its point


class Row(Struct):
    """What kernels read of one row of a batch, and what they fill in."""

    t: float
    x: float
    y: float
    box: Annotated[Floats, Field(float, 4)]  # what is not above 0 was not given
    slot: Int32  # or, for an id that gets none, minus the verdict
    kind: Annotated[int, Field(np.uint8)]
    class_number: Annotated[int, Field(np.uint8)]  # 0 for none
    verdict: Annotated[int, Field(np.uint8)]  # this and the rest are for the stages to fill
    opens: bool  # whether it opened its track
    clock: float  # after it


Rows = Structs[Row]


def as_rows(batch: Points, slots: Ints, classes: Classes) -> Rows:
    """`slots` has one for each of its ids. Its columns are converted, whatever their types."""
    rows = Row.array(len(batch.t))
    rows["t"], rows["x"], rows["y"] = batch.t, batch.x, batch.y
    rows["slot"] = slots[batch.track]
    if batch.kind is not None:
        rows["kind"] = batch.kind
    if batch.class_code is not None:
        rows["class_number"] = classes.numbers_of(batch.classes, batch.class_code)
    if batch.width is not None and batch.height is not None:
        boxes = rows["box"]
        boxes[:, WIDTH], boxes[:, HEIGHT] = batch.width, batch.height
    if batch.confidence is not None:
        rows["box"][:, CONFIDENCE] = batch.confidence
    if batch.is_centre is not None:
        rows["box"][batch.is_centre, BELOW] = 0.5
    return rows


@kernel_helper
def check_values(rows: Rows, scaling: Scaling) -> None:
    for i in range(len(rows)):
        row = rows[i]
        t, dx, dy = row.t, row.x - scaling.x, row.y - scaling.y
        verdict = verdicts.ACCEPTED
        if row.kind == END:
            verdict = verdicts.IGNORED if row.slot < 0 else verdict
        elif row.kind != POINT:
            verdict = verdict if abs(t) <= LARGEST_TIME else verdicts.IGNORED
        elif row.slot < 0:
            verdict = -row.slot
        elif not (math.isfinite(t) and math.isfinite(dx) and math.isfinite(dy)):
            verdict = verdicts.NOT_FINITE
        elif abs(t) > LARGEST_TIME or max(abs(dx), abs(dy)) > FARTHEST_SCENES * scaling.size:
            verdict = verdicts.OUT_OF_RANGE
        row.verdict = verdict
