"""The gates that a user draws: reading them, and saying what looks wrong with them."""

import json
import re
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np
from matplotlib.path import Path as Polygon

from streamseg.arrays import Bools, Floats
from streamseg.encoding import decode_text
from streamseg.errors import StreamsegError
from streamseg.files.text import plain_lines
from streamseg.model.names import check_gate_names
from streamseg.model.types import MOST_GATES
from streamseg.tracks.points import Points

MOST_CORNERS = 200
MOST_BYTES = 2**22
_FORMS = "a box [x_min, y_min, x_max, y_max] or a polygon [[x, y], ...]"
_STRING = r'"(?:[^"\\\n]|\\.)*+"?'
_COMMENT, _TRAILING_COMMA = r"(?://|#|```).*", r",(?=\s*+[\]}])"
_OFF_EDGES = np.array([0.5, 0.49])  # so that no probe lies on a diagonal that two gates share
_PROBES = 40  # along each side of a gate, to measure an overlap


def read_gates(
    path: Path, encoding: str | None = None, notes: list[str] | None = None
) -> dict[str, Floats]:
    """Each gate's polygon by its name, in the file's order. An assumed encoding goes in `notes`."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
        if len(data) > MOST_BYTES:
            raise StreamsegError(f"it is over {MOST_BYTES >> 20} MB: give each gate {_FORMS}")
        notes = [] if notes is None else notes
        # --encoding is given for the tracks, so it counts only if this file is not Unicode.
        document = _parse(plain_lines(decode_text(data, notes, encoding), notes).decode())
        if not isinstance(document, tuple) or not 1 <= len(document) <= MOST_GATES:
            raise StreamsegError(
                f'it must name 1 to {MOST_GATES} gates, as in {{"door": [0, 0, 40, 90]}}'
            )
        check_gate_names([name.strip() for name, _ in document])
        return {name.strip(): _polygon(name, shape) for name, shape in document}
    except OSError as error:
        raise StreamsegError(f"cannot read the gates {path}: {error.strerror}") from error
    except StreamsegError as error:
        raise StreamsegError(f"{path}: {error}") from error


def _parse(text: str) -> object:
    """JSON with each object as a tuple of pairs. Comments and trailing commas are allowed."""
    for slip in (_COMMENT, _TRAILING_COMMA):
        text = re.sub(rf"({_STRING})|{slip}", lambda found: found[1] or " ", text)
    try:
        return json.loads(text, object_pairs_hook=tuple)
    except json.JSONDecodeError as error:
        raise StreamsegError(
            f"line {error.lineno} is not JSON ({error.msg}): give each gate {_FORMS}"
        ) from error
    except (ValueError, RecursionError) as error:
        raise StreamsegError(f"it is not JSON ({error}): give each gate {_FORMS}") from error


def _polygon(name: str, shape: object) -> Floats:
    try:
        numbers = np.array(shape if isinstance(shape, list) else None)
    except ValueError:  # ragged
        numbers = np.array(None)
    if numbers.dtype.kind not in "iuf" or not np.isfinite(numbers).all():
        raise StreamsegError(f"the gate {name!r} must be {_FORMS}, of plain numbers")
    if numbers.shape == (4,):
        left, top, right, bottom = numbers
        if left >= right or top >= bottom:
            raise StreamsegError(
                f"the gate {name!r} is empty: give a box as [x_min, y_min, x_max, y_max]"
            )
        numbers = np.array([(left, top), (right, top), (right, bottom), (left, bottom)])
    if numbers.shape[1:] != (2,) or len(numbers) > MOST_CORNERS:
        raise StreamsegError(
            f"the gate {name!r} must be {_FORMS}, with at most {MOST_CORNERS} corners"
        )
    if np.linalg.matrix_rank(numbers - numbers[0]) < 2:
        raise StreamsegError(
            f"the gate {name!r} is empty: it needs three corners that are not on one line"
        )
    return numbers.astype(np.float64)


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
        if _crosses_itself(polygon):
            yield f"the outline of the gate {name!r} crosses itself: list its corners in turn"
    for first, second in combinations(gates, 2):
        if share := _share_within(gates[second], gates[first]):
            yield f"gates overlap: {share:.0%} of {second!r} lies in {first!r}, and counts as that"


def _crosses_itself(polygon: Floats) -> bool:
    """Whether two of its edges cross, as they do when the corners are listed row by row."""
    along, towards = np.roll(polygon, -1, axis=0) - polygon, polygon - polygon[:, None]
    side = along[:, None, 0] * towards[..., 1] - along[:, None, 1] * towards[..., 0]
    straddles = side * np.roll(side, -1, axis=1) < 0  # edge j's ends, about edge i's line
    return bool((straddles & straddles.T).any())


def _holds(polygon: Floats, xy: Floats) -> Bools:
    boxed = xy[((xy >= polygon.min(axis=0)) & (xy <= polygon.max(axis=0))).all(axis=1)]
    return np.asarray(Polygon(polygon).contains_points(boxed))


def _share_within(polygon: Floats, other: Floats) -> float:
    low, size = polygon.min(axis=0), np.ptp(polygon, axis=0)
    probes = low + size * (np.indices((_PROBES, _PROBES)).reshape(2, -1).T + _OFF_EDGES) / _PROBES
    probes = probes[Polygon(polygon).contains_points(probes)]
    return float(_holds(other, probes).sum() / max(len(probes), 1))
