"""The camera's clock: the latest time that is believed.

A time far from the clock is a mistake or a new time line, and only the rows after it can tell. So
it waits, with all behind it, until they do.
"""

import math
from typing import NamedTuple

import numpy as np

from streamseg.inference.ingest import verdicts
from streamseg.inference.ingest.validation import Row, Rows, check_values
from streamseg.inference.ingest.waiting import MOST_WAITING
from streamseg.kernels.jit import Plain, kernel, kernel_helper
from streamseg.kernels.structs import Struct, Structs
from streamseg.model.scaling import Scaling
from streamseg.tracks.points import END, POINT

PLAUSIBLE_LEAP_S = 30 * 86_400.0  # believed when no later row comes to judge by
CONFIRMING_TIMES = 3
SLIGHTLY_BEHIND_S = 0.2
LONGEST_RESTART_WAIT_S = 10.0


class Clock(Struct):
    now: float = -math.inf
    not_set_back: bool  # the rows that are now behind it have been looked into
    not_set_forward: bool  # the leap at the next row has been looked into
    witness: int  # the row that settled the last doubt
    idle_from: float  # while a row waits, times in this range can settle nothing
    idle_to: float


# Why `check_times` stopped at a row. The clock may have been set, or have restarted.
DONE, WAIT, SET_BACK, SET_FORWARD, RESTART = range(5)
_BELIEVE, _TAKE_ALONE, _REFUSE = range(5, 8)


class ClockRules(NamedTuple):
    gap_s: float
    usual_s: float  # a time no further ahead than this is believed at once
    scaling: Scaling


def clock_rules(gap_s: float, step_s: float, scaling: Scaling) -> ClockRules:
    return ClockRules(gap_s, min(max(2.0, 2.5 * step_s), gap_s), scaling)


@kernel
def check_times(
    rows: Rows, start: int, clocks: Structs[Clock], limits: Plain, last: bool
) -> tuple[int, int]:
    """Judges rows from `start`, and returns where it stopped and why. At -1, it checks values too.

    `last` says that no more rows will come, so none may wait.
    """
    rules = ClockRules(limits[0], limits[1], Scaling(*limits[2]))
    clock, alone_until = clocks[0], 0
    if start < 0:
        check_values(rows, rules.scaling)
    for i in range(max(start, 0), len(rows)):
        t, decision = rows[i].t, _BELIEVE
        if i >= alone_until and _has_time(rows[i]):
            if clock.now > -math.inf and t > clock.now + rules.usual_s:
                decision = _judge_leap(rows, i, clock, rules, last)
            elif t < clock.now - (rules.gap_s if clock.not_set_back else SLIGHTLY_BEHIND_S):
                decision = _judge_behind(rows, i, clock, rules, last)
            if decision < _BELIEVE:
                return i, decision
            if decision == _BELIEVE and t >= clock.now:
                clock.now, clock.not_set_back, clock.not_set_forward = t, False, False
            elif decision != _BELIEVE:
                alone_until = clock.witness
            for j in range(i, clock.witness if decision == _REFUSE else i):
                if _has_time(rows[j]):
                    reason = verdicts.FUTURE if t > clock.now else verdicts.LATE
                    rows[j].verdict = reason if rows[j].kind == POINT else verdicts.IGNORED
        rows[i].clock = clock.now
    return len(rows), DONE


@kernel_helper
def _has_time(row: Row) -> bool:
    return row.verdict == verdicts.ACCEPTED and row.kind != END


@kernel_helper
def _judge_leap(rows: Rows, i: int, clock: Clock, rules: ClockRules, last: bool) -> int:
    """Within the gap, a point that the feed does not follow is taken, but moves no clock."""
    t = latest = rows[i].t
    far, times, stop = t > clock.now + rules.gap_s, 1, min(len(rows), i + MOST_WAITING)
    lowest = max(t - rules.gap_s, clock.now + rules.gap_s) if far else t - rules.usual_s
    for j in range(i + 1, stop):
        if _has_time(rows[j]):
            clock.witness = j
            if rows[j].t < lowest:
                return _REFUSE if far and rows[j].t < t - rules.gap_s else _TAKE_ALONE
            if rows[j].t > latest:
                latest, times = rows[j].t, times + 1
            if times >= (CONFIRMING_TIMES if far else 2):
                return SET_FORWARD if far and not clock.not_set_forward else _BELIEVE
    clock.witness, clock.idle_from, clock.idle_to = stop, lowest, latest
    if not last and stop < i + MOST_WAITING:
        return WAIT
    return _BELIEVE if t - clock.now <= PLAUSIBLE_LEAP_S else _REFUSE


@kernel_helper
def _judge_behind(rows: Rows, i: int, clock: Clock, rules: ClockRules, last: bool) -> int:
    """Two times behind the clock raise a doubt. A run of them beyond the gap is a restart."""
    t = latest = rows[i].t
    far, times, stop = t < clock.now - rules.gap_s, 1, min(len(rows), i + MOST_WAITING)
    back = clock.now - (rules.gap_s if far and clock.not_set_back else 0.0)
    run_until = t + min(rules.gap_s, LONGEST_RESTART_WAIT_S)
    alike = stop
    for j in range(i + 1, stop):
        if _has_time(rows[j]):
            alike = min(alike, j) if (rows[j].t < clock.now - rules.gap_s) != far else alike
            if rows[j].t >= back:
                clock.witness = min(alike, j)
                return _REFUSE if far else _TAKE_ALONE
            if rows[j].t > latest:
                latest, times = rows[j].t, times + 1
            if times >= 2 and not clock.not_set_back:
                clock.witness = j
                return SET_BACK
            if times >= CONFIRMING_TIMES and latest >= run_until:
                return RESTART
    enough = times >= CONFIRMING_TIMES
    clock.witness, clock.idle_from = alike, -math.inf
    clock.idle_to = np.nextafter(min(run_until, back), -math.inf) if enough else latest
    if not last and stop < i + MOST_WAITING:
        return WAIT
    return (RESTART if enough else _REFUSE) if far else _TAKE_ALONE
