"""The kernels' helpers, run as plain Python, against independent oracles."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from streamseg.inference.linking import affinity, matching, rules, tracklets
from streamseg.inference.linking.params import LINK
from streamseg.inference.linking.rules import cell_of
from streamseg.kernels.structs import first_of
from streamseg.model.scale import Scale
from streamseg.model.scaling import LINK_GRID


@pytest.fixture
def link_rules(model):
    return first_of(rules.link_rules(Scale.of(model), model.linking))


def pool_of(count):
    header, records = tracklets.Header.array(1), tracklets.Tracklet.array(count)
    header["free"], places = count, np.arange(count)
    pool = tracklets.Pool.around(
        header.view(np.recarray), records.view(np.recarray), places.copy(), places
    )
    for _ in range(count):
        handle = tracklets.allocate(pool)
        pool.tracklets[handle & 0xFF].handle = handle
    return pool, [pool.tracklets[place] for place in pool.live[:count]]


def test_a_fit_is_least_squares_on_the_samples(link_rules):
    _, (tracklet,) = pool_of(1)
    random, t = np.random.default_rng(0), np.arange(9) * 0.4
    xy = np.outer(t, (30, -12)) + random.normal(0, 2, (9, 2))
    for row in np.column_stack([t, xy]).tolist():
        tracklets.add_point(tracklet, row, link_rules)
    for edge, direction, rows in ((8, -1, slice(5, 9)), (2, 1, slice(2, 6))):
        velocity, position = np.polyfit(t[rows] - t[edge], xy[rows], 1)
        assert tracklets.fit(tracklet, edge, direction, link_rules) == pytest.approx(
            [t[edge], *position, *velocity]
        )


def test_a_links_odds_are_a_ratio_of_densities(model, link_rules):
    gap_s = 4 * link_rules.sample_s  # the fourth knot
    end = np.array([0, 600, 350, 40, 2])
    start = np.array([gap_s, 603 + 41 * gap_s, 348, 42, -1])
    cell, mean = cell_of(600, 350, link_rules, LINK_GRID), (end[3:] + start[3:]) / 2
    unit = np.sqrt((link_rules.by_cell[rules.SPEED, cell] ** 2 + mean @ mean) / 2)
    scales = unit * np.repeat([model.linking.miss[3], model.linking.swerve[3]], 2)
    residuals = [*(start[1:3] - end[1:3] - gap_s * mean), *(start[3:] - end[3:])]
    motion = stats.multivariate_t(shape=np.diag(scales**2), df=LINK.tails).pdf(residuals)
    prior = np.exp(LINK.place_weight * model.linking.breaks.flat[cell] + model.linking.gaps[3])
    assert affinity.link_odds(
        end, start, link_rules.by_cell[rules.SPEED, cell], 1e-9, False, link_rules
    ) == pytest.approx(prior * motion / 1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_belief_propagation_gives_the_marginals_of_all_matchings(seed):
    """On a graph with no loop, it is exact."""
    pool, records = pool_of(6)
    ends, starts = records[:3], records[3:]
    edges = [(0, 0), (1, 0), (1, 1), (2, 1), (2, 2)]
    odds = np.random.default_rng(seed).lognormal(1, 2, len(edges))
    for (end, start), value in zip(edges, odds, strict=True):
        matching.offer(starts[start], ends[end], value)
    matching.propagate(pool, np.zeros(6, int))

    linked = np.zeros(4)
    for chosen in map(np.array, product([False, True], repeat=len(edges))):
        used = np.array(edges)[chosen]
        if len(set(used[:, 0])) == len(set(used[:, 1])) == len(used):
            linked[[*used[:, 0], 3]] += odds[chosen].prod()
    assert [end.claimed / (1 + end.claimed) for end in ends] == pytest.approx(
        linked[:3] / linked[3]
    )
