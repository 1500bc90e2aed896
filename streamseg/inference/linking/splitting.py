"""Settling samples: each joins its passage's path, unless the id seems to change person before it.

A split is only a doubt. The two halves are then an end and a start like any others, with their id
in their favour, so they are joined again unless someone else fits much better.
"""

import math

from streamseg.inference.linking import doubles, pieces, tracklets
from streamseg.inference.linking.affinity import squared_distance, usual_speed
from streamseg.inference.linking.params import LINK
from streamseg.inference.linking.rules import LinkRules
from streamseg.inference.linking.tracklets import NO_HANDLE, PLACE_MASK, RING, Pool, Tracklet, fit
from streamseg.kernels.jit import inlined, kernel_helper


@inlined
def settle(pool: Pool, place: int, rules: LinkRules) -> bool:
    """Settles those that have waited long enough. False if the pool needs room; call it again."""
    tracklet, header = pool.tracklets[place], pool.header[0]
    tracklet.unsettled = max(tracklet.unsettled, tracklet.samples - RING + 1)
    while tracklet.unsettled < tracklet.samples:
        sample = tracklet.ring[tracklet.unsettled & (RING - 1)]
        if header.now < sample.t_first + LINK.settling_samples * rules.sample_s:
            break
        if tracklets.is_full(pool):
            return False
        if header.live < header.most and _is_break(tracklet, rules):
            if not header.free:
                return False
            _split(pool, place)
        fits = pieces.has_room(tracklet.piece, 1, sample.t_last)
        if not (fits or tracklets.is_undecided(pool, tracklet)):
            tracklets.complete(pool, place, False)
        tracklets.add_sample(tracklet.piece, sample, rules)
        doubles.compare_with_twin(pool, place, rules)
        tracklet.unsettled += 1
    return True


@kernel_helper
def _is_break(tracklet: Tracklet, rules: LinkRules) -> bool:
    """Whether the track jumps or turns before its first unsettled sample, and most of all there."""
    if tracklet.unsettled < tracklet.first_sample + 2:  # a velocity takes two
        return False
    peak = rules.split_distance
    for later in range(min(LINK.split_rivals + 1, tracklet.samples - tracklet.unsettled)):
        number = tracklet.unsettled + later
        end, start = fit(tracklet, number - 1, -1, rules), fit(tracklet, number, 1, rules)
        found = squared_distance(
            end, start, usual_speed(end[1], end[2], tracklet.box, rules), rules
        )
        found = 0.0 if math.isnan(found) else found
        if (found > peak) == (later > 0):
            return False
        peak = max(peak, found)
    return True


@kernel_helper
def _split(pool: Pool, place: int) -> None:
    """The settled part moves to a new place, so that whoever follows this id need not know."""
    handle = tracklets.allocate(pool)
    front_place = handle & PLACE_MASK
    pool.tracklets[front_place] = pool.tracklets[place]
    front, rest = pool.tracklets[front_place], pool.tracklets[place]
    before = rest.ring[(rest.unsettled - 1) & (RING - 1)]
    after = rest.ring[rest.unsettled & (RING - 1)]
    front.is_front, front.handle, front.twin = True, handle, NO_HANDLE
    front.samples = rest.unsettled
    front.last[0], front.last[1], front.last[2] = before.t_last, before.x, before.y
    tracklets.begin(rest, (after.t_first, after.x, after.y))
    rest.earlier, rest.first_sample = handle, rest.unsettled
    tracklets.note(pool, tracklets.SPLIT, front_place, place)
