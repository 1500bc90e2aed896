"""From passages to a scene's gates, and the whole trips between them."""

from typing import NamedTuple

import numpy as np

from streamseg.arrays import Floats, Ints
from streamseg.inference.linking.passages import Pieces
from streamseg.inference.trips.atlas import THOUSANDTHS, Atlas, atlas_without_routes
from streamseg.inference.trips.judging import IS_TRIP, gate_near_end, judge
from streamseg.inference.trips.route_choice import Judged
from streamseg.inference.trips.summary import Summary, summarised, trip_rules
from streamseg.kernels.jit import kernel
from streamseg.kernels.structs import Structs
from streamseg.model.scale import Scale
from streamseg.model.types import EXAMPLE_POINTS, NO_GATE

from .gates import learn_gates
from .params import SCENE


class SeenTrips(NamedTuple):
    """The passages that are trips, seen for most of their way. Positions are scaled."""

    passages: Ints  # their numbers, (N,)
    paths: Floats  # at even shares of their lengths, (N, SCENE.path_points, 2)
    outlines: Floats  # as the engine makes them, (N, OUTLINE_POINTS, 2)
    gates: Ints  # (N, 2)
    places: Ints  # as `gates`, but a usual end that is at no drawn gate has a number too


class Plan(NamedTuple):
    """A scene's gates, the whole trips to infer unseen ends by, and the trips that show routes."""

    polygons: list[Floats]
    examples: Ints | None
    seen: SeenTrips


def plan_of(
    pieces: Pieces, scale: Scale, drawn: list[Floats] | None, random: np.random.Generator
) -> Plan:
    """Find a scene's gates, unless the user has `drawn` them, and the trips between them.

    `pieces` are those of a recording's passages. Gates are in scaled coordinates.
    """
    rules = trip_rules(scale)
    rules["stride"] = np.inf  # these paths were not simplified
    rules["trusts_gates"] = False  # examples are to begin and end in theirs
    summaries = summarised(pieces.records, {}, rules)
    paths = even_paths(summaries, scale)

    def judged_by(polygons: list[Floats], examples: Ints | None = None) -> Structs[Judged]:
        return judge(summaries, atlas_without_routes(polygons, examples), rules, ended=True)

    moving = np.flatnonzero(judged_by([])["reason"] == IS_TRIP)
    extent = np.linalg.norm(paths[moving] - paths[moving, :1], axis=2).max(axis=1, initial=0)
    long = moving[extent >= SCENE.least_extent * (extent @ extent) / max(extent.sum(), 1e-9)]
    learned = learn_gates(paths[long], random) if len(long) else []
    # Drawn gates need not cover every way out, so learned ones stand in behind them.
    polygons, every = drawn or learned, [*(drawn or ()), *learned]
    ends = judged_by(every)
    whole = np.flatnonzero((ends["reason"] == IS_TRIP) & ends["seen"].all(axis=1))
    whole = np.sort(random.permutation(whole)[: SCENE.most_examples])
    by_place = _examples(paths[whole], ends["gates"][whole])

    judged = judged_by(every, by_place)
    partly_seen = np.diff(judged["progress"]).ravel() < SCENE.least_seen
    chosen = np.flatnonzero((judged["reason"] == IS_TRIP) & ~partly_seen)
    only_drawn = atlas_without_routes(polygons)
    gates = _gates(only_drawn, paths[chosen], judged["gates"][chosen])
    places = np.where(gates == NO_GATE, judged["gates"][chosen], gates)
    outlines = judged["outline"][chosen]
    # Carried on to the inferred ends, so that no route ends where the tracker loses people.
    completed = _evenly(np.concatenate([outlines[:, :1], paths[chosen], outlines[:, -1:]], axis=1))
    seen = SeenTrips(chosen, completed, outlines, gates, places)
    examples = _examples(paths[whole], _gates(only_drawn, paths[whole], ends["gates"][whole]))
    return Plan(polygons, examples, seen)


def even_paths(summaries: Structs[Summary], scale: Scale) -> Floats:
    """Each passage's scaled path, at even shares of its length."""
    kept = summaries["first"][:, None] + summaries["path"]
    unused = np.arange(kept.shape[1] + 1) >= summaries["length"][:, None]
    last = summaries["last"][:, None, 1:]
    xy = np.where(unused[..., None], last, np.concatenate([kept, last], axis=1))
    return _evenly(scale.scaling.scaled(xy))


def _evenly(xy: Floats) -> Floats:
    """Each path at even shares of its length."""
    flat = xy.reshape(-1, 2)
    travelled = np.cumsum(np.hypot(*np.diff(flat, axis=0, prepend=0).T) + 1e-9)
    by_chain = travelled.reshape(xy.shape[:2])
    marks = np.linspace(by_chain[:, 0], by_chain[:, -1], SCENE.path_points).T
    return np.stack([np.interp(marks, travelled, axis) for axis in flat.T], axis=2)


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
