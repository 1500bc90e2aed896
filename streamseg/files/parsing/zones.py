"""From local times to seconds since 1970, also on the nights when the clocks change."""

from datetime import datetime, timedelta, tzinfo

import numpy as np

from streamseg.arrays import Bools, Floats, Ints
from streamseg.errors import StreamsegError
from streamseg.files.options import ReadOptions
from streamseg.files.parsing.dates import DAY_S

_EPOCH = datetime(1970, 1, 1)
_YEARS_1900_TO_9000 = (-2.2e9, 2.2e11)
_JITTER_S = 60  # how far rows may be out of order without the clock having changed
_HOUR_S = 3600


def in_zone(
    clock: Floats, local: Bools, feeds: list[Ints], options: ReadOptions, notes: list[str]
) -> Floats:
    """`feeds` has the rows of each camera, whose order tells a repeated hour's two passes apart."""
    seconds = clock.copy()
    local = local & np.isfinite(seconds)
    for feed in feeds:
        rows = feed[local[feed]]
        if options.timezone is None:
            _doubt_utc(seconds[rows], notes)
        elif len(rows):
            seconds[rows] -= _offsets(seconds[rows], options.zone, notes)
    return seconds


def _offsets(clock: Floats, zone: tzinfo, notes: list[str]) -> Floats:
    minutes, which = np.unique(np.clip(clock, *_YEARS_1900_TO_9000) // 60, return_inverse=True)
    moments = [(_EPOCH + timedelta(minutes=minute)).replace(tzinfo=zone) for minute in minutes]
    # The two differ only where the clocks change: they are the offsets before and after.
    before, after = (
        np.array([_offset_s(moment.replace(fold=fold)) for moment in moments])[which]
        for fold in (0, 1)
    )
    if (skipped := before < after).any():
        raise StreamsegError(
            f"the clocks of {zone} skipped {_spelt(clock[skipped][0])}, so the file's clock is"
            " not theirs; check --timezone, as in Etc/GMT-1 for one that stays at UTC+1"
        )
    repeated = before > after
    steps = np.diff(clock)
    newest_first = (steps < 0).sum() > 3 * (steps > 0).sum()
    for start in _starts(clock[repeated]):
        rows = np.flatnonzero(repeated & (clock >= start) & (clock < start + DAY_S))
        rows = rows[::-1] if newest_first else rows
        second = _second_pass(clock[rows], (before - after)[rows[0]], zone)
        if second is None:
            second = np.full(len(rows), _guess_second(clock, rows, zone, notes))
        before[rows[second]] = after[rows[second]]
    return before


def _starts(repeated: Floats) -> Floats:
    """The first time of each autumn's repeated hour."""
    times = np.unique(repeated)
    return times[np.diff(times, prepend=-np.inf) > DAY_S]


def _second_pass(clock: Floats, shift_s: float, zone: tzinfo) -> Bools | None:
    """Which rows of a repeated hour came after the change, or None if the clock never goes back."""
    steps = np.diff(clock, prepend=clock[0])
    back = np.flatnonzero(steps < -shift_s / 2)
    if not len(back):
        back = np.flatnonzero(steps < -_JITTER_S)
        if len(back) != 1:
            return None
    # In a file that goes track by track, each track that spans the change crosses it again.
    crossings = np.where(steps > shift_s / 2, -1, 0)
    crossings[: back[0]] = crossings[back[-1] :] = 0
    crossings[back] = 1
    passes = np.cumsum(crossings)
    is_close = len(back) == 1 or (np.abs(steps[crossings != 0]) > 0.75 * shift_s).all()
    if not is_close or not np.isin(passes, (0, 1)).all():
        raise StreamsegError(
            f"{_twice(clock, zone)}, and the rows' order does not tell which is which;"
            " keep the rows in the order recorded, or export the times with their offset"
        )
    return np.asarray(passes == 1)


def _guess_second(clock: Floats, rows: Ints, zone: tzinfo, notes: list[str]) -> bool:
    """A recording that only leads out of the hour began in its second pass."""
    first, last = clock[rows].min(), clock[rows].max()
    lead_in = first - clock[clock < first].max(initial=-np.inf)
    lead_out = clock[clock > last].min(initial=np.inf) - last
    is_second = bool(lead_out < lead_in)
    notes.append(
        f"{_twice(clock[rows], zone)}, and the rows do not show which is meant; took the"
        f" {'second' if is_second else 'first'}. Times with an offset leave no doubt"
    )
    return is_second


def _doubt_utc(clock: Floats, notes: list[str]) -> None:
    steps = np.diff(clock)
    back = np.flatnonzero(steps < -_HOUR_S / 2)
    if len(back) == 1 and steps[back[0]] >= -_HOUR_S:
        notes.append(
            f"the times go back from {_spelt(clock[back[0]])} to {_spelt(clock[back[0] + 1])};"
            " if the clocks changed then, give --timezone"
        )


def _twice(clock: Floats, zone: tzinfo) -> str:
    return f"{_spelt(clock.min())} came twice in {zone}, as the clocks went back"


def _offset_s(moment: datetime) -> float:
    return (moment.utcoffset() or timedelta()).total_seconds()


def _spelt(clock_s: float) -> str:
    return str(np.datetime64(int(clock_s // 60), "m")).replace("T", " ")
