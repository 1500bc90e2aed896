"""Reading a person's own count: a table of intervals, or of single clicks."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from streamseg.audit.times import Footage, seconds_of
from streamseg.errors import StreamsegError
from streamseg.files.spreadsheet import unguard_formula
from streamseg.files.text import clean_text
from streamseg.files.wording import counted, listed, quoted

_HEADINGS = {
    "date": ("date", "day"),
    "start": ("start", "starttime", "begin", "tstart"),
    "end": ("end", "endtime", "until", "stop", "tend"),
    "t": ("t", "time", "timestamp", "interval", "period"),
    "line": ("line", "door", "place"),
    "in": ("in", "ins", "entries", "entered"),
    "out": ("out", "outs", "exits", "exited"),
    "direction": ("direction", "way", "inout"),
    "origin": ("origin", "fromgate"),
    "destination": ("destination", "togate"),
    "trips": ("trips", "count", "people", "vehicles"),
    "from": ("from",),  # this and the next are gates or times, by what else there is
    "to": ("to",),
}
_ROLES = {word: role for role, words in _HEADINGS.items() for word in words}
_FORMS = "start,end,line,in,out; or t,line,direction; or start,end,origin,destination,trips"
_PERIOD, _MOVEMENT = {"start", "end"}, {"origin", "destination", "trips"}
_SEPARATORS = ",;\t|"
_DASH = re.compile(r"(?<=[0-9m]) ?(?:[-\N{EN DASH}]|to) ?(?=[0-9]+:)")
_WHOLE = re.compile(r"[0-9]{1,3}(?:[, .'\xa0][0-9]{3})+|([0-9]{1,9})(?:[.,]0{1,2})?")
_TOTAL = re.compile(r"(sub|grand )?totals?:?|sum:?", re.IGNORECASE)
_MINUTE_S = 60

Subject = tuple[str, str]  # a line and a direction; or an origin and a destination
Row = dict[str, str]  # by role


class Entry(NamedTuple):
    start_s: float
    stop_s: float
    subject: Subject
    number: int


class Tally(NamedTuple):
    is_of_trips: bool
    entries: list[Entry]


class Known(NamedTuple):
    """The names that a tally may use."""

    lines: Sequence[str]
    gates: Sequence[str]


def read_tally(
    path: Path,
    footage: Footage,
    known: Known,
    notes: list[str],
    day: str | None = None,
    encoding: str | None = None,
) -> Tally:
    """`day` is the date of times that have none. What was assumed goes in `notes`."""
    try:
        rows = dict(_rows(clean_text(path.read_bytes(), encoding, notes).decode(), notes))
        if not rows:
            raise StreamsegError("it has no rows under its heading")
        _add_dates(rows, day)
        roles = next(iter(rows.values())).keys()
        if "direction" in roles and "trips" not in roles:
            return Tally(False, _of_clicks(rows, footage, known, notes))
        return Tally("origin" in roles, _of_intervals(rows, footage, known, notes))
    except OSError as error:
        raise StreamsegError(f"cannot read the tally {path}: {error.strerror}") from error
    except (StreamsegError, csv.Error) as error:
        raise StreamsegError(f"the tally {path}: {error}") from error


def _rows(text: str, notes: list[str]) -> Iterator[tuple[int, Row]]:
    """By line number, from below the heading."""
    lines = text.splitlines(keepends=True)
    at, separator, roles = _heading(lines)
    spare = _spare_roles(set(roles))
    reader = csv.reader(
        io.StringIO("".join(lines[at + 1 :])), delimiter=separator, skipinitialspace=True
    )
    for cells in reader:
        number, cells = at + 1 + reader.line_num, [unguard_formula(cell.strip()) for cell in cells]
        if not any(cells) or cells[0].startswith("#") or _roles_of(cells) == roles:
            continue
        if any(cells[len(roles) :]):
            raise StreamsegError(f"line {number} has more cells than the heading")
        row = dict.fromkeys(roles, "") | dict(zip(roles, cells, strict=False))
        if _TOTAL.fullmatch(next(filter(None, cells))):
            notes.append(f"left out the total on line {number}")
        else:
            yield number, {role: cell for role, cell in row.items() if role not in spare}


def _spare_roles(has: set[str]) -> set[str]:
    """Those that are no part of the tally's form, such as a sum of `people` beside in and out."""
    spare = {role for group in (_PERIOD, _MOVEMENT) if not group <= has for role in group}
    return spare - {"trips"} if "direction" in has else spare


def _heading(lines: list[str]) -> tuple[int, str, list[str]]:
    """The first line that is one, its separator, and each of its columns' roles."""
    nearest = list[str]()
    for at, line in enumerate(lines[:50]):
        for separator in _SEPARATORS:
            roles = _roles_of(
                next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            )
            has, nearest = set(roles), max(nearest, list(filter(None, roles)), key=len)
            has_time = "t" in has or has >= _PERIOD
            has_count = has & {"in", "out", "direction"} or has >= _MOVEMENT
            if has_time and has_count:
                if twice := [role for role in has if role and roles.count(role) > 1]:
                    raise StreamsegError(f"two of its columns mean `{twice[0]}`: keep one")
                return at, separator, roles
    found = f"it has only the columns {', '.join(nearest)}" if nearest else "it has no heading"
    raise StreamsegError(f"{found}, and needs {_FORMS}")


def _roles_of(cells: list[str]) -> list[str]:
    roles = [_ROLES.get(re.sub(r"\(.*\)|[\W_]", "", cell.lower()), "") for cell in cells]
    has_times = "t" in roles or "start" in roles
    ends = ("origin", "destination") if has_times else ("start", "end")
    return [dict(zip(("from", "to"), ends, strict=True)).get(role, role) for role in roles]


def _add_dates(rows: dict[int, Row], day: str | None) -> None:
    """Splits times such as 08:00-08:15. A date holds until the next is given."""
    for row in rows.values():
        if "direction" not in row or "trips" in row:
            if "start" not in row:
                row["start"], row["end"] = [*_DASH.split(row["t"], maxsplit=1), ""][:2]
            row.pop("t", None)
        elif "t" not in row:
            row["t"] = row["start"]
        day = row.get("date") or day
        for role in row.keys() & {"t", "start", "end"}:
            if day and row[role] and len(row[role]) <= len("12:00:00.000 pm"):
                row[role] = f"{day} {row[role]}"


def _of_clicks(
    rows: dict[int, Row], footage: Footage, known: Known, notes: list[str]
) -> list[Entry]:
    """They cover the time from the first to the last, which is cut into minutes."""
    times = _times(rows, ["t"], footage, notes)
    clicks = [(t, _subject(n, row, known)) for (n, row), t in zip(rows.items(), times, strict=True)]
    first_s, stop_s = min(times), math.nextafter(max(times), math.inf)
    minutes = range(int(first_s // _MINUTE_S), int(max(times) // _MINUTE_S) + 1)
    if len(minutes) > 31 * 24 * 60:
        raise StreamsegError("its clicks span over a month: check the dates of the first and last")
    subjects = sorted({subject for _, subject in clicks})
    numbers = {(minute, subject): 0 for minute in minutes for subject in subjects}
    for t, subject in clicks:
        numbers[int(t // _MINUTE_S), subject] += 1
    return [
        Entry(max(minute * _MINUTE_S, first_s), min((minute + 1) * _MINUTE_S, stop_s), subject, n)
        for (minute, subject), n in numbers.items()
    ]


def _of_intervals(
    rows: dict[int, Row], footage: Footage, known: Known, notes: list[str]
) -> list[Entry]:
    times, cells = _times(rows, ["start", "end"], footage, notes), []
    for (number, row), start_s, stop_s in zip(rows.items(), times[::2], times[1::2], strict=True):
        if "date" in row and stop_s < start_s - 43_200:  # it ends on the next day
            stop_s += 86_400
        if stop_s <= start_s:
            raise StreamsegError(f"line {number} does not end after it starts")
        if "trips" in row:
            cells.append((number, start_s, stop_s, _subject(number, row, known), row["trips"]))
        for way in ("in", "out"):
            if way in row:
                subject = _subject(number, row | {"direction": way}, known)
                cells.append((number, start_s, stop_s, subject, row[way]))
    filled = {subject for *_, subject, text in cells if text}
    if blanks := sum(not text for *_, subject, text in cells if subject in filled):
        notes.append(f"took {counted(blanks, 'blank cell')} for 0")
    entries, reached = [], dict[Subject, tuple[float, int]]()
    for number, start_s, stop_s, subject, text in sorted(cells, key=lambda cell: cell[1]):
        if subject in filled:
            if start_s < (before := reached.get(subject, (-math.inf, 0)))[0]:
                raise StreamsegError(
                    f"lines {before[1]} and {number} count the same place and time"
                )
            reached[subject] = stop_s, number
            entries.append(Entry(start_s, stop_s, subject, _whole_number(number, text)))
    return entries


def _times(
    rows: dict[int, Row], roles: list[str], footage: Footage, notes: list[str]
) -> list[float]:
    cells = [(number, row[role]) for number, row in rows.items() for role in roles]
    for number, text in cells:
        if not text:
            raise StreamsegError(f"line {number} lacks a time: it needs {' and '.join(roles)}")
    times = seconds_of([text for _, text in cells], footage, notes)
    for (number, text), time_s in zip(cells, times, strict=True):
        if not math.isfinite(time_s):
            raise StreamsegError(
                f"{quoted(text)} on line {number} is not a time: write them all alike, as 08:15 "
                "or as 2025-10-26 08:15"
            )
    return times


def _subject(number: int, row: Row, known: Known) -> Subject:
    if "origin" in row:
        origin, destination = (row[end] for end in ("origin", "destination"))
        return _name(number, origin, "gate", known.gates), _name(
            number, destination, "gate", known.gates
        )
    way = _ROLES.get(row["direction"].lower())
    if way not in ("in", "out"):
        raise StreamsegError(f"the direction on line {number} is not in or out")
    only_line = known.lines[0] if len(known.lines) == 1 else ""
    return _name(number, row.get("line") or only_line, "line", known.lines), way


def _name(number: int, typed: str, noun: str, names: Sequence[str]) -> str:
    def plain(name: str) -> str:
        return " ".join(unicodedata.normalize("NFKC", name).removeprefix("'").casefold().split())

    alike = [typed] if typed in names else [name for name in names if plain(name) == plain(typed)]
    if len(alike) != 1:
        what = f"names the {noun} {quoted(typed)}" if typed else f"names no {noun}"
        raise StreamsegError(f"line {number} {what}, and the camera has {listed(names) or 'none'}")
    return alike[0]


def _whole_number(number: int, text: str) -> int:
    if text in ("", "-", "\N{EN DASH}"):
        return 0
    if not (found := _WHOLE.fullmatch(text)):
        raise StreamsegError(f"{quoted(text)} on line {number} is not a number of people")
    return int(found[1] or re.sub(r"\D", "", text))
