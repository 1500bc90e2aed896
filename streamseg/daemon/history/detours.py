"""Short stretches in which a camera's clock shows a wrong date.

After a leap, a wrong clock cannot be told from a recording of another day. So its trips are filed
under the dates that they state, and are moved if what follows proves those wrong.
"""

from typing import NamedTuple

from streamseg.daemon.history.dating import SLACK_S
from streamseg.streams.history.stored import FIRST_DATE_S

LEAP_S = 900.0  # a smaller one moves a trip by a quarter hour at most
TRIAL_S = 120.0  # a clock that runs on for this long after a leap is believed for good
_DAY_S = 86_400.0
_PACE_SLACK_S = 10.0  # between the time that a live camera counts and that which its entries take


class Detour(NamedTuple):
    """The time line that a leap began. All times are dates, in seconds since 1970."""

    left_s: float  # the last time before the leap, or minus infinity at a camera's start
    first_s: float  # the first after it
    arrival_s: float  # when that reached Redis
    correction_s: float = 0.0  # to add to its dates. It is 0 while they are on trial

    @property
    def id(self) -> str:
        return f"{self.first_s!r}@{self.arrival_s!r}"

    def holds(self, date_s: float) -> bool:
        """Whether a date is nearer to this time line than to the other."""
        apart_s = self.correction_s or self.left_s - self.first_s
        return abs(date_s - self.first_s) < abs(apart_s) / 2

    def returns_at(self, last_s: float, date_s: float) -> bool:
        """Whether a leap from `last_s` to `date_s` goes on from where the clock was before."""
        return 0 < date_s - self.left_s <= last_s - self.first_s + SLACK_S

    def is_disproved(self, last_s: float, date_s: float, arrival_s: float) -> bool:
        """By a leap from `last_s` to `date_s`, in an entry that reached Redis at `arrival_s`."""
        was_factory_date = self.first_s < FIRST_DATE_S + _DAY_S
        was_live = abs(arrival_s - self.arrival_s - (last_s - self.first_s)) <= _PACE_SLACK_S
        is_now_right = abs(date_s - arrival_s) <= SLACK_S
        was_set = abs(date_s - last_s) > _DAY_S and (
            was_factory_date or (was_live and is_now_right)
        )
        return was_set or self.returns_at(last_s, date_s)


def detour_after(
    detour: Detour | None, last_s: float, date_s: float, arrival_s: float
) -> Detour | None:
    """The detour once the clock has gone from `last_s` to `date_s`. As a rule it is the same."""
    if abs(date_s - last_s) > LEAP_S:
        if detour and not detour.correction_s and detour.is_disproved(last_s, date_s, arrival_s):
            return detour._replace(correction_s=date_s - last_s)
        return Detour(last_s, date_s, arrival_s) if abs(date_s - arrival_s) > SLACK_S else None
    if detour is None:
        return None
    # The engine gives a disproved one's last trips later. It is forgotten before the right clock
    # can come near its dates.
    life_s = min(abs(detour.correction_s) / 2, _DAY_S) or TRIAL_S
    return detour if abs(date_s - detour.correction_s - detour.first_s) <= life_s else None
