"""The gates that a user draws: reading them, and saying what looks wrong with them."""

from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np
from matplotlib.path import Path as Polygon

from streamseg.arrays import Bools, Floats
from streamseg.errors import StreamsegError
from streamseg.files.places_file import MOST_OF_KIND, places_of, shapes_of
from streamseg.files.shapes import AREA_FORMS, Pairs, crosses_itself, json_file
from streamseg.model.places import Places
from streamseg.model.types import MOST_GATES
from streamseg.tracks.points import Points

_OFF_EDGES = np.array([0.5, 0.49])  # so that no probe lies on a diagonal that two gates share
_PROBES = 40  # along each side of a gate, to measure an overlap


def polygons_of(places: Places) -> dict[str, Floats]:
    return {name: np.array(corners) for name, corners in places.gates.items()}


def read_drawn(path: Path, encoding: str | None = None, notes: list[str] | None = None) -> Places:
    """A file of gates alone, or one of places. An assumed encoding goes in `notes`."""
    notes = [] if notes is None else notes
    with json_file(path, "the gates", f"give each gate {AREA_FORMS}", encoding, notes) as document:
        if not isinstance(document, Pairs) or not 1 <= len(document) <= MOST_GATES:
            raise StreamsegError(
                f'it must name 1 to {MOST_GATES} gates, as in {{"door": [0, 0, 40, 90]}}'
            )
        # A gate may be called "lines" or "size", so only an object tells a file of places.
        kinds = (name.strip().lower() for name, value in document if isinstance(value, Pairs))
        if MOST_OF_KIND.keys().isdisjoint(kinds):
            return Places(gates=shapes_of("gates", document))
        if not (places := places_of(document)).gates:
            notes.append("it has no gates, so they are learned")
        return places


def doubts_about(gates: dict[str, Floats], points: Points) -> Iterator[str]:
    """A warning for each gate that looks misdrawn. Raises if no track touches any gate."""
    xy = np.column_stack([points.x, points.y])
    untouched = [name for name, polygon in gates.items() if not _holds(polygon, xy).any()]
    if len(untouched) == len(gates):
        (x_min, y_min), (x_max, y_max) = np.nanquantile(xy, [0.01, 0.99], axis=0)
        raise StreamsegError(
            f"no track touches any gate: draw them in the tracks' units, in which the scene is "
            f"x {x_min:g} to {x_max:g}, y {y_min:g} to {y_max:g}"
        )
    for name in untouched:
        yield f"no track touches the gate {name!r}: check its coordinates"
    for name, polygon in gates.items():
        if crosses_itself(polygon):
            yield f"the outline of the gate {name!r} crosses itself: list its corners in turn"
    for first, second in combinations(gates, 2):
        if share := _share_within(gates[second], gates[first]):
            yield f"gates overlap: {share:.0%} of {second!r} lies in {first!r}, and counts as that"


def _holds(polygon: Floats, xy: Floats) -> Bools:
    boxed = xy[((xy >= polygon.min(axis=0)) & (xy <= polygon.max(axis=0))).all(axis=1)]
    return np.asarray(Polygon(polygon).contains_points(boxed))


def _share_within(polygon: Floats, other: Floats) -> float:
    low, size = polygon.min(axis=0), np.ptp(polygon, axis=0)
    probes = low + size * (np.indices((_PROBES, _PROBES)).reshape(2, -1).T + _OFF_EDGES) / _PROBES
    probes = probes[Polygon(polygon).contains_points(probes)]
    return float(_holds(other, probes).sum() / max(len(probes), 1))
