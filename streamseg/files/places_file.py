"""Reading and checking the lines, zones, gates and ignored areas that a user has drawn."""

import json
import logging
from collections.abc import Mapping
from difflib import get_close_matches
from os import PathLike
from pathlib import Path

import numpy as np

from streamseg.errors import StreamsegError
from streamseg.files import shapes
from streamseg.files.shapes import Pairs
from streamseg.files.wording import quoted
from streamseg.model.names import check_gate_names, check_place_names
from streamseg.model.places import Places, Shape
from streamseg.model.types import MOST_GATES

MOST_OF_KIND = {"lines": 50, "zones": 50, "gates": MOST_GATES, "ignore": 50}
_NOUNS = {"lines": "line", "zones": "zone", "gates": "gate", "ignore": "ignored area"}
_KEYS = ("size", *_NOUNS)
_ADVICE = 'write places as {"lines": {"door": [[0, 9], [9, 9]]}, "zones": {"till": [0, 0, 4, 9]}}'


def load_places(path: str | PathLike[str]) -> Places:
    """The places in a JSON file. A doubt about them is logged, and a mistake is StreamsegError."""
    places = read_places(path, notes=(notes := list[str]()))
    for note in notes:
        logging.getLogger(__name__).warning("%s", note)
    return places


def read_places(
    path: str | PathLike[str], encoding: str | None = None, notes: list[str] | None = None
) -> Places:
    """The places in a JSON file. An assumed encoding, and what looks misdrawn, go in `notes`."""
    notes = [] if notes is None else notes
    with shapes.json_file(Path(path), "the places", _ADVICE, encoding, notes) as document:
        return places_of(document, notes)


def places_of(mapping: object, notes: list[str] | None = None) -> Places:
    """The places in a mapping that is laid out as the file is. Shapes may be tuples or arrays."""
    if isinstance(mapping, Places):
        mapping = {key: getattr(mapping, key) for key in _KEYS}
    given = _by_key(_pairs(mapping, f"places must be an object: {_ADVICE}"))
    size = None if given.get("size") is None else _size(given["size"])
    kinds = {kind: shapes_of(kind, given.get(kind)) for kind in _NOUNS}
    for kind, named in kinds.items():
        for name, shape in named.items():
            what = f"the {_NOUNS[kind]} {name!r}"
            if size and not shapes.touches_view(np.array(shape), size):
                raise StreamsegError(
                    f"{what} lies wholly outside the view, whose size is {size[0]:g} by "
                    f"{size[1]:g}: give both in the tracks' units"
                )
            if notes is not None and shapes.crosses_itself(np.array(shape)):
                notes.append(f"the outline of {what} crosses itself: list its corners in turn")
    return Places(size, **kinds)


def shapes_of(kind: str, named: object) -> dict[str, Shape]:
    """What a places file has under that key, checked."""
    noun, shape_of = _NOUNS[kind], shapes.line_of if kind == "lines" else shapes.polygon_of
    if named is None or (isinstance(named, list) and not named):
        return {}
    pairs = _pairs(named, f'"{kind}" must give each {noun} a name, as in {{"door": [...]}}')
    if len(pairs) > MOST_OF_KIND[kind]:
        raise StreamsegError(
            f"there are {len(pairs)} {noun}s, and a camera can have at most {MOST_OF_KIND[kind]}"
        )
    names = [name.strip() for name, _ in pairs]
    for at, name in enumerate(names):
        if name in names[:at]:
            raise StreamsegError(f"the name {quoted(name)} is taken by two {noun}s: rename one")
    (check_gate_names if kind == "gates" else check_place_names)(names)
    return {
        name: [(x, y) for x, y in shape_of(f"the {noun} {name!r}", shape).tolist()]
        for name, (_, shape) in zip(names, pairs, strict=True)
    }


def places_text(places: Places) -> str:
    """A file that reads back as those places, with one place on each line."""
    parts = [f'  "size": {_json(places.size)}'] if places.size else []
    for kind in _NOUNS:
        if named := getattr(places, kind):
            rows = (f"    {json.dumps(k, ensure_ascii=False)}: {_json(named[k])}" for k in named)
            parts.append(f'  "{kind}": {{\n' + ",\n".join(rows) + "\n  }")
    return "{\n" + ",\n".join(parts) + "\n}" if parts else "{}"


def _json(numbers: object) -> str:
    return json.dumps(numbers).replace(".0,", ",").replace(".0]", "]")


def _pairs(value: object, otherwise: str) -> Pairs:
    if isinstance(value, Mapping):
        return Pairs((str(name), each) for name, each in value.items())
    if not isinstance(value, Pairs):
        raise StreamsegError(otherwise)
    return value


def _by_key(pairs: Pairs) -> dict[str, object]:
    given: dict[str, object] = {}
    for written, value in pairs:
        key = written.strip().lower()
        if key not in _KEYS:
            like = get_close_matches(key, _KEYS, 1)
            cure = f"did you mean {like[0]!r}?" if like else f"the keys are {', '.join(_KEYS)}"
            raise StreamsegError(f"places have no key {quoted(written)}: {cure}")
        if key in given:
            raise StreamsegError(f"the key {key!r} is there twice: join the two")
        given[key] = value
    return given


def _size(size: object) -> tuple[float, float]:
    numbers = shapes.numbers_of("the size", "[width, height]", size)
    if numbers.shape != (2,) or numbers.min() <= 0:
        raise StreamsegError("the size must be [width, height], both above 0")
    return numbers.item(0), numbers.item(1)
