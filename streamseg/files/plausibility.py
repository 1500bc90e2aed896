"""Pointing out points that no tracker would give, which mostly come of wrong columns or units."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from streamseg.files.options import ReadOptions
from streamseg.files.parsing import classes
from streamseg.files.parsing.times import DATED_FROM_S
from streamseg.files.rows import ParsedTable

_SAMPLE_ROWS = 20_000
_FEWEST_ROWS = 10
_SLOWEST_STEP_S = 15
_CHECK = "check the columns with `streamseg convert`, and set them with --columns"


def doubts(table: ParsedTable, options: ReadOptions) -> Iterator[str]:
    """`table` holds one file and one camera."""
    points, counts_frames = table.points, bool(table.fps)
    if "class" in points.columns:
        both = pl.concat_str("id", classes.kind_of_object(points), separator=" ", ignore_nulls=True)
        points = points.with_columns(id=both)
    sample = points.select("id", "t", "x", "y")
    if len(sample) > _SAMPLE_ROWS:  # the earliest, so that its tracks are whole in any order
        sample = sample.filter(pl.col("t") <= pl.col("t").quantile(_SAMPLE_ROWS / len(sample)))
    sample = sample.unique(maintain_order=True)
    if doubt := _doubt_restart(points) or _doubt_times(sample, counts_frames, options):
        yield doubt
    if len(sample) < _FEWEST_ROWS:
        return
    # People may walk straight along an axis, so that is odd only if another column could be it.
    may_be_wrong = table.has_unread_motion or sample.n_unique(["x", "y"]) == 1
    if doubt := (may_be_wrong and _doubt_axes(points)) or _doubt_steps(sample):
        yield f"{doubt}; {_CHECK}"


def _doubt_restart(points: pl.DataFrame) -> str | None:
    """In rows that are otherwise in order, the time starts again, and so do the ids."""
    t, ids = points["t"].to_numpy(), points["id"]
    steps = np.diff(t)
    if len(t) < _FEWEST_ROWS or t[0] >= DATED_FROM_S or (steps < 0).mean() > 0.05:
        return None
    row = int(steps.argmin()) + 1
    earlier = t[:row]
    starts_again = t[row] - earlier.min() < np.ptp(earlier) / 4 and steps[row - 1] < 0
    if not starts_again or not ids[row:].is_in(ids[:row].unique().implode()).any():
        return None
    return (
        f"the time goes back from {t[row - 1]:g} s to {t[row]:g} s, and ids come again;"
        " if several videos were joined, give them as separate files, with --consecutive"
    )


def _doubt_times(sample: pl.DataFrame, counts_frames: bool, options: ReadOptions) -> str | None:
    repeats = (len(sample) - sample.n_unique(["id", "t"])) / max(len(sample), 1)
    if counts_frames and repeats > 0.25:
        return f"many tracks are in two places in one frame; {_CHECK}"
    if repeats > 0.5:
        return (
            "most points share their time with others of their track, so the times have been"
            " rounded; export them with all their digits, or use frames and --fps"
        )
    steps = np.diff(np.unique(sample["t"]))
    is_slow = len(steps) > 2 and steps.min() >= _SLOWEST_STEP_S
    if is_slow and not counts_frames and not options.time_unit:
        return (
            f"the times are {steps.min():g} s or more apart;"
            " if they are milliseconds, give --time-unit ms"
        )
    return None


def _doubt_axes(points: pl.DataFrame) -> str | None:
    """A position that is really a filler, a person's height or the time."""
    first = points.head(_SAMPLE_ROWS)
    tracks = first.group_by("id").agg(pl.col("x", "y").n_unique())
    for axis in "xy":
        value = points[axis][0]
        if (points[axis] == value).all() and (value in (0, -1) or len(tracks) > 2):
            return f"every {axis} is {value:g}"
        if len(tracks) > 2 and (tracks[axis] == 1).all() and len(first) > 2 * len(tracks):
            return f"{axis} never changes along a track"
        if len(tracks) > 2 and 0.999999 < abs(first.select(pl.corr(axis, "t")).item()) < 2:
            return f"{axis} only follows the time"
    return None


def _doubt_steps(sample: pl.DataFrame) -> str | None:
    step = _median_step(sample, along="t", within="id")
    x, y = (sample[axis].to_numpy() for axis in "xy")
    spread = np.median(np.hypot(x - np.median(x), y - np.median(y)))
    numbered = sample.with_columns(pl.col("id").cast(pl.Float64, strict=False)).drop_nulls()
    is_rough = _median_bend(sample) >= 0.3 * step  # fast cars take long steps too, but in a line
    if is_rough and 0 < _median_step(numbered, along="id", within="t") < min(step / 3, spread / 2):
        return "the tracks would be far smoother with the id and the time swapped"
    if step == np.inf:
        return "most tracks have only one point"
    if is_rough and len(sample) >= 5 * _FEWEST_ROWS and step > 0.7 * spread > 0:
        return "the tracks leap across the scene from one point to the next"
    return None


def _median_bend(sample: pl.DataFrame) -> float:
    """How far a point lies from midway between its neighbours, or infinity if few have two."""
    rows = sample.unique(["id", "t"], keep="first").sort("id", "t")
    same = (rows["id"] == rows["id"].shift(2)).fill_null(False).to_numpy()[2:]
    bends = np.hypot(*(np.diff(rows[axis].to_numpy(), 2) for axis in "xy"))[same] / 2
    return float(np.median(bends)) if len(bends) > len(rows) / 8 else np.inf


def _median_step(sample: pl.DataFrame, along: str, within: str) -> float:
    """The distance between neighbours, or infinity if few points have one."""
    rows = sample.unique([within, along], keep="first").sort(within, along)
    same = (rows[within] == rows[within].shift()).fill_null(False).to_numpy()[1:]
    steps = np.hypot(*(np.diff(rows[axis].to_numpy()) for axis in "xy"))[same]
    return float(np.median(steps)) if len(steps) > len(rows) / 4 else np.inf
