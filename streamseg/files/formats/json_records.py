"""The objects in a JSON text, however they are laid out, and the rows in each."""

import json
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from streamseg.errors import StreamsegError
from streamseg.files.parsing.columns import given_names
from streamseg.files.parsing.names import plain, role_of
from streamseg.files.table import LONGEST_LIST

_MOST_ERRORS = 1000  # json takes time in proportion to the text for each
_X_ROLES = ("x", "cx", "left")
_CLOCK_ROLES = {"t", "frame"}
# Numbers stay as they are written, so that long ids keep their digits.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
_BETWEEN = re.compile(r"(?:[\s,\]\x1e]++|(?://|#|```).*+|\[(?=\s*\[))*+")
_NEXT_RECORD = re.compile(r"\n(?=[ \t]*[\[{])|\}(?=,\s*\{)")
_TRAILING_COMMA = re.compile(r",(?=\s*[\]}])")
_ESCAPE = re.compile(rb"(?i)\\ud[89ab]..\\ud[c-f]..|\\\\|(\\ud[89a-f]..)")

Values = dict[str, str | None]


class JsonObject(NamedTuple):
    line: int
    array: int  # how many arrays of records began before this one's
    content: dict[str, Any] | None  # None where the JSON is damaged


def scan_objects(data: bytes) -> Iterator[JsonObject]:
    """Take objects on a line each, printed one after another, or in arrays."""
    text = data.decode()
    line, array, errors, start, end = 1, -1, 0, 0, 0
    while (at := _skip_between(text, end)) < len(text):
        line += text.count("\n", start, at)
        start = at
        if text[start] == "[":
            array, end = array + 1, start + 1
            continue
        content, end = _object_at(text, start)
        if content is None:
            following = _NEXT_RECORD.search(text, start)
            end = following.end() if following else len(text)
            content, length = _object_at(_TRAILING_COMMA.sub(" ", text[start:end]), 0)
            end = end if content is None else start + length
            if (errors := errors + 1) > _MOST_ERRORS:
                raise not_json(line)
        yield JsonObject(line, max(array, 0), content)


def has_time(values: Values) -> bool:
    return any(role_of(name) in _CLOCK_ROLES for name in values)


def mend_escapes(data: bytes) -> bytes:
    """Half of a surrogate pair is valid JSON but not valid text, so it is kept as an escape."""
    if b"\\u" not in data:
        return data
    return _ESCAPE.sub(lambda escape: b"\\" + escape[0] if escape[1] else escape[0], data)


def not_json(line: int) -> StreamsegError:
    return StreamsegError(
        f"line {line} holds no valid JSON object; give objects with the keys id, t, x and y"
    )


def rows_of(
    record: dict[str, Any], columns: str | None = None, inherited: Values | None = None
) -> Iterator[Values]:
    """One row, or one for each member of a list of objects, which inherit the other fields.

    An object with a position is one row, whatever lists it holds. `columns` is --columns, which
    may say what a position is called.
    """
    if _is_keyed(record):
        for key, items in record.items():
            for row in rows_of({"items": items}, columns) if items else ():
                yield (inherited or {}) | {"id" if _is_track(row) else "frame": key} | row
        return
    values: Values = {}
    lists: dict[str, list[Any]] = {}
    _flatten(_with_lists(record), "", values, lists)
    if inherited:
        values = _passed_on(inherited, values) | values
    if parallel := _parallel_columns(lists):
        for cells in zip(*parallel.values(), strict=True):
            yield values | dict(zip(parallel, map(as_text, cells), strict=True))
        return
    for name, items in lists.items():
        if len(items) <= LONGEST_LIST and not any(isinstance(item, dict) for item in items):
            values |= {f"{name}.{index}": as_text(item) for index, item in enumerate(items)}
    if not lists or any(_is_x(name, columns) for name in values):
        yield values
    elif members := _members(lists, columns):
        for member in members:
            yield from rows_of(member, columns, values)
    elif all(lists.values()) or (has_time(inherited or {}) and _has_id(values)):
        yield values  # otherwise it is a frame with no objects, or a track with no points


def _members(lists: dict[str, list[Any]], columns: str | None) -> list[dict[str, Any]]:
    """The objects in the lists, but for lists of details, such as colours, beside one of points."""
    groups = [[item for item in items if isinstance(item, dict)] for items in lists.values()]
    if sum(map(bool, groups)) > 1:
        groups = [group for group in groups if _holds_points(group, columns)] or groups
    return [member for group in groups for member in group]


def _holds_points(items: list[Any], columns: str | None) -> bool:
    """Whether any object in a list has an id or a position, at any depth."""
    for item in items:
        values: Values = {}
        lists: dict[str, list[Any]] = {}
        _flatten(item if isinstance(item, dict) else {}, "", values, lists)
        names = (*values, *lists, *(f"{name}.0" for name in lists))
        if any(role_of(name) == "id" or _is_x(name, columns) for name in names):
            return True
        if any(_holds_points(inner, columns) for inner in lists.values()):
            return True
    return False


@lru_cache(maxsize=1024)
def _is_x(name: str, columns: str | None) -> bool:
    """Whether a key gives a position's x: by --columns if that names one, or else as usual."""
    given = [key for key, role in given_names(columns).items() if role_of(role) in _X_ROLES]
    return plain(name) in given if given else role_of(name) in _X_ROLES


def _has_id(values: Values) -> bool:
    return any(role_of(name) == "id" for name in values)


def _is_keyed(record: dict[str, Any]) -> bool:
    """Whether lists of objects stand under the numbers of their frames, or of their tracks."""
    return bool(record) and all(
        key.isdecimal() and isinstance(items, list) and all(isinstance(i, dict) for i in items)
        for key, items in record.items()
    )


def _is_track(values: Values) -> bool:
    return has_time(values) and not _has_id(values)


def _passed_on(parent: Values, child: Values) -> Values:
    """A child's own time or position beats its parent's, and a frame's id is no track's."""
    own = {role_of(name) for name in child}
    barred = own - {None, "id"}
    if own & _CLOCK_ROLES:
        barred |= _CLOCK_ROLES
    elif has_time(parent):
        barred.add("id")
    return {name: value for name, value in parent.items() if role_of(name) not in barred}


def _object_at(text: str, start: int) -> tuple[dict[str, Any] | None, int]:
    """The object that begins here, and where it ends."""
    try:
        return _DECODER.raw_decode(text, start) if text[start] == "{" else (None, start)
    except (RecursionError, ValueError):
        return None, start


def _skip_between(text: str, start: int) -> int:
    between = _BETWEEN.match(text, start)
    return between.end() if between else start


def _flatten(record: dict[str, Any], prefix: str, values: Values, lists: dict[str, Any]) -> None:
    for key, value in record.items():
        if isinstance(value, str):
            values[prefix + key] = value
        elif isinstance(value, dict):
            _flatten(value, f"{prefix}{key}.", values, lists)
        elif isinstance(value, list):
            lists[prefix + key] = value
        else:
            values[prefix + key] = as_text(value)


def _with_lists(record: dict[str, Any]) -> dict[str, Any]:
    """pandas writes each column as an object from row numbers to values."""
    first = next(iter(record.values()), None)
    if not isinstance(first, dict) or not first or not all(map(str.isdigit, first)):
        return record
    if all(
        isinstance(column, dict) and column.keys() == first.keys() for column in record.values()
    ):
        return {name: [column[row] for row in first] for name, column in record.items()}
    return record


def _parallel_columns(lists: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """The lists that run beside a list of x values, as in {"t": 1, "ids": [], "x": [], "y": []}."""
    known = {name: role for name in lists if (role := role_of(name))}
    x = next((name for name, role in known.items() if role in _X_ROLES), None)
    if x is None:
        return {}
    known = {name: role for name, role in known.items() if role not in _spare_roles(known[x])}
    if any(len(lists[name]) != len(lists[x]) for name in known):
        raise StreamsegError(f"the lists {', '.join(known)} differ in length; make them match")
    return {name: items for name, items in lists.items() if len(items) == len(lists[x])}


def _spare_roles(x_role: str) -> tuple[str, ...]:
    """What the position does not depend on."""
    return ("confidence", "width", "height") if x_role == "x" else ("confidence",)


def as_text(value: object) -> str | None:
    return value if value is None or isinstance(value, str) else json.dumps(value)
