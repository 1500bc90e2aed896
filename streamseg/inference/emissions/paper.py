"""The paper's emissions: blocks of three smoothed states, scored by the agents' dynamics alone.

A live feed has no whole track to smooth, so a state is smoothed with the positions up to two
steps after it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from streamseg.arrays import Floats
from streamseg.inference.emissions.scorer import IMPOSSIBLE, Scored, States, blank_scores
from streamseg.inference.maths import kalman
from streamseg.inference.maths.cells import CELLS
from streamseg.inference.maths.kalman import Belief, System
from streamseg.inference.maths.linalg import apply, determinant, dot, inverse, minus, plus, vector
from streamseg.inference.tracking import events
from streamseg.inference.tracking.events import AHEAD, BEHIND, Event
from streamseg.kernels.jit import kernel, kernel_helper
from streamseg.kernels.structs import Structs
from streamseg.kernels.vectors import padded
from streamseg.model.mixture import Mixture
from streamseg.model.scaling import Scaling
from streamseg.model.types import Model

BLOCK = 3


class Blocks(NamedTuple):
    mixture: Mixture
    overlap: bool


class PaperScorer:
    def __init__(self, model: Model) -> None:
        agents = len(model.agents)
        self._blocks = Blocks(Mixture.of(model.agents, Scaling.of(model.bounds)), model.overlap)
        self.states = States(
            np.pad(np.log(model.transitions).astype(np.float32), (0, padded(agents) - agents)),
            used=agents,
            stationary=-1,
            shortest=1,
            familiarity=np.zeros((CELLS, padded(agents)), np.float32),
        )
        # For each agent, a belief about the state where the next step begins.
        self.filter_type: np.dtype[Any] = np.dtype((np.float64, (3, 2, agents)))

    def score(self, events: Structs[Event], filters: Floats) -> Scored:
        scored = blank_scores(events, self.states)
        _score(self._blocks, scored, filters, np.empty((AHEAD + 2, 3, 2)))
        return scored


@kernel
def _score(blocks: Blocks, result: Scored, filters: Floats, states: Floats) -> None:
    """`states` is room to work in."""
    event_list, out, switch_bias = result
    for i in range(len(event_list)):
        event = event_list[i]
        if event.kind == events.STEP:
            # Without overlap the step between two blocks is not scored, and only there can the
            # agent change. With it, each step begins a block that also holds the next step.
            between = not blocks.overlap and event.number % BLOCK == 0
            switch_bias[i] = 0 if between or (blocks.overlap and event.number > 1) else IMPOSSIBLE
            scored = 0 if between else 1 + int(blocks.overlap and event.ahead > 0)
        for m in range(filters.shape[3], out.shape[1]):
            out[i, m] = IMPOSSIBLE
        for m in range(filters.shape[3]):
            system, own = kalman.system_of(blocks.mixture, m), filters[event.slot, :, :, m]
            if event.kind == events.STEP:
                out[i, m] = max(_score_step(system, event, scored, own, states), -1e6)
            elif event.kind == events.OPEN:
                kalman.store(own, Belief(vector(event.around[BEHIND]), system.observation_noise))
                out[i, m] = math.log(blocks.mixture.weight[m])
            elif event.kind == events.CLOSE:
                out[i, m] = 0


@kernel_helper
def _score_step(system: System, event: Event, scored: int, own: Floats, states: Floats) -> float:
    """The log-density of the first `scored` steps from this one on. Moves the filter `own`."""
    belief = kalman.load(own)
    for k in range(event.ahead + 1):
        kalman.store(states[k], belief)
        seen = vector(event.around[BEHIND + k])
        belief = kalman.condition(kalman.predict(system, belief), seen, system.observation_noise)
        if k == 0:
            kalman.store(own, belief)
    precision, total = inverse(system.process_noise), 0.0
    log_scale = -0.5 * math.log(4 * math.pi**2 * determinant(system.process_noise))
    for k in range(event.ahead, -1, -1):
        earlier = kalman.smooth(system, kalman.load(states[k]), belief)[0]
        if k < scored:
            miss = minus(belief.mean, plus(apply(system.transition, earlier.mean), system.drift))
            total += log_scale - 0.5 * dot(miss, apply(precision, miss))
        belief = earlier
    return total
