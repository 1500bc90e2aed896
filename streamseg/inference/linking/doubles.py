"""Two boxes on one object. The younger tracklet is the double, unless it outlives the older.

A rider is always the double of what they ride.
"""

import math

from streamseg.inference.ingest.classes import RIDDEN, RIDER
from streamseg.inference.linking import boxes, matching, pieces, tracklets
from streamseg.inference.linking.params import LINK
from streamseg.inference.linking.rules import LinkRules
from streamseg.inference.linking.tracklets import NO_HANDLE, RING, Pool, Tracklet, place_of
from streamseg.inference.linking.votes import clear_votes
from streamseg.inference.maths.paths import norm
from streamseg.kernels.jit import kernel_helper


@kernel_helper
def offset_to(
    tracklet: Tracklet, number: int, other: Tracklet, rules: LinkRules
) -> tuple[float, float]:
    """From that sample to where the other was then; NaN if it was not in view."""
    sample = tracklet.ring[number & (RING - 1)]
    x, y = tracklets.position_at(other, sample.t, rules)
    return x - sample.x, y - sample.y


@kernel_helper
def is_double(shadowed: int, samples: int) -> bool:
    return shadowed >= max(LINK.shadowed_part * samples, LINK.fewest_shadowed)


@kernel_helper
def rides(tracklet: Tracklet, other: Tracklet) -> bool:
    """Whether, by their classes, it could be riding the other."""
    return tracklet.role == RIDER and other.role == RIDDEN and other.box.height > 0


@kernel_helper
def apartness(tracklet: Tracklet, other: Tracklet, dx: float, dy: float, rules: LinkRules) -> float:
    """How far apart two tracklets at that offset are. Up to 1, they lie on one object."""
    box, others = tracklet.box, other.box
    if not (box.height and others.height) or math.isnan(dx):
        return norm(dx, dy) / rules.twin_distance
    if rides(tracklet, other):
        across, down = boxes.shared_sides(box, others, dx, dy)
        covered = min(across / box.width / LINK.rider_width, down / box.height / LINK.rider_height)
        return 1 / covered
    return (1 - boxes.overlap(box, others, dx, dy)) / (1 - LINK.twin_overlap)


@kernel_helper
def adopt_twin(tracklet: Tracklet, twin: Tracklet, dx: float, dy: float, apart: float) -> None:
    tracklet.twin, tracklet.twin_offset[0], tracklet.twin_offset[1] = twin.handle, dx, dy
    if apart <= 1:
        tracklet.shadowed = tracklet.piece.shadowed = tracklet.piece.samples


@kernel_helper
def compare_with_twin(pool: Pool, place: int, rules: LinkRules) -> None:
    """Counts the sample that is settling as shadowed if it lies on the tracklet's twin.

    If the twin has ended, its double takes over: it drops its own past, and continues the twin's.
    """
    tracklet = pool.tracklets[place]
    twin_place = place_of(pool, tracklet.twin)
    if twin_place < 0:
        return
    twin, sample = pool.tracklets[twin_place], tracklet.ring[tracklet.unsettled & (RING - 1)]
    dx, dy = offset_to(tracklet, tracklet.unsettled, twin, rules)
    drift = (dx - tracklet.twin_offset[0]) ** 2 + (dy - tracklet.twin_offset[1]) ** 2
    rigid = not tracklet.box.height and drift <= (LINK.rigid_drift * rules.twin_distance) ** 2
    if apartness(tracklet, twin, dx, dy, rules) <= (LINK.rigid_reach if rigid else 1.0):
        tracklet.shadowed += 1
        tracklet.piece.shadowed += 1
    if sample.t <= twin.last[0] + (LINK.parted_samples - 1) * rules.sample_s:
        return
    tracklet.twin = NO_HANDLE
    beside = tracklet.unsettled + 1 - tracklet.first_sample - LINK.parted_samples
    moved = norm(twin.last[1] - tracklet.first[0], twin.last[2] - tracklet.first[1])
    went_together = moved > LINK.takeover_distance * rules.twin_distance
    if is_double(tracklet.shadowed, beside) and went_together and not tracklet.taken:
        if tracklet.piece.number:  # some of its past has been handed over, and needs an end
            tracklets.complete(pool, place, True)
        if tracklet.role == RIDER != twin.role:
            clear_votes(tracklet.piece.ballot)
        tracklet.piece.number = 0
        pieces.begin_path(tracklet.piece, (sample.t_first, sample.x, sample.y))
        matching.offer(tracklet, twin, LINK.most_odds)
