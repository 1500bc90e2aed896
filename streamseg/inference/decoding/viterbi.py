"""A fixed-lag Viterbi that commits boundaries and leaves labels open.

It knows nothing of emissions. A track's trellis holds its last `lag` steps. Before them lies the
open segment, which has one settled score for each state, up to the trellis' old edge. When a step
is to leave the trellis, the best path decides whether a boundary lies before it, and nothing else.

Paths that have a boundary where none was committed are not pruned. While the best path is not
one of them it is also the best of those allowed; when it is, the trellis is decoded again.
"""

from typing import NamedTuple

import numpy as np

from streamseg.arrays import Ints, Singles
from streamseg.inference.decoding.segment_points import Cursor, place_in
from streamseg.inference.emissions.scorer import IMPOSSIBLE
from streamseg.inference.maths.simd import best_state
from streamseg.kernels.jit import kernel_helper
from streamseg.kernels.vectors import as_bits, blocks, take_lowest_bit, where

SETTLED, FRONT, FIRST_EMISSION = range(3)  # rows of a trellis' scores
UNCUT = np.int32(2**31 - 1)
STATE_BITS = 8
STATE_MASK = 2**STATE_BITS - 1


class Transitions(NamedTuple):
    score: Singles  # log-probability from the row's state to the column's, (K, K)
    inward: Singles  # the same, transposed
    stay: Singles  # its diagonal, which `score` leaves out, (K,)
    gains: Singles  # the most that the column's state gains on the row's by where it leads, (K, K)
    shortest: int  # steps after a committed boundary before there can be another


def transitions_of(score: Singles, live_states: int, shortest: int = 1) -> Transitions:
    """States from `live_states` on are padding, and never entered."""
    elsewhere = ~np.eye(len(score), dtype=bool)
    elsewhere[:, live_states:] = False
    switching = np.where(elsewhere, score, IMPOSSIBLE)
    gains = np.where(elsewhere[:, None], switching - switching[:, None], IMPOSSIBLE).max(axis=2)
    return Transitions(switching, switching.T.copy(), score.diagonal().copy(), gains, shortest)


class Trellis(NamedTuple):
    """One track's share of the arrays. Its steps lie in rings."""

    cursor: Cursor  # `opened` <= `edge` <= `newest`
    scores: Singles  # (FIRST_EMISSION + ring, K)
    first_cuts: Ints  # on each state's best path: steps since `opened`, then the state left, (K,)
    switch_bias: Singles  # added to a switch before each step; IMPOSSIBLE forbids one
    spare_scores: Singles  # room to work in, which all tracks share, (K,)
    spare_cuts: Ints


@kernel_helper
def begin(trellis: Trellis, prior: Singles) -> None:
    """Starts a track at step 0."""
    trellis.cursor.opened = trellis.cursor.edge = trellis.cursor.newest = 0
    settled, front = trellis.scores[SETTLED], trellis.scores[FRONT]
    for k in blocks(len(prior)):
        settled[k] = front[k] = prior[k]
        trellis.first_cuts[k] = UNCUT


@kernel_helper
def push(trellis: Trellis, transitions: Transitions, emission: Singles, bias: float) -> None:
    trellis.cursor.newest += 1
    place = place_in(trellis.switch_bias, trellis.cursor.newest)
    trellis.switch_bias[place] = bias
    stored = trellis.scores[FIRST_EMISSION + place]
    for k in blocks(len(emission)):
        stored[k] = emission[k]
    _advance(trellis, transitions, trellis.cursor.newest)


@kernel_helper
def state_left_at_edge(
    trellis: Trellis, transitions: Transitions, ending: Singles, patience: int
) -> int:
    """The state that the best path leaves before the oldest step, or -1 if it stays.

    `ending` is added to the paths' final scores. A boundary that the best path has up to
    `patience` steps before the edge was missed, and is made up for here.
    """
    due = trellis.cursor.edge + 1 - trellis.cursor.opened
    cut = trellis.first_cuts[best_state(trellis.scores[FRONT], ending)]
    if cut >> STATE_BITS < due - patience:
        _decode_again(trellis, transitions)
        cut = trellis.first_cuts[best_state(trellis.scores[FRONT], ending)]
    return int(cut & STATE_MASK) if cut >> STATE_BITS <= due else -1


@kernel_helper
def fold(trellis: Trellis, transitions: Transitions) -> None:
    """Moves the oldest step into the open segment."""
    trellis.cursor.edge += 1
    place = place_in(trellis.switch_bias, trellis.cursor.edge)
    settled, emission = trellis.scores[SETTLED], trellis.scores[FIRST_EMISSION + place]
    stays = np.float32(trellis.switch_bias[place] > IMPOSSIBLE)
    for k in blocks(len(settled)):
        settled[k] = settled[k] + stays * transitions.stay[k] + emission[k]


@kernel_helper
def reopen(trellis: Trellis, transitions: Transitions, entry: Singles) -> None:
    """Starts a new segment with the oldest step. `entry` scores the way into each state."""
    trellis.cursor.edge += 1
    trellis.cursor.opened = trellis.cursor.edge
    emission = trellis.scores[FIRST_EMISSION + place_in(trellis.switch_bias, trellis.cursor.edge)]
    for k in blocks(len(entry)):
        trellis.scores[SETTLED][k] = entry[k] + emission[k]
    last_held = min(trellis.cursor.edge + transitions.shortest - 1, trellis.cursor.newest)
    for step in range(trellis.cursor.edge + 1, last_held + 1):
        trellis.switch_bias[place_in(trellis.switch_bias, step)] = IMPOSSIBLE
    _decode_again(trellis, transitions)


@kernel_helper
def _decode_again(trellis: Trellis, transitions: Transitions) -> None:
    settled, front = trellis.scores[SETTLED], trellis.scores[FRONT]
    for k in blocks(len(front)):
        front[k] = settled[k]
        trellis.first_cuts[k] = UNCUT
    for step in range(trellis.cursor.edge + 1, trellis.cursor.newest + 1):
        _advance(trellis, transitions, step)


@kernel_helper
def _advance(trellis: Trellis, transitions: Transitions, step: int) -> None:
    """One step of Viterbi's recurrence, in logs (Rabiner, Proc. IEEE 77(2), 1989, section III-B):

        front[j] = emission[j] + max(front[j] + stay[j], max over i != j of
                                     front[i] + bias + score[i, j])

    `front` and `emission` are (K,). In place of back-pointers, each state inherits the first cut
    of its best path, which is all that a commit needs.
    """
    place = place_in(trellis.switch_bias, step)
    front, before = trellis.scores[FRONT], trellis.spare_scores
    cuts, cuts_before = trellis.first_cuts, trellis.spare_cuts
    bias, states = trellis.switch_bias[place], len(front)
    if bias > IMPOSSIBLE:
        for k in blocks(states):
            before[k], cuts_before[k] = front[k] + bias, cuts[k]
            front[k] += transitions.stay[k]
        # A source matters only if some state is better reached from it than from the leader.
        leader = best_state(before, transitions.stay)
        gains, to_leader = transitions.gains[leader], transitions.inward[leader]
        lead, staying, sources = before[leader], front[leader], 1 << (leader & 63)
        for k in blocks(states):
            matters = (before[k] + gains[k] > lead) | (before[k] + to_leader[k] > staying)
            sources |= as_bits(matters, k)
        while sources:
            first, sources = take_lowest_bit(sources)
            for source in range(first, states, 64):  # to try one that does not matter is harmless
                here = np.int32((step - trellis.cursor.opened) << STATE_BITS | source)
                cut, leaving = min(cuts_before[source], here), before[source]
                into = transitions.score[source]
                for k in blocks(states):
                    reached = leaving + into[k]
                    better = reached > front[k]
                    front[k] = where(better, reached, front[k])
                    cuts[k] = where(better, cut, cuts[k])
    emission = trellis.scores[FIRST_EMISSION + place]
    for k in blocks(states):
        front[k] += emission[k]
