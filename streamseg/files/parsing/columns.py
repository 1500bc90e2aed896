"""Choosing the columns to read, from their names and from --columns."""

from collections.abc import Sequence
from typing import NamedTuple

from streamseg.errors import StreamsegError
from streamseg.files.options import MissingOptionError, ReadOptions
from streamseg.files.parsing import classes
from streamseg.files.parsing.names import ROLES, meaning, plain
from streamseg.files.table import NotTracksError
from streamseg.files.wording import listed, quoted

SKIP = "_"

POINT = ("x", "y")
CENTRE = ("cx", "cy")
CORNERS = ("left", "top", "right", "bottom")
CORNER_AND_SIZE = ("left", "top", "width", "height")
CENTRE_AND_SIZE = ("cx", "cy", "width", "height")
SIZE = ("width", "height")
_SHAPES = (POINT, CORNERS, CORNER_AND_SIZE, CENTRE_AND_SIZE, CENTRE)
_BOXES = (CORNER_AND_SIZE, CORNERS, CENTRE_AND_SIZE, SIZE)
_SHAPE_ROLES = {role for shape in _SHAPES for role in shape}
_MEANS = {"id": "the track's id", "t": "the time or the frame", "class": "the class"}

_Candidates = dict[str, list[int]]  # role -> the columns that fit it equally well


class Columns(NamedTuple):
    names: list[str]
    where: dict[str, int]  # for each role that is read, its column
    shape: tuple[str, ...]  # the roles that give the position
    box: tuple[str, ...]  # the roles that give the box, if there is one

    @property
    def clock(self) -> str:
        """The role that gives the time."""
        return next(role for role in ("frame", "t", "date") if role in self.where)

    def name(self, role: str) -> str:
        return self.names[self.where[role]]


def choose_columns(names: Sequence[str], options: ReadOptions, needs_id: bool = True) -> Columns:
    names, given = _apply(names, options.columns)
    found = {role: columns for role, columns in (_candidates(names) | given).items() if columns}
    clock = _time_roles(found, given, options)
    shape = _shape(found, given, names)
    needed = [*(["id"] if needs_id else []), *clock, *shape]
    if missing := [role for role in needed if role not in found]:
        raise _missing(missing, found, names, options)
    if shape == POINT:
        _check_point(found, given, names, options)
    roles = ["id", *clock, *shape, "camera"]
    where = {role: _only(role, found[role], names, options) for role in roles if role in found}
    where |= _class_columns(found, given, taken=set(where.values()))
    box = _box(shape, found)
    spare = [role for role in (*box, "confidence") if role in found and role not in where]
    where |= {role: found[role][0] for role in spare}
    if options.classes and not where.keys() & set(classes.ROLES):
        raise MissingOptionError(_no_column(["class"], names), classes=())
    return Columns(names, where, shape, box)


def header_score(cells: Sequence[str], columns: str | None) -> int:
    """How many of a line's cells are names that we know or were given."""
    given = given_names(columns)
    return sum(meaning(cell) is not None or plain(cell) in given for cell in cells)


def given_names(columns: str | None) -> dict[str, str]:
    """The ROLE=NAME entries of --columns, from each `plain` name to the role as it was spelt."""
    entries = (entry.partition("=") for entry in (columns or "").split(","))
    return {plain(name): role for role, _, name in entries if plain(name)}


def is_positional(columns: str | None) -> bool:
    return bool(columns) and "=" not in str(columns)


def find_column(name: str, names: Sequence[str]) -> int:
    for spell in (str.strip, plain):
        if matches := [index for index, other in enumerate(names) if spell(other) == spell(name)]:
            return matches[0]
    raise StreamsegError(f"no column is named {quoted(name)}; the columns are {listed(names)}")


def _apply(names: Sequence[str], columns: str | None) -> tuple[list[str], _Candidates]:
    """The names as --columns leaves them, and the roles that it gives out."""
    entries = [entry.strip() for entry in columns.split(",")] if columns else []
    if is_positional(columns):
        if len(entries) > len(names):
            raise StreamsegError(f"--columns has {len(entries)} names for {len(names)} columns")
        return [*entries, *names[len(entries) :]], _candidates(entries)
    given = {}
    for entry in entries:
        role, _, name = (part.strip() for part in entry.partition("="))
        if not name or not (known := meaning(role)):
            raise StreamsegError(
                f"--columns has {quoted(entry)}; give ROLE=NAME, with a role of {', '.join(ROLES)}"
            )
        given[known.role] = [] if name == SKIP else [find_column(name, names)]
    return list(names), given


def _candidates(names: Sequence[str]) -> _Candidates:
    meanings = [(known, index) for index, name in enumerate(names) if (known := meaning(name))]
    best = {known.role: known for known, _ in sorted(meanings, reverse=True)}
    return {role: [index for known, index in meanings if known == best[role]] for role in best}


def _time_roles(found: _Candidates, given: _Candidates, options: ReadOptions) -> list[str]:
    wants_frames = "frame" in given or (options.fps is not None and "t" not in given)
    if "frame" in found and (wants_frames or "t" not in found):
        return ["frame"]
    return [role for role in ("t", "date") if role in found] or ["t"]


def _shape(found: _Candidates, given: _Candidates, names: Sequence[str]) -> tuple[str, ...]:
    asked = {role for role in _SHAPE_ROLES if given.get(role)}
    shape = max(_SHAPES, key=lambda shape: _fit(shape, asked, found))
    is_mot = found.keys() >= set(CORNER_AND_SIZE) and "z" in map(plain, names)
    # MOTChallenge's x, y and z are fillers.
    return CORNER_AND_SIZE if is_mot and not (asked and asked <= set(shape)) else shape


def _box(shape: tuple[str, ...], found: _Candidates) -> tuple[str, ...]:
    """Beside a point, a box is taken if it is beyond doubt. A file is never refused for it."""
    if shape != POINT:
        return shape if shape in _BOXES else ()
    return next((box for box in _BOXES if all(len(found.get(role, ())) == 1 for role in box)), ())


def _check_point(
    found: _Candidates, given: _Candidates, names: Sequence[str], options: ReadOptions
) -> None:
    asked = {role for role in _SHAPE_ROLES if given.get(role)}
    has_size = found.keys() >= {"width", "height"} and not found.keys() & {"left", "cx"}
    if has_size and not (asked and asked <= set(POINT)):
        x, y = (names[_only(role, found[role], names, options)] for role in POINT)
        raise MissingOptionError(
            "x and y come with a width and a height, so they could be a box's corner or its centre;"
            f" give --columns {quoted(f'left={x},top={y}')} or {quoted(f'cx={x},cy={y}')},"
            f" or {quoted(f'x={x},y={y}')} to take them as they are",
            columns=_with(options, {"x": x, "y": y}),
        )


def _fit(shape: tuple[str, ...], asked: set[str], found: _Candidates) -> tuple[int, bool, int]:
    """Best is what was asked for, then the first whole shape, then the most nearly whole."""
    present = len(found.keys() & set(shape))
    is_whole = present == len(shape)
    return len(asked.intersection(shape)), is_whole, 0 if is_whole else present


def _class_columns(found: _Candidates, given: _Candidates, taken: set[int]) -> dict[str, int]:
    """A column such as `name` that was chosen as the id is not the class as well."""
    asked = {role: given[role][0] for role in classes.ROLES if given.get(role)}
    free = {role: set(found.get(role, ())) - taken for role in classes.ROLES}
    return asked or {role: min(columns) for role, columns in free.items() if columns}


def _only(role: str, columns: list[int], names: Sequence[str], options: ReadOptions) -> int:
    if len(columns) > 1:
        rivals = [names[index] for index in columns]
        raise MissingOptionError(
            f"several columns could be {role} ({listed(rivals)});"
            f" choose with --columns {role}=NAME",
            columns=_with(options, {role: rivals[0]}),
        )
    return columns[0]


def _missing(
    roles: list[str], found: _Candidates, names: Sequence[str], options: ReadOptions
) -> StreamsegError:
    message = _no_column(roles, names)
    if not found.keys() & _SHAPE_ROLES and "id" not in found:
        return NotTracksError(message)
    if "t" in roles:
        return MissingOptionError(message)
    known = next(names[found[role][0]] for role in ("frame", "t", "date") if role in found)
    return MissingOptionError(message, columns=_with(options, dict.fromkeys(roles, known)))


def _no_column(roles: list[str], names: Sequence[str]) -> str:
    what = ", nor for ".join(_MEANS.get(role, role) for role in roles)
    option = ",".join(f"{role}=NAME" for role in roles)
    return f"no column for {what} among {listed(names)}; say which with --columns {option}"


def _with(options: ReadOptions, roles: dict[str, str]) -> str | None:
    """--columns with these roles added, if it is of the kind that takes them."""
    if is_positional(options.columns):
        return options.columns
    entries = [f"{role}={name}" for role, name in roles.items()]
    return ",".join(filter(None, [options.columns, *entries]))
