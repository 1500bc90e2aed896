"""What a passage amounts to: its gates, its route, and whether it is a trip at all."""

import math

import numpy as np

from streamseg.arrays import Floats, Ints, Singles
from streamseg.inference.linking.doubles import is_double
from streamseg.inference.linking.votes import commonest_class
from streamseg.inference.maths.cells import cell_at
from streamseg.inference.maths.paths import length_of, norm, point_along
from streamseg.inference.maths.rounding import rounded
from streamseg.inference.trips import completion
from streamseg.inference.trips.atlas import Atlas, gate_at, starts_an_example
from streamseg.inference.trips.completion import DESTINATION, ORIGIN
from streamseg.inference.trips.params import TRIP
from streamseg.inference.trips.route_choice import Judged, choose_route
from streamseg.inference.trips.summary import SUMMARY_POINTS, Summary, TripRules
from streamseg.kernels.jit import borrow, kernel, kernel_helper
from streamseg.kernels.structs import Structs
from streamseg.kernels.vector_types import LANES
from streamseg.model.scaling import PACE_GRID
from streamseg.model.types import EXAMPLE_POINTS, NO_GATE
from streamseg.tracks.records import NO_TRIP_REASONS

IS_TRIP = -1
FLICKER, STATIC, DOUBLE, FRAGMENT, OVERFLOW, IGNORED = range(len(NO_TRIP_REASONS))

# To work in: for a path, the examples' matches, their votes, and the distances from the routes.
Room = tuple[Floats, Singles, tuple[Floats, Ints], Floats]


def judge(
    summaries: Structs[Summary], atlas: Atlas, rules: Structs[TripRules], ended: bool
) -> Structs[Judged]:
    """Passages that have not `ended` get only their gates, and the destination is a forecast."""
    out, examples, gates = Judged.array(len(summaries)), LANES * len(atlas.legs), atlas.gate_edges
    room = (
        np.empty((SUMMARY_POINTS + 1 + 2 * EXAMPLE_POINTS, 2)),
        borrow("matches", 4 * examples, np.float32).reshape(2, 2, examples),
        (np.empty((4, len(gates))), borrow("near", examples, np.uint32)),
        np.empty((2, atlas.means.shape[1])),
    )
    _judge(summaries, atlas, rules, ended, room, out)
    return out


@kernel
def _judge(
    summaries: Structs[Summary],
    atlas: Atlas,
    rules_array: Structs[TripRules],
    ended: bool,
    room: Room,
    out: Structs[Judged],
) -> None:
    (whole, matches, _, sums), rules = room, rules_array[0]
    for k in range(len(summaries)):
        summary, result = summaries[k], out[k]
        path = whole[EXAMPLE_POINTS : EXAMPLE_POINTS + summary.length + 1]
        extent = _scale_path(summary, rules, path)
        for side in range(2):
            result.gates[side] = (
                gate_at(atlas, path[-side, 0], path[-side, 1]) if ended or not side else NO_GATE
            )
            result.seen[side], result.progress[side] = result.gates[side] != NO_GATE, side
        usual_way_in = result.seen[ORIGIN] or (
            ended and starts_an_example(atlas, path[0, 0], path[0, 1])
        )
        result.reason = (
            _why_no_trip(summary, result, path, extent, usual_way_in, rules) if ended else IS_TRIP
        )
        if result.reason != IS_TRIP:
            continue
        filled = _complete(atlas, room, len(path), rules, result, ended)
        start, end = result.progress[ORIGIN], result.progress[DESTINATION]
        if ended and _keeps_to_its_gate(atlas, path, result):
            result.reason = FRAGMENT
        elif math.isnan(start + end):  # no example went this way
            for side in range(2 * ended):  # so none can say where a passer-by's other end is
                result.gates[side] = result.gates[side] if result.seen[side] else NO_GATE
            short = matches.size > 0 and extent < TRIP.least_strange_trip
            result.reason = FRAGMENT if short else IS_TRIP
        elif start > TRIP.middle or end <= TRIP.middle:
            short = extent < TRIP.most_fragment * length_of(whole[filled[0] : filled[1]])
            result.reason = FRAGMENT if short else IS_TRIP
        if ended and result.reason == IS_TRIP:
            choose_route(atlas, whole[filled[0] : filled[1]], sums, result)
            _describe(summary, result)


@kernel_helper
def _complete(
    atlas: Atlas, room: Room, points: int, rules: TripRules, result: Judged, ended: bool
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
        if ended and _left_the_view(path, side, matches[side, 0], rules):
            guess = completion.Guess(NO_GATE, 0.0, math.nan, -1)
        passed = gate_near_end(atlas, path, side) if ended or not side else NO_GATE
        other = seen[1 - side]
        if other == NO_GATE and ended and rules.trusts_gates and matches.size == 0:
            other = gate_near_end(atlas, path, 1 - side)
        astray = not abs(guess.progress - side) < TRIP.astray  # as after a step back from the gate
        if passed != NO_GATE and (passed == guess.gate or (astray and NO_GATE != other != passed)):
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
def _left_the_view(path: Floats, side: int, mismatches: Singles, rules: TripRules) -> bool:
    """Whether that end heads out of the view, at a place from which no example goes on."""
    inward = TRIP.leaving_share
    x, y = point_along(path, length_of(path) - inward if side else inward)
    x, y = 2 * path[-side, 0] - x, 2 * path[-side, 1] - y
    if abs(x) < rules.half_view[0] and abs(y) < rules.half_view[1]:
        return False
    near = 0
    for n in range(len(mismatches)):
        near += mismatches[n] < TRIP.carried_on
    return near == 0


@kernel_helper
def _keeps_to_its_gate(atlas: Atlas, path: Floats, result: Judged) -> bool:
    """Whether it ends at the gate where it began, and never got well away from it."""
    if not NO_GATE != result.gates[ORIGIN] == result.gates[DESTINATION]:
        return False
    box, farthest = atlas.gate_boxes[result.gates[ORIGIN]], 0.0
    for j in range(len(path)):
        dx = max(box[0] - path[j, 0], path[j, 0] - box[2], 0.0)
        dy = max(box[1] - path[j, 1], path[j, 1] - box[3], 0.0)
        farthest = max(farthest, dx * dx + dy * dy)
    return farthest < TRIP.least_outing**2


@kernel_helper
def _describe(summary: Summary, result: Judged) -> None:
    """Fills in the rest of what a trip's record says, rounded as users get it."""
    result.class_number = commonest_class(summary.ballot)
    result.span[0], result.span[1] = summary.t_start, summary.last[0]
    result.distance_m = rounded(summary.distance_m, 1e3)
    result.confidence = rounded(result.confidence, 1e3)
    kept = min(summary.length, len(result.path) - 1)
    for axis in range(2):
        for j in range(kept):
            offset = summary.path[j * summary.length // kept, axis]
            result.path[j, axis] = rounded(summary.first[axis] + offset, 1e6)
        result.path[kept, axis] = summary.last[1 + axis]
    result.length = kept + 1


@kernel_helper
def _scale_path(summary: Summary, rules: TripRules, path: Floats) -> float:
    """Fills `path`, which ends at the last point. Returns how far from its start it reaches."""
    centre_x, centre_y, size, extent = rules.centre_x, rules.centre_y, rules.scene_size, 0.0
    for j in range(len(path)):
        x, y = summary.last[1], summary.last[2]
        if j < summary.length:
            x, y = summary.first[0] + summary.path[j, 0], summary.first[1] + summary.path[j, 1]
        path[j, 0], path[j, 1] = (x - centre_x) / size, (y - centre_y) / size
        extent = max(extent, (path[j, 0] - path[0, 0]) ** 2 + (path[j, 1] - path[0, 1]) ** 2)
    return math.sqrt(extent)


@kernel_helper
def _why_no_trip(
    summary: Summary,
    result: Judged,
    path: Floats,
    extent: float,
    usual_way_in: bool,
    rules: TripRules,
) -> int:
    """A reason that shows without the examples' vote, or else IS_TRIP."""
    if summary.is_ignored:
        return IGNORED
    if summary.is_clutter:
        return FLICKER
    speed = rules.speed[cell_at(path[0, 0], path[0, 1], PACE_GRID)]
    if extent < min(TRIP.least_walk_s * speed, TRIP.least_extent):
        return FLICKER if summary.last[0] - summary.t_start < TRIP.least_walk_s else STATIC
    if is_double(summary.shadowed, summary.samples):
        return DOUBLE
    apart = norm(path[-1, 0] - path[0, 0], path[-1, 1] - path[0, 1])
    at_gate, short = result.seen[ORIGIN] or result.seen[DESTINATION], extent < TRIP.least_round_trip
    if apart < TRIP.came_back * extent and (short or not (at_gate or usual_way_in)):
        return STATIC  # it slid and came back
    one_gate = at_gate and result.gates[ORIGIN] == result.gates[DESTINATION]
    return FRAGMENT if one_gate and short else IS_TRIP


@kernel_helper
def gate_near_end(atlas: Atlas, path: Floats, side: int) -> int:
    """The first gate that the path meets, going inwards from that end; or NO_GATE."""
    length, gate, inward = length_of(path), NO_GATE, 0.0
    while gate == NO_GATE and inward < TRIP.touching * length:
        x, y = point_along(path, length - inward if side else inward)
        gate = gate_at(atlas, x, y)
        inward += max(TRIP.gate_search_share, length / TRIP.gate_searches)
    return gate
