"""The segments behind the stops and changes of route that each trip counts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import msgspec

from streamseg.inference.trips.conduct import Conduct
from streamseg.tracks import schemas
from streamseg.tracks.records import STATIONARY, Segment, Trip


class Doings(NamedTuple):
    stops: list[list[Segment]]  # one can last across several segments, and a change of id
    changes: list[tuple[Segment, Segment]]  # before and after
    changed_trips: int


def doings_of(trips: Sequence[Trip], segments: Sequence[Segment]) -> Doings:
    """`Conduct` decides what is a new stop or a change, so the numbers are the trips' own."""
    stops: list[list[Segment]] = []
    changes: list[tuple[Segment, Segment]] = []
    changed_trips = 0
    for own in _segments_of_each(trips, segments):
        so_far = Conduct()
        for place, segment in enumerate(own):
            now = so_far.then(Conduct.of(msgspec.convert(segment, schemas.Segment)))
            if now.stops > so_far.stops:
                stops.append([])
            if segment["label"] == STATIONARY:
                stops[-1].append(segment)
            if now.route_changes > so_far.route_changes:
                changes.append((own[place - 1], segment))
            so_far = now
        changed_trips += so_far.route_changes > 0
    return Doings(stops, changes, changed_trips)


def _segments_of_each(
    trips: Sequence[Trip], segments: Sequence[Segment]
) -> Iterator[list[Segment]]:
    """Those whose middles lie in the trip's parts."""
    by_track = defaultdict[str, list[Segment]](list)
    for segment in segments:
        by_track[segment["track"]].append(segment)
    for trip in trips:
        yield [
            segment
            for part in trip["parts"]
            for segment in by_track[part["track"]]
            if part["t_start"] <= (segment["t_start"] + segment["t_end"]) / 2 <= part["t_end"]
        ]
