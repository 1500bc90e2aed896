"""The history as Redis holds it. Quarter n is the 900 s from n * 900 s after 1970, in UTC.

The hash `:history` has `version`, `names`, and up to eight fields for each quarter. Gates, routes,
lines, zones and classes are stored as their numbers in `names`. Its `revision` changes whenever
quarters are replaced.

    n        ";3.1.7.0=12;..."       trips, by origin, destination, route and class
    n:sent   ";0-305;..."            the seconds in which trips were counted; they may overlap
    n:lines  "|8.0;in=5;out=3|..."   a section of cells for each line and class
    n:zones  "|9.0;d62=1;...|..."    and for each zone and class
    n:drawn  ";0-305=8.9;..."        the seconds in which those lines and zones were counted at

    n:quality    ";g5f0e=14;3.1.7.0=2;..."  the trips that had a gate inferred, as in `n`
    n:warned     ";misfit"                  the model or the places did not fit the feed
    n:recounted  ";0;8"                     a recount changed the trips (0), or that line or zone

    g5f0e                  all trips, by a hash of the drawn gates. Older releases wrote none
    in, out                crossings; `in_unseen` and `out_unseen` are those that were inferred
    d62                    visits that ended in the quarter, and lasted 62 tenths of a second
    dwell                  the exact length of all those, in ms
    present                the ms of any visit that fall within the quarter
    305                    how many more were in the zone at its second 305 than a second before

Every cell is a sum, and every quarter starts with nobody in its zones. So visits can be added in
any order, and a quarter can be read, deleted or replaced alone.

A cell whose trips were all moved to another date stays, as 0. The span that is still growing is in
the field `sending` of `:state`, and what is counted in it in `counting`.
"""

import json
import math
import re
import struct
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple, Protocol

from redis import ResponseError

from streamseg.errors import StreamsegError
from streamseg.streams.server.commands import Command, run
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys

HISTORY_VERSION = 1
QUARTER_S = 900
QUARTERS_A_DAY = 96
FIRST_DATE_S, LAST_DATE_S = 946_684_800.0, 4_102_444_800.0  # the years 2000 and 2100

Kind = Literal["trips", "lines", "zones"]
KINDS: tuple[Kind, ...] = ("trips", "lines", "zones")
TRIPS = 0  # stands for them among the numbers of the lines and zones that are counted at

# The endings of a quarter's fields. `lua/trim.lua` has them too.
CELLS: dict[Kind, str] = {"trips": "", "lines": ":lines", "zones": ":zones"}
FIELD_ENDINGS = (*CELLS.values(), ":sent", ":drawn", ":quality", ":warned", ":recounted")

_STRETCH_GAP_DAYS = 31
_GATES_CELL = re.compile(r";g[0-9a-f]+=(-?[0-9]+)")
_EMPTIED_CELL = re.compile(r";[0-9.]+=(0|-[0-9]+)(?![0-9])")

# The span's first and last time, that of the last empty frame, and the end of the last lull.
SENDING = struct.Struct("<4d")


class Name(NamedTuple):
    id: str  # outlives renaming
    name: str  # the latest


class Span(NamedTuple):
    """Whole seconds within one quarter, in which the camera was sending."""

    quarter: int
    start: int
    stop: int
    counting: tuple[int, ...] = (TRIPS,)


class Quarter(NamedTuple):
    """What it holds of one kind."""

    number: int
    cells: str  # as stored
    spans: list[Span]  # they may overlap
    quality: str = ""  # of its trips, as stored
    is_warned: bool = False
    recounted: tuple[int, ...] = ()  # the numbers of lines and zones, or `TRIPS`

    def unseen_trips(self) -> str:
        """The cells of those that had a gate inferred."""
        return _GATES_CELL.sub("", self.quality)

    def drawn_gates(self) -> set[str]:
        """The cell of each set of drawn gates that its trips were counted with."""
        return {found[0][1:].partition("=")[0] for found in _GATES_CELL.finditer(self.quality)}

    def tells_unseen_trips(self) -> bool:
        """False if an older release counted any of its trips, and did not note which were seen."""
        noted = sum(map(int, _GATES_CELL.findall(self.quality)))
        return noted == sum(int(cell.partition("=")[2]) for cell in self.cells.split(";")[1:])

    def counted_s(self) -> dict[int, int]:
        """For how long each line and zone, or else `TRIPS`, was counted."""
        totals, reached = dict[int, int](), dict[int, int]()
        for _, start, stop, counting in sorted(self.spans):
            for each in counting:
                since = max(start, reached.get(each, 0))
                totals[each] = totals.get(each, 0) + max(0, stop - since)
                reached[each] = max(since, stop)
        return totals


class History(Protocol):
    """What a table is made from: a camera's `StoredHistory`, or that of a recording."""

    def names(self) -> list[Name]: ...
    def stretches(self, kind: Kind) -> list[range]: ...
    def days(self, quarters: range, kind: Kind) -> Iterable[list[Quarter]]: ...


def span_of(first_s: float, last_s: float) -> Span:
    quarter, start = divmod(math.floor(first_s), QUARTER_S)
    return Span(quarter, start, min(math.floor(last_s) + 1 - quarter * QUARTER_S, QUARTER_S))


def span_fields(span: Span) -> Iterator[tuple[str, str]]:
    """The endings of the fields that hold it, and its text in each."""
    if TRIPS in span.counting:
        yield ":sent", f"{span.start}-{span.stop}"
    if span.counting != (TRIPS,):
        drawn = ".".join(str(number) for number in span.counting if number != TRIPS)
        yield ":drawn", f"{span.start}-{span.stop}={drawn}"


def spans_in(quarter: int, stored: str) -> list[Span]:
    """From the text of `:sent` or `:drawn`."""
    return [_span(quarter, text) for text in stored.split(";")[1:]]


def counting_of(text: str | None) -> tuple[int, ...]:
    """From its stored form. Where there is none, only trips were ever counted."""
    return (TRIPS,) if text is None else tuple(map(int, filter(None, text.split("."))))


def growing_span(sending: bytes | None, counting: bytes | None) -> Span | None:
    """The span that is not stored yet, if there is one, from those two fields of `:state`."""
    first_s, last_s, *_ = SENDING.unpack(sending) if sending else (0, 0)
    counted = counting_of(None if counting is None else counting.decode())
    return span_of(first_s, last_s)._replace(counting=counted) if first_s < last_s else None


def recounted_in(stored: str) -> tuple[int, ...]:
    """From the text of `:recounted`."""
    return tuple(map(int, stored.split(";")[1:]))


def names_in(stored: str | bytes | None) -> list[Name]:
    """From the field `names`. Number 0 stands for none."""
    return [Name(*pair) for pair in json.loads(stored)] if stored else [Name("", "")]


def numbers_of(kind: Kind, names: Sequence[Name]) -> list[int]:
    """Those of all the lines, or all the zones; or else `TRIPS`."""
    if kind == "trips":
        return [TRIPS]
    return [number for number, name in enumerate(names) if name.id.startswith(f"{kind[:-1]} ")]


def read_names(client: Client, keys: CameraKeys) -> list[Name]:
    try:
        version, names = run(client, _fields(keys, ("version", "names")))
        run(client, Command(keys.history_days, ("ZCARD", keys.history_days)))
    except ResponseError as error:
        if "WRONGTYPE" not in str(error):
            raise
        raise StreamsegError(
            f"{keys.history} or {keys.history_days} is not a history: delete or rename that key"
        ) from error
    if version not in (None, b"%d" % HISTORY_VERSION):
        raise StreamsegError(f"{keys.history} was written by a later streamseg: upgrade this one")
    return names_in(names)


class StoredHistory:
    """Reads a day at a time, so that Redis is never held up."""

    def __init__(self, client: Client, keys: CameraKeys) -> None:
        self._client, self._keys = client, keys
        self.names()  # checks the version
        # Read first: if the span ends meanwhile, it is found twice rather than never.
        asked = Command(keys.state, ("HMGET", keys.state, "sending", "counting"))
        self._growing = growing_span(*run(client, asked))
        days = run(client, Command(keys.history_days, ("ZRANGE", keys.history_days, 0, -1)))
        self.day_numbers = sorted(map(int, days))
        if self._growing and self._growing.quarter // QUARTERS_A_DAY not in self.day_numbers:
            self.day_numbers = sorted([*self.day_numbers, self._growing.quarter // QUARTERS_A_DAY])

    def names(self) -> list[Name]:
        """They are only added to, so those read after some quarters cover them."""
        return read_names(self._client, self._keys)

    def has_counted(self, kind: Kind) -> bool:
        """Whether the camera was ever served with a line, with a zone, or with gates."""
        names = self.names()
        if kind == "trips":
            return any(name.id.startswith("drawn gate ") for name in names) or bool(self.extent())
        return bool(numbers_of(kind, names))

    def stretches(self, kind: Kind = "trips") -> list[range]:
        """From the first quarter that holds anything to the last, cut at gaps of over a month."""
        found, days = [], self.day_numbers
        cuts = [n for n in range(1, len(days)) if days[n] - days[n - 1] > _STRETCH_GAP_DAYS]
        for start, stop in pairwise([0, *cuts, len(days)]):
            own = days[start:stop]
            if first := next(filter(None, (list(self._day(day, kind)) for day in own)), None):
                last = next(filter(None, (list(self._day(day, kind)) for day in reversed(own))))
                found.append(range(first[0].number, last[-1].number + 1))
        return found

    def extent(self, kind: Kind = "trips") -> range:
        """From the first quarter that holds anything to the last."""
        stretches = self.stretches(kind)
        return range(stretches[0].start, stretches[-1].stop) if stretches else range(0)

    def days(self, quarters: range, kind: Kind = "trips") -> Iterator[list[Quarter]]:
        """Those of the quarters that hold anything."""
        for day in self.day_numbers:
            if quarters.start // QUARTERS_A_DAY <= day <= (quarters.stop - 1) // QUARTERS_A_DAY:
                yield [each for each in self._day(day, kind) if each.number in quarters]

    def _day(self, day: int, kind: Kind) -> Iterator[Quarter]:
        numbers = range(day * QUARTERS_A_DAY, (day + 1) * QUARTERS_A_DAY)
        spans_ending = ":sent" if kind == "trips" else ":drawn"
        endings = CELLS[kind], spans_ending, ":quality", ":warned", ":recounted"
        fields = [f"{number}{ending}" for number in numbers for ending in endings]
        values = [
            (value or b"").decode() for value in run(self._client, _fields(self._keys, fields))
        ]
        counting = self._growing.counting if self._growing else ()
        growing = tuple(each for each in counting if (each == TRIPS) == (kind == "trips"))
        for number, at in zip(numbers, range(0, len(values), len(endings)), strict=True):
            cells, sent, quality, warned, recounted = values[at : at + len(endings)]
            spans = spans_in(number, sent)
            if growing and self._growing and self._growing.quarter == number:
                spans.append(self._growing._replace(counting=growing))
            if kind == "trips" and ("=0" in cells or "=-" in cells):
                cells = _EMPTIED_CELL.sub("", cells)
            if cells or spans:
                yield Quarter(number, cells, spans, quality, bool(warned), recounted_in(recounted))


def _span(quarter: int, text: str) -> Span:
    seconds, has_places, counting = text.partition("=")
    start, stop = map(int, seconds.split("-"))
    return Span(quarter, start, stop, counting_of(counting if has_places else None))


def _fields(keys: CameraKeys, names: Sequence[str]) -> Command:
    return Command(keys.history, ("HMGET", keys.history, *names))
