"""From a camera's records of occupancy to the stretches that a zone's alert goes by."""

from collections.abc import Iterator
from itertools import pairwise

from streamseg.notify.alerts import Stretch
from streamseg.notify.clock import STALE_S, CameraClock
from streamseg.streams.site.glance import Glance
from streamseg.tracks.schemas import Occupancy, ZoneNow

_BETWEEN_LOOKS_S = 1.0
_EMPTY = ZoneNow(people=0, since=None)


def zone_stretches(
    zone: str, glance: Glance, clock: CameraClock, now_s: float
) -> Iterator[Stretch]:
    """They are in the camera's own time, so a hold is as long in a backlog as it is live."""

    def stretch(record: Occupancy, known: float, assumed: float, arrived: float) -> Stretch:
        date_s, found = min(clock.date_of(known), arrived), record.zones.get(zone, _EMPTY)
        is_fresh = now_s - date_s <= STALE_S
        return Stretch(record.t, known, assumed, date_s, is_fresh, found.people, found.since)

    if not glance.records:  # as after `forget`
        yield Stretch(now_s, now_s, now_s, now_s, may_raise=False)
    for record, following in pairwise(glance.records):
        known = record.t if following.t_before is None else following.t_before
        yield stretch(record, known, max(known, following.t), following.arrived)
    for record in glance.records[-1:]:
        # Input has been read since the last look, and the next look may be a second away.
        known = clock.t + min(max(0.0, glance.read_s - clock.arrived), _BETWEEN_LOOKS_S)
        assumed = known if glance.is_behind else max(known, clock.t + now_s - clock.arrived)
        yield stretch(record, known, assumed, max(glance.read_s, clock.arrived))
