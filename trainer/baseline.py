"""What a model makes of its own training tracks."""

from collections import Counter

import numpy as np

from streamseg.inference.offline import segment_points
from streamseg.inference.options import Options
from streamseg.model.types import Baseline, Model
from streamseg.tracks.points import Points
from streamseg.tracks.records import STATIONARY, UNKNOWN

MOST_POINTS = 120_000


def baseline_of(model: Model, points: Points) -> Baseline:
    """`points` are in time order."""
    output = segment_points(model, points.take(slice(MOST_POINTS)), Options(windows_s=()))
    shares = (
        [label == UNKNOWN for label in Counter(output.labels).elements() if label != STATIONARY],
        [trip["agent"] is not None for trip in output.trips],
        [trip["origin_seen"] for trip in output.trips]
        + [trip["destination_seen"] for trip in output.trips],
    )
    return Baseline(*(round(float(np.sum(flags)) / max(len(flags), 1), 3) for flags in shares))
