"""The history as Redis holds it. Quarter n is the 900 s from n * 900 s after 1970, in UTC.

The hash `:history` has `version`, `names`, and two fields for each quarter:

    n       ";3.1.7.0=12;..."  trips, by the places in `names` of origin, destination, route, class
    n:sent  ";0-305;..."       the seconds of it in which the camera was sending; they may overlap

A cell whose trips were all moved to another date stays, as 0. The span that is still growing is in
the field `sending` of `:state`.
"""

import json
import re
import struct
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from redis import ResponseError

from streamseg.errors import StreamsegError
from streamseg.streams.server.commands import Command, run
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys

HISTORY_VERSION = 1
QUARTER_S = 900
QUARTERS_A_DAY = 96

_STRETCH_GAP_DAYS = 31
_EMPTIED_CELL = re.compile(r";[0-9.]+=(0|-[0-9]+)(?![0-9])")

# The span's first and last time, that of the last empty frame, and the end of the last lull.
SENDING = struct.Struct("<4d")


class Name(NamedTuple):
    id: str  # outlives renaming
    name: str  # the latest


class Span(NamedTuple):
    """Whole seconds within one quarter."""

    quarter: int
    start: int
    stop: int


class Quarter(NamedTuple):
    number: int
    trips: str  # as stored
    spans: list[Span]  # in which the camera was sending; they may overlap

    @property
    def sent_s(self) -> int:
        total = reached = 0
        for _, start, stop in sorted(self.spans):
            total += max(0, stop - max(start, reached))
            reached = max(reached, stop)
        return total


def span_of(first_s: float, last_s: float) -> Span:
    quarter, start = divmod(int(first_s), QUARTER_S)
    return Span(quarter, start, min(int(last_s) + 1 - quarter * QUARTER_S, QUARTER_S))


def read_names(client: Client, keys: CameraKeys) -> list[Name]:
    """Place 0 stands for none."""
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
    return [Name(*pair) for pair in json.loads(names)] if names else [Name("", "")]


class StoredHistory:
    """Reads a day at a time, so that Redis is never held up."""

    def __init__(self, client: Client, keys: CameraKeys) -> None:
        self._client, self._keys = client, keys
        self.names()  # checks the version
        # Read first: if the span ends meanwhile, it is found twice rather than never.
        sending = run(client, Command(keys.state, ("HGET", keys.state, "sending")))
        first_s, last_s, *_ = SENDING.unpack(sending) if sending else (0, 0)
        self._growing = span_of(first_s, last_s) if first_s < last_s else None
        days = run(client, Command(keys.history_days, ("ZRANGE", keys.history_days, 0, -1)))
        self._days = sorted(map(int, days))
        if self._growing and self._growing.quarter // QUARTERS_A_DAY not in self._days:
            self._days = sorted([*self._days, self._growing.quarter // QUARTERS_A_DAY])

    def names(self) -> list[Name]:
        """They are only added to, so those read after some quarters cover them."""
        return read_names(self._client, self._keys)

    def stretches(self) -> list[range]:
        """From the first quarter that holds anything to the last, cut at gaps of over a month."""
        found, days = [], self._days
        cuts = [n for n in range(1, len(days)) if days[n] - days[n - 1] > _STRETCH_GAP_DAYS]
        for start, stop in pairwise([0, *cuts, len(days)]):
            own = days[start:stop]
            if first := next(filter(None, (list(self._day(day)) for day in own)), None):
                last = next(filter(None, (list(self._day(day)) for day in reversed(own))))
                found.append(range(first[0].number, last[-1].number + 1))
        return found

    def extent(self) -> range:
        """From the first quarter that holds anything to the last."""
        stretches = self.stretches()
        return range(stretches[0].start, stretches[-1].stop) if stretches else range(0)

    def days(self, quarters: range) -> Iterator[list[Quarter]]:
        """Those of the quarters that hold anything."""
        for day in self._days:
            if quarters.start // QUARTERS_A_DAY <= day <= (quarters.stop - 1) // QUARTERS_A_DAY:
                yield [quarter for quarter in self._day(day) if quarter.number in quarters]

    def _day(self, day: int) -> Iterator[Quarter]:
        numbers = range(day * QUARTERS_A_DAY, (day + 1) * QUARTERS_A_DAY)
        fields = [name for number in numbers for name in (f"{number}", f"{number}:sent")]
        values = [
            (value or b"").decode() for value in run(self._client, _fields(self._keys, fields))
        ]
        for number, trips, sent in zip(numbers, values[::2], values[1::2], strict=True):
            spans = [Span(number, *map(int, span.split("-"))) for span in sent.split(";")[1:]]
            if self._growing and self._growing.quarter == number:
                spans.append(self._growing)
            if "=0" in trips or "=-" in trips:
                trips = _EMPTIED_CELL.sub("", trips)
            if trips or spans:
                yield Quarter(number, trips, spans)


def _fields(keys: CameraKeys, names: Sequence[str]) -> Command:
    return Command(keys.history, ("HMGET", keys.history, *names))
