"""The date under which the history files what a camera saw at one of its own times."""

from typing import NamedTuple

from streamseg.daemon.history.dating import SLACK_S, Pin
from streamseg.daemon.history.detours import Detour
from streamseg.streams.history.stored import FIRST_DATE_S, LAST_DATE_S


def is_date(t: float) -> bool:
    # A crossing may be inferred a moment before the first frame of the year 2000.
    return FIRST_DATE_S - SLACK_S <= t < LAST_DATE_S


class Dating(NamedTuple):
    """All that decides it at one moment. Kept passages carry it, to be dated alike later."""

    pin: Pin | None = None
    detour: Detour | None = None
    read_s: float = 0.0  # for times that are no dates and have no pin, as an old release left them
    later_correction_s: float = 0.0  # for a detour that was then on trial, and has been disproved

    def date_of(self, t: float, t_closed: float) -> float:
        """Of something that happened at `t`, and that the engine gave out at `t_closed`."""
        date_s = self.stated_date(t, t_closed)
        if self.detour and self.detour.holds(date_s):
            return date_s + (self.detour.correction_s or self.later_correction_s)
        return date_s

    def stated_date(self, t: float, t_closed: float) -> float:
        """Before any correction."""
        if is_date(t):
            return t
        return self.pin.date_of(t, t_closed) if self.pin else self.read_s

    @property
    def trial(self) -> str:
        """The id of the detour that is on trial, if any."""
        return self.detour.id if self.detour and not self.detour.correction_s else ""

    def is_on_trial(self, date_s: float) -> bool:
        return bool(self.detour and not self.detour.correction_s and self.detour.holds(date_s))
