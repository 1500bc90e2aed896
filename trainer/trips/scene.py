"""From chains of tracks to a scene's gates, and the whole trips between them."""

from typing import NamedTuple

import numpy as np

from streamseg.arrays import Floats, Ints, Structs
from streamseg.inference.linking.rules import LinkRules, as_array
from streamseg.inference.trips.atlas import THOUSANDTHS, Atlas, atlas_without_routes
from streamseg.inference.trips.judging import IS_TRIP, gate_near_end, judge
from streamseg.kernels.jit import kernel
from streamseg.model.scaling import Scaling
from streamseg.model.types import EXAMPLE_POINTS, NO_GATE

from .gates import learn_gates
from .params import SCENE


class Passages(NamedTuple):
    """The chains that are trips, seen for most of their way. Positions are scaled."""

    chains: Ints  # (N,)
    paths: Floats  # at even shares of their lengths, (N, SCENE.path_points, 2)
    outlines: Floats  # as the engine makes them, (N, OUTLINE_POINTS, 2)
    gates: Ints  # (N, 2)
    places: Ints  # as `gates`, but a usual end that is at no drawn gate has a number too


class Plan(NamedTuple):
    """A scene's gates, the whole trips to infer unseen ends by, and the trips that show routes."""

    polygons: list[Floats]
    examples: Ints | None
    passages: Passages


def plan_of(
    lasts: Structs, rules: LinkRules, drawn: list[Floats] | None, random: np.random.Generator
) -> Plan:
    """Find a scene's gates, unless the user has `drawn` them, and the trips between them.

    `lasts` holds each chain's last tracklet. Gates are in scaled coordinates.
    """
    paths = even_paths(lasts, rules)
    moving = np.flatnonzero(_judged(lasts, atlas_without_routes([]), rules)["reason"] == IS_TRIP)
    extent = np.linalg.norm(paths[moving] - paths[moving, :1], axis=2).max(axis=1, initial=0)
    long = moving[extent >= SCENE.least_extent * (extent @ extent) / max(extent.sum(), 1e-9)]
    learned = learn_gates(paths[long], random) if len(long) else []
    # Drawn gates need not cover every way out, so learned ones stand in behind them.
    polygons, every = drawn or learned, [*(drawn or ()), *learned]
    ends = _judged(lasts, atlas_without_routes(every), rules)
    whole = np.flatnonzero((ends["reason"] == IS_TRIP) & ends["seen"].all(axis=1))
    whole = np.sort(random.permutation(whole)[: SCENE.most_examples])
    by_place = _examples(paths[whole], ends["gates"][whole])

    judged = _judged(lasts, atlas_without_routes(every, by_place), rules)
    partly_seen = np.diff(judged["progress"]).ravel() < SCENE.least_seen
    chains = np.flatnonzero((judged["reason"] == IS_TRIP) & ~partly_seen)
    only_drawn = atlas_without_routes(polygons)
    gates = _gates(only_drawn, paths[chains], judged["gates"][chains])
    places = np.where(gates == NO_GATE, judged["gates"][chains], gates)
    outlines = judged["outline"][chains]
    # Carried on to the inferred ends, so that no route ends where the tracker loses people.
    completed = _evenly(np.concatenate([outlines[:, :1], paths[chains], outlines[:, -1:]], axis=1))
    passages = Passages(chains, completed, outlines, gates, places)
    examples = _examples(paths[whole], _gates(only_drawn, paths[whole], ends["gates"][whole]))
    return Plan(polygons, examples, passages)


def even_paths(lasts: Structs, rules: LinkRules) -> Floats:
    """Each chain's scaled path, from its last tracklet, at even shares of its length."""
    summary = lasts["summary"]
    kept = summary["first"][:, None] + summary["path"]
    unused = np.arange(kept.shape[1] + 1) >= summary["length"][:, None]
    last = lasts["last"][:, None, 1:]
    scaling = Scaling(rules.centre_x, rules.centre_y, rules.scene_size)
    xy = np.where(unused[..., None], last, np.concatenate([kept, last], axis=1))
    return _evenly(scaling.scaled(xy))


def _evenly(xy: Floats) -> Floats:
    """Each path at even shares of its length."""
    flat = xy.reshape(-1, 2)
    travelled = np.cumsum(np.hypot(*np.diff(flat, axis=0, prepend=0).T) + 1e-9)
    by_chain = travelled.reshape(xy.shape[:2])
    marks = np.linspace(by_chain[:, 0], by_chain[:, -1], SCENE.path_points).T
    return np.stack([np.interp(marks, travelled, axis) for axis in flat.T], axis=2)


def _judged(lasts: Structs, atlas: Atlas, rules: LinkRules) -> Structs:
    return judge(lasts, np.arange(len(lasts)), atlas, as_array(rules), ended=True)


def _examples(paths: Floats, gates: Ints) -> Ints | None:
    """Whole trips as `Model.examples` holds them, or None if there are too few."""
    if len(paths) < SCENE.fewest_examples:
        return None
    points = paths[:, :: (SCENE.path_points - 1) // (EXAMPLE_POINTS - 1)].reshape(len(paths), -1)
    return np.column_stack([gates, np.rint(points * THOUSANDTHS)]).astype(np.int64)


def _gates(atlas: Atlas, paths: Floats, places: Ints) -> Ints:
    """The trips' gates, (N, 2). An end at no gate takes one that the trip passed nearby."""
    gates = places.copy()
    for trip, side in np.argwhere(places >= len(atlas.gate_edges) - 1):
        gates[trip, side] = _gate_near_end(atlas, paths[trip], side)
    return gates


@kernel
def _gate_near_end(atlas: Atlas, path: Floats, side: int) -> int:
    return gate_near_end(atlas, path, side)
