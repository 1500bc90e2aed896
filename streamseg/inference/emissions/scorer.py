"""What the decoder needs of a method: the HMM's states, and the scores of events under them."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from streamseg.arrays import Singles
from streamseg.inference.tracking.events import Event
from streamseg.kernels.jit import borrow
from streamseg.kernels.structs import Structs

IMPOSSIBLE = np.float32(-1e30)  # a log-probability, kept finite so that sums of it stay ordered


class States(NamedTuple):
    """The agents come first. K counts the padding, which fills vector registers."""

    switch_scores: Singles  # log-probability from the row's state to the column's, (K, K)
    used: int  # states from here on are padding
    stationary: int  # its state, or -1 if the method has none
    shortest: int  # steps in a segment
    familiarity: Singles  # an agent's log-density in each cell, less its average, (cells, K)


class Scored(NamedTuple):
    """A row for each of N events. Those of points are left unset."""

    events: Structs[Event]
    scores: Singles  # log-likelihood of an opening, a step or a close, (N, K)
    switch_bias: Singles  # added to a switch just before a step; IMPOSSIBLE forbids one, (N,)


class Scorer(Protocol):
    """One method's emissions for one model. All that changes is in the callers' `filters`."""

    states: States
    filter_type: np.dtype[Any]  # of one track's Kalman filters

    def score(self, events: Structs[Event], filters: NDArray[Any]) -> Scored:
        """Moves the filters, which are indexed by slot. The next call overwrites the result."""


def blank_scores(events: Structs[Event], states: States) -> Scored:
    width = len(states.switch_scores)
    scores = borrow("scores", len(events) * width, np.float32).reshape(-1, width)
    return Scored(events, scores, borrow("switch_bias", len(events), np.float32))
