"""What a user asks of the history, and the intervals that it comes to in their time zone."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime, tzinfo
from itertools import count
from typing import NamedTuple, Self

from streamseg.errors import StreamsegError
from streamseg.files.options import ReadOptions
from streamseg.streams.history.stored import QUARTER_S, Kind

MOST_DAYS = 4000
LONGEST_BLANK_DAYS = 366

_HOUR_S, _DAY_S, _WEEK_S, _FIRST_MONDAY_S = 3600, 86_400, 7 * 86_400, 4 * 86_400
_SECONDS = {"s": 1, "m": 60, "min": 60, "h": _HOUR_S, "d": _DAY_S, "w": _WEEK_S}
_KINDS: dict[str, Kind] = {"gates": "trips", "route": "trips", "lines": "lines", "zones": "zones"}
_MOST_QUARTERS = 2_000_000  # which only short ones can come to
_YEARS_1971_TO_2200_S = (3.2e7, 7.2e9)


class Query(NamedTuple):
    """Times and lengths are in quarters. A missing end is that of what is stored."""

    start: int | None
    stop: int | None
    every: int
    by: str
    zone: tzinfo
    quarter_s: int = QUARTER_S  # a recording can be cut into shorter "quarters" than Redis holds
    is_dated: bool = True  # or else its times are plain seconds
    quality: bool = False  # adds the columns `seen`, `warning` and `recounted`

    @classmethod
    def parse(cls, start: str | None, stop: str | None, every: str, by: str, zone: str) -> Self:
        if by not in _KINDS:
            raise StreamsegError(f"`by` is one of {', '.join(_KINDS)}; not {by[:40]!r}")
        tz = ReadOptions(timezone=zone).zone
        return cls(
            *quarters_of(*period_s_of(start, stop, tz)),
            _length_s(every, QUARTER_S, "a multiple of a quarter hour", "15m") // QUARTER_S,
            by,
            tz,
        )

    @classmethod
    def of_recording(cls, every: str, by: str, zone: tzinfo) -> Self:
        """All of it, in intervals of any number of seconds."""
        every_s = _length_s(every, 1, "a whole number of seconds", "30s, 5m")
        quarter_s = math.gcd(every_s, QUARTER_S)
        return cls(None, None, every_s // quarter_s, by, zone, quarter_s)

    @property
    def kind(self) -> Kind:
        return _KINDS[self.by]

    def moment(self, quarter: int) -> datetime:
        try:
            return datetime.fromtimestamp(quarter * self.quarter_s, self.zone)
        except (ValueError, OverflowError):
            raise StreamsegError(
                f"the time {quarter * self.quarter_s:.4g} is no date, though most are: remove "
                "the points that have such times"
            ) from None

    def label(self, quarter: int) -> str | int:
        """Its start. The offset tells apart the two passes of an hour that comes twice."""
        return self.moment(quarter).isoformat() if self.is_dated else quarter * self.quarter_s

    def periods(self, stored: Iterable[range], most_days: int = MOST_DAYS) -> list[list[int]]:
        """The `edges` of each period to export. As a rule there is one.

        Unless both ends are given, a year or more with nothing `stored` is left out, so that a few
        entries with a wrong date do not stretch an export over decades.
        """
        if None not in (self.start, self.stop):
            return [self.edges(range(0), most_days)]
        stored = sorted(stored, key=lambda stretch: stretch.start)
        low, high = self.start or -math.inf, self.stop or math.inf
        runs: list[range] = []
        longest_gap = LONGEST_BLANK_DAYS * self._a_day + 2 * self.every
        for stretch in [s for s in stored if s.stop > low and s.start < high] or stored[:1]:
            if runs and stretch.start - runs[-1].stop <= longest_gap:
                runs[-1] = range(runs[-1].start, max(runs[-1].stop, stretch.stop))
            else:
                runs.append(stretch)
        periods = []
        for run in runs:
            start = self.start if run is runs[0] else None
            stop = self.stop if run is runs[-1] else None
            periods.append(self._replace(start=start, stop=stop).edges(run, most_days))
        return periods

    def edges(self, stored: range, most_days: int = MOST_DAYS) -> list[int]:
        """Where each interval starts, and the last ends. They keep to the clock on the wall."""
        if not stored and None in (self.start, self.stop):
            return []
        stop = stored.stop if self.stop is None else self.stop
        first = min(stored.start, stop - 1) if self.start is None else self.start
        stop = max(stop, first + 1)
        if stop - first > min(most_days * self._a_day, _MOST_QUARTERS):
            raise StreamsegError(self._too_long(first, stop, most_days))
        start = self._midnight_before(first) if self.start is None else first
        edges, origin, reached = [start], self._wall(start), 0
        if self.start is None:
            origin -= origin % self._a_day  # where the clocks skip midnight itself
        for quarter in count(start + 1):
            passed, rest = divmod(self._wall(quarter) - origin, self.every)
            # When an hour comes twice, so do intervals that fit in it. Longer ones stretch.
            is_short = self.every * self.quarter_s <= _HOUR_S
            if passed > reached or (not rest and is_short) or quarter == self.stop:
                if quarter <= first:
                    edges.clear()
                edges.append(quarter)
                if quarter >= stop:
                    break
                reached = max(reached, passed)
        return edges

    @property
    def _a_day(self) -> int:
        return _DAY_S // self.quarter_s

    def _too_long(self, first: int, stop: int, most_days: int) -> str:
        if self.is_dated and stop - first > most_days * self._a_day:
            return (
                f"{self.moment(first):%Y-%m-%d} to {self.moment(stop):%Y-%m-%d} is over "
                f"{most_days:,} days: give a shorter period"
            )
        return (
            f"the times span {(stop - first) // self._a_day:,} days, which is too long for such "
            "intervals: check their unit, or give a multiple of 15m"
        )

    def _wall(self, quarter: int) -> int:
        if not self.is_dated:
            return quarter
        return int(self.moment(quarter).replace(tzinfo=UTC).timestamp() // self.quarter_s)

    def _midnight_before(self, quarter: int) -> int:
        """For whole weeks, that of Monday."""
        is_weeks = self.is_dated and not self.every * self.quarter_s % _WEEK_S
        length, wall = (_WEEK_S if is_weeks else _DAY_S) // self.quarter_s, self._wall(quarter)
        midnight = wall - (wall - _FIRST_MONDAY_S // self.quarter_s) % length
        while self._wall(quarter - 1) >= midnight:
            quarter -= 1
        return quarter


def _length_s(text: str, unit_s: int, rule: str, example: str) -> int:
    match = re.fullmatch(r"([0-9]{1,7}(?:\.[0-9]+)?) ?(s|m|min|h|d|w)", text.strip())
    length_s = round(float(match[1]) * _SECONDS[match[2]], 6) if match else 0.0
    if length_s % unit_s or not 0 < length_s <= MOST_DAYS * _DAY_S:
        raise StreamsegError(
            f"an interval is {rule}, up to {MOST_DAYS:,} days, "
            f"such as {example}, 1h, 1d or 1w; not {text[:40]!r}"
        )
    return int(length_s)


def period_s_of(start: str | None, stop: str | None, zone: tzinfo) -> tuple[float, float]:
    """An end that is not given is infinite."""
    start_s = -math.inf if start is None else time_s_of(start, zone)
    stop_s = math.inf if stop is None else time_s_of(stop, zone)
    if start_s >= stop_s:
        raise StreamsegError(
            f"there is no time from {start} to {stop}: the end is left out, so give a later one"
        )
    return start_s, stop_s


def quarters_of(start_s: float, stop_s: float) -> tuple[int | None, int | None]:
    """The period, widened to whole quarters. An infinite end is None."""
    return (
        math.floor(start_s / QUARTER_S) if math.isfinite(start_s) else None,
        math.ceil(stop_s / QUARTER_S) if math.isfinite(stop_s) else None,
    )


def time_s_of(text: str, zone: tzinfo) -> float:
    text = text.strip()
    try:
        if re.fullmatch(r"[0-9]{9,10}(\.[0-9]*)?", text):
            moment = datetime.fromtimestamp(float(text), UTC)
        else:
            moment = datetime.fromisoformat(text)
        moment = moment if moment.tzinfo else moment.replace(tzinfo=zone)
        time_s = moment.timestamp()
    except (ValueError, OverflowError):
        time_s = math.nan
    if not _YEARS_1971_TO_2200_S[0] < time_s < _YEARS_1971_TO_2200_S[1]:
        raise StreamsegError(
            f"{text[:40]!r} is not a date: write 2025-10-26, 2025-10-26T08:00 or "
            "2025-10-26T08:00+01:00"
        )
    # A bare date is the start of its day, whatever the clocks did at midnight.
    if ":" in text and moment.utcoffset() != moment.replace(fold=1).utcoffset():
        raise StreamsegError(
            f"the clocks of {zone} skip or repeat {text}: add its offset, as +01:00"
        )
    return time_s
