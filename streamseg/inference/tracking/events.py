"""What following the tracks hands to the later stages: a flat list of events."""

from typing import Annotated, get_args

import numpy as np

from streamseg.arrays import Floats
from streamseg.kernels.structs import Field, Int8, Int32, Struct
from streamseg.tracks.records import ClosedBy

# A step is scored with the positions around it: four before its end, and up to two after.
BEHIND = 4
AHEAD = 2
AROUND = BEHIND + 1 + AHEAD

OPEN = 0  # a track starts at `around[BEHIND]`
POINT = 1  # an input point, which belongs with step `number`
LATE_POINT = 2  # one that belongs with an earlier point, by its time
STEP = 3  # step `number` ends at `around[BEHIND]`
CLOSE = 4  # the track stops at `around[BEHIND]`


class Event(Struct):
    kind: Int32
    slot: Annotated[int, Field(np.uint32)]  # numba checks a signed index for being negative
    number: int
    row: Int32  # of the batch, that brought it about
    resumed: bool  # an OPEN carries on a track, as after a change of model
    ahead: Int8  # positions that are known after a STEP
    closed_by: Int8  # why a CLOSE came
    t: float  # of a point; for other kinds, the camera's clock
    x: float
    y: float
    around: Annotated[Floats, Field(float, (AROUND, 2))]  # scaled


CLOSED_BY: tuple[ClosedBy, ...] = get_args(ClosedBy)
BY_SWITCH, BY_END, BY_TIMEOUT, BY_JUMP, BY_LIMIT, BY_MODEL = range(len(CLOSED_BY))
