"""How fast each class made each movement.

These are journey speeds, with stops. A trip's `speed_m_s` leaves stops out, but kept passages do
not tell them, so it would differ between a camera and its recording.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product
from typing import NamedTuple

import msgspec
import numpy as np

from streamseg.arrays import Floats
from streamseg.files.ground import length_m
from streamseg.streams.history.survey.groups import Groups, group_of_class
from streamseg.streams.history.survey.movements import NO_CLASS, Movement, Movements
from streamseg.tracks.schemas import Trip

_KM_H = 3.6  # in 1 m/s


class Speeds(NamedTuple):
    """In km/h. A movement or a class of None stands for all."""

    movement: Movement | None
    class_name: str | None
    trips: int
    mean: float
    median: float
    percentile_85: float


def on_ground(trips: Iterable[Trip], ground: Floats) -> Iterator[Trip]:
    """With their distances by that homography, in place of the model's."""
    for trip in trips:
        yield msgspec.structs.replace(trip, distance_m=length_m(np.array(trip.path), ground))


def speeds_of(trips: Iterable[Trip], counted: Movements, groups: Groups) -> Iterator[Speeds]:
    """Of those that ended in the survey's period, in the order of its movements and classes."""
    grouped, (starts, ends, _) = group_of_class(groups), counted.intervals
    found = defaultdict[tuple[Movement | None, str | None], list[float]](list)
    for trip in trips:
        distance_m, duration_s = trip.distance_m, trip.t_end - trip.t_start
        if distance_m is not None and duration_s > 0 and starts[0] <= trip.t_end < ends[-1]:
            name = trip.class_name or NO_CLASS
            for key in product([trip.kind[1:3], None], [grouped.get(name, name), None]):
                found[key].append(_KM_H * distance_m / duration_s)
    classes = [None, *counted.classes] if len(counted.classes) > 1 else [None]
    for key in product([None, *counted.movements], classes):
        if speeds := found.get(key):
            median, high = np.quantile(speeds, [0.5, 0.85]).tolist()
            yield Speeds(*key, len(speeds), float(np.mean(speeds)), median, high)
