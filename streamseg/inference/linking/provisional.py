"""A trip under way, as it will most likely turn out. A forecast cannot wait for its links."""

import numpy as np

from streamseg.arrays import Ints, Struct, Structs
from streamseg.inference.linking import summary
from streamseg.inference.linking.tracklets import RING, TRACKLET, Pool, place_of
from streamseg.kernels.jit import kernel, kernel_helper

MOST_LINKS = 4  # undecided ones that are followed back


def provisional_chains(pool: Pool, places: Ints, rules_array: Structs) -> Structs:
    """Copies of those tracklets, whose paths hold their likely past and their unsettled samples."""
    out = np.zeros(len(places) + 1, TRACKLET)
    _join(pool, np.ascontiguousarray(places, np.int64), rules_array, out)
    return out[:-1]


@kernel
def _join(pool: Pool, places: Ints, rules_array: Structs, out: Structs) -> None:
    """The last of `out` is room to work in."""
    rules, spare = rules_array[0], out[len(places)]
    for k in range(len(places)):
        out[k] = pool.tracklets[places[k]]
        chain, place = out[k], places[k]
        for number in range(max(chain.unsettled, chain.samples - RING), chain.samples - 1):
            sample = chain.ring[number & (RING - 1)]
            summary.move_to(chain.summary, sample.x, sample.y, rules)
        for _ in range(MOST_LINKS):
            place = _likely_before(pool, pool.tracklets[place])
            if place < 0:
                break
            spare.summary = pool.tracklets[place].summary
            summary.append(spare.summary, chain.summary, rules)
            chain.summary = spare.summary


@kernel_helper
def _likely_before(pool: Pool, tracklet: Struct) -> int:
    if tracklet.taken:
        return -1
    if not tracklet.ready:
        return place_of(pool, tracklet.earlier)
    likeliest, best = -1, 1.0
    for k in range(len(tracklet.odds)):
        place = place_of(pool, tracklet.candidates[k])
        still_ended = place >= 0 and pool.tracklets[place].last[0] == tracklet.candidate_t[k]
        if still_ended and tracklet.odds[k] > best:
            likeliest, best = place, tracklet.odds[k]
    return likeliest
