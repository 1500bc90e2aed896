"""Whether a recording's period is in the history already."""

import numpy as np

from streamseg.arrays import Floats, Ints
from streamseg.streams.history.stored import KINDS, QUARTER_S, StoredHistory


def seconds_counted(stored: StoredHistory, times_s: Floats) -> Ints:
    """Those seconds of the times, in order, in which the camera was sending and counted anyone.

    A span's first and last second are left out, since a clip that adjoins it may share them.
    """
    seconds = np.unique(np.floor(times_s).clip(0, 2**40).astype(np.int64))
    counted = np.zeros(len(seconds), bool)
    if not len(seconds):
        return seconds
    quarters = range(seconds[0] // QUARTER_S, seconds[-1] // QUARTER_S + 1)
    for day in (day for kind in KINDS for day in stored.days(quarters, kind)):
        for number, start, stop, _ in (span for each in day if each.cells for span in each.spans):
            first, after = np.searchsorted(
                seconds, number * QUARTER_S + np.array([start + 1, stop - 1])
            )
            counted[first:after] = True
    return seconds[counted]
