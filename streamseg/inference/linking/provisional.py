"""A passage under way, as it will most likely turn out. A forecast cannot wait for its links."""

import math

from streamseg.arrays import Ints
from streamseg.inference.linking import pieces, tracklets
from streamseg.inference.linking.matching import is_lost_while_still
from streamseg.inference.linking.params import LINK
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
        if latest >= 0:
            _join(pool, latest, rules[0], out[k])


@kernel
def list_passages(pool: Pool, rules: Structs[LinkRules], clock: float, out: Structs[Piece]) -> int:
    """Fills `out` with the open piece of every passage. Returns their number.

    Each is marked as the last if its object has gone, as far as can be told by `clock`.
    """
    live, count = pool.live[: pool.header[0].live], 0
    for k in range(len(live)):
        pool.tracklets[live[k]].is_followed = False
    for k in range(len(live)):
        before = _likely_before(pool, pool.tracklets[live[k]])
        if before >= 0:
            pool.tracklets[before].is_followed = True
    for k in range(len(live)):
        place: int = live[k]
        tracklet = pool.tracklets[place]
        if not tracklet.is_followed:
            _join(pool, place, rules[0], out[count])
            is_fresh = clock <= tracklet.last[0] + LINK.present_samples * rules[0].sample_s
            out[count].is_last = not (
                is_fresh or is_lost_while_still(tracklet, len(live), rules[0])
            )
            count += 1
    return count


@kernel_helper
def _join(pool: Pool, latest: int, rules: LinkRules, out: Piece) -> None:
    links = 0
    while links < MOST_LINKS and _likely_past(pool, latest, links + 1) >= 0:
        links += 1
    first = pool.tracklets[_likely_past(pool, latest, links)].piece
    out.passage, out.number = first.passage, first.number
    for back in range(links, -1, -1):
        pieces.append(out, pool.tracklets[_likely_past(pool, latest, back)].piece)
    tracklets.add_the_rest(pool.tracklets[latest], out, rules)
    tracklets.note_box(pool.tracklets[latest], out)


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
