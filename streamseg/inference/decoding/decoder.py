"""From scored events to closed segments: runs each track's Viterbi over its points."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamseg.arrays import Ints, Singles
from streamseg.inference.decoding import segment_points, viterbi
from streamseg.inference.decoding.labelling import Evidence, Labeller, label_of
from streamseg.inference.decoding.segment_points import Bucket, Cursor, Span, place_in
from streamseg.inference.decoding.viterbi import FRONT, SETTLED, Transitions, Trellis
from streamseg.inference.emissions.scorer import Scored, States
from streamseg.inference.ingest import verdicts
from streamseg.inference.ingest.validation import Rows
from streamseg.inference.maths.cells import cell_at
from streamseg.inference.maths.rounding import rounded
from streamseg.inference.maths.simd import best_state
from streamseg.inference.tracking import events
from streamseg.inference.tracking.events import BEHIND
from streamseg.kernels.jit import Plain, inlined, kernel, kernel_helper
from streamseg.kernels.structs import Int32, Struct, Structs
from streamseg.kernels.vectors import blocks
from streamseg.model.scaling import FOOTFALL_GRID
from streamseg.model.types import Model

LONGEST_SEGMENT_S = 600.0


class Closed(Struct):
    """A segment that has just closed."""

    slot: Int32
    label: Int32  # its place in the model's labels
    closed_by: Int32
    row: Int32  # of the batch, that closed it
    index: int
    confidence: float
    t_closed: float
    span: Span


class Decoder(NamedTuple):
    transitions: Transitions
    labeller: Labeller
    zeros: Singles  # one for each state
    longest_segment: int  # in steps
    lag: int = 0  # scored steps that wait for a decision
    patience: int = 0  # steps by which a boundary may be placed late, rather than not at all


class Trellises(NamedTuple):
    """The fields of every track's `Trellis`, by slot. All tracks share the two spare arrays."""

    cursors: Structs[Cursor]
    scores: Singles
    first_cuts: Ints
    switch_bias: Singles
    familiarity: Singles
    buckets: NDArray[Any]  # of `Bucket`, a ring for each slot
    spare_scores: Singles
    spare_cuts: Ints


class _Track(NamedTuple):
    slot: int
    trellis: Trellis
    familiarity: Singles
    buckets: Structs[Bucket]


def decoder_of(model: Model, states: States) -> Decoder:
    return Decoder(
        viterbi.transitions_of(states.switch_scores, states.used, states.shortest),
        Labeller(len(model.agents), states.stationary, states.familiarity),
        np.zeros(len(states.switch_scores), np.float32),
        longest_segment=min(math.ceil(LONGEST_SEGMENT_S / model.step_s), 2**20),
    )


def new_trellises(decoder: Decoder, lag_steps: int, slots: int) -> Trellises:
    states, ring = len(decoder.zeros), decoder.lag + 1
    return Trellises(
        cursors=Cursor.array(slots),
        scores=np.zeros((slots, viterbi.FIRST_EMISSION + ring, states), np.float32),
        first_cuts=np.zeros((slots, states), np.int32),
        switch_bias=np.zeros((slots, ring), np.float32),
        familiarity=np.zeros((slots, states), np.float32),
        buckets=np.zeros((slots, lag_steps + 2), Bucket.dtype),
        spare_scores=np.zeros(states, np.float32),
        spare_cuts=np.zeros(states, np.int32),
    )


@kernel
def decode(
    tables: Plain,
    arrays: Plain,
    columns: Plain,
    start: int,
    rows: Rows,
    out: Structs[Closed],
) -> tuple[int, int]:
    """Takes events from `start` until `out` is nearly full of closed segments.

    Returns the next event and the number of segments. It may still find that a point is late.
    """
    decoder = Decoder(Transitions(*tables[0]), Labeller(*tables[1]), *tables[2:])
    trellises, scored, closed = Trellises(*arrays), Scored(*columns), 0
    for i in range(start, len(scored.events)):
        if closed + decoder.lag + 2 > len(out):
            return i, closed
        event = scored.events[i]
        track = _track(trellises, event.slot)
        trellis, cursor, buckets = track.trellis, track.trellis.cursor, track.buckets
        if event.kind == events.POINT or event.kind == events.LATE_POINT:
            if not segment_points.add_point(cursor, buckets, event):
                rows[event.row].verdict = verdicts.LATE
            continue
        if event.kind == events.OPEN:
            _open(track, scored.scores[i], event.resumed)
            continue
        ending, kept = scored.scores[i], 0
        if event.kind == events.STEP:
            ending, kept = decoder.zeros, decoder.lag
            viterbi.push(trellis, decoder.transitions, scored.scores[i], scored.switch_bias[i])
            x, y = event.around[BEHIND, 0], event.around[BEHIND, 1]
            buckets[place_in(buckets, event.number)].cell = cell_at(x, y, FOOTFALL_GRID)
        while cursor.newest - cursor.edge > kept:
            left = viterbi.state_left_at_edge(
                trellis, decoder.transitions, ending, decoder.patience
            )
            if left >= 0 or cursor.steps >= decoder.longest_segment:
                why = events.BY_SWITCH if left >= 0 else events.BY_LIMIT
                how = (left, why, event.t)
                out[closed].row = event.row
                closed += _close(decoder.labeller, track, how, decoder.zeros, out[closed])
                entry = decoder.transitions.score[left] if left >= 0 else decoder.zeros
                viterbi.reopen(trellis, decoder.transitions, entry)
            else:
                viterbi.fold(trellis, decoder.transitions)
            _absorb_edge(track, decoder.labeller.familiarity)
        if event.kind == events.CLOSE:
            segment_points.absorb(cursor.span, buckets[place_in(buckets, cursor.edge + 1)])
            out[closed].row = event.row
            how = (-1, event.closed_by + 0, event.t)
            closed += _close(decoder.labeller, track, how, ending, out[closed])
    return len(scored.events), closed


@kernel
def label_provisionally(
    decoder: Decoder, trellises: Trellises, slots: Ints, spare: Singles
) -> None:
    """Replaces each slot with the label of its newest step, by the best path so far."""
    labeller = decoder.labeller
    for k in range(len(slots)):
        track = _track(trellises, slots[k])
        cursor, front = track.trellis.cursor, track.trellis.scores[FRONT]
        state = best_state(front, decoder.zeros)
        switched = track.trellis.first_cuts[state] != viterbi.UNCUT
        for m in range(len(spare)):
            spare[m] = 0 if switched else track.familiarity[m]
        for step in range(cursor.edge + 1, cursor.newest + 1):
            cell = track.buckets[place_in(track.buckets, step)].cell
            for m in range(len(spare)):
                spare[m] += labeller.familiarity[cell, m]
        steps = cursor.newest - cursor.edge + (0 if switched else cursor.steps)
        slots[k] = label_of(labeller, Evidence(state, steps, front, spare, decoder.zeros))[0]


@inlined
def _track(trellises: Trellises, slot: int) -> _Track:
    trellis = Trellis(
        trellises.cursors[slot],
        trellises.scores[slot],
        trellises.first_cuts[slot],
        trellises.switch_bias[slot],
        trellises.spare_scores,
        trellises.spare_cuts,
    )
    return _Track(slot, trellis, trellises.familiarity[slot], trellises.buckets[slot])


@kernel_helper
def _open(track: _Track, prior: Singles, resumed: bool) -> None:
    cursor = track.trellis.cursor
    viterbi.begin(track.trellis, prior)
    _forget_segment(cursor, track.familiarity)
    cursor.index = cursor.index if resumed else 0
    for k in range(len(track.buckets)):
        track.buckets[k].points = 0


@kernel_helper
def _absorb_edge(track: _Track, familiarity: Singles) -> None:
    """Gives the open segment the points of the step that has just left the trellis."""
    cursor = track.trellis.cursor
    bucket = track.buckets[place_in(track.buckets, cursor.edge)]
    segment_points.absorb(cursor.span, bucket)
    cursor.steps += 1
    here = familiarity[bucket.cell]
    for k in blocks(len(here)):
        track.familiarity[k] += here[k]


@kernel_helper
def _close(
    labeller: Labeller, track: _Track, how: tuple[int, int, float], ending: Singles, out: Closed
) -> int:
    """`how` is the final state (-1 for the best), the reason and the clock.

    Returns 0 for a segment that lies within a bridged gap, and so has no points.
    """
    cursor, scores = track.trellis.cursor, track.trellis.scores[SETTLED]
    state, out.closed_by, out.t_closed = how
    has_points = cursor.span.points > 0
    if has_points:
        state = state if state >= 0 else best_state(scores, ending)
        evidence = Evidence(state, cursor.steps, scores, track.familiarity, ending)
        out.label, confidence = label_of(labeller, evidence)
        out.confidence = rounded(confidence, 1e3)
        out.slot, out.index, out.span = track.slot, cursor.index, cursor.span
        out.t_closed = max(out.t_closed, cursor.span.t_end)  # a point may be ahead of the clock
        cursor.index += 1
    _forget_segment(cursor, track.familiarity)
    return int(has_points)


@kernel_helper
def _forget_segment(cursor: Cursor, familiarity: Singles) -> None:
    cursor.span.points = cursor.steps = 0
    for k in blocks(len(familiarity)):
        familiarity[k] = 0
