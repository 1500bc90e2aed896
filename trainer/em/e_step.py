"""The E step: each walk's agent, unseen steps and states, summed into moments.

For a walk y with i unseen steps before it and j after, under agent m:

    p(y, m) = weight[m] p(y | m) (sum over i of Poisson(i) start(x[0], i))
                                 (sum over j of Poisson(j) end(x[T], j))

p(y | m) comes from a Kalman filter with a flat prior, (K, M) for K walks and M agents. `start` and
`end` are the beliefs carried over that many steps, integrated over the walk's first and last
states. The moments come from a Rauch-Tung-Striebel smoother, weighted by p(m | y); `Moments` gives
their shapes. The source is Tamaki, Ogawa, Raytchev and Kaneda (2019), with the corrections in
docs/method.md.

Given its points, a walk's first and last states are taken as independent, which splits the sum
over pairs of unseen counts into two short sums. Their true correlation shrinks geometrically
with the walk's length.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from streamseg.arrays import Floats, Ints
from streamseg.inference.maths import kalman
from streamseg.inference.maths.beliefs import (
    MOST_UNSEEN,
    PropagatedBelief,
    propagate_end,
    propagate_start,
)
from streamseg.inference.maths.kalman import Belief, System
from streamseg.inference.maths.linalg import (
    Matrix,
    Vector,
    add,
    apply,
    determinant,
    dot,
    inverse,
    matrix,
    minus,
    outer,
    plus,
    sandwich,
    subtract,
    times,
    transpose,
    vector,
)
from streamseg.kernels.jit import kernel, kernel_helper
from streamseg.model.mixture import Mixture

from ..parallel import in_chunks
from ..prepare.walks import Walks
from . import unseen_steps
from .filter_bank import Gains, filter_walks, tabulate_gains

NEGLIGIBLE_NATS = 18.0


class Terms(NamedTuple):
    """Which of iMDA's additions weigh a walk's agent. The original MDA has neither."""

    poisson: bool = True
    beliefs: bool = True

    @classmethod
    def of(cls, options: dict[str, Any]) -> "Terms":
        """From the fields of TrainOptions."""
        improved = options["method"] != "mda"
        return cls(improved and options["poisson"], improved and options["beliefs"])


class Moments(NamedTuple):
    """Sums over walks, weighted by responsibility."""

    steps: Floats  # of (x[t], x[t-1], 1), (M, 5, 5)
    residuals: Floats  # of (y - x, 1), (M, 3, 3)
    start: Floats  # of (x, 1) at the start belief, (M, 3, 3)
    end: Floats  # and at the end belief
    unseen: Floats  # of the unseen counts before and after, (2, M)


class Expectation(NamedTuple):
    log_likelihood: Floats  # (K,)
    responsibility: Floats  # (K, M)
    moments: Moments


class _Sums(NamedTuple):
    steps: Floats
    residuals: Floats
    ends: Floats  # of (x, 1) at first and last points by unseen count, (2, M, S, 3, 3)


def expect(mixture: Mixture, walks: Walks, terms: Terms, known: Ints | None = None) -> Expectation:
    """`known` is each walk's agent, where that is not to be inferred."""
    longest = int(walks.lengths.max())
    gains = tabulate_gains(mixture, longest)
    before = propagate_start(mixture, terms.poisson)
    after = propagate_end(mixture, terms.poisson)
    # No belief's density exceeds that at its own centre, which rules most agents out cheaply.
    ceiling = np.log(mixture.weight)
    for propagated in (before, after) if terms.beliefs else ():
        peak = propagated.log_prior - 0.5 * np.log(np.linalg.det(2 * np.pi * propagated.noise))
        ceiling += np.logaddexp.reduce(peak, axis=1)

    def work(start: int, stop: int) -> tuple[Floats, _Sums]:
        agents = len(mixture.weight)
        ends = np.zeros((2, agents, MOST_UNSEEN + 1, 3, 3))
        sums = _Sums(np.zeros((agents, 5, 5)), np.zeros((agents, 3, 3)), ends)
        filtered = filter_walks(walks, gains, start, stop)
        if known is not None:
            filtered[:, 0][known[start:stop, None] != np.arange(agents)] = -np.inf
        chunk = Walks(walks.xy, walks.edges[start : stop + 1])
        setting = _Setting(mixture, gains, (before, after), ceiling, terms.beliefs)
        log_joint, counts = np.empty((stop - start, agents)), (agents, 2, MOST_UNSEEN + 1)
        room = np.empty(counts), np.empty((*counts, 3, 2)), np.empty((longest, 3, 2))
        _expect_chunk(chunk, filtered, setting, room, sums, log_joint)
        return log_joint, sums

    scores, sums = zip(*in_chunks(work, walks.size), strict=True)
    log_joint = np.concatenate(scores)
    best = log_joint.max(axis=1, keepdims=True)
    odds = np.exp(log_joint - best)
    total = odds.sum(axis=1, keepdims=True)
    steps, residuals, ends = (np.sum(parts, axis=0) for parts in zip(*sums, strict=True))
    steps_before, start = unseen_steps.smooth_to_start(mixture, before, ends[0])
    steps_after, end = unseen_steps.smooth_to_end(mixture, after, ends[1])
    counts = ends[..., 2, 2] @ np.arange(MOST_UNSEEN + 1.0)
    moments = Moments(steps + steps_before + steps_after, residuals, start, end, counts)
    return Expectation((best + np.log(total))[:, 0], odds / total, moments)


class _Setting(NamedTuple):
    mixture: Mixture
    gains: Gains
    propagated: tuple[PropagatedBelief, PropagatedBelief]
    ceiling: Floats
    beliefs: bool


@kernel
def _expect_chunk(
    walks: Walks,
    filtered: Floats,
    setting: _Setting,
    room: tuple[Floats, Floats, Floats],
    sums: _Sums,
    log_joint: Floats,
) -> None:
    """Adds to `sums`, and fills in log p(walk, agent)."""
    agents, (shares, posteriors, states) = len(setting.ceiling), room
    for k in range(len(filtered)):
        seen = walks.xy[walks.edges[k] : walks.edges[k + 1]]
        best, likeliest = -math.inf, 0
        for m in range(agents):
            if filtered[k, 0, m] > filtered[k, 0, likeliest]:
                likeliest = m
        for turn in range(agents):
            m = (likeliest + turn) % agents
            log_joint[k, m] = -math.inf
            if filtered[k, 0, m] + setting.ceiling[m] > best - NEGLIGIBLE_NATS:
                score = filtered[k, 0, m] + math.log(setting.mixture.weight[m])
                for side in range(2):
                    flat = _flat_end(filtered[k], setting.gains, len(seen), m, side)
                    score += _condition_on_belief(
                        flat, setting, m, side, shares[m, side], posteriors[m, side]
                    )
                log_joint[k, m], best = score, max(best, score)
        total = 0.0
        for m in range(agents):
            total += math.exp(log_joint[k, m] - best)
        for m in range(agents):
            if log_joint[k, m] > best - NEGLIGIBLE_NATS:
                weight = math.exp(log_joint[k, m] - best) / total
                first = _add_end(sums.ends[0, m], weight, shares[m, 0], posteriors[m, 0])
                last = _add_end(sums.ends[1, m], weight, shares[m, 1], posteriors[m, 1])
                system = kalman.system_of(setting.mixture, m)
                flat = _flat_end(filtered[k], setting.gains, len(seen), m, 0)
                belief = _replace_factor(
                    Belief(vector(seen[0]), system.observation_noise), flat, first
                )
                _add_walk(sums, m, weight, system, seen, (belief, last), states)


@kernel_helper
def _flat_end(filtered: Floats, gains: Gains, length: int, m: int, side: int) -> Belief:
    """The first (side 0) or last state, given the points but neither belief."""
    table = gains.covariance if side else gains.first_covariance
    covariance = table[min(length, len(table)) - 1]
    return Belief(
        (filtered[1 + 2 * side, m], filtered[2 + 2 * side, m]),
        (covariance[0, 0, m], covariance[0, 1, m], covariance[1, 0, m], covariance[1, 1, m]),
    )


@kernel_helper
def _condition_on_belief(
    flat: Belief, setting: _Setting, m: int, side: int, shares: Floats, posteriors: Floats
) -> float:
    """Joins one end of a walk to its belief by each unseen count. Returns the log evidence."""
    propagated, best = setting.propagated[side], -math.inf
    for count in range(len(shares)):
        ahead = matrix(propagated.map[m, count])
        miss = minus(vector(propagated.target[m, count]), apply(ahead, flat.mean))
        spread = add(sandwich(ahead, flat.covariance), matrix(propagated.noise[m, count]))
        precision = inverse(spread)
        shares[count] = propagated.log_prior[m, count]
        if setting.beliefs:
            log_area = math.log(4 * math.pi**2 * determinant(spread))
            shares[count] -= 0.5 * (dot(miss, apply(precision, miss)) + log_area)
        best = max(best, shares[count])
        gain = times(times(flat.covariance, transpose(ahead)), precision)
        covariance = subtract(flat.covariance, sandwich(gain, spread))
        kalman.store(posteriors[count], Belief(plus(flat.mean, apply(gain, miss)), covariance))
    total = 0.0
    for count in range(len(shares)):
        below = shares[count] - best
        shares[count] = math.exp(below) if below > -2 * NEGLIGIBLE_NATS else 0.0
        total += shares[count]
    for count in range(len(shares)):
        shares[count] /= total
    return best + math.log(total)


@kernel_helper
def _add_end(sums: Floats, weight: float, shares: Floats, posteriors: Floats) -> Belief:
    """Adds one end's moments by unseen count, and returns them merged into one Gaussian."""
    origin = vector(posteriors[0, 0])
    shift, spread = (0.0, 0.0), (0.0, 0.0, 0.0, 0.0)
    for count in range(len(shares)):
        share = shares[count]
        if share > 0:
            belief = kalman.load(posteriors[count])
            _add_state(sums[count], 0, weight * share, belief)
            sums[count, 2, 2] += weight * share
            offset = minus(belief.mean, origin)
            shift = plus(shift, (share * offset[0], share * offset[1]))
            square = add(belief.covariance, outer(offset, offset))
            spread = add(spread, times((share, 0.0, 0.0, share), square))
    return Belief(plus(origin, shift), subtract(spread, outer(shift, shift)))


@kernel_helper
def _replace_factor(belief: Belief, without: Belief, given: Belief) -> Belief:
    """`belief`, with the Gaussian factor that turns `without` into `given`."""
    p, p_without = inverse(belief.covariance), inverse(without.covariance)
    p_given = inverse(given.covariance)
    covariance = inverse(add(p, subtract(p_given, p_without)))
    pull = minus(
        apply(p_given, minus(given.mean, belief.mean)),
        apply(p_without, minus(without.mean, belief.mean)),
    )
    return Belief(plus(belief.mean, apply(covariance, pull)), covariance)


@kernel_helper
def _add_walk(
    sums: _Sums,
    m: int,
    weight: float,
    system: System,
    seen: Floats,
    ends: tuple[Belief, Belief],
    states: Floats,
) -> None:
    """Filters from the first state, then smooths back from the last, adding moments."""
    belief, later = ends
    for t in range(len(seen) - 1):
        kalman.store(states[t], belief)
        prior = kalman.predict(system, belief)
        belief = kalman.condition(prior, vector(seen[t + 1]), system.observation_noise)
    steps, residuals = sums.steps[m], sums.residuals[m]
    for t in range(len(seen) - 1, -1, -1):
        residual = Belief(minus(vector(seen[t]), later.mean), later.covariance)
        _add_state(residuals, 0, weight, residual)
        if t > 0:
            belief, cross = kalman.smooth(system, kalman.load(states[t - 1]), later)
            _add_state(steps, 0, weight, later)
            _add_state(steps, 2, weight, belief)
            _add_block(steps, 0, 2, weight, add(cross, outer(later.mean, belief.mean)))
            _add_block(steps, 2, 0, weight, add(transpose(cross), outer(belief.mean, later.mean)))
            later = belief
    residuals[2, 2] += weight * len(seen)
    steps[4, 4] += weight * (len(seen) - 1)


@kernel_helper
def _add_state(moments: Floats, at: int, weight: float, belief: Belief) -> None:
    """Adds E[x x'] on the diagonal at `at`, and E[x] in the last row and column."""
    mean: Vector = belief.mean
    _add_block(moments, at, at, weight, add(belief.covariance, outer(mean, mean)))
    for axis in range(2):
        moments[at + axis, -1] += weight * mean[axis]
        moments[-1, at + axis] += weight * mean[axis]


@kernel_helper
def _add_block(moments: Floats, row: int, column: int, weight: float, block: Matrix) -> None:
    moments[row, column] += weight * block[0]
    moments[row, column + 1] += weight * block[1]
    moments[row + 1, column] += weight * block[2]
    moments[row + 1, column + 1] += weight * block[3]
