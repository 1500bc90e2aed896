"""The default emissions: how well a step's heading fits each state's flow at that place.

The states are the agents, a ring of constant headings for `unknown`, and `stationary`. Headings
leave the walker's own pace out of it. People keep to one side of the flow for a while, so a Kalman
filter for each track and state follows that offset, and only its surprise counts.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from streamseg.arrays import Floats, Singles
from streamseg.inference.emissions import motion
from streamseg.inference.emissions.flow_field import FlowField, flow_field_of, pace_by_cell
from streamseg.inference.emissions.scorer import IMPOSSIBLE, Scored, States, blank_scores
from streamseg.inference.emissions.weights import WEIGHTS
from streamseg.inference.maths.cells import CELLS, cell_at
from streamseg.inference.maths.linalg import dot, minus, vector
from streamseg.inference.maths.simd import fast_log
from streamseg.inference.tracking import events
from streamseg.inference.tracking.events import BEHIND, Event
from streamseg.kernels.jit import Plain, kernel, kernel_helper, plain
from streamseg.kernels.structs import Structs
from streamseg.kernels.vectors import blocks, nearest_whole, padded, spread, where
from streamseg.model.scaling import FOOTFALL_GRID, Scaling
from streamseg.model.types import Model

HEADINGS = 16

_single = np.float32
_HEADING, _SPREAD, _BIAS = range(3)


class Flow(NamedTuple):
    maps: Singles  # (cells, 3, K): heading, spread and a score for being there
    persistence: Singles  # (K,)
    ends: Singles  # (2, cells, K): the scores for starting and ending there
    pace: Floats  # (cells,)
    jitter: float
    stationary: int  # its state; those after it are padding


class HeadingScorer:
    def __init__(self, model: Model) -> None:
        field = flow_field_of(model)
        flow = flow_of(model, field)
        self._flow = plain(flow)
        agents, width = len(model.agents), flow.maps.shape[2]
        usual = np.average(field.presence, axis=1, weights=np.exp(field.presence))
        familiarity = np.zeros((CELLS, width), _single)
        familiarity[:, :agents] = field.presence.T - usual
        self.states = States(
            switch_scores(model, flow),
            used=flow.stationary + 1,
            stationary=flow.stationary,
            shortest=WEIGHTS.shortest,
            familiarity=familiarity,
        )
        self.filter_type: np.dtype[Any] = np.dtype((_single, (2, width)))  # means, then variances

    def score(self, events: Structs[Event], filters: Singles) -> Scored:
        scored = blank_scores(events, self.states)
        _score(self._flow, (*scored,), filters, np.empty(scored.scores.shape[1], _single))
        return scored


def flow_of(model: Model, field: FlowField) -> Flow:
    agents, weights = len(model.agents), WEIGHTS
    stationary = agents + HEADINGS
    states = padded(stationary + 1)
    maps, ends = np.zeros((CELLS, 3, states), _single), np.zeros((2, CELLS, states), _single)
    maps[:, _HEADING, :agents] = field.heading.T
    maps[:, _HEADING, agents:stationary] = np.arange(HEADINGS) * 2 * np.pi / HEADINGS
    maps[:, _SPREAD] = weights.unknown_spread
    maps[:, _SPREAD, :agents] = field.spread.T + weights.least_spread
    if model.gates is not None:  # it keeps rare routes, and a few walks understate the spread
        walks = np.array([agent.weight for agent in model.agents]) * model.training.walks
        maps[:, _SPREAD, :agents] += weights.one_walk_spread / np.maximum(walks, 1)
    maps[:, _BIAS, :agents] = weights.presence * field.presence.T
    maps[:, _BIAS, agents:] = weights.unknown_step
    maps[:, _BIAS, stationary + 1 :] = IMPOSSIBLE
    persistence = np.full(states, weights.unknown_persistence, _single)
    persistence[:agents] = weights.persistence
    shares = np.log([agent.weight * agents for agent in model.agents])
    ends[0, :, :agents] = weights.start * field.start.T + shares
    ends[0, :, agents:stationary] = weights.unknown_start
    ends[0, :, stationary + 1 :] = IMPOSSIBLE
    ends[1, :, :agents] = weights.end * field.end.T
    size = Scaling.of(model.bounds).size
    pace = pace_by_cell(model.motion.pace / size)
    return Flow(maps, persistence, ends, pace, model.motion.jitter / size, stationary)


def switch_scores(model: Model, flow: Flow) -> Singles:
    """A flat cost, eased between agents that the training tracks often switched between.

    Switching to a rare route costs more.
    """
    agents, weights = len(model.agents), WEIGHTS
    toll = np.zeros(flow.maps.shape[2])
    toll[agents:], toll[flow.stationary] = weights.unknown_switch, weights.still_switch
    score = np.add.outer(toll, toll) - model.switch_cost
    leaving = model.transitions * (1 - np.eye(agents))
    evenly = leaving.sum(axis=1, keepdims=True) / max(agents - 1, 1) + 1e-300
    score[:agents, :agents] += weights.preference * np.log(np.clip(leaving / evenly, 0.25, 4))
    if model.gates is not None:
        score[:, :agents] += np.log(
            np.minimum([agent.weight * agents for agent in model.agents], 1)
        )
    np.fill_diagonal(score, 0)
    return score.astype(_single)


@kernel
def _score(tables: Plain, scored: Plain, filters: Singles, spare: Singles) -> None:
    flow, weights, (event_list, out, switch_bias) = Flow(*tables), WEIGHTS, Scored(*scored)
    for i in range(len(event_list)):
        event = event_list[i]
        around = event.around
        if event.kind == events.STEP:
            step = minus(vector(around[BEHIND]), vector(around[BEHIND - 1]))
            cell = cell_at(
                around[BEHIND, 0] - step[0] / 2, around[BEHIND, 1] - step[1] / 2, FOOTFALL_GRID
            )
            pace = flow.pace[cell]
            noise = weights.wobble + min((weights.slow * pace) ** 2 / dot(step, step), 10.0)
            heading = math.atan2(step[1], step[0])
            _score_headings(flow, cell, (heading, noise), filters[event.slot], out[i], spare)
            still = max(motion.STILL_PACES * pace, motion.STILL_JITTERS * flow.jitter)
            speed = max(motion.least_speed(around, event.number, event.ahead), 1e-3 * still)
            middle = vector(around[motion.STILL_STEPS])
            before, after = minus(middle, vector(around[0])), minus(vector(around[-1]), middle)
            if motion.is_creeping(before, after, pace, flow.jitter):
                speed = max(speed, 2 * still)
            stillness = weights.still * float(fast_log(_single(still / speed)))
            out[i, flow.stationary] = min(stillness - 0.5, weights.still_most)
            turn = motion.turn_before(around, 2 * still)
            switch_bias[i] = (
                0 if math.isnan(turn) else weights.turn * (min(turn, weights.sharpest_turn) - 1)
            )
            if event.number <= weights.shortest:
                switch_bias[i] = IMPOSSIBLE
        elif event.kind == events.OPEN or event.kind == events.CLOSE:
            cell = cell_at(around[BEHIND, 0], around[BEHIND, 1], FOOTFALL_GRID)
            side, own = int(event.kind == events.CLOSE), filters[event.slot]
            # A track that was cut short says nothing of where it was going.
            telling = not side or event.closed_by in (events.BY_END, events.BY_TIMEOUT)
            for k in blocks(out.shape[1]):
                out[i][k] = where(spread(telling), flow.ends[side, cell][k], 0)
                own[0][k], own[1][k] = 0, flow.maps[cell, _SPREAD][k]


@kernel_helper
def _score_headings(
    flow: Flow, cell: int, seen: tuple[float, float], offset: Singles, out: Singles, spare: Singles
) -> None:
    """One step of K scalar Kalman filters, whose state is the offset from each state's flow.

        offset[t]  = a offset[t-1] + N(0, (1 - a^2) spread)
        heading[t] = flow + offset[t] + N(0, noise)

    `seen` is the heading and its noise, and `offset` the filters' means and variances, (2, K).
    `out`, (K,), gets the innovation's log-density, with Student's tails in place of a normal's.
    The filter is that of Särkkä, Bayesian Filtering and Smoothing (2013), chapter 4.
    """
    heading, noise = _single(seen[0]), _single(seen[1])
    tails = _single(WEIGHTS.tails)
    weight, one, circle = _single(WEIGHTS.heading / 2), _single(1), _single(2 * math.pi)
    maps, means, variances = flow.maps[cell], offset[0], offset[1]
    for k in blocks(len(out)):
        keep = flow.persistence[k]
        prior_mean = keep * means[k]
        prior_variance = keep * keep * variances[k] + (one - keep * keep) * maps[_SPREAD][k]
        innovation = heading - maps[_HEADING][k] - prior_mean
        innovation -= circle * nearest_whole(innovation * (one / circle))
        variance = prior_variance + noise
        precision = one / variance
        out[k], spare[k] = one + innovation * innovation * precision * (one / tails), variance
        gain = prior_variance * precision
        means[k], variances[k] = prior_mean + gain * innovation, gain * noise
    for k in blocks(len(out)):  # two short loops keep the processor busier than a long one
        out[k] = maps[_BIAS][k] - weight * ((tails + one) * fast_log(out[k]) + fast_log(spare[k]))
