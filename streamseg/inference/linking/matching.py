"""Which end goes with which start.

Each start keeps its few likeliest ends. When an end is due, belief propagation over all those
pairs gives the probability of each of its links, allowing for the rivals on both sides (Williams
and Lau, "Approximate evaluation of marginal association probabilities with belief propagation",
2014).
"""

import math
from typing import NamedTuple

from streamseg.arrays import Ints
from streamseg.inference.linking.affinity import (
    blind_odds,
    link_odds,
    newcomer_density,
    return_odds,
    size_odds,
    usual_speed,
)
from streamseg.inference.linking.boxes import size_of
from streamseg.inference.linking.exits import exit_factor
from streamseg.inference.linking.params import LINK
from streamseg.inference.linking.pieces import Point
from streamseg.inference.linking.rules import INNER, LinkRules, cell_of
from streamseg.inference.linking.tracklets import (
    CANDIDATES,
    NO_HANDLE,
    RING,
    Header,
    Kinematics,
    Pool,
    Tracklet,
    candidate_at,
    fit,
    place_of,
)
from streamseg.inference.maths.paths import norm
from streamseg.kernels.jit import kernel_helper
from streamseg.model.scaling import LINK_GRID


class Seeker(NamedTuple):
    """A tracklet's start, which seeks the end that it continues."""

    start: Kinematics
    t_start: float
    t_last: float
    id_hash: float
    newcomer: float  # the density of the other story
    overlap_s: float
    fastest: float  # that they can have gone while unseen
    reach: float
    reach_a_second: float


@kernel_helper
def seeker_of(tracklet: Tracklet, start: Kinematics, rules: LinkRules) -> Seeker:
    usual = usual_speed(start[1], start[2], tracklet.box, rules)
    own_speed = norm(start[3], start[4])
    return Seeker(
        start,
        tracklet.t_start,
        tracklet.last[0],
        float(tracklet.id_hash),
        newcomer_density(start, usual, rules),
        LINK.overlap_samples * rules.sample_s,
        math.inf if math.isnan(own_speed) else usual + LINK.unseen_speed_up * own_speed,
        rules.reach,
        max(rules.reach_a_second, LINK.top_sizes * tracklet.first_size),
    )


@kernel_helper
def could_continue(seeker: Seeker, t_start: float, last: Point, id_hash: float) -> bool:
    """Whether an end is in order and in reach. It has no branch, so that its loop vectorises."""
    start, same_id = seeker.start, id_hash == seeker.id_hash
    in_order = (t_start < seeker.t_start) & (last[0] < seeker.t_last)
    in_time = last[0] <= seeker.t_start + (0.0 if same_id else seeker.overlap_s)
    gap_s, square = abs(start[0] - last[0]), (start[1] - last[1]) ** 2 + (start[2] - last[2]) ** 2
    in_reach = square <= (seeker.reach + seeker.reach_a_second * gap_s) ** 2
    at_own_pace = square <= (seeker.fastest * (gap_s + seeker.overlap_s)) ** 2
    return in_order & in_time & in_reach & (same_id | at_own_pace)


@kernel_helper
def consider(
    tracklet: Tracklet, seeker: Seeker, other: Tracklet, header: Header, rules: LinkRules
) -> None:
    """Makes the end of `other` a candidate, if its odds are worth keeping."""
    end, start, size = fit(other, other.samples - 1, -1, rules), seeker.start, size_of(other.box)
    live = header.live
    # An id that was followed for long between the two speaks for that stretch, and not for a leap.
    leaps = other.is_front and start[0] - end[0] > LINK.brief_gap_samples * rules.sample_s
    same_id = other.id_hash == tracklet.id_hash and (tracklet.earlier == other.handle or not leaps)
    usual = usual_speed(end[1], end[2], other.box, rules)
    odds = link_odds(end, start, usual, seeker.newcomer, same_id, rules)
    if same_id and not rules.knows_pace:  # with nobody about, an id that turns has not been swapped
        odds *= 1 + (LINK.crowd / live) ** 2
    if size and math.isnan(end[3] + start[3]):
        odds = max(odds, blind_odds(end, start, usual, other.box, rules))
    if rules.learns_exits:
        odds *= exit_factor(header.ends, end[1], end[2], rules)
    if is_lost_while_still(other, live, rules):
        odds = max(odds, return_odds(end, start, other.box, live, rules))
    odds *= size_odds(size, tracklet.first_size, start[0] - end[0])
    if odds > LINK.least_odds:
        offer(tracklet, other, min(odds, LINK.most_odds))


@kernel_helper
def is_lost_while_still(tracklet: Tracklet, live: int, rules: LinkRules) -> bool:
    """Whether its end is at rest, where nobody can leave unseen and a return could be known."""
    ring, number, path = tracklet.ring, tracklet.samples - 1, tracklet.piece.path
    last, oldest = ring[number & (RING - 1)], max(tracklet.samples - RING, 0)
    while number > oldest and ring[number & (RING - 1)].t > last.t - LINK.least_still_s:
        number -= 1
    before, own_speed = ring[number & (RING - 1)], 0.0
    speed = norm(last.x - before.x, last.y - before.y) / (last.t - before.t)
    for k in range(1, tracklet.piece.length):
        leg = norm(path[k, 1] - path[k - 1, 1], path[k, 2] - path[k - 1, 2])
        if leg > LINK.rising_tolerances * rules.tolerance:
            own_speed = max(own_speed, leg / (path[k, 0] - path[k - 1, 0]))
    usual = usual_speed(last.x, last.y, tracklet.box, rules)
    is_slow = speed < min(LINK.still_speed * usual, LINK.slowing * own_speed or math.inf)
    has_stayed = last.t - before.t >= LINK.least_still_s
    is_inner = rules.by_cell[INNER, cell_of(last.x, last.y, rules, LINK_GRID)] > 0
    if not (is_slow and has_stayed and is_inner) or tracklet.is_front:
        return False
    there = last.t, last.x, last.y, 0.0, 0.0
    best = return_odds(there, there, tracklet.box, live, rules)
    return best / (1 + best) > rules.least_probability


@kernel_helper
def offer(tracklet: Tracklet, other: Tracklet, odds: float) -> None:
    """Makes the end of `other` a candidate, in place of a weaker one."""
    weakest = 0
    for k in range(CANDIDATES):
        if tracklet.odds[k] < tracklet.odds[weakest]:
            weakest = k
    if odds > tracklet.odds[weakest]:
        tracklet.candidates[weakest], tracklet.odds[weakest] = other.handle, odds
        tracklet.candidate_t[weakest] = other.last[0]


@kernel_helper
def propagate(pool: Pool, starts: Ints) -> None:
    """Gives every end its likeliest `successor`, and the odds that it is `claimed` at all.

    `starts` is room for a list of places.
    """
    header, count = pool.header[0], 0
    for n in range(header.live):
        place: int = pool.live[n]
        start, seeking = pool.tracklets[place], False
        start.claimed, start.successor, start.best_share = 0.0, -1, 0.0
        has_waited = header.now > start.t_start + 2 * header.wait_s
        for k in range(CANDIDATES):
            if start.odds[k]:
                end = candidate_at(pool, start, k)
                # One that is held takes its successor at once, so it is never this start's.
                passed_over = has_waited and end >= 0 and pool.tracklets[end].is_held
                if start.taken or end < 0 or passed_over:
                    start.candidates[k], start.odds[k] = NO_HANDLE, 0.0
                seeking |= start.odds[k] > 0
            start.messages[k] = 0.0
        starts[count] = place
        count += seeking
    for turn in range(LINK.propagation_rounds):
        for place in starts[:count]:
            _update(pool, place, turn == LINK.propagation_rounds - 1)


@kernel_helper
def _update(pool: Pool, place: int, last_turn: bool) -> None:
    """Renews one start's claims on its candidates. A claim is the odds, less what rivals offer."""
    start = pool.tracklets[place]
    for k in range(CANDIDATES):  # withdraw each claim, and see what that end can offer
        if start.odds[k]:
            end = pool.tracklets[place_of(pool, start.candidates[k])]
            end.claimed = max(end.claimed - start.messages[k], 0.0)
            start.messages[k] = start.odds[k] / (1 + end.claimed)
    offers = start.messages[0], start.messages[1], start.messages[2], start.messages[3]
    for k in range(CANDIDATES):
        if start.odds[k]:
            others = offers[(k + 1) & 3] + offers[(k + 2) & 3] + offers[(k + 3) & 3]
            end = pool.tracklets[place_of(pool, start.candidates[k])]
            start.messages[k] = start.odds[k] / (1 + others)
            end.claimed += start.messages[k]
            if last_turn and start.messages[k] > end.best_share:
                end.successor, end.best_share = place, start.messages[k]
