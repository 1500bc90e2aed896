"""Which gates a camera's trips have, and whether its model knows the ways between them."""

from typing import NamedTuple

import numpy as np

from streamseg.inference.trips.atlas import Atlas, SharedAtlas, atlas_without_routes, shared_atlas
from streamseg.model.places import Places
from streamseg.model.scale import Scale
from streamseg.model.types import Model


class Layout(NamedTuple):
    gate_names: tuple[str, ...]
    atlas: Atlas
    shared: SharedAtlas | None = None  # the model's, which is kept for as long as it is held


def layout_of(scale: Scale, model: Model | None, places: Places) -> Layout | None:
    """Drawn gates overrule the model's. With neither there are no trips."""
    if model and (names := names_for(model, places)) is not None:
        shared = shared_atlas(model)
        return Layout(names, shared.arrays, shared)
    if not places.gates:
        return None
    polygons = [scale.scaling.scaled(np.array(shape, float)) for shape in places.gates.values()]
    return Layout(tuple(places.gates), atlas_without_routes(polygons))


def names_for(model: Model, places: Places) -> tuple[str, ...] | None:
    """What the places call the model's gates, or None if they have gates of other shapes."""
    if not places.gates:
        return model.gate_names
    drawn = {frozenset(map(tuple, shape)): name for name, shape in places.gates.items()}
    learned = [frozenset(map(tuple, gate.polygon.tolist())) for gate in model.gates or ()]
    if len(places.gates) == len(drawn) == len(learned) and drawn.keys() == set(learned):
        return tuple(drawn[corners] for corners in learned)
    return None
