"""Telling a clock that was set back from points that were sent late, by where the tracks are."""

import numpy as np

from streamseg.inference.ingest import verdicts
from streamseg.inference.ingest.validation import Rows
from streamseg.inference.tracking.lifecycle import SLACK_STEPS
from streamseg.inference.tracking.resampling import Rules, Track
from streamseg.kernels.structs import Structs
from streamseg.tracks.points import POINT

_PAST_STEPS = 4  # for which a track's velocity tells where it was


def tracks_carry_on(
    rows: Rows, span: tuple[int, int], tracks: Structs[Track], rules: Rules
) -> bool:
    """Whether those rows, which are behind the clock, go on from where their tracks last were.

    Late points would lie where the tracks had been, and a restarted tracker's anywhere.
    """
    chosen = np.arange(*span)
    chosen = chosen[(rows.verdict[chosen] == verdicts.ACCEPTED) & (rows.kind[chosen] == POINT)]
    slots = rows.slot[chosen]
    behind = tracks["open"][slots] & (rows.t[chosen] < tracks["latest"][slots, 0])
    if behind.sum() < max(2, tracks["open"][slots].sum() / 2):  # one wrong time proves nothing
        return False
    chosen, slots = chosen[behind], slots[behind]
    latest, recent = tracks["latest"][slots], tracks["recent"][slots]
    moved = np.column_stack([rows.x[chosen], rows.y[chosen]]) - latest[:, 1:]
    back_s = latest[:, 0] - rows.t[chosen]
    reach = rules.longest_step * (SLACK_STEPS + np.ptp(rows.t[chosen]) / rules.step_s)
    if np.median(np.hypot(*moved.T)) > reach:
        return False
    step = (recent[:, -1] - recent[:, -3]) * rules.size / 2
    from_past = moved + step * np.minimum(back_s / rules.step_s, _PAST_STEPS)[:, None]
    return bool(back_s.min() > rules.gap_s or (moved**2).sum() < 0.5 * (from_past**2).sum())
