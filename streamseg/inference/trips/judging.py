"""What a chain of tracklets amounts to: its gates, its route, and whether it is a trip at all."""

import math

import numpy as np
from numpy.typing import ArrayLike

from streamseg.arrays import Floats, Ints, Singles, Struct, Structs
from streamseg.inference.linking import doubles, summary
from streamseg.inference.linking.affinity import cell_of
from streamseg.inference.linking.rules import SPEED, LinkRules
from streamseg.inference.linking.summary import PATH_POINTS
from streamseg.inference.maths.paths import length_of, point_along
from streamseg.inference.maths.rounding import rounded
from streamseg.inference.packing import templates
from streamseg.inference.trips import completion
from streamseg.inference.trips.atlas import Atlas, gate_at, starts_an_example
from streamseg.inference.trips.completion import DESTINATION, ORIGIN
from streamseg.inference.trips.route_choice import choose_route
from streamseg.kernels.jit import borrow, hot_kernel, kernel_helper
from streamseg.kernels.vector_types import LANES
from streamseg.model.types import EXAMPLE_POINTS, NO_GATE, OUTLINE_POINTS
from streamseg.tracks.records import NO_TRIP_REASONS

IS_TRIP = -1
FLICKER, STATIC, DOUBLE, FRAGMENT, OVERFLOW = range(len(NO_TRIP_REASONS))

# Lengths are shares of the scene's size.
LEAST_WALK_S, LEAST_EXTENT = 2.0, 0.1  # going less far than both of these is not moving
LEAST_ROUND_TRIP = 0.15
LEAST_STRANGE_TRIP = 0.25  # for one with an unseen end that no example explains
MIDDLE = 0.5  # of its way, which a trip passes; so of two unlinked pieces, only one counts
MOST_FRAGMENT = 0.55  # of its way; a longer piece counts, whatever the examples say
TOUCHING = 0.4  # of a path, from an end, in which passing through a gate counts as seen there

# For a path, the examples' matches, their votes, and the distances from the routes.
Room = tuple[Floats, Singles, tuple[Floats, Ints], Floats]

# What a trip's record says.
RECORD = np.dtype(
    [
        *((name, np.int32) for name in ("origin", "destination", "route", "class_number")),
        *((name, np.int32) for name in ("origin_seen", "destination_seen")),
        *((name, np.float64) for name in ("t_start", "t_end", "t_closed", "stopped_s")),
        *((name, np.float64) for name in ("distance_m", "speed_m_s", "confidence")),
        *((name, np.int32) for name in ("stops", "route_changes", "parts", "length")),
        ("path", np.float64, (templates.PATH_POINTS, 2)),
    ],
    align=True,
)
JUDGED = np.dtype(
    [
        ("reason", np.int32),
        ("gates", np.int32, 2),
        ("seen", np.uint8, 2),
        ("progress", np.float64, 2),  # along the whole way, at its two ends
        ("probability", np.float64),  # of the destination
        ("outline", np.float64, (OUTLINE_POINTS, 2)),  # with its unseen ends filled in
        ("record", RECORD),
    ],
    align=True,
)


def judge(
    tracklets: Structs, places: ArrayLike, atlas: Atlas, rules_array: Structs, ended: bool
) -> Structs:
    """Chains that have not `ended` get only their gates, and the destination is a forecast."""
    chosen = np.ascontiguousarray(places, np.int64)
    out = np.zeros(len(chosen), JUDGED)
    examples, gates = LANES * len(atlas.legs), len(atlas.gate_edges)
    matches = borrow("matches", 4 * examples, np.float32).reshape(2, 2, examples)
    path = np.empty((PATH_POINTS + 1 + 2 * EXAMPLE_POINTS, 2))
    room = (
        path,
        matches,
        (np.empty((4, gates)), borrow("near", examples, np.uint32)),
        np.empty((2, atlas.means.shape[1])),
    )
    _judge(tracklets, chosen, atlas, rules_array, ended, room, out)
    return out


@hot_kernel
def _judge(
    tracklets: Structs,
    places: Ints,
    atlas: Atlas,
    rules_array: Structs,
    ended: bool,
    room: Room,
    out: Structs,
) -> None:
    (whole, matches, _, sums), rules = room, rules_array[0]
    for k in range(len(places)):
        tracklet, result = tracklets[places[k]], out[k]
        path = whole[EXAMPLE_POINTS : EXAMPLE_POINTS + tracklet.summary.length + 1]
        extent = _scale_path(tracklet, rules, path)
        for side in range(2):
            result.gates[side] = (
                gate_at(atlas, path[-side, 0], path[-side, 1]) if ended or not side else NO_GATE
            )
            result.seen[side], result.progress[side] = result.gates[side] != NO_GATE, side
        usual_way_in = result.seen[ORIGIN] or (
            ended and starts_an_example(atlas, path[0, 0], path[0, 1])
        )
        result.reason = (
            _why_no_trip(tracklet, result, path, extent, usual_way_in, rules) if ended else IS_TRIP
        )
        if result.reason != IS_TRIP:
            continue
        filled = _complete(atlas, room, len(path), result, ended)
        start, end = result.progress[ORIGIN], result.progress[DESTINATION]
        if math.isnan(start + end):  # no example went this way
            result.reason = FRAGMENT if matches.size and extent < LEAST_STRANGE_TRIP else IS_TRIP
        elif start > MIDDLE or end <= MIDDLE:
            short = extent < MOST_FRAGMENT * length_of(whole[filled[0] : filled[1]])
            result.reason = FRAGMENT if short else IS_TRIP
        if ended and result.reason == IS_TRIP:
            choose_route(atlas, whole[filled[0] : filled[1]], sums, result)
            _describe(tracklet, result)


@kernel_helper
def _complete(
    atlas: Atlas, room: Room, points: int, result: Struct, ended: bool
) -> tuple[int, int]:
    """Infers the unseen ends. Returns the rows of the path in `room`, with those filled in."""
    whole, matches, tally, _ = room
    first, stop = EXAMPLE_POINTS, EXAMPLE_POINTS + points
    path, seen = whole[first:stop], (result.gates[ORIGIN], result.gates[DESTINATION])
    for side in range(2):
        if seen[side] == NO_GATE:
            completion.match(atlas, path, side, matches[side])
    for side in range(2):
        if seen[side] != NO_GATE:
            continue
        guess = completion.guess(
            atlas, side, seen[1 - side], matches, tally, side == 1 and not ended
        )
        passed = gate_near_end(atlas, path, side) if ended or not side else NO_GATE
        astray = not abs(guess.progress - side) < 0.5  # as after a step back from the gate
        if passed != NO_GATE and (
            passed == guess.gate or (astray and NO_GATE != seen[1 - side] != passed)
        ):
            result.gates[side], result.seen[side] = passed, True
            continue
        result.gates[side], result.progress[side] = guess.gate, guess.progress
        result.probability = guess.probability if side else 0.0
        if guess.example >= 0:
            at = matches[side, 1, guess.example]
            added = completion.fill_in(
                atlas, guess.example, at, side, whole, stop - 1 if side else first
            )
            first, stop = (first, stop + added) if side else (first - added, stop)
    return first, stop


@kernel_helper
def _describe(tracklet: Struct, result: Struct) -> None:
    own, record = tracklet.summary, result.record
    record.origin, record.destination = result.gates[ORIGIN], result.gates[DESTINATION]
    record.origin_seen, record.destination_seen = result.seen[ORIGIN], result.seen[DESTINATION]
    record.class_number = summary.commonest_class(own)
    record.t_start, record.t_end = own.t_start, tracklet.last[0]
    record.stops, record.route_changes = own.stops, own.route_changes
    record.stopped_s = rounded(min(own.stopped_s, record.t_end - own.t_start), 1e3)
    record.distance_m, record.confidence = (
        rounded(own.distance_m, 1e3),
        rounded(record.confidence, 1e3),
    )
    moving_s = record.t_end - record.t_start - record.stopped_s
    record.speed_m_s = rounded(record.distance_m / moving_s, 1e3) if moving_s > 0.01 else math.nan
    kept = min(own.length, len(record.path) - 1)
    for axis in range(2):
        for j in range(kept):
            record.path[j, axis] = rounded(
                own.first[axis] + own.path[j * own.length // kept, axis], 1e6
            )
        record.path[kept, axis] = tracklet.last[1 + axis]
    record.length = kept + 1


@kernel_helper
def _scale_path(tracklet: Struct, rules: LinkRules, path: Floats) -> float:
    """Fills `path`, which ends at the last point. Returns how far from its start it reaches."""
    own, extent = tracklet.summary, 0.0
    centre_x, centre_y, size = rules.centre_x, rules.centre_y, rules.scene_size
    for j in range(len(path)):
        x, y = tracklet.last[1], tracklet.last[2]
        if j < own.length:
            x, y = own.first[0] + own.path[j, 0], own.first[1] + own.path[j, 1]
        path[j, 0], path[j, 1] = (x - centre_x) / size, (y - centre_y) / size
        extent = max(extent, (path[j, 0] - path[0, 0]) ** 2 + (path[j, 1] - path[0, 1]) ** 2)
    return math.sqrt(extent)


@kernel_helper
def _why_no_trip(
    tracklet: Struct,
    result: Struct,
    path: Floats,
    extent: float,
    usual_way_in: bool,
    rules: LinkRules,
) -> int:
    own = tracklet.summary
    speed = rules.by_cell[SPEED, cell_of(own.first[0], own.first[1], rules)] / rules.scene_size
    if extent < min(LEAST_WALK_S * speed, LEAST_EXTENT):
        return FLICKER if tracklet.last[0] - own.t_start < LEAST_WALK_S else STATIC
    if own.shadowed >= max(doubles.SHADOWED * own.samples, doubles.FEWEST_SAMPLES):
        return DOUBLE
    apart = math.sqrt((path[-1, 0] - path[0, 0]) ** 2 + (path[-1, 1] - path[0, 1]) ** 2)
    at_gate = result.seen[ORIGIN] or result.seen[DESTINATION]
    if apart < 0.3 * extent and (extent < LEAST_ROUND_TRIP or not (at_gate or usual_way_in)):
        return STATIC  # it slid and came back
    one_gate = at_gate and result.gates[ORIGIN] == result.gates[DESTINATION]
    return FRAGMENT if one_gate and extent < LEAST_ROUND_TRIP else IS_TRIP


@kernel_helper
def gate_near_end(atlas: Atlas, path: Floats, side: int) -> int:
    """The first that it meets from that end. Users may draw gates well inside the view."""
    length, gate, inward = length_of(path), NO_GATE, 0.0
    while gate == NO_GATE and inward < TOUCHING * length:
        x, y = point_along(path, length - inward if side else inward)
        gate, inward = gate_at(atlas, x, y), inward + max(0.005, length / 400)
    return gate
