"""Baum-Welch for the transition matrix alone. The emissions and the first state are given."""

import math
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Floats, Ints
from streamseg.kernels.jit import kernel

from ..parallel import in_chunks

FIRST_STAY = 0.95
MOST_ITERATIONS = 20
TOLERANCE = 1e-4  # the gain for each observation, in nats
IMAGINED_SWITCHES = 0.1  # out of each state, so that no transition is impossible


class Sequences(NamedTuple):
    log_likelihood: Floats  # of each observation under each state, (N, M)
    edges: Ints  # sequence k is rows `edges[k]` to `edges[k + 1]`


def fit_transitions(sequences: Sequences, initial: Floats) -> Floats:
    states = len(initial)
    transitions: Floats = FIRST_STAY * np.eye(states) + (1 - FIRST_STAY) / states
    likelihood, before = _relative(sequences), -math.inf
    for _ in range(MOST_ITERATIONS):
        counts, score = _count(likelihood, sequences.edges, initial, transitions)
        counts += IMAGINED_SWITCHES / states
        transitions = counts / counts.sum(axis=1, keepdims=True)
        if score - before < TOLERANCE * len(likelihood):
            break
        before = score
    return transitions


def _relative(sequences: Sequences) -> Floats:
    rows = sequences.log_likelihood.astype(np.float64)
    return np.asarray(np.exp(np.maximum(rows - rows.max(axis=1, keepdims=True), -200)))


def _count(
    likelihood: Floats, edges: Ints, initial: Floats, transitions: Floats
) -> tuple[Floats, float]:
    reverse = np.ascontiguousarray(transitions.T)

    def work(start: int, stop: int) -> tuple[Floats, float]:
        part, flows = edges[start : stop + 1], np.zeros_like(transitions)
        rows, states = part[-1] - part[0], len(initial)
        room = np.zeros((rows, states)), np.zeros(rows), np.empty(states), np.empty(states)
        return flows, _forward_backward(
            likelihood, part, (initial, transitions, reverse), room, flows
        )

    flows, scores = zip(*in_chunks(work, len(edges) - 1), strict=True)
    return np.sum(flows, axis=0) * transitions, sum(scores)


@kernel
def _forward_backward(
    likelihood: Floats,
    edges: Ints,
    chain: tuple[Floats, Floats, Floats],
    room: tuple[Floats, Floats, Floats, Floats],
    flows: Floats,
) -> float:
    """Adds the expected counts, short of their factor a[i, j], and returns the log-likelihood."""
    (initial, transitions, reverse), (forward, scale, backward, ahead) = chain, room
    states, first, score = len(initial), edges[0], 0.0
    for k in range(len(edges) - 1):
        start, stop = edges[k] - first, edges[k + 1] - first
        for t in range(start, stop):
            for i in range(states if t > start else 0):
                share = forward[t - 1, i]
                for j in range(states):
                    forward[t, j] += share * transitions[i, j]
            for j in range(states):
                forward[t, j] = (forward[t, j] if t > start else initial[j]) * likelihood[
                    first + t, j
                ]
                scale[t] += forward[t, j]
            for j in range(states):
                forward[t, j] /= scale[t]
            score += math.log(scale[t])
        for j in range(states):
            backward[j] = 1.0
        for t in range(stop - 1, start, -1):
            for j in range(states):
                ahead[j], backward[j] = likelihood[first + t, j] * backward[j] / scale[t], 0.0
            for i in range(states):
                share, onward = forward[t - 1, i], ahead[i]
                for j in range(states):
                    flows[i, j] += share * ahead[j]
                    backward[j] += reverse[i, j] * onward
    return score
