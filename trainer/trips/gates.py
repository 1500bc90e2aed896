"""Finding a scene's gates: the places where many trips end and few pass through."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.cluster.vq import kmeans2
from scipy.spatial import ConvexHull, HalfspaceIntersection, KDTree

from streamseg.arrays import Bools, Floats, Ints

from .params import GATES


class _Ends(NamedTuple):
    xy: Floats
    axis: Floats  # twice the heading's angle, as a unit vector, so that in and out are alike
    is_start: Bools


def learn_gates(outlines: Floats, random: np.random.Generator) -> list[Floats]:
    """The gates as convex polygons, the busiest first.

    `outlines` are the trips' paths, (N, points, 2). They and the gates are in scaled coordinates.
    """
    outlines = outlines[random.permutation(len(outlines))[: GATES.most_trips]]
    ends = _real_ends(outlines)
    if len(ends.xy) < GATES.fewest_ends:
        return []
    place = _peaks(ends.xy)
    groups = [part for k in np.unique(place) for part in _narrow(np.flatnonzero(place == k), ends)]
    groups = _with_lanes_joined(groups, ends)
    crowding = min(len(groups) / GATES.most_gates, 1) ** 2
    fewest = max(GATES.fewest_ends, GATES.least_gate_share * len(ends.xy) * crowding)
    busiest = sorted((group for group in groups if len(group) >= fewest), key=len, reverse=True)
    places = [ends.xy[group] for group in busiest[: GATES.most_gates]]
    return [_polygon(xy, [other for other in places if other is not xy]) for xy in places]


def _real_ends(outlines: Floats) -> _Ends:
    """The trips' ends, but for lone ones and those at a blind spot, where most others walk on."""
    xy = np.concatenate([outlines[:, 0], outlines[:, -1]])
    reach = int(outlines.shape[1] * GATES.heading_share)
    inward = np.concatenate([outlines[:, reach], outlines[:, -1 - reach]]) - xy
    trips = np.arange(len(outlines)).repeat(outlines.shape[1])
    fewest = max(GATES.fewest_ends, GATES.least_near_share * len(xy))
    ending = KDTree(xy).query_ball_point(xy, GATES.near, return_length=True)
    # Whoever ends a little further on has not passed through.
    beyond = (
        np.linalg.norm(outlines[:, :, None] - outlines[:, None, [0, -1]], axis=3).min(axis=2)
        > GATES.passed_beyond * GATES.near
    )
    passing = KDTree(outlines[beyond]).query_ball_point(xy, GATES.near)
    owners = trips[beyond.ravel()]
    passers = np.array([len(set(owners[near].tolist())) for near in passing])
    # Each end is made a speck, so that ends on one line still have a hull.
    hull = ConvexHull(np.concatenate([xy - 1e-3, xy + 1e-3, xy + np.array([1e-3, 0])])).equations
    inside = (xy @ hull[:, :2].T + hull[:, 2]).max(axis=1) < -GATES.rim
    least_ending = np.where(inside, GATES.least_ending_inside, GATES.least_ending_at_rim)
    real = (ending >= fewest) & (ending >= least_ending * (ending + passers))
    angle = 2 * np.arctan2(inward[real, 1], inward[real, 0])
    return _Ends(
        xy[real],
        np.column_stack([np.cos(angle), np.sin(angle)]),
        np.flatnonzero(real) < len(outlines),
    )


def _peaks(xy: Floats) -> Ints:
    """For each end, a label of its peak of density. Peaks with no clear valley between are one."""
    radius = GATES.near * GATES.density_radius
    radius += GATES.sparse_radius / np.sqrt(len(xy) + GATES.sparse_ends)
    tree = KDTree(xy)
    density = np.asarray(tree.query_ball_point(xy, radius, return_length=True))
    most, reach = min(GATES.neighbours, len(xy)), GATES.neighbour_reach * radius
    nearest = np.asarray(tree.query(xy, most, distance_upper_bound=reach)[1]).tolist()
    sets, height = DisjointSet(), {}
    for end in np.argsort(-density, kind="stable").tolist():
        sets.add(end)
        height[end] = here = density[end]
        for other in (other for other in nearest[end] if other in sets):
            low, high = sorted((height[sets[end]], height[sets[other]]))
            if here + GATES.valley_luck * np.sqrt(here) >= GATES.valley * low:
                sets.merge(end, other)
                height[sets[end]] = high
    return np.array([sets[end] for end in range(len(xy))])


def _width(xy: Floats) -> float:
    """The extent of these points along their longest axis, without the outlying ones."""
    along = (xy - xy.mean(axis=0)) @ np.linalg.eigh(np.cov(xy.T, ddof=0))[1][:, 1]
    return float(np.ptp(np.quantile(along, [GATES.outlying, 1 - GATES.outlying])))


def _narrow(group: Ints, ends: _Ends) -> list[Ints]:
    """A group of ends, halved again and again until no part is too wide for one gate."""
    xy = ends.xy[group]
    if _width(xy) <= GATES.widest:
        return [group]
    longest = np.ptp(xy, axis=0).argmax()
    extremes = xy[[xy[:, longest].argmin(), xy[:, longest].argmax()]]
    _, half = kmeans2(xy, extremes, GATES.halving_rounds, minit="matrix")
    return [*_narrow(group[half == 0], ends), *_narrow(group[half == 1], ends)]


def _with_lanes_joined(groups: list[Ints], ends: _Ends) -> list[Ints]:
    """The groups of ends, with neighbours that make one gate joined, the nearest first.

    Those are the lanes of a road, a way in and its way out, or a gate and a few stragglers.
    """
    trees = [KDTree(ends.xy[group]) for group in groups]
    pairs = sorted(
        (np.min(trees[a].query(ends.xy[groups[b]])[0]), a, b)
        for a, b in combinations(range(len(groups)), 2)
    )
    leader, joined = list(range(len(groups))), dict(enumerate(groups))
    for gap, a, b in pairs:
        a, b = leader[a], leader[b]
        if a == b or gap > GATES.lanes_apart:
            continue
        both, sizes = np.concatenate([joined[a], joined[b]]), (len(joined[a]), len(joined[b]))
        axis = (ends.axis[joined[a]].mean(axis=0) + ends.axis[joined[b]].mean(axis=0)) / 2
        width = _width(ends.xy[both])
        road = np.hypot(*axis) >= GATES.parallel and width <= GATES.widest_road
        contrast = abs(ends.is_start[joined[a]].mean() - ends.is_start[joined[b]].mean())
        in_and_out = contrast > GATES.one_way_contrast
        stragglers = min(sizes) < min(
            GATES.stragglers_of_gate * max(sizes), GATES.stragglers_of_all * len(ends.xy)
        )
        beside = gap < GATES.beside * GATES.near and width <= GATES.widest
        if road or (beside and (in_and_out or stragglers)):
            joined[a], leader = both, [a if k == b else k for k in leader]
            del joined[b]
    return list(joined.values())


def _polygon(xy: Floats, others: list[Floats]) -> Floats:
    """An octagon around a gate's ends `xy`, cut back where it would meet the `others`' ends."""
    centre, angles = xy.mean(axis=0), np.arange(8) * np.pi / 4
    normals = list(np.column_stack([np.cos(angles), np.sin(angles)]))
    reach = [np.quantile(xy @ normal, GATES.held) + GATES.margin for normal in normals]
    for other in others:
        spread = np.cov(xy.T) + np.cov(other.T) + GATES.margin**2 * np.eye(2)
        normal = np.linalg.solve(spread, other.mean(axis=0) - centre)  # Fisher's direction
        normal /= np.linalg.norm(normal) + 1e-12
        own_edge = np.quantile(xy @ normal, 1 - GATES.outlying)
        between = (own_edge + np.quantile(other @ normal, GATES.outlying)) / 2
        normals.append(normal)
        reach.append(max(between, centre @ normal + GATES.margin * GATES.least_depth))
    corners = HalfspaceIntersection(
        np.column_stack([normals, np.negative(reach)]), centre
    ).intersections
    return np.asarray(corners[ConvexHull(corners).vertices])
