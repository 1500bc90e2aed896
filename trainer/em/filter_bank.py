"""All agents' filters over whole walks, with no prior on the first state.

Covariances and gains depend on the step's number alone, so they are tabulated once and the pass
over the points moves only means, for all agents at a time.
"""

from typing import Any, NamedTuple

import numpy as np

from streamseg.arrays import Floats
from streamseg.kernels.jit import kernel
from streamseg.model.mixture import Mixture

from ..prepare.walks import Walks

SETTLED = 1e-13


class Gains(NamedTuple):
    """By step number, up to where the filter settles. Agents come last, to vectorise."""

    precision: Floats  # of the innovation, (T, 2, 2, M)
    log_scale: Floats  # of its density, (T, M)
    gain: Floats  # for the current state, (T, 2, 2, M)
    first_gain: Floats  # for the first state, (T, 2, 2, M)
    covariance: Floats  # of the current state, (T, 2, 2, M)
    first_covariance: Floats  # of the first state, (T, 2, 2, M)
    transition: Floats  # (2, 2, M)
    drift: Floats  # (2, M)


def tabulate_gains(mixture: Mixture, longest: int) -> Gains:
    a, q, r = mixture.transition, mixture.process_noise, mixture.observation_noise
    current = first = cross = r  # cross is Cov(first state, current state)
    zero = np.zeros_like(r)
    rows: list[tuple[Any, ...]] = [(zero, zero[:, 0, 0], zero, zero, current, first)]
    while len(rows) < longest and np.abs(cross).max() > SETTLED * np.abs(r).max():
        prior, cross = a @ current @ a.mT + q, cross @ a.mT
        precision = np.linalg.inv(prior + r)
        gain, first_gain = prior @ precision, cross @ precision
        current, first = gain @ r, first - first_gain @ cross.mT
        cross = first_gain @ r
        log_scale = 0.5 * np.log(np.linalg.det(precision)) - np.log(2 * np.pi)
        rows.append((precision, log_scale, gain, first_gain, current, first))
    tables = [np.moveaxis(np.array(column), 1, -1) for column in zip(*rows, strict=True)]
    systems = [np.moveaxis(field, 0, -1) for field in (a, mixture.drift)]
    return Gains(*map(np.ascontiguousarray, tables + systems))


def filter_walks(walks: Walks, gains: Gains, start: int, stop: int) -> Floats:
    """Per walk and agent: log p(y), then the means of the first and last states. (K, 5, M)"""
    result = np.zeros((stop - start, 5, gains.drift.shape[1]))
    _filter(walks, gains, start, result)
    return result


@kernel
def _filter(walks: Walks, gains: Gains, start: int, result: Floats) -> None:
    a, b, agents = gains.transition, gains.drift, gains.drift.shape[1]
    for k in range(start, start + len(result)):
        out, first = result[k - start], walks.edges[k]
        for m in range(agents):
            out[1, m] = out[3, m] = walks.xy[first, 0]
            out[2, m] = out[4, m] = walks.xy[first, 1]
        for row in range(first + 1, walks.edges[k + 1]):
            age = min(row - first, len(gains.gain) - 1)
            p, g, h = gains.precision[age], gains.gain[age], gains.first_gain[age]
            x, y = walks.xy[row, 0], walks.xy[row, 1]
            for m in range(agents):
                prior_x = a[0, 0, m] * out[3, m] + a[0, 1, m] * out[4, m] + b[0, m]
                prior_y = a[1, 0, m] * out[3, m] + a[1, 1, m] * out[4, m] + b[1, m]
                ex, ey = x - prior_x, y - prior_y
                distance = p[0, 0, m] * ex * ex + 2 * p[0, 1, m] * ex * ey + p[1, 1, m] * ey * ey
                out[0, m] += gains.log_scale[age, m] - 0.5 * distance
                out[1, m] += h[0, 0, m] * ex + h[0, 1, m] * ey
                out[2, m] += h[1, 0, m] * ex + h[1, 1, m] * ey
                out[3, m] = prior_x + g[0, 0, m] * ex + g[0, 1, m] * ey
                out[4, m] = prior_y + g[1, 0, m] * ex + g[1, 1, m] * ey
