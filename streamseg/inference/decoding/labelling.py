"""The label of a segment, chosen when it closes, and the confidence in it."""

import math
from typing import NamedTuple

from streamseg.arrays import Singles
from streamseg.inference.emissions.weights import JUDGEMENT
from streamseg.kernels.jit import kernel_helper


class Labeller(NamedTuple):
    """A label is an agent's place, or `agents` for stationary, or `agents + 1` for unknown."""

    agents: int
    stationary: int  # its state, after those of the constant headings; -1 in the paper's methods
    familiarity: Singles  # an agent's log-density in each cell, less its average, (cells, K)


class Evidence(NamedTuple):
    state: int  # that the decoder ended in
    steps: int
    scores: Singles  # of each state over the whole segment
    familiarity: Singles  # summed over its steps
    ending: Singles


@kernel_helper
def label_of(labeller: Labeller, evidence: Evidence) -> tuple[int, float]:
    agents, judgement, scores = labeller.agents, JUDGEMENT, evidence.scores
    if labeller.stationary < 0:
        return evidence.state, _share(evidence, evidence.state, agents, 1.0, 0.0)
    if evidence.steps == 0:
        return agents + 1, 0.0
    free = scores[agents]  # the best score without any agent
    for k in range(agents, labeller.stationary):
        free = max(free, scores[k])
    if evidence.state == labeller.stationary:
        return agents, _sigmoid(judgement.temper * (scores[evidence.state] - free))
    best, top = 0, -math.inf
    for m in range(agents):
        merit = judgement.temper * scores[m] + judgement.ending * evidence.ending[m]
        if merit > top:
            best, top = m, merit
    support = scores[best] - free + judgement.familiarity * evidence.familiarity[best]
    explained = _sigmoid(judgement.sharpness * (support / evidence.steps - judgement.least_support))
    if explained < 0.5:
        return agents + 1, 2 * (0.5 - explained)
    return best, explained * _share(
        evidence, best, agents, judgement.temper, judgement.trusted_ending
    )


@kernel_helper
def _share(evidence: Evidence, chosen: int, agents: int, temper: float, ending: float) -> float:
    """The softmax of the chosen agent."""
    total = 0.0
    for m in range(agents):
        lead = temper * (evidence.scores[m] - evidence.scores[chosen])
        total += math.exp(min(lead + ending * (evidence.ending[m] - evidence.ending[chosen]), 50.0))
    return 1 / total


@kernel_helper
def _sigmoid(x: float) -> float:
    return 1 / (1 + math.exp(min(-x, 50.0)))
