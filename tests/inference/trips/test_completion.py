"""Matching the end of a path with the example trips, against a search of all their legs."""

import numba
import numpy as np
import pytest

from streamseg.inference.trips import completion
from streamseg.inference.trips.atlas import (
    THOUSANDTHS,
    atlas_without_routes,
    starts_an_example,
)
from streamseg.inference.trips.params import TRIP
from streamseg.kernels.vectors import padded
from streamseg.model.types import EXAMPLE_POINTS

match = numba.njit(lambda atlas, path, side, out: completion.match(atlas, path, side, out))
starts_one = numba.njit(lambda atlas, x, y: starts_an_example(atlas, x, y))


def examples_of(random, count):
    """Their points, and their atlas."""
    steps = random.integers(10, 60, (count, EXAMPLE_POINTS, 2)) * random.choice(
        [-1, 1], (count, 1, 2)
    )
    points = random.integers(-400, 400, (count, 1, 2)) + steps.cumsum(axis=1)
    rows = np.column_stack([np.zeros((count, 2), int), points.reshape(count, -1)])
    return points / THOUSANDTHS, atlas_without_routes([], rows)


@pytest.mark.parametrize("count", [1, 8, 13, 200])
@pytest.mark.parametrize("side", [completion.ORIGIN, completion.DESTINATION])
def test_every_example_that_is_near_gets_its_best_leg(count, side):
    random = np.random.default_rng(count)
    points, atlas = examples_of(random, count)
    starts, legs, near = points[:, :-1], np.diff(points, axis=1), 0
    for angle in random.uniform(0, 2 * np.pi, 50):
        end = random.choice(points[:, 5]) + random.normal(0, 0.15, 2)
        heading = np.array([np.cos(angle), np.sin(angle)])
        out = np.empty((2, padded(count)), np.float32)
        match(atlas, end + np.outer([-side, 1 - side], heading), side, out)

        lengths = np.linalg.norm(legs, axis=2)
        along = np.clip(((end - starts) * legs).sum(axis=2) / lengths**2, 0, 1)
        apart = np.linalg.norm(starts + along[..., None] * legs - end, axis=2)
        turn = TRIP.right_angle * (1 - legs @ heading / lengths)
        by_leg = (apart / TRIP.spread_share) ** 2 + np.minimum(turn, TRIP.most_turned)
        best, mismatch = by_leg.argmin(axis=1), by_leg.min(axis=1)
        progress = (best + along[np.arange(count), best]) / legs.shape[1]
        is_near = mismatch <= TRIP.farthest
        assert np.array_equal(out[0, :count] <= TRIP.farthest, is_near)
        expected = np.array([mismatch, progress])[:, is_near]
        assert out[:, :count][:, is_near] == pytest.approx(expected, abs=1e-3)
        near += is_near.sum()
    assert 0 < near < 50 * count


@pytest.mark.parametrize("count", [1, 13, 203])
def test_people_come_into_view_where_two_examples_start(count):
    points, atlas = examples_of(np.random.default_rng(0), count)
    for x, y in [*points[:, 0] + 0.0005, (0.0, 0.0)]:
        near = np.linalg.norm(points[:, 0] - (x, y), axis=1) < TRIP.entrance_share
        assert starts_one(atlas, x, y) == (near.sum() > 1)
