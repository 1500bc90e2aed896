"""What the checks keep of a trip. Whole records would take a busy worker much of its memory."""

from collections.abc import Sequence
from typing import Annotated, cast

import numpy as np

from streamseg.arrays import Floats
from streamseg.kernels.structs import Field, Struct, Structs
from streamseg.tracks.schemas import Trip


class Sketch(Struct):
    marks: Annotated[Floats, Field(float, (3, 2))]  # its first, middle and last points
    seconds: float
    seen: float  # the share of its two ends that lay at a gate
    is_routed: bool


def sketches_of(trips: Sequence[Trip]) -> Structs[Sketch]:
    rows = [
        (
            [trip.path[0], trip.path[len(trip.path) // 2], trip.path[-1]],
            trip.t_end - trip.t_start,
            (trip.origin_seen + trip.destination_seen) / 2,
            trip.agent is not None,
        )
        for trip in trips
    ]
    return cast("Structs[Sketch]", np.array(rows, Sketch.dtype))
