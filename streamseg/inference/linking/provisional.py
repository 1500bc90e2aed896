"""A passage under way, as it will most likely turn out. A forecast cannot wait for its links."""

import math

from streamseg.arrays import Ints
from streamseg.inference.linking import pieces, tracklets
from streamseg.inference.linking.pieces import Piece
from streamseg.inference.linking.rules import LinkRules
from streamseg.inference.linking.tracklets import CANDIDATES, Pool, Tracklet, place_of
from streamseg.kernels.jit import kernel, kernel_helper
from streamseg.kernels.structs import Structs

MOST_LINKS = 4  # undecided ones that are followed back


@kernel
def join_likely_past(
    pool: Pool, handles: Ints, rules: Structs[LinkRules], out: Structs[Piece]
) -> None:
    """`handles` has a row for each track, and `out` a piece."""
    for k in range(len(out)):
        latest = _latest_seen(pool, handles[k])
        if latest < 0:
            continue
        links = 0
        while links < MOST_LINKS and _likely_past(pool, latest, links + 1) >= 0:
            links += 1
        out[k] = pool.tracklets[_likely_past(pool, latest, links)].piece
        for back in range(links - 1, -1, -1):
            pieces.append(out[k], pool.tracklets[_likely_past(pool, latest, back)].piece)
        tracklets.add_the_rest(pool.tracklets[latest], out[k], rules[0])


@kernel_helper
def _latest_seen(pool: Pool, handles: Ints) -> int:
    latest, seen_at = -1, -math.inf
    for handle in handles:
        place = place_of(pool, handle)
        if place >= 0 and pool.tracklets[place].last[0] > seen_at:
            latest, seen_at = place, pool.tracklets[place].last[0]
    return latest


@kernel_helper
def _likely_past(pool: Pool, place: int, links: int) -> int:
    """The tracklet that many likely links before that one, or -1."""
    for _ in range(links):
        place = _likely_before(pool, pool.tracklets[place]) if place >= 0 else -1
    return place


@kernel_helper
def _likely_before(pool: Pool, tracklet: Tracklet) -> int:
    if tracklet.taken:
        return -1
    if not tracklet.ready:
        return place_of(pool, tracklet.earlier)
    likeliest, best = -1, 1.0  # a link must be likelier than a newcomer
    for k in range(CANDIDATES):
        place = tracklets.candidate_at(pool, tracklet, k)
        if place >= 0 and tracklet.odds[k] > best:
            likeliest, best = place, tracklet.odds[k]
    return likeliest
