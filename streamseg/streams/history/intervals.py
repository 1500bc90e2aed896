"""What a user asks of the history, and the intervals that it comes to in their time zone."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime, tzinfo
from itertools import count
from typing import NamedTuple, Self

from streamseg.errors import StreamsegError
from streamseg.files.options import ReadOptions
from streamseg.streams.history.stored import QUARTER_S, QUARTERS_A_DAY

MOST_DAYS = 4000
LONGEST_BLANK_DAYS = 366

_MINUTES = {"m": 1, "min": 1, "h": 60, "d": 1440, "w": 10_080}
_AN_HOUR, _A_WEEK, _FIRST_MONDAY = 4, 7 * QUARTERS_A_DAY, 4 * QUARTERS_A_DAY
_YEARS_1971_TO_2200_S = (3.2e7, 7.2e9)


class Query(NamedTuple):
    """Times and lengths are in quarters. A missing end is that of what is stored."""

    start: int | None
    stop: int | None
    every: int
    by_route: bool
    zone: tzinfo

    @classmethod
    def parse(cls, start: str | None, stop: str | None, every: str, by: str, zone: str) -> Self:
        if by not in ("gates", "route"):
            raise StreamsegError(f"`by` is gates or route, not {by[:40]!r}")
        tz = ReadOptions(timezone=zone).zone
        start_s, stop_s = (None if text is None else _time_s(text, tz) for text in (start, stop))
        if start_s is not None and stop_s is not None and start_s >= stop_s:
            raise StreamsegError(
                f"there is no time from {start} to {stop}: the end is left out, so give a later one"
            )
        return cls(
            None if start_s is None else math.floor(start_s / QUARTER_S),
            None if stop_s is None else math.ceil(stop_s / QUARTER_S),
            _quarters_in(every),
            by == "route",
            tz,
        )

    def moment(self, quarter: int) -> datetime:
        return datetime.fromtimestamp(quarter * QUARTER_S, self.zone)

    def periods(self, stored: Iterable[range], most_days: int = MOST_DAYS) -> list[list[int]]:
        """The `edges` of each period to export. As a rule there is one.

        Unless both ends are given, a year or more with nothing `stored` is left out, so that a few
        entries with a wrong date do not stretch an export over decades.
        """
        if None not in (self.start, self.stop):
            return [self.edges(range(0), most_days)]
        stored = sorted(stored, key=lambda stretch: stretch.start)
        low, high = self.start or 0, self.stop or math.inf
        runs: list[range] = []
        longest_gap = LONGEST_BLANK_DAYS * QUARTERS_A_DAY + 2 * self.every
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
        if stop - first > most_days * QUARTERS_A_DAY:
            raise StreamsegError(
                f"{self.moment(first):%Y-%m-%d} to {self.moment(stop):%Y-%m-%d} is over "
                f"{most_days:,} days: give a shorter period"
            )
        start = self._midnight_before(first) if self.start is None else first
        edges, origin, reached = [start], self._wall(start), 0
        if self.start is None:
            origin -= origin % QUARTERS_A_DAY  # where the clocks skip midnight itself
        for quarter in count(start + 1):
            passed, rest = divmod(self._wall(quarter) - origin, self.every)
            # When an hour comes twice, so do intervals that fit in it. Longer ones stretch.
            if passed > reached or (not rest and self.every <= _AN_HOUR) or quarter == self.stop:
                if quarter <= first:
                    edges.clear()
                edges.append(quarter)
                if quarter >= stop:
                    break
                reached = max(reached, passed)
        return edges

    def _wall(self, quarter: int) -> int:
        return int(self.moment(quarter).replace(tzinfo=UTC).timestamp() // QUARTER_S)

    def _midnight_before(self, quarter: int) -> int:
        """For whole weeks, that of Monday."""
        length = QUARTERS_A_DAY if self.every % _A_WEEK else _A_WEEK
        wall = self._wall(quarter)
        midnight = wall - (wall - _FIRST_MONDAY) % length
        while self._wall(quarter - 1) >= midnight:
            quarter -= 1
        return quarter


def _quarters_in(text: str) -> int:
    match = re.fullmatch(r"([0-9]{1,7}(?:\.[0-9]+)?) ?(m|min|h|d|w)", text.strip())
    quarters = float(match[1]) * _MINUTES[match[2]] / 15 if match else 0.0
    if not (1 <= quarters <= MOST_DAYS * QUARTERS_A_DAY and quarters.is_integer()):
        raise StreamsegError(
            f"an interval is a multiple of a quarter hour, up to {MOST_DAYS:,} days, "
            f"such as 15m, 1h, 1d or 1w; not {text[:40]!r}"
        )
    return int(quarters)


def _time_s(text: str, zone: tzinfo) -> float:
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
