"""Sorting whole trips into routes: by their two gates, and then by lane.

Within a pair of gates, trips differ in how far to the side of the usual way they keep. A Gaussian
mixture on those offsets and the two ends, started from Ward's clusters and sized by BIC, finds the
lanes, and the ways round an obstacle. Clusters that overlap all the way are then joined again.
"""

from itertools import combinations

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from streamseg.arrays import Floats, Ints

from .params import ROUTES


def find_routes(paths: Floats, gates: Ints, random: np.random.Generator) -> list[Ints]:
    """The trips that show each route, busiest first. `paths` is (N, points, 2), `gates` (N, 2)."""
    fewest = max(ROUTES.fewest_trips, ROUTES.least_share * len(paths))
    pair = np.unique(gates, axis=0, return_inverse=True)[1].ravel()
    ways = [
        _without_strays(paths, way)
        for number in np.flatnonzero(np.bincount(pair) >= ROUTES.fewest_trips)
        for way in _ways(paths, np.flatnonzero(pair == number), random)
    ]
    routes = [way for way in ways if len(way) >= fewest and _is_tight(paths[way])]
    return sorted(routes or [np.arange(len(paths))], key=len, reverse=True)


def to_count(routes: list[Ints], paths: Floats, count: int | None) -> list[Ints]:
    """The routes, merged or halved until there are `count`. None keeps those worth keeping."""
    if count is None:
        routes = _with_variants_absorbed(routes, paths)
    while len(routes) > (count or ROUTES.most_routes):
        routes = _with_nearest_merged(routes, paths)
    while len(routes) < (count or 0):
        routes = _with_widest_halved(routes, paths)
    return sorted(routes, key=len, reverse=True)


def _offsets(paths: Floats, stations: int = ROUTES.stations) -> Floats:
    """Each path's signed distance to the side of the median path, (N, stations)."""
    usual = np.median(paths, axis=0)
    along = np.gradient(usual, axis=0)
    across = along[:, ::-1] * (-1, 1) / (np.linalg.norm(along, axis=1, keepdims=True) + 1e-12)
    at = np.linspace(0, len(usual) - 1, stations).round().astype(int)
    apart = paths[:, at, None] - usual
    # The nearest place, but not one far along the way, as on the other arm of a U-turn.
    far_along = np.abs(at[:, None] - np.arange(len(usual))) > len(usual) * ROUTES.station_reach
    nearest = ((apart**2).sum(axis=3) + far_along).argmin(axis=2)
    return np.asarray(((paths[:, at] - usual[nearest]) * across[nearest]).sum(axis=2))


def _ways(paths: Floats, trips: Ints, random: np.random.Generator) -> list[Ints]:
    """The trips of one pair of gates, sorted into lanes."""
    offsets = _offsets(paths[trips])
    features = np.hstack([offsets, paths[trips, 0], paths[trips, -1]])
    sample = features[random.permutation(len(trips))[: ROUTES.most_clustered]]
    trees = [linkage(columns, "ward") for columns in (sample, sample[:, : ROUTES.stations])]
    price = ROUTES.lane_parameters * np.log(len(sample)) / 2
    trials = []
    for count in range(1, min(ROUTES.most_lanes, len(sample) // ROUTES.fewest_trips) + 1):
        starts = (fcluster(tree, count, "maxclust") for tree in trees)
        lanes, score = max((_fit_lanes(sample, start) for start in starts), key=lambda fit: fit[1])
        trials.append((score - price * len(lanes), lanes))
        if trials[-1][0] < max(score for score, _ in trials) - ROUTES.patience * price:
            break
    lane = _log_joint(features, max(trials, key=lambda trial: trial[0])[1]).argmax(axis=0)
    while len(lanes_left := np.unique(lane)) > 1:
        gap, a, b = min(
            (_gap(offsets[lane == a], offsets[lane == b]), a, b)
            for a, b in combinations(lanes_left, 2)
        )
        if gap >= ROUTES.lanes_apart:
            break
        lane[lane == b] = a
    return [trips[lane == k] for k in lanes_left]


def _fit_lanes(features: Floats, lane: Ints) -> tuple[list[Floats], float]:
    """Each lane's members, by hard EM, and the mixture's log-likelihood."""
    for _ in range(ROUTES.fit_rounds):
        lanes = [
            features[lane == k] for k in np.flatnonzero(np.bincount(lane) >= ROUTES.fewest_trips)
        ] or [features]
        joint = _log_joint(features, lanes)
        before, lane = lane, joint.argmax(axis=0)
        if (lane == before).all():
            break
    return lanes, float(np.logaddexp.reduce(joint).sum())


def _log_joint(features: Floats, lanes: list[Floats]) -> Floats:
    """The log-density of each lane and trip together, up to a constant, (lanes, N)."""
    rows = []
    for members in lanes:
        factor = np.linalg.cholesky(
            np.cov(members.T, ddof=0) + ROUTES.least_spread**2 * np.eye(features.shape[1])
        )
        whitened = np.linalg.solve(factor, (features - members.mean(axis=0)).T)
        rows.append(np.log(len(members) / factor.diagonal().prod()) - (whitened**2).sum(axis=0) / 2)
    return np.array(rows)


def _gap(a: Floats, b: Floats) -> float:
    """Standard deviations between two lanes' offsets where they differ most, less chance."""
    spread = np.sqrt((a.var(axis=0) + b.var(axis=0)) / 2 + ROUTES.least_spread**2 / 2)
    luck = ROUTES.lanes_luck / np.sqrt(min(len(a), len(b)))
    return float((np.abs(a.mean(axis=0) - b.mean(axis=0)) / spread).max() - luck)


def _distances(paths: Floats) -> Floats:
    return np.asarray(np.sqrt((_offsets(paths, 2 * ROUTES.stations) ** 2).mean(axis=1)))


def _without_strays(paths: Floats, trips: Ints) -> Ints:
    distances = _distances(paths[trips])
    return trips[distances <= ROUTES.stray * max(float(np.median(distances)), ROUTES.least_spread)]


def _is_tight(paths: Floats) -> bool:
    """Whether these paths keep close enough together to be a route, as wanderers' do not."""
    usual = np.median(paths, axis=0)
    length = np.linalg.norm(np.diff(usual, axis=0), axis=1).sum()
    direct = np.linalg.norm(usual[-1] - usual[0]) > length * ROUTES.direct
    return bool(
        np.median(np.linalg.norm(paths - usual, axis=2).mean(axis=1))
        <= ROUTES.loosest * length + ROUTES.gate_slack * direct
    )


def _weighted(paths: Floats) -> Floats:
    return (paths * np.linspace(*ROUTES.end_weights, paths.shape[1])[:, None] ** 2).reshape(
        len(paths), -1
    )


def _with_variants_absorbed(routes: list[Ints], paths: Floats) -> list[Ints]:
    """The routes, with each handful of loose trips joined to a busier route that runs beside it."""
    kept: list[Ints] = []
    for route in sorted(routes, key=len, reverse=True):
        own = paths[route].mean(axis=0)
        apart = [np.linalg.norm(paths[other].mean(axis=0) - own, axis=1).max() for other in kept]
        if kept and len(route) < ROUTES.handful and min(apart) < ROUTES.farthest_variant:
            nearest = int(np.argmin(apart))
            spreads = [_distances(paths[trips]).mean() for trips in (route, kept[nearest])]
            if min(apart) < ROUTES.variant_spreads * np.sqrt(np.prod(spreads)):
                kept[nearest] = np.concatenate([kept[nearest], route])
                continue
        kept.append(route)
    return kept


def _with_nearest_merged(routes: list[Ints], paths: Floats) -> list[Ints]:
    """One route fewer. By Ward's criterion, a rare route far from the rest outlasts a twin."""
    means, sizes = (
        _weighted(np.array([paths[route].mean(axis=0) for route in routes])),
        np.array([len(route) for route in routes]),
    )
    cost = ((means[:, None] - means) ** 2).sum(axis=2) / np.add.outer(1 / sizes, 1 / sizes)
    np.fill_diagonal(cost, np.inf)
    a, b = np.unravel_index(cost.argmin(), cost.shape)
    others = [route for k, route in enumerate(routes) if k not in (a, b)]
    apart = np.linalg.norm(paths[routes[a]].mean(axis=0) - paths[routes[b]].mean(axis=0), axis=1)
    if apart.mean() > ROUTES.farthest_merged:
        return [max(routes[a], routes[b], key=len), *others]
    return [np.concatenate([routes[a], routes[b]]), *others]


def _with_widest_halved(routes: list[Ints], paths: Floats) -> list[Ints]:
    """One route more: that with the most scatter is cut in two across its principal axis."""
    spreads = [
        _weighted(paths[route]).var(axis=0).sum() * len(route) + len(route) * 1e-9
        for route in routes
    ]
    route = routes.pop(int(np.argmax(spreads)))
    rows = _weighted(paths[route]) - _weighted(paths[route]).mean(axis=0)
    order = np.argsort(rows @ np.linalg.svd(rows, full_matrices=False)[2][0], kind="stable")
    return [*routes, *np.array_split(route[order], 2)]
