"""The Kalman filter and smoother of one agent, step by step. The state is seen directly."""

from typing import NamedTuple

from streamseg.arrays import Floats
from streamseg.inference.maths.linalg import (
    IDENTITY,
    Matrix,
    Vector,
    add,
    apply,
    inverse,
    matrix,
    minus,
    plus,
    sandwich,
    store_matrix,
    store_vector,
    subtract,
    times,
    transpose,
    vector,
)
from streamseg.kernels.jit import kernel_helper
from streamseg.model.mixture import Mixture


class System(NamedTuple):
    transition: Matrix  # A
    drift: Vector  # b
    process_noise: Matrix  # Q
    observation_noise: Matrix  # R


class Belief(NamedTuple):
    mean: Vector
    covariance: Matrix


@kernel_helper
def system_of(mixture: Mixture, m: int) -> System:
    return System(
        matrix(mixture.transition[m]),
        vector(mixture.drift[m]),
        matrix(mixture.process_noise[m]),
        matrix(mixture.observation_noise[m]),
    )


@kernel_helper
def load(cell: Floats) -> Belief:
    """A belief from a (3, 2) array: its mean, then its covariance."""
    return Belief(vector(cell[0]), matrix(cell[1:]))


@kernel_helper
def store(cell: Floats, belief: Belief) -> None:
    store_vector(cell[0], belief.mean)
    store_matrix(cell[1:], belief.covariance)


@kernel_helper
def predict(system: System, belief: Belief) -> Belief:
    mean = plus(apply(system.transition, belief.mean), system.drift)  # A m + b
    spread = sandwich(system.transition, belief.covariance)
    return Belief(mean, add(spread, system.process_noise))  # A P A' + Q


@kernel_helper
def condition(prior: Belief, seen: Vector, noise: Matrix) -> Belief:
    gain = times(prior.covariance, inverse(add(prior.covariance, noise)))  # K = P (P + R)^-1
    mean = plus(prior.mean, apply(gain, minus(seen, prior.mean)))
    # Joseph form, which stays symmetric: (I - K) P (I - K)' + K R K'
    kept = sandwich(subtract(IDENTITY, gain), prior.covariance)
    return Belief(mean, add(kept, sandwich(gain, noise)))


@kernel_helper
def smooth(system: System, filtered: Belief, later: Belief) -> tuple[Belief, Matrix]:
    """One step back from the smoothed belief `later`. Also gives Cov(x[t+1], x[t])."""
    prior = predict(system, filtered)
    ahead = times(filtered.covariance, transpose(system.transition))
    gain = times(ahead, inverse(prior.covariance))  # J = P A' (A P A' + Q)^-1
    mean = plus(filtered.mean, apply(gain, minus(later.mean, prior.mean)))
    change = sandwich(gain, subtract(later.covariance, prior.covariance))
    return Belief(mean, add(filtered.covariance, change)), times(later.covariance, transpose(gain))
