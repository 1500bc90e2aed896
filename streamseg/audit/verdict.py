"""An equivalence test of a counter's bias against a tally.

Each pair is one interval's count c and tally m. With d = c - m and M the sum of all m:

    bias     = sum(d) / M
    variance = n / (n - 1) * sum((d - bias * m)^2) / M^2

That is the ratio estimator. A few pairs can show no error by luck, so the variance has a floor. It
is that of a counter which is out by the bound, and errs by two people at a time.
"""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import stdtrit

from streamseg.arrays import Ints

FEWEST_PAIRS, FEWEST_MINUTES = 30, 10.0
_ERRS_BY = 2.0
_HOPELESS = 100.0  # times as much counting


class Verdict(NamedTuple):
    """The bias, the ends of its 95% interval and the bound are shares of the tally."""

    verdict: Literal["pass", "fail", "undecided"]
    bias: float
    low: float
    high: float
    within: float
    counted: int
    tally: int
    pairs: int
    minutes: float
    more_minutes: int | None  # of tally, to settle it. None if the bias is too near the bound


def judge(counts: Ints, tallies: Ints, minutes: float, within: float) -> Verdict:
    """The tallies must not all be 0."""
    pairs, total = len(tallies), int(tallies.sum())
    bias = (int(counts.sum()) - total) / total
    squares = float(np.square(counts - (1 + bias) * tallies).sum()) * pairs / max(pairs - 1, 1)
    spread = math.sqrt(max(squares, _ERRS_BY * within * total)) / total
    half = float(stdtrit(max(pairs - 1, 1), 0.975)) * spread

    margin = abs(within - abs(bias))
    growth = max(FEWEST_PAIRS / pairs, FEWEST_MINUTES / minutes if minutes else math.inf)
    verdict: Literal["pass", "fail", "undecided"] = "undecided"
    if growth <= 1 and half < margin:
        verdict = "pass" if abs(bias) < within else "fail"
    needed = (half / margin) ** 2 if margin else math.inf
    more: int | None = math.ceil(max(minutes, 1) * (min(max(growth, needed), _HOPELESS) - 1))
    if verdict != "undecided":
        more = 0
    elif needed > _HOPELESS and growth <= 1:
        more = None
    ends = bias - half, bias + half
    return Verdict(verdict, bias, *ends, within, int(counts.sum()), total, pairs, minutes, more)
