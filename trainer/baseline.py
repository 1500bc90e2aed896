"""What a model makes of its own training tracks."""

import numpy as np

from streamseg.inference.offline import segment_points
from streamseg.inference.options import Options
from streamseg.model.types import Baseline, Model
from streamseg.tracks.points import Points
from streamseg.tracks.records import STATIONARY, UNKNOWN

MOST_POINTS = 120_000


def baseline_of(model: Model, points: Points) -> Baseline:
    """`points` are in time order."""
    new = segment_points(model, points.take(slice(MOST_POINTS)), Options(windows_s=())).new
    shares = (
        [each.label == UNKNOWN for each in new.segments if each.label != STATIONARY],
        [trip.agent is not None for trip in new.trips],
        [seen for trip in new.trips for seen in (trip.origin_seen, trip.destination_seen)],
    )
    return Baseline(*(round(float(np.sum(flags)) / max(len(flags), 1), 3) for flags in shares))
