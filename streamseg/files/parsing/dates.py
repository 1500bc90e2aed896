"""Dates and clock times as text, to seconds since 1970."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from streamseg.arrays import Bools, Floats
from streamseg.files.options import MissingOptionError
from streamseg.files.wording import quoted

_MOMENT = (
    r"^(?:(?<day>.*?\d)(?:t|[ ,_]+(?:at )?))??"
    r"(?<hour>\d+):(?<minute>[0-5]\d)(?::(?<second>[0-5]\d|60)(?:[.,](?<fraction>\d+))?)?"
    r" ?(?<half>am|pm)? ?(?<utc>z|utc|gmt)?"
    r" ?(?:(?<sign>[+-])(?<zone_hour>[01]?\d):?(?<zone_minute>[0-5]\d)?)?"
    r"(?: (?<year>\d{4}))?(?: \(.*\))?$"
)
_RESPELLINGS = (
    (r"^(\d{4})(\d\d)(\d\d)[t_ -]?(\d\d)(\d\d)(\d\d)(\d+)$", "${1}-${2}-${3} ${4}:${5}:${6}.${7}"),
    (r"^(\d{4})(\d\d)(\d\d)[t_ -]?(\d\d)(\d\d)(\d\d)", "${1}-${2}-${3} ${4}:${5}:${6}"),
    (r"^(\d\d?:\d\d[.,]\d+)$", "0:${1}"),  # minutes and seconds, as a stopwatch shows them
)
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_ORDINAL_ENDINGS = ("st", "nd", "rd", "th")
_EPOCH = date(1970, 1, 1)
DAY_S = 86_400


class Times(NamedTuple):
    seconds: Floats  # NaN where a cell holds no time
    local: Bools | None = None  # the dates that state no offset, which count here as UTC


def parse_dates(cells: pl.Series, order: str | None) -> Times:
    """A clock time with no date counts from midnight."""
    distinct = cells.drop_nulls().unique(maintain_order=True)
    parts = _split(distinct)
    days = _day_numbers(parts["day"].drop_nulls().unique(maintain_order=True).to_list(), order)
    day = pl.col("day").replace_strict(days, default=None, return_dtype=pl.Int64)
    if not any(number is not None for number in days.values()):
        # A lone 09:30 could be hours and minutes, or minutes and seconds.
        day = pl.when(pl.col("day").is_null() & pl.col("second").is_not_null()).then(0)
    parsed = parts.select(
        us=day.cast(pl.Int64) * DAY_S * 10**6 + _clock_us(),
        local=pl.col("day").is_not_null() & pl.col("utc").is_null() & pl.col("sign").is_null(),
    )
    places = pl.int_range(len(distinct), eager=True)
    rows = parsed.select(
        pl.all().gather(cells.replace_strict(distinct, places, default=None, return_dtype=pl.Int64))
    )
    seconds = np.asarray(rows["us"].to_numpy() / 1e6, dtype=np.float64)
    return Times(seconds, rows["local"].fill_null(False).to_numpy())


def _split(cells: pl.Series) -> pl.DataFrame:
    text = cells.str.normalize("NFKC").str.strip_chars().str.to_lowercase()
    for pattern, respelling in _RESPELLINGS:
        text = text.str.replace(pattern, respelling)
    parts = text.str.extract_groups(_MOMENT).struct.unnest()
    day = pl.when(pl.col("year").is_null()).then("day").otherwise(pl.format("{} {}", "day", "year"))
    return parts.with_columns(day=pl.when(pl.col("hour").is_null()).then(text).otherwise(day))


def _clock_us() -> pl.Expr:
    def number(name: str) -> pl.Expr:
        return pl.col(name).fill_null("0").cast(pl.Int32, strict=False).cast(pl.Int64)

    half = pl.col("half")
    hour = number("hour")
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "pm"))
    east = pl.when(pl.col("sign") == "-").then(-1).otherwise(1)
    minutes = (
        hour * 60 + number("minute") - east * (number("zone_hour") * 60 + number("zone_minute"))
    )
    fraction = pl.col("fraction").fill_null("").str.pad_end(6, "0").str.head(6)
    clock = (minutes * 60 + number("second")) * 10**6 + fraction.cast(pl.Int64, strict=False)
    return pl.when(pl.col("day").is_null() | (hour <= 24)).then(clock)


def _day_numbers(texts: list[str], order: str | None) -> dict[str, int | None]:
    """Days since 1970, in the one order of day, month and year that fits the most dates."""
    orders = [order] if order else ["dmy", "mdy", "ymd"]
    readings = [[_day_number(text, each, bool(order)) for text in texts] for each in orders]
    readings.sort(key=lambda days: days.count(None))
    best, *others = readings
    for other in others:
        if other != best and other.count(None) == best.count(None):
            text = next(text for text, a, b in zip(texts, best, other, strict=True) if a != b)
            raise MissingOptionError(
                f"the date {quoted(text)} could have its day or its month first;"
                " give --date-order dmy, mdy or ymd",
                date_order="dmy",
            )
    return dict(zip(texts, best, strict=True))


def _day_number(text: str, order: str, order_given: bool) -> int | None:
    words = re.findall(r"[a-z]+|[0-9]+", _WEEKDAY.sub("", text))
    words = [word for word in words if word not in _ORDINAL_ENDINGS]
    if re.fullmatch(r"[0-9]{8}", text):
        words = [text[:4], text[4:6], text[6:]]
    if len(words) != 3:
        return None
    if len(words[0]) == 4 and words[0].isdigit():
        order = "ymd"
    elif words[0].isalpha():
        order = "mdy"
    elif words[1].isalpha() or "." in text:  # no custom writes month.day.year
        order = order if order_given and words[1].isdigit() else "dmy"
    elif order == "ymd" and not order_given and "-" not in text:
        return None
    year, month, day = (words[order.index(letter)] for letter in "ymd")
    try:
        century = {2: 2000, 4: 0}[len(year)]
        return (date(century + int(year), _month_number(month), int(day)) - _EPOCH).days
    except (KeyError, OverflowError, ValueError):
        return None


def _month_number(word: str) -> int:
    for number, month in enumerate(_MONTHS.split(), 1):
        if len(word) >= 3 and month.startswith(word):
            return number
    return int(word)
