"""Dates for a camera whose times are not dates, such as seconds since its tracker started.

Its first time is pinned to that entry's arrival in Redis, and its own clock runs on from there.
It is pinned again when that clock starts anew, or falls behind the arrivals.
"""

import math
from typing import NamedTuple

from streamseg.streams.history.stored import LAST_DATE_S

SLACK_S = 60.0  # how far a clock may step back or fall behind, and keep its pin
_FARTHEST_AHEAD_S = 60 * 86_400.0  # a replay may run ahead, but a wrong unit must not for ever


class Pin(NamedTuple):
    offset_s: float  # from the camera's time to the date
    since: float  # the camera's time at which it was set
    earlier_offset_s: float  # for what had happened by then
    # The engine takes some seconds to believe a restart, and only then gives the old clock's last
    # trips. So this holds where that clock stopped, until the new one is half way there.
    restarted_from: float = math.inf

    def date_of(self, t: float, t_closed: float) -> float:
        """Of something that happened at `t`, and that the engine gave out at `t_closed`."""
        restarted = self.restarted_from < math.inf
        earlier = t_closed > self._half_way if restarted else t < self.since
        date_s = t + (self.earlier_offset_s if earlier else self.offset_s)
        return date_s if 0 <= date_s < LAST_DATE_S else self.since + self.offset_s

    def holds(self, times: tuple[float, float], arrivals_s: tuple[float, float]) -> bool:
        """Whether it is the pin after any time and any arrival between those, as times rise."""
        return all(
            self.after(t, t, s) is self for t, s in zip(times, arrivals_s[::-1], strict=True)
        )

    def after(self, last: float, t: float, arrival_s: float) -> "Pin":
        """The pin once the camera's time has gone from `last` to `t`. As a rule it is this one."""
        if t < last - SLACK_S:
            return Pin(arrival_s - t, t, self.offset_s, last)
        pin = self
        if t > self._half_way:
            was_a_stray = t > last + SLACK_S and abs(t - self.restarted_from) <= SLACK_S
            if was_a_stray:  # the engine may have moved the open trips onto its times
                pin = Pin(self.earlier_offset_s, self._half_way, self.offset_s)
            else:
                pin = Pin(self.offset_s, self.since, self.offset_s)
        is_behind = t + pin.offset_s < arrival_s - SLACK_S
        if is_behind or min(last, t) + pin.offset_s > arrival_s + _FARTHEST_AHEAD_S:
            return Pin(arrival_s - t, t, pin.offset_s)
        return pin

    @property
    def _half_way(self) -> float:
        return (self.since + self.restarted_from) / 2
