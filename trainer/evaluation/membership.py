"""Which segment or trip each input point fell into."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from streamseg.arrays import Ints
from streamseg.tracks.points import Points
from streamseg.tracks.records import Segment, Trip
from streamseg.tracks.schemas import Part

from ..trips.chaining import chain_of_row

NO_SEGMENT = -1

_ROUNDING_S = 1e-6


def segment_of_row(points: Points, segments: Sequence[Segment]) -> Ints:
    """For each row, its segment's place in `segments`; NO_SEGMENT if its whole track has none."""
    places = defaultdict(list)
    for place in np.argsort([segment["t_start"] for segment in segments], kind="stable"):
        places[segments[place]["track"]].append(place)
    owner = np.full(len(points), NO_SEGMENT)
    order = np.argsort(points.track)
    for rows in np.split(order, np.flatnonzero(np.diff(points.track[order])) + 1):
        if own := places[points.ids[points.track[rows[0]]]]:
            ends = [segments[place]["t_end"] + _ROUNDING_S for place in own[:-1]]
            owner[rows] = np.take(own, np.searchsorted(ends, points.t[rows]))
    return owner


def trip_of_row(points: Points, trips: Sequence[Trip]) -> Ints:
    """For each row, its trip's place in `trips`, or -1. `points` are in time order."""
    number = {name: str(place) for place, name in enumerate(points.ids)}
    parts = [
        [
            Part(track=number[part["track"]], t_start=part["t_start"], t_end=part["t_end"])
            for part in trip["parts"]
        ]
        for trip in trips
    ]
    return chain_of_row(points, parts)
