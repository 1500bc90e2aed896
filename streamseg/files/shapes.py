"""Lines and areas that a user draws, and the JSON files in which they are written down."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from streamseg.arrays import Floats
from streamseg.encoding import decode_text
from streamseg.errors import StreamsegError
from streamseg.files.text import plain_lines

MOST_CORNERS = 200
MOST_BYTES = 2**22
FARTHEST = 1e15  # from zero, for a coordinate
AREA_FORMS = "a box [x_min, y_min, x_max, y_max] or a polygon [[x, y], ...]"
_STRING = r'"(?:[^"\\\n]|\\.)*+"?'
_COMMENT, _TRAILING_COMMA = r"(?://|#|```).*", r",(?=\s*+[\]}])"


class Pairs(tuple[tuple[str, object], ...]):
    """A JSON object as it was written, so that a repeated name can be noticed."""


@contextmanager
def json_file(
    path: Path, what: str, advice: str, encoding: str | None, notes: list[str]
) -> Iterator[object]:
    """The document, with each object as `Pairs`. An error in the block gets the file's name.

    Comments and trailing commas are allowed. `advice` is for a file that is not JSON at all.
    """
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
        if len(data) > MOST_BYTES:
            raise StreamsegError(f"it is over {MOST_BYTES >> 20} MB: {advice}")
        # --encoding is given for the tracks, so it counts only if this file is not Unicode.
        yield _parse(plain_lines(decode_text(data, notes, encoding), notes).decode(), advice)
    except OSError as error:
        raise StreamsegError(f"cannot read {what} {path}: {error.strerror}") from error
    except StreamsegError as error:
        raise StreamsegError(f"{path}: {error}") from error


def _parse(text: str, advice: str) -> object:
    for slip in (_COMMENT, _TRAILING_COMMA):
        text = re.sub(rf"({_STRING})|{slip}", lambda found: found[1] or " ", text)
    try:
        return json.loads(text, object_pairs_hook=Pairs)
    except json.JSONDecodeError as error:
        raise StreamsegError(f"line {error.lineno} is not JSON ({error.msg}): {advice}") from error
    except (ValueError, RecursionError) as error:
        raise StreamsegError(f"it is not JSON ({error}): {advice}") from error


def numbers_of(what: str, forms: str, shape: object) -> Floats:
    try:
        numbers = np.array(None if isinstance(shape, Pairs) else shape)
    except ValueError:  # ragged
        numbers = np.array(None)
    if numbers.dtype.kind not in "iuf" or not (np.abs(numbers) <= FARTHEST).all():
        raise StreamsegError(f"{what} must be {forms}, of plain numbers")
    return numbers.astype(np.float64)


def line_of(what: str, shape: object) -> Floats:
    """Its two ends. `what` names it in an error, as in "the line 'door'"."""
    forms = "its two ends [[x, y], [x, y]]"
    numbers = numbers_of(what, forms, shape)
    if numbers.shape not in ((2, 2), (4,)):
        raise StreamsegError(f"{what} must be {forms}: for a bend, draw two lines")
    ends = numbers.reshape(2, 2)
    if (ends[0] == ends[1]).all():
        raise StreamsegError(f"{what} has no length: its two ends are the same point")
    return ends


def polygon_of(what: str, shape: object) -> Floats:
    """The corners of a box or a polygon. `what` names it in an error, as in "the gate 'door'"."""
    numbers = numbers_of(what, AREA_FORMS, shape)
    if numbers.shape == (4,):
        left, top, right, bottom = numbers
        if left >= right or top >= bottom:
            raise StreamsegError(f"{what} is empty: give a box as [x_min, y_min, x_max, y_max]")
        numbers = np.array([(left, top), (right, top), (right, bottom), (left, bottom)])
    if numbers.shape[1:] != (2,) or len(numbers) > MOST_CORNERS:
        raise StreamsegError(f"{what} must be {AREA_FORMS}, with at most {MOST_CORNERS} corners")
    if len(numbers) < 3 or np.linalg.matrix_rank(numbers - numbers[0]) < 2:
        raise StreamsegError(f"{what} is empty: it needs three corners that are not on one line")
    return numbers


def crosses_itself(polygon: Floats) -> bool:
    """Whether two of its edges cross, as they do when the corners are listed row by row."""
    along, towards = np.roll(polygon, -1, axis=0) - polygon, polygon - polygon[:, None]
    side = along[:, None, 0] * towards[..., 1] - along[:, None, 1] * towards[..., 0]
    straddles = side * np.roll(side, -1, axis=1) < 0  # edge j's ends, about edge i's line
    return bool((straddles & straddles.T).any())


def touches_view(shape: Floats, size: tuple[float, float]) -> bool:
    """Whether a line or a polygon has any point from (0, 0) to `size`."""
    starts, ends = shape, np.roll(shape, -1, axis=0)
    corners = np.array([(0, 0), (size[0], 0), size, (0, size[1])])
    along, towards = ends - starts, corners[:, None] - starts
    side = along[:, 0] * towards[..., 1] - along[:, 1] * towards[..., 0]  # (corner, edge)
    in_reach = ((np.maximum(starts, ends) >= 0) & (np.minimum(starts, ends) <= size)).all(axis=1)
    if (in_reach & (side.min(axis=0) <= 0) & (side.max(axis=0) >= 0)).any():
        return True
    # No edge enters the view, so it is wholly inside or outside, as its first corner is.
    is_passed = ((starts[:, 1] > 0) != (ends[:, 1] > 0)) & (side[0] * along[:, 1] > 0)
    return bool(is_passed.sum() % 2)
