"""Working out, from their values, what the columns of a table with no header probably are.

The result is only ever a hint. Under the right id and time, a track is seen once at a time, its
times come at an even pace, and its positions move in small steps.
"""

from itertools import permutations
from typing import NamedTuple

import numpy as np
import polars as pl

from streamseg.arrays import Floats, Ints
from streamseg.files.parsing.columns import CORNER_AND_SIZE, CORNERS, POINT, SKIP
from streamseg.files.parsing.dates import parse_dates
from streamseg.files.parsing.numbers import parse_numbers
from streamseg.files.parsing.times import DATED_FROM_S, holds_dates
from streamseg.files.table import FAULT, Table

_SAMPLE_ROWS = 5000
_SAMPLE_COLUMNS = 12
_MOST_ROUGHNESS = 0.8
_SLIGHT_DOUBT = 0.2


class _Column(NamedTuple):
    place: int
    values: Floats  # text is numbered
    kind: str  # "whole", "fraction", "date" or "text"

    @property
    def varies(self) -> bool:
        return bool(np.ptp(self.values))

    @property
    def counts_rows(self) -> bool:
        return bool((np.diff(self.values) == 1).all())


def guess_columns(table: Table) -> str | None:
    """A value for --columns, or None if no choice gives plausible tracks."""
    columns = _sample(table)
    readings = [
        reading
        for track, clock in permutations(columns, 2)
        if (reading := _try(track, clock, columns))
    ]
    if not readings:
        return None
    _, roles = min(readings, key=lambda reading: reading[0])
    return ",".join(roles.get(place, SKIP) for place in range(max(roles) + 1))


def _sample(table: Table) -> list[_Column]:
    places = map(str, range(min(len(table.names), _SAMPLE_COLUMNS)))
    cells = table.cells.filter(pl.col(FAULT).is_null()).select(places).head(_SAMPLE_ROWS).collect()
    columns = (
        [_parsed(text.str.strip_chars().fill_null("")) for text in cells] if len(cells) else []
    )
    sound = np.all([np.isfinite(column.values) for column in columns], axis=0)
    return [column._replace(values=column.values[sound]) for column in columns if sound.sum() > 1]


def _parsed(text: pl.Series) -> _Column:
    place = int(text.name)
    if holds_dates(text):
        # Any order of day and month will do: only the steps count.
        readings = (parse_dates(text, order).seconds for order in ("dmy", "mdy"))
        return _Column(place, min(readings, key=lambda t: np.isnan(t).sum()), "date")
    numbers = parse_numbers({"": text}, "point", points_may_group=False).values[""]
    if numbers.is_finite().sum() <= len(text) / 2:
        return _Column(place, text.rank("dense").cast(pl.Float64).to_numpy(), "text")
    is_whole = (numbers.filter(numbers.is_finite()) % 1 == 0).all()
    return _Column(place, numbers.to_numpy(), "whole" if is_whole else "fraction")


def _try(
    track: _Column, clock: _Column, columns: list[_Column]
) -> tuple[float, dict[int, str]] | None:
    """How doubtful this id and time are, and the roles of all columns that follow from them."""
    if track.kind not in ("whole", "text") or clock.kind == "text":
        return None
    order = np.lexsort((clock.values, track.values))
    same = np.diff(track.values[order]) == 0
    before, after = order[:-1][same], order[1:][same]
    steps = clock.values[after] - clock.values[before]
    rest = [column for column in columns if column is not track and column is not clock]
    position = _position([column for column in rest if column.kind in ("whole", "fraction")])
    if len(steps) < len(order) / 4 or (steps == 0).mean() > 0.25 or not position:
        return None
    roughness = np.mean([_roughness(c.values, before, after) for c in list(position.values())[:2]])
    if roughness > _MOST_ROUGHNESS and len(steps) > 20:
        return None

    # A steady walk is nearly even too, but a clock is exactly so.
    uneven = 1 - np.isclose(steps, np.median(steps), rtol=[[0.25], [0.001]]).mean()
    backwards = (after < before).mean()
    odd = (not track.varies or clock.counts_rows) - 2 * (clock.kind == "date")
    late = (track.place + clock.place) / 4  # most writers put these two first
    doubt = roughness + uneven + min(backwards, 1 - backwards) + _SLIGHT_DOUBT * (odd + late)
    counts_frames = clock.kind == "whole" and clock.values.max() < DATED_FROM_S
    roles = {track.place: "id", clock.place: "frame" if counts_frames else "t"}
    return float(doubt), roles | {column.place: role for role, column in position.items()}


def _position(numeric: list[_Column]) -> dict[str, _Column]:
    """The first two columns that move, and the two after them if they complete a box."""
    moving = [column for column in numeric if column.varies and not column.counts_rows]
    if len(moving) < 2:
        moving = [column for column in numeric if column.values.any()]
    if len(moving) < 2:
        return {}
    x, y = moving[:2]
    box = [column for column in numeric if x.place <= column.place < x.place + 4]
    if len(box) == 4 and box[1] is y:
        left, top, third, fourth = (column.values for column in box)
        if (third > left).all() and (fourth > top).all() and np.std(third - left) < np.std(third):
            return dict(zip(CORNERS, box, strict=True))
        if min(third.min(), fourth.min()) > 0 and min(third.mean(), fourth.mean()) > 2:  # pixels
            return dict(zip(CORNER_AND_SIZE, box, strict=True))
    return dict(zip(POINT, (x, y), strict=True))


def _roughness(values: Floats, before: Ints, after: Ints) -> float:
    """A track's steps beside the column's spread: near 0 for a path, and over 1 for a scatter."""
    spread = np.abs(values - values.mean()).mean()
    return float(np.abs(values[after] - values[before]).mean() / spread) if spread else 0.5
