"""A table's times, in whatever form it gives them, as seconds."""

import numpy as np
import polars as pl

from streamseg.arrays import Floats
from streamseg.files.options import MissingOptionError, ReadOptions
from streamseg.files.parsing.dates import DAY_S, Times, parse_dates
from streamseg.files.parsing.names import time_unit
from streamseg.files.wording import quoted

DATED_FROM_S = 9e8  # a later time is taken to count from 1970

_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_SECONDS_EACH = {"min": 60, "h": 3600}
_EPOCH_RANGE_S = (DATED_FROM_S, 4.2e9)  # 1998 to 2103
_SECONDS_BELOW = 1e10
_SERIAL_RANGE = (35_000, 75_000)  # about the same years, as a spreadsheet numbers its days
_SERIAL_OF_1970 = 25_569
_FASTEST_STEP_S = 1e-3
_COMPACT_DATE = r"^20\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d[0-5]\d(\d{3}|\.\d+)?$"
_SAMPLE_ROWS = 1000


def holds_dates(cells: pl.Series) -> bool:
    """Whether a column of times is spelt as dates or clock times, and not as numbers."""
    if cells.dtype != pl.String:
        return cells.dtype.is_temporal()
    cells = cells.drop_nulls()
    sample = cells.gather_every(len(cells) // _SAMPLE_ROWS + 1).str.strip_chars()
    dates = sample.str.contains(rf"\d:\d|\d[/-]\w+[/-]\d|^\d{{8}}[T_ ]\d|{_COMPACT_DATE}")
    return dates.sum() > sample.str.contains(r"\d").sum() / 2


def seconds_from_dates(
    times: pl.Series, days: pl.Series | None, order: str | None, notes: list[str]
) -> Times:
    """`days` is the date column that may stand beside a column of clock times."""
    if isinstance(times.dtype, pl.Datetime | pl.Duration):
        is_local = isinstance(times.dtype, pl.Datetime) and times.dtype.time_zone is None
        seconds = _floats(times.dt.cast_time_unit("us").to_physical()) / 1e6
        return Times(seconds, np.full(len(seconds), is_local))
    text = times.cast(pl.String) if times.dtype != pl.Time else times.dt.to_string("%T%.f")
    clock_only = text.str.contains(r"^\s*\d+:").sum() > text.count() / 2
    if clock_only and days is not None:
        day = days.cast(pl.String).str.replace(r"[T ]00:00:00[.0]*$", "")
        return parse_dates(day.str.strip_chars() + " " + text.str.strip_chars(), order)
    parsed = parse_dates(text, order)
    if clock_only and (np.diff(parsed.seconds) < -DAY_S / 2).any():
        notes.append("the clock times have no date, so all count as one day's; add a date column")
    return parsed


def frame_rate(stated_fps: float | None, options: ReadOptions, notes: list[str]) -> float:
    fps = options.fps or stated_fps
    if not fps:
        raise MissingOptionError(
            "time is counted in frames, at no stated rate; give it with --fps", fps=1
        )
    if stated_fps and fps != stated_fps:
        notes.append(f"--fps {fps:g} overrides the stated frame rate of {stated_fps:g}")
    return fps


def seconds_from_frames(frames: pl.Series, fps: float) -> Times:
    return Times(_floats(frames) / fps)


def seconds_from_numbers(
    numbers: pl.Series, ids: pl.Series, options: ReadOptions, notes: list[str]
) -> Times:
    """The unit is the one given, or in the column's name, or evident from the values."""
    name, values = numbers.name, _floats(numbers)
    if options.fps:
        notes.append(f"--fps is unused; if {quoted(name)} counts frames, add --columns frame=NAME")
    unit = options.time_unit or time_unit(name)
    if unit in (None, "frames"):
        unit = _evident_unit(numbers, ids, notes)
    if unit in _PER_SECOND:
        return Times(values / _PER_SECOND[unit])
    if unit in _SECONDS_EACH:
        return Times(values * _SECONDS_EACH[unit])
    origin = _SERIAL_OF_1970 if _typical(numbers) > _SERIAL_OF_1970 else 0
    seconds = np.round((values - origin) * DAY_S, 3)  # a spreadsheet's clock has milliseconds
    return Times(seconds, np.full(len(seconds), bool(origin)))


def _evident_unit(numbers: pl.Series, ids: pl.Series, notes: list[str]) -> str:
    typical = _typical(numbers)
    if _SERIAL_RANGE[0] < typical < _SERIAL_RANGE[1] and _step(numbers, ids) < _FASTEST_STEP_S:
        notes.append("took the times as a spreadsheet's day numbers; --time-unit s overrides that")
        return "days"
    if typical < _SECONDS_BELOW:
        return "s"
    for unit, per_second in _PER_SECOND.items():
        if _EPOCH_RANGE_S[0] < typical / per_second < _EPOCH_RANGE_S[1]:
            return unit
    raise MissingOptionError(
        f"times near {typical:.0f} are in no evident unit; give --time-unit s, ms, us or ns",
        time_unit="s",
    )


def _typical(numbers: pl.Series) -> float:
    finite = numbers.filter(numbers.is_finite())
    return float(np.median(finite)) if len(finite) else 0.0


def _step(numbers: pl.Series, ids: pl.Series) -> float:
    """The median time between two points of a track."""
    rows = pl.DataFrame({"id": ids, "t": numbers}).head(100 * _SAMPLE_ROWS).sort("t")
    steps = rows.select(pl.col("t").diff().over("id")).to_series()
    return _typical(steps.filter(steps > 0)) or np.inf


def _floats(numbers: pl.Series) -> Floats:
    # numpy does the arithmetic: polars divides by multiplying, which is off in the last digit.
    return np.asarray(numbers.to_numpy(), dtype=np.float64)
