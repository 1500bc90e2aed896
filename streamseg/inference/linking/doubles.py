"""Two boxes on one object. The younger tracklet is the double, unless it outlives the older."""

import math

from streamseg.arrays import Struct
from streamseg.inference.linking import matching, summary
from streamseg.inference.linking.rules import LinkRules
from streamseg.inference.linking.tracklets import NO_HANDLE, RING, Pool, place_of, position_at
from streamseg.kernels.jit import kernel_helper

SHADOWED = 0.7  # of a double's samples lie on its twin
FEWEST_SAMPLES = 3
FARTHEST = 2  # twin distances, for a box that keeps its offset
_RIGID = 0.2  # to within this many; companions never do
APART = 2 * FARTHEST  # for single points, which are noisier than samples
_MOVED = 4  # twin distances; two people may well stand at one door
_PARTED_SAMPLES = 5  # after which a twin that has gone quiet is taken to have ended


@kernel_helper
def offset_to(
    tracklet: Struct, number: int, other: Struct, rules: LinkRules
) -> tuple[float, float]:
    """From that sample to where the other was then; NaN if it was not in view."""
    sample = tracklet.ring[number & (RING - 1)]
    x, y = position_at(other, sample.t, rules)
    return x - sample.x, y - sample.y


@kernel_helper
def compare_with_twin(pool: Pool, tracklet: Struct, rules: LinkRules) -> None:
    """Counts the sample that is settling if it lies on the twin. Takes over if that has ended."""
    twin_place, own = place_of(pool, tracklet.twin), tracklet.summary
    if twin_place < 0:
        return
    twin, sample = pool.tracklets[twin_place], tracklet.ring[tracklet.unsettled & (RING - 1)]
    dx, dy = offset_to(tracklet, tracklet.unsettled, twin, rules)
    drift = (dx - tracklet.twin_offset[0]) ** 2 + (dy - tracklet.twin_offset[1]) ** 2
    rigid = drift <= (_RIGID * rules.twin_distance) ** 2
    own.shadowed += dx * dx + dy * dy <= ((FARTHEST if rigid else 1) * rules.twin_distance) ** 2
    if sample.t > twin.last[0] + (_PARTED_SAMPLES - 1) * rules.sample_s:
        tracklet.twin = NO_HANDLE
        together = max(SHADOWED * (own.samples - _PARTED_SAMPLES), FEWEST_SAMPLES)
        moved = math.hypot(twin.last[1] - own.first[0], twin.last[2] - own.first[1])
        if own.shadowed >= together and moved > _MOVED * rules.twin_distance and not tracklet.taken:
            summary.begin_path(own, sample.t_first, sample.x, sample.y, rules)
            matching.offer(tracklet, twin, matching.MOST_ODDS)
