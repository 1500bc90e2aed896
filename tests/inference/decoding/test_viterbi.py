"""The fixed-lag Viterbi against enumeration of every path."""

from itertools import product

import numpy as np
import pytest

from streamseg.inference.decoding import decoder as decoding
from streamseg.inference.decoding.labelling import Labeller
from streamseg.inference.decoding.segmenter import EVIDENCE_STEPS
from streamseg.inference.decoding.viterbi import transitions_of
from streamseg.inference.emissions.scorer import IMPOSSIBLE, Scored
from streamseg.inference.emissions.weights import Weights
from streamseg.inference.ingest.validation import Row
from streamseg.inference.maths.cells import CELLS
from streamseg.inference.tracking import events
from streamseg.kernels.vectors import padded, with_padding

STATES, STEPS = 3, 7
PATHS = np.array(list(product(range(STATES), repeat=STEPS + 1)))
SWITCHES = PATHS[:, 1:] != PATHS[:, :-1]


def problem(seed):
    """Scores for the start, each step and the end; transitions; and a bias before each step."""
    random = np.random.default_rng(seed)
    scores = random.normal(0, 2, (STEPS + 2, STATES)).astype(np.float32)
    transitions = np.log(random.dirichlet(np.ones(STATES), STATES) + np.eye(STATES))
    switch_bias = np.where(random.random(STEPS) < 0.2, IMPOSSIBLE, random.normal(0, 1, STEPS))
    return scores, transitions.astype(np.float32), switch_bias.astype(np.float32)


def decoded(scores, transitions, switch_bias, lag, shortest=1, patience=0):
    states, width = len(transitions), padded(len(transitions))
    scores, transitions = with_padding(scores, IMPOSSIBLE), np.pad(transitions, (0, width - states))
    labeller = Labeller(states, -1, np.zeros((CELLS, width), np.float32))
    zeros = np.zeros(width, np.float32)
    decoder = decoding.Decoder(
        transitions_of(transitions, states, shortest), labeller, zeros, 1000, lag, patience
    )
    event_list = np.zeros(2 * STEPS + 3, events.Event.dtype)
    event_list["kind"] = [
        events.OPEN,
        events.POINT,
        *[events.POINT, events.STEP] * STEPS,
        events.CLOSE,
    ]
    event_list["number"] = np.arange(len(event_list)) // 2
    rows, row_bias = (
        np.zeros((len(event_list), width), np.float32),
        np.zeros(len(event_list), np.float32),
    )
    rows[event_list["kind"] != events.POINT], row_bias[event_list["kind"] == events.STEP] = (
        scores,
        switch_bias,
    )
    closed = np.zeros(2 * STEPS + 4, decoding.Closed.dtype)
    trellises = decoding.new_trellises(decoder, lag, slots=1)
    scored = Scored(event_list, rows, row_bias)
    _, count = decoding.decode(decoder, trellises, scored, 0, Row.array(0), closed)
    return np.repeat(closed["label"][:count], closed["span"]["points"][:count]).tolist()


def running_scores(scores, transitions, switch_bias):
    """Of every path, after each step and then after the end."""
    moves = np.where(switch_bias > IMPOSSIBLE, transitions[PATHS[:, :-1], PATHS[:, 1:]], 0.0)
    terms = scores[np.arange(STEPS + 1), PATHS].astype(float)
    terms[:, 1:] += moves + SWITCHES * switch_bias.astype(float)
    return np.column_stack([terms, scores[-1, PATHS[:, -1]]]).cumsum(axis=1)


@pytest.mark.parametrize("seed", range(40))
def test_a_lag_as_long_as_the_track_gives_the_best_path(seed):
    best = PATHS[running_scores(*problem(seed))[:, -1].argmax()]
    assert decoded(*problem(seed), lag=STEPS) == best.tolist()


@pytest.mark.parametrize("states", [37, 64, 65, 150])
def test_many_states_give_the_path_of_the_textbook_recurrence(states):
    for seed in range(20):
        random = np.random.default_rng(seed)
        scores = random.normal(0, 4, (STEPS + 2, states)).astype(np.float32)
        transitions = (random.normal(-6, 2, (states, states)) * (1 - np.eye(states))).astype("f4")
        front, paths = scores[0].astype(float), np.arange(states)[:, None]
        for emission in scores[1:-1]:
            moves = front[:, None] + transitions
            front = moves.max(axis=0) + emission
            paths = np.column_stack([paths[moves.argmax(axis=0)], np.arange(states)])
        best = paths[(front + scores[-1]).argmax()]
        assert decoded(scores, transitions, np.zeros(STEPS), lag=STEPS) == best.tolist()


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_a_short_lag_commits_boundaries_and_leaves_labels_open(lag):
    for seed in range(60):
        running, allowed = running_scores(*problem(seed)), np.ones(len(PATHS), bool)
        for step in range(1, STEPS + 1):
            best = np.where(allowed, running[:, min(step + lag, STEPS + 1)], -np.inf).argmax()
            allowed &= SWITCHES[:, step - 1] == SWITCHES[best, step - 1]
            if SWITCHES[best, step - 1]:
                allowed &= PATHS[:, step - 1] == PATHS[best, step - 1]
        expected = PATHS[np.where(allowed, running[:, -1], -np.inf).argmax()]
        assert decoded(*problem(seed), lag) == expected.tolist()


def by_the_rules(scores, transitions, switch_bias, lag, shortest, patience):
    """Each decision takes the best of all paths so far, and binds the paths that may follow."""
    switch_bias, opened = switch_bias.copy(), 0
    allowed = considered = np.ones(len(PATHS), bool)

    def first_switch(among):
        running = running_scores(scores, transitions, switch_bias)[:, min(step + lag, STEPS + 1)]
        best = np.where(among, running, -np.inf).argmax()
        switches = [k for k in range(opened + 1, step + 1) if SWITCHES[best, k - 1]]
        return (switches[0], PATHS[best, switches[0] - 1]) if switches else (None, None)

    for step in range(1, STEPS + 1):
        when, left = first_switch(considered)
        if when and when < step - patience:  # too late to make up for, so forget such paths
            considered = allowed
            when, left = first_switch(considered)
        allowed = allowed & (SWITCHES[:, step - 1] == bool(when))
        if when:
            allowed = considered = allowed & (PATHS[:, step - 1] == left)
            switch_bias[step - 1], opened = 0, step
            switch_bias[step : step + min(shortest - 1, lag)] = IMPOSSIBLE
    total = running_scores(scores, transitions, switch_bias)[:, -1]
    return PATHS[np.where(allowed, total, -np.inf).argmax()].tolist()


@pytest.mark.parametrize("lag_steps", [2, 4, 5, 8])
def test_the_default_methods_shortest_segment_and_patience(lag_steps):
    rules = lag_steps - events.AHEAD, Weights().shortest, max(EVIDENCE_STEPS - lag_steps, 0)
    differences = 0
    for seed in range(40):
        scores, transitions, switch_bias = problem(seed)
        np.fill_diagonal(transitions, 0)  # staying is free in that method
        found = decoded(scores, transitions, switch_bias, *rules)
        assert found == by_the_rules(scores, transitions, switch_bias, *rules)
        differences += found != decoded(scores, transitions, switch_bias, rules[0])
    assert differences
