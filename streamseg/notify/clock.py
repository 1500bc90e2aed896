"""When a camera's times happened by Redis' clock, which tells a backlog from the present."""

from streamseg.streams.site.today import is_date

STALE_S = 60.0  # what ended longer ago than this raises no alert

_PACE_OVER_S = 1.5


class CameraClock:
    """Input that is dated long ago is a backlog, unless it comes at its own pace.

    Then the camera's clock is merely wrong, or a recording is being replayed.
    """

    def __init__(self) -> None:
        self.t = self.arrived = 0.0  # of the last look at its occupancy
        self.is_leaping = True  # a worker is in the middle of a backlog, whose end is not known
        self._paced: tuple[float, float] | None = None  # an earlier look
        self._is_steady = False

    def follow(self, t: float, arrived: float) -> None:
        self.is_leaping = self._paced is None or abs(t - self.t) > STALE_S
        self.t, self.arrived = t, arrived
        t_before, arrived_before = self._paced = self._paced or (t, arrived)
        if abs(passed_s := arrived - arrived_before) >= _PACE_OVER_S:
            self._is_steady, self._paced = 0.5 < (t - t_before) / passed_s < 2, (t, arrived)
        self._is_steady &= not self.is_leaping

    @property
    def is_late(self) -> bool:
        return is_date(self.t) and self.arrived - self.t > STALE_S and not self._is_steady

    def date_of(self, t: float) -> float:
        if is_date(t) and self.arrived - self.t >= 0 and not self._is_steady:
            return t
        return self.arrived - (self.t - t)
