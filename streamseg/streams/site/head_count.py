"""How many people are in a space, as a function of its doors' history and its marks.

No running total is kept anywhere. So a restart loses nothing, a recount corrects the head count
too, and the live figure and the export come from the same rule.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from streamseg.streams.history.stored import QUARTER_S, Name, Quarter
from streamseg.streams.history.totals import crossings_of
from streamseg.streams.site.marks import Mark, Marks
from streamseg.streams.site.spaces import Day, Door, Space


@dataclass
class Flow:
    """Through all of a space's doors, in one quarter hour."""

    in_: int = 0
    out: int = 0
    is_recounted: bool = False

    @property
    def net(self) -> int:
        return self.in_ - self.out

    def add(self, door: Door, in_: int, out: int) -> None:
        self.in_ += out if door.reverse else in_
        self.out += in_ if door.reverse else out


class LineHistory(NamedTuple):
    """Some of one camera's quarters."""

    numbers: dict[str, int]  # of its lines
    quarters: list[tuple[Quarter, dict[int, Counter[str]]]]  # each with its lines' crossings

    @classmethod
    def of(cls, names: list[Name], quarters: Iterable[Quarter]) -> "LineHistory":
        numbers = {name: n for n, (kind, name) in enumerate(names) if kind.startswith("line ")}
        return cls(numbers, [(quarter, crossings_of([quarter])) for quarter in quarters])


def flows_of(space: Space, histories: Mapping[str, LineHistory]) -> dict[int, Flow]:
    """By quarter, for those in which anything was counted at a door."""
    flows: dict[int, Flow] = {}
    for door in space.doors:
        numbers, quarters = histories[door.camera]
        for quarter, crossings in quarters:
            if (line := numbers.get(door.line, -1)) in crossings or line in quarter.recounted:
                flow, ways = (
                    flows.setdefault(quarter.number, Flow()),
                    crossings.get(line, Counter()),
                )
                flow.add(door, ways["in"], ways["out"])
                flow.is_recounted |= line in quarter.recounted
    return flows


def head_counts(day: Day, flows: Mapping[int, Flow], marks: Marks) -> dict[int, int]:
    """The people inside at the end of each of the day's quarters, or now if it has not ended."""
    inside, counts = 0, {}
    for quarter in day.quarters:
        flow, setting = flows.get(quarter, Flow()), marks.settings.get(quarter)
        if quarter == day.quarters.start and not (setting and setting.at_s >= day.start_s):
            setting = Mark(quarter, day.start_s, people=0, net=None)
        inside = _after(setting, flow) if setting else inside + flow.net
        floor = marks.floors.get(quarter)
        if floor and floor.at_s >= day.start_s and floor.after_recount == flow.is_recounted:
            inside = max(inside, _after(floor, flow))
        counts[quarter] = inside = max(inside, 0)
    return counts


def _after(mark: Mark, flow: Flow) -> int:
    if mark.net is not None and mark.after_recount == flow.is_recounted:
        return mark.people + flow.net - mark.net
    # Which of the crossings came after it is not known, so they are taken as evenly spread.
    return mark.people + round(flow.net * (mark.quarter + 1 - mark.at_s / QUARTER_S))
