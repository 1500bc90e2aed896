"""Telling a clock that was set from late points or a real pause, by where the tracks are."""

import numpy as np

from streamseg.arrays import Bools, Floats, Ints
from streamseg.inference.ingest import verdicts
from streamseg.inference.ingest.validation import Rows
from streamseg.inference.ingest.waiting import MOST_WAITING
from streamseg.inference.tracking.lifecycle import SLACK_STEPS
from streamseg.inference.tracking.resampling import Rules, Track
from streamseg.kernels.structs import Structs
from streamseg.model.scale import Scale
from streamseg.tracks.points import END, POINT

_PAST_STEPS = 4  # for which a track's velocity tells where it was
LEAP_STEPS = 2.0  # on each side of a leap: enough to tell going on from coming back in
_LEAST_PACE, _LEAST_JITTERS = 0.2, 2.0  # a step shorter than either says nothing of a direction
_TELLING_PACE = 0.5  # of the usual, in all: one who ambles may well have stood while unseen
_LEEWAY = 0.6  # of the way that a walker should have gone, by which they may be off course


def points_between(rows: Rows, start: int, stop: int) -> Ints:
    """Those of these rows that are accepted points."""
    verdict, kind = rows["verdict"][start:stop], rows["kind"][start:stop]
    return start + np.flatnonzero((verdict == verdicts.ACCEPTED) & (kind == POINT))


def tracks_carry_on(
    rows: Rows, span: tuple[int, int], tracks: Structs[Track], rules: Rules
) -> bool:
    """Whether those rows, which are behind the clock, go on from where their tracks last were.

    Late points would lie where the tracks had been, and a restarted tracker's anywhere.
    """
    chosen = points_between(rows, *span)
    slots = rows["slot"][chosen]
    behind = tracks["open"][slots] & (rows["t"][chosen] < tracks["latest"][slots, 0])
    if behind.sum() < max(2, tracks["open"][slots].sum() / 2):  # one wrong time proves nothing
        return False
    chosen, slots = chosen[behind], slots[behind]
    latest, recent = tracks["latest"][slots], tracks["recent"][slots]
    moved = np.column_stack([rows["x"][chosen], rows["y"][chosen]]) - latest[:, 1:]
    back_s = latest[:, 0] - rows["t"][chosen]
    reach = rules.longest_step * (SLACK_STEPS + np.ptp(rows["t"][chosen]) / rules.step_s)
    if np.median(np.hypot(*moved.T)) > reach:
        return False
    step = _strides(recent, rules.size)
    from_past = moved + step * np.minimum(back_s / rules.step_s, _PAST_STEPS)[:, None]
    return bool(back_s.min() > rules.gap_s or (moved**2).sum() < 0.5 * (from_past**2).sum())


def rows_after_leap(rows: Rows, start: int, step_s: float, last: bool) -> Ints | None:
    """Those that show what a leap at `start` was. None if more of them may yet come."""
    later = np.arange(start, min(len(rows), start + MOST_WAITING))
    later = later[(rows["verdict"][later] == verdicts.ACCEPTED) & (rows["kind"][later] != END)]
    since_s = rows["t"][later] - rows["t"][start]
    (beyond,) = (np.abs(since_s) > LEAP_STEPS * step_s).nonzero()
    if not (len(beyond) or last or len(rows) >= start + MOST_WAITING):
        return None
    return np.asarray(later[: beyond[0]] if len(beyond) else later)


def walkers_at(clock: float, tracks: Structs[Track], scale: Scale) -> Bools:
    """By slot, the open tracks that were moving when the clock read that."""
    strides = np.hypot(*_strides(tracks["recent"], scale.size).T)
    least = max(_LEAST_PACE * float(np.median(scale.pace)), _LEAST_JITTERS * scale.jitter)
    is_recent = tracks["latest"][:, 0] >= clock - LEAP_STEPS * scale.step_s
    return np.asarray(tracks["open"] & is_recent & (strides >= least))


def walkers_carry_on(
    rows: Rows, chosen: Ints, walkers: Bools, tracks: Structs[Track], shift_s: float, scale: Scale
) -> bool:
    """Whether most walkers go on through those rows as if `shift_s` of the leap had not passed.

    After a real pause they would be far on, or gone. Those who stand look the same either way.
    """
    chosen = chosen[rows["kind"][chosen] == POINT][::-1]
    slots, firsts = np.unique(rows["slot"][chosen], return_index=True)
    slots, chosen = slots[walkers[slots]], chosen[firsts][walkers[slots]]  # each one's last row
    latest, strides = tracks["latest"][slots], _strides(tracks["recent"][slots], scale.size)
    steps = (rows["t"][chosen] - shift_s - latest[:, 0]) / scale.step_s
    moved = np.column_stack([rows["x"][chosen], rows["y"][chosen]]) - latest[:, 1:]
    miss = np.hypot(*(moved - steps[:, None] * strides).T)
    paces = np.hypot(*strides.T)
    on_course = miss <= _LEEWAY * (steps + 1) * paces
    is_telling = paces[on_course].sum() >= _TELLING_PACE * np.median(scale.pace)
    return bool(is_telling and on_course.sum() >= walkers.sum() / 2)


def _strides(recent: Floats, size: float) -> Floats:
    """Each track's usual step, over its last two. `recent` has their latest scaled positions."""
    return (recent[:, -1] - recent[:, -3]) * size / 2
