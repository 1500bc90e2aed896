"""Settling samples: each joins its trip's path, unless the id seems to change person before it.

A split is only a doubt. The two halves are then an end and a start like any others, with their id
in their favour, so they are joined again unless someone else fits much better.
"""

import math

from streamseg.arrays import Struct
from streamseg.inference.linking import doubles, summary, tracklets
from streamseg.inference.linking.affinity import squared_distance
from streamseg.inference.linking.rules import PLACE_MASK, LinkRules
from streamseg.inference.linking.tracklets import NO_HANDLE, RING, Pool, fit
from streamseg.kernels.jit import kernel_helper

SETTLING_SAMPLES = 6  # how long a sample waits for those after it
RIVALS = 2  # later samples, before which a split may fit better


@kernel_helper
def settle(pool: Pool, place: int, now: float, rules: LinkRules) -> bool:
    """False if a split needs a free place. Calling again then carries on."""
    tracklet, header = pool.tracklets[place], pool.header[0]
    tracklet.unsettled = max(tracklet.unsettled, tracklet.samples - RING + 1)
    while tracklet.unsettled < tracklet.samples:
        sample = tracklet.ring[tracklet.unsettled & (RING - 1)]
        if now < sample.t_first + SETTLING_SAMPLES * rules.sample_s:
            break
        if header.live < header.most and _is_break(tracklet, rules):
            if not header.free:
                return False
            _split(pool, place, rules)
        summary.move_to(tracklet.summary, sample.x, sample.y, rules)
        tracklet.summary.samples += 1
        doubles.compare_with_twin(pool, tracklet, rules)
        tracklet.unsettled += 1
    return True


@kernel_helper
def _is_break(tracklet: Struct, rules: LinkRules) -> bool:
    """Whether the track jumps or turns before its first unsettled sample, and most of all there."""
    if tracklet.unsettled < tracklet.first_sample + 2:
        return False
    peak = rules.split_distance
    for later in range(min(RIVALS + 1, tracklet.samples - tracklet.unsettled)):
        number = tracklet.unsettled + later
        end, start = fit(tracklet, number - 1, -1, rules), fit(tracklet, number, 1, rules)
        found = squared_distance(end, start, rules)
        found = 0.0 if math.isnan(found) else found
        if (found > peak) == (later > 0):
            return False
        peak = max(peak, found)
    return True


@kernel_helper
def _split(pool: Pool, place: int, rules: LinkRules) -> None:
    """The settled part moves to a new place, so that whoever follows this id need not know."""
    handle = tracklets.allocate(pool)
    front_place = handle & PLACE_MASK
    pool.tracklets[front_place] = pool.tracklets[place]
    front, rest = pool.tracklets[front_place], pool.tracklets[place]
    before, after = (
        rest.ring[(rest.unsettled - 1) & (RING - 1)],
        rest.ring[rest.unsettled & (RING - 1)],
    )
    front.is_front, front.handle, front.twin, front.samples = (
        True,
        handle,
        NO_HANDLE,
        rest.unsettled,
    )
    front.last[0], front.last[1], front.last[2] = before.t_last, before.x, before.y
    tracklets.begin(rest, (after.t_first, after.x, after.y), rules)
    rest.earlier, rest.first_sample = handle, rest.unsettled
    tracklets.note(pool, tracklets.SPLIT, front_place, place)
