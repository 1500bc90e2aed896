"""The names and numbers of gates and agents: new ones, or those they had in an earlier model."""

import re
from collections import Counter
from dataclasses import replace
from hashlib import sha256
from itertools import chain, count, product

import numpy as np
from matplotlib.path import Path as Polygon
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from streamseg.arrays import Floats
from streamseg.inference.trips.atlas import course_of
from streamseg.model.names import gates_of, is_named_for_gates, route_name
from streamseg.model.scaling import Scaling
from streamseg.model.types import NO_GATE, OUTLINE_POINTS, Agent, Bounds, Gate, Model

# As in an image, y grows downwards.
PLACES = (
    ("top-left", "top", "top-right"),
    ("left", "centre", "right"),
    ("bottom-left", "bottom", "bottom-right"),
)
SAME = 0.12  # how far a gate or a route may move, as a share of the scene, and still be itself


def drawn_gates(polygons: dict[str, Floats], earlier: Model | None) -> tuple[Gate, ...]:
    """The user's gates. One with the very shape of an earlier gate, or else its name, is that gate.

    The shape comes first, so that a door's history stays with the door when names change hands.
    """
    before = gates_of(earlier) if earlier else ()
    ids: dict[str, str] = {}
    for needs_shape, needs_name in ((True, True), (True, False), (False, True)):
        for (name, shape), gate in product(polygons.items(), before):
            is_free = name not in ids and gate.id not in ids.values()
            has_shape = not needs_shape or np.array_equal(shape, gate.polygon)
            if is_free and has_shape and (not needs_name or name == gate.name):
                ids[name] = gate.id
    for name, shape in polygons.items():
        if name not in ids:
            ids[name] = _new_id(name, shape, {*ids.values(), *(gate.id for gate in before)})
    return tuple(Gate(ids[name], name, shape) for name, shape in polygons.items())


def learned_gates(
    polygons: list[Floats], bounds: Bounds, earlier: Model | None
) -> tuple[Gate, ...]:
    """A new one is named for its place in the picture, and numbered if it has to share that."""
    before = gates_of(earlier) if earlier else ()
    centres = [_centre(polygon) for polygon in polygons]
    were = np.reshape([_centre(gate.polygon) for gate in before], (-1, 2))
    moved = cdist(np.reshape(centres, (-1, 2)), were) / Scaling.of(bounds).size
    for row, polygon in zip(moved, polygons, strict=True):  # more trips may show a wider opening
        row[(row >= SAME) & Polygon(polygon).contains_points(were)] = 0.99 * SAME
    kept = _persisting(moved, [not _is_automatic(gate.name) for gate in before])
    gates = {now: replace(before[then], polygon=polygons[now]) for now, then in kept.items()}
    places = {k: _where(centres[k], bounds) for k in range(len(polygons)) if k not in gates}
    sharing, taken = Counter(places.values()), {gate.name for gate in before}
    for k in sorted(places, key=lambda k: centres[k][int(places[k] in ("left", "right"))]):
        name = places[k]
        if sharing[name] > 1 or name in taken:
            name = next(free for n in count(1) if (free := f"{places[k]}-{n}") not in taken)
        ids = {gate.id for gate in (*before, *gates.values())}
        gates[k] = Gate(_new_id(name, polygons[k], ids), name, polygons[k])
        taken.add(name)
    return tuple(gates[k] for k in range(len(polygons)))


def identified(
    agents: list[Agent], gates: tuple[Gate, ...], bounds: Bounds, earlier: Model | None
) -> list[Agent]:
    """The agents with their numbers and names. An earlier name stays, unless its gates changed."""
    before, gate_names = earlier.agents if earlier else (), [gate.name for gate in gates]
    reach = Scaling.of(bounds).size * np.sqrt(OUTLINE_POINTS)
    outlines = [
        np.reshape([course_of(agent).outline.mean for agent in each], (-1, 2 * OUTLINE_POINTS))
        for each in (agents, before)
    ]
    own = [_is_users(agent, earlier) for agent in before] if earlier else []
    kept = _persisting(cdist(outlines[0], outlines[1]) / reach, own)
    numbers, names = count(earlier.training.next_number if earlier else 0), {}
    for now, then in kept.items():
        candidate = replace(agents[now], name=before[then].name)
        automatic = earlier and is_named_for_gates(before[then], earlier.gate_names)
        if not automatic or is_named_for_gates(candidate, gate_names):
            names[now] = candidate.name
    result = {}
    for place in np.argsort([-agent.weight for agent in agents], kind="stable").tolist():
        agent, course = agents[place], course_of(agents[place])
        if place not in names and course.origin == course.destination == NO_GATE:
            ends = [_where(end, bounds) for end in course.path[[0, -1]]]
            names[place] = route_name(
                replace(course, origin=0, destination=1), ends, names.values()
            )
        elif place not in names:
            names[place] = route_name(course, gate_names, names.values())
        number = before[kept[place]].number if place in kept else next(numbers)
        result[place] = replace(agent, number=number, name=names[place])
    return [result[place] for place in range(len(agents))]


def lost_names(earlier: Model, model: Model) -> list[str]:
    """The names that a user gave in the `earlier` model, and that `model` lacks."""
    gates = [name for name in earlier.gate_names if not _is_automatic(name)]
    routes = [agent.name for agent in earlier.agents if _is_users(agent, earlier)]
    return [name for name in gates + routes if name not in (*model.gate_names, *model.labels)]


def _is_automatic(name: str) -> bool:
    """Whether it names a place in the picture, or a way between two, as training does."""
    place = "|".join(chain(*PLACES))
    return bool(re.fullmatch(rf"({place})(-\d+| to ({place})( \(\d+\))?)?", name))


def _is_users(agent: Agent, model: Model) -> bool:
    return not (is_named_for_gates(agent, model.gate_names) or _is_automatic(agent.name))


def _new_id(name: str, polygon: Floats, taken: set[str]) -> str:
    """A hash of the gate. Another that once had this name and shape may still hold it."""
    content = name.encode() + polygon.tobytes()
    hashes = (sha256(content + bytes(padding)).hexdigest()[:8] for padding in count())
    return next(free for free in hashes if free not in taken)


def _centre(polygon: Floats) -> Floats:
    return np.asarray((polygon.min(axis=0) + polygon.max(axis=0)) / 2)


def _persisting(moved: Floats, is_users: list[bool]) -> dict[int, int]:
    """From new to earlier, one to one, by how far each pair lies apart, (new, earlier).

    If two earlier ones have become one, that which a user named goes first.
    """
    favour = SAME * (moved < SAME) * np.array(is_users, bool)
    pairs = zip(*linear_sum_assignment(np.minimum(moved, SAME) - favour), strict=True)
    return {int(a): int(b) for a, b in pairs if moved[a, b] < SAME}


def _where(point: Floats, bounds: Bounds) -> str:
    low, high = np.array(bounds[:2]), np.array(bounds[2:])
    # Routes end at the rim, so the name goes by direction; a thin scene has no top or bottom.
    half = np.maximum(high - low, 0.25 * (high - low).max()) / 2
    offset = (point - (low + high) / 2) / half
    reach = np.abs(offset).max()
    column, row = np.sign(offset) * (np.abs(offset) > 0.45 * reach) * (reach > 0.45) + 1
    return PLACES[int(row)][int(column)]
