"""Following a camera's clock that has been set, so that nobody in view is counted twice.

The clock moves to one frame before the row that raised the doubt, and all remembered times with it.
"""

from streamseg.inference.ingest import verdicts
from streamseg.inference.ingest.clock import CONFIRMING_TIMES
from streamseg.inference.ingest.validation import Rows
from streamseg.inference.state import State
from streamseg.inference.tracking import clock_steps


def follow_if_set_back(state: State, rows: Rows, start: int) -> None:
    """The row `start` is behind the clock, and later ones run on from it."""
    tracker, witness = state.tracker, state.clock["witness"].item()
    if clock_steps.tracks_carry_on(rows, (start, witness + 1), tracker.tracks, tracker.rules):
        t, t_witness = rows["t"].item(start), rows["t"].item(witness)
        state.shift_times(t - min(t_witness - t, state.scale.step_s))
        state.begin_time_line(verdicts.CLOCK_STEP)
    else:
        state.clock["not_set_back"] = True


def follow_if_set_forward(state: State, rows: Rows, start: int, last: bool) -> bool:
    """The row `start` is beyond the gap, and later ones run on from it. False if it must wait."""
    scale, tracks, witness = state.scale, state.tracker.tracks, state.clock["witness"].item()
    before, t = state.now.item(), rows["t"].item(start)
    walkers = clock_steps.walkers_at(before, tracks, scale)
    seen_again = rows["slot"][clock_steps.points_between(rows, start, witness + 1)]
    if walkers[seen_again].any():  # after most pauses nobody is back, and no row waits
        chosen = clock_steps.rows_after_leap(rows, start, scale.step_s, last)
        if chosen is None:
            state.clock["idle_from"] = state.clock["idle_to"] = t
            return False
        frame_s = (rows["t"].item(witness) - t) / (CONFIRMING_TIMES - 1)
        now = t - min(frame_s, state.clock_rules.usual_s)
        if clock_steps.walkers_carry_on(rows, chosen, walkers, tracks, now - before, scale):
            state.shift_times(now)
            state.begin_time_line(verdicts.CLOCK_STEP)
            return True
    state.clock["not_set_forward"] = True
    return True
