"""The times of a tally, as people type them, on the clock of what was counted."""

import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

import numpy as np
import polars as pl

from streamseg.errors import StreamsegError
from streamseg.files.parsing.dates import DAY_S, parse_dates
from streamseg.files.wording import quoted

_NUMBER = re.compile(r"[0-9]+([.,][0-9]+)?")
_CLOCK = re.compile(
    r"([0-9]{1,3})[:h]([0-5][0-9])(?::([0-5][0-9]))?([.,][0-9]+)? ?(?:([ap])\.?m\.?)?"
)
_LEAST_DATE_S = 1e8


class Footage(NamedTuple):
    """The stretch of time in which there are counts, and how its times are told."""

    first_s: float
    last_s: float
    is_dated: bool  # or else its times are seconds from some start
    zone: tzinfo = UTC
    date_order: str | None = None

    def spelt(self, time_s: float) -> str:
        if not self.is_dated:
            return str(timedelta(seconds=round(time_s)))
        return f"{datetime.fromtimestamp(round(time_s), self.zone):%Y-%m-%d %H:%M:%S}"


def seconds_of(cells: list[str], footage: Footage, notes: list[str]) -> list[float]:
    """NaN for a cell that is no time. They are read together, as one may tell how all are meant."""
    texts = [cell.strip().lower() for cell in cells]
    if all(_NUMBER.fullmatch(text) for text in texts):
        numbers = [float(text.replace(",", ".")) for text in texts]
        if footage.is_dated and max(numbers) < _LEAST_DATE_S:
            raise StreamsegError(
                f"its times are plain numbers such as {quoted(cells[0])}, but the counts have "
                "dates: write times such as 08:15, or 2025-10-26 08:15"
            )
        return numbers
    clocks = [_CLOCK.fullmatch(text) for text in texts]
    if sum(map(bool, clocks)) > len(clocks) / 2:
        if footage.is_dated:
            return _on_the_day(clocks, footage)
        return _from_the_start(clocks, footage, notes)
    seconds, is_local = parse_dates(pl.Series(cells, dtype=pl.String), footage.date_order)
    if not footage.is_dated and np.isfinite(seconds).any():
        raise StreamsegError(
            "its times are dates, but the tracks' are not: give --start-time for the tracks"
        )
    assert is_local is not None
    return [
        _in_zone(datetime(1970, 1, 1) + timedelta(seconds=s), footage.zone)
        if local and s > 0
        else s
        for s, local in zip(seconds.tolist(), is_local.tolist(), strict=True)
    ]


def _on_the_day(clocks: list[re.Match[str] | None], footage: Footage) -> list[float]:
    """Times of day with no date, which must fit only one of the counts' days."""
    of_day = np.array([_seconds_of_day(clock) for clock in clocks])
    known = np.flatnonzero(np.isfinite(of_day))
    steps = np.diff(of_day[known], prepend=of_day[known[0]])
    midnights = np.sign(steps) * (np.abs(steps) > DAY_S * 0.75)  # a leap either way passes one
    of_day[known] -= DAY_S * np.cumsum(midnights)

    def on(day: date, seconds: float) -> float:
        wall = datetime.combine(day, time()) + timedelta(seconds=seconds)
        return _in_zone(wall, footage.zone)

    first, last = (datetime.fromtimestamp(s, footage.zone).date() for s in footage[:2])
    days = [first + timedelta(n) for n in range((last - first).days + 1)]
    low, high = np.nanmin(of_day), np.nanmax(of_day)
    fitting = [d for d in days if on(d, low) <= footage.last_s and on(d, high) >= footage.first_s]
    if len(fitting) > 1:
        raise StreamsegError(
            f"its times have no date, and there are counts from {first} to {last}: add a column "
            "`date`, or give --date"
        )
    day = (fitting or days)[0]
    return [on(day, seconds) if np.isfinite(seconds) else seconds for seconds in of_day.tolist()]


def _from_the_start(
    clocks: list[re.Match[str] | None], footage: Footage, notes: list[str]
) -> list[float]:
    """As a video player shows them."""
    if any(clock and clock[5] for clock in clocks):
        raise StreamsegError(
            "its times are of the day, but the tracks' are not: give --start-time for the tracks"
        )
    seconds = [_seconds_of_day(clock) for clock in clocks]
    short = [clock[0] for clock in clocks if clock and not clock[3]]
    if not short:
        return seconds
    if (
        len(short) == len(clocks)
        and np.nanmax(seconds) <= footage.last_s + 3600
        and footage.last_s > 3600
    ):
        raise StreamsegError(
            f"{quoted(short[-1])} could be hours and minutes, or minutes and seconds: write H:MM:SS"
        )
    notes.append(f"took times such as {short[-1]} for minutes and seconds into the recording")
    return [
        60 * int(clock[1]) + int(clock[2]) + _fraction(clock) if clock and not clock[3] else own
        for clock, own in zip(clocks, seconds, strict=True)
    ]


def _seconds_of_day(clock: re.Match[str] | None) -> float:
    if not clock:
        return np.nan
    hour = int(clock[1]) % 12 + 12 * (clock[5] == "p") if clock[5] else int(clock[1])
    return 3600 * hour + 60 * int(clock[2]) + int(clock[3] or 0) + _fraction(clock)


def _fraction(clock: re.Match[str]) -> float:
    return float("0." + clock[4][1:]) if clock[4] else 0.0


def _in_zone(wall: datetime, zone: tzinfo) -> float:
    moment = wall.replace(tzinfo=zone)
    if moment.utcoffset() != moment.replace(fold=1).utcoffset():
        raise StreamsegError(
            f"the clocks of {zone} skip or repeat {wall:%Y-%m-%d %H:%M}: write the date and its "
            "offset, as in 2025-10-26T02:15+01:00"
        )
    return moment.timestamp()
