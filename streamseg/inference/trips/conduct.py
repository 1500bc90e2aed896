"""A trip's stops and changes of route, which come from the segments of its tracks.

A segment closes before anyone knows whose it is. So it waits under its track's id, until a passage
that has that id at that time claims it.
"""

from collections import OrderedDict
from collections.abc import Sequence
from typing import Literal, Self

import msgspec

from streamseg.tracks.records import STATIONARY
from streamseg.tracks.schemas import Part, Segment

_MOST_A_TRACK = 4096  # segments that wait under one id

# What someone does at an edge of a stretch. A stretch ends as "moving" only at a change of route.
Doing = Literal["moving", "standing", ""]


class Conduct(msgspec.Struct, frozen=True, gc=False):
    """Over some stretch of time. The default is that of no time at all."""

    stops: int = 0
    stopped_s: float = 0.0
    route_changes: int = 0
    begins: Doing = ""
    ends: Doing = ""
    track: str = ""  # at its end

    @classmethod
    def of(cls, segment: Segment) -> Self:
        if segment.label == STATIONARY:
            return cls(1, segment.t_end - segment.t_start, 0, "standing", "standing", segment.track)
        ends: Doing = "moving" if segment.closed_by == "switch" else ""
        return cls(0, 0.0, 0, "moving", ends, segment.track)

    def then(self, later: "Conduct") -> "Conduct":
        """A stop may last across a change of id. A change of route lies within one id."""
        meeting = self.ends if self.ends == later.begins else ""
        changed = meeting == "moving" and self.track == later.track
        return Conduct(
            self.stops + later.stops - (meeting == "standing"),
            self.stopped_s + later.stopped_s,
            self.route_changes + later.route_changes + changed,
            self.begins or later.begins,
            later.ends,
            later.track,
        )


class Stretch(msgspec.Struct, gc=False):
    """A segment that waits to be claimed."""

    t_middle: float
    t_closed: float
    conduct: Conduct


class Unclaimed:
    def __init__(self) -> None:
        # By id, and the ids by when their last segments closed.
        self.by_track: OrderedDict[str, list[Stretch]] = OrderedDict()

    def add(self, segment: Segment, keep_s: float, most_tracks: int) -> None:
        """Also drops the segments that have waited for `keep_s`, and those of too many ids."""
        by_track, middle = self.by_track, (segment.t_start + segment.t_end) / 2
        own = by_track.pop(segment.track, [])[1 - _MOST_A_TRACK :]
        own.append(Stretch(middle, segment.t_closed, Conduct.of(segment)))
        by_track[segment.track] = own
        while (
            len(by_track) > most_tracks
            or next(iter(by_track.values()))[-1].t_closed < segment.t_closed - keep_s
        ):
            by_track.popitem(last=False)

    def claim(self, parts: Sequence[Part], conduct: Conduct) -> Conduct:
        """Adds to `conduct` the segments whose middles lie in those parts."""
        for part in parts:
            others = []
            for stretch in self.by_track.get(part.track, ()):
                if part.t_start <= stretch.t_middle <= part.t_end:
                    conduct = conduct.then(stretch.conduct)
                else:
                    others.append(stretch)
            if others:
                self.by_track[part.track] = others
            else:
                self.by_track.pop(part.track, None)
        return conduct

    def shift_times(self, by_s: float) -> None:
        for stretches in self.by_track.values():
            for stretch in stretches:
                stretch.t_middle += by_s
                stretch.t_closed += by_s
