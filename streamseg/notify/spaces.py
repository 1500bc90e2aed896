"""Keeping one space live: its head count, its marks, and what its alerts go by."""

from collections.abc import Iterator, Mapping
from datetime import tzinfo
from itertools import pairwise

import msgspec

from streamseg.notify.alerts import AlertState, Stretch
from streamseg.notify.clock import STALE_S, CameraClock
from streamseg.streams.history.stored import QUARTER_S
from streamseg.streams.server.connection import Client
from streamseg.streams.site.glance import Glance
from streamseg.streams.site.head_count import Flow, head_counts
from streamseg.streams.site.marks import Marks, read_marks, write_mark
from streamseg.streams.site.spaces import Space, day_at
from streamseg.streams.site.today import Today
from streamseg.tracks.schemas import Occupancy

_BURST_OVER_S = 2.0


class SpaceState(msgspec.Struct):
    revisions: list[str] = []  # of its cameras' histories
    is_recounted: bool = False  # and nobody has come in since, nor has it been set
    set_at: float = 0.0


class LiveSpace:
    """One look at a space. It writes the marks that are due."""

    def __init__(
        self,
        name: str,
        space: Space,
        zone: tzinfo,
        glances: Mapping[str, Glance],
        clocks: Mapping[str, CameraClock],
        now_s: float,
    ) -> None:
        self._name, self._space, self._now_s = name, space, now_s
        self._glances = {camera: glances[camera] for camera in space.cameras}
        self._clocks = {camera: clocks[camera] for camera in space.cameras}
        self.today = Today(space, day_at(now_s, space.reset, zone), glances, now_s)
        self.inside = 0

    @property
    def is_settled(self) -> bool:
        """While one door is catching up, the head count may be one that never was."""
        return not any(glance.is_behind for glance in self._glances.values()) and not any(
            clock.is_leaping or (clock.is_late and self._now_s - clock.arrived < _BURST_OVER_S)
            for clock in self._clocks.values()
        )

    def count(self, client: Client, state: SpaceState) -> None:
        today, day = self.today, self.today.day
        marks = read_marks(client, self._name, day.quarters)
        self._reset(client, marks)
        set_at = max((each.at_s for each in marks.settings.values()), default=0.0)
        steps = sorted(self._steps(max(set_at, day.start_s, today.quarter * QUARTER_S)))
        if self.is_settled and max(today.flows) == today.quarter:  # or a clock is ahead
            self._hold_at_zero(client, marks, [step for _, step in steps])
        self.inside = today.inside(marks)

        revisions = [glance.revision for glance in self._glances.values()]
        if len(revisions) == len(state.revisions) and revisions != state.revisions:
            state.is_recounted = True
        elif set_at > state.set_at or any(step > 0 for _, step in steps):
            state.is_recounted = False
        state.revisions, state.set_at = revisions, set_at

    def stretch(self, state: SpaceState, alert: AlertState) -> Stretch:
        """A recount may clear an alert, but it starts no hold."""
        is_quiet = alert.raised_at is None and alert.turning_since is None
        now_s, people = self._now_s, 0 if is_quiet and state.is_recounted else self.inside
        return Stretch(now_s, now_s, now_s, now_s, may_raise=True, people=people)

    def _reset(self, client: Client, marks: Marks) -> None:
        """Within a quarter hour, the history cannot tell which crossings came before a reset."""
        today, at_s = self.today, self.today.day.start_s
        setting = marks.settings.get(today.quarter)
        is_due = today.quarter * QUARTER_S < at_s and self._now_s - at_s < STALE_S
        if is_due and not (setting and setting.at_s >= at_s):
            marks.settings[today.quarter] = today.setting(0, at_s)
            marks.floors.pop(today.quarter, None)
            write_mark(client, self._name, marks.settings[today.quarter])

    def _hold_at_zero(self, client: Client, marks: Marks, steps: list[int]) -> None:
        """Those who leave an empty space must not be taken off those who come in later."""
        today, flow = self.today, self.today.flow
        lowest = net = flow.net
        for step in reversed(steps):
            lowest = min(lowest, net := net - step)

        def inside_at(net: int) -> int:
            flows = today.flows | {today.quarter: Flow(net, 0, flow.is_recounted)}
            return head_counts(today.day, flows, marks)[today.quarter]

        if inside_at(lowest + 1) == 0:  # so at `lowest` it would be below zero
            floor = today.setting(0, self._now_s)
            marks.floors[today.quarter] = msgspec.structs.replace(floor, net=lowest, is_floor=True)
            write_mark(client, self._name, marks.floors[today.quarter])

    def _steps(self, since_s: float) -> Iterator[tuple[float, int]]:
        """The date and size of each change of ins less outs that has come since the last look."""
        for camera, glance in self._glances.items():
            for before, record in pairwise(glance.records):
                if (date_s := self._clocks[camera].date_of(record.t)) > since_s:
                    yield date_s, self._step(before, record)

    def _step(self, before: Occupancy, record: Occupancy) -> int:
        flow = Flow()
        for door in self._space.doors:
            old, new = before.lines.get(door.line), record.lines.get(door.line)
            if door.camera != record.camera or not (old and new):
                continue
            if new.final_in >= old.final_in and new.final_out >= old.final_out:  # else it was moved
                flow.add(door, new.in_ - old.in_, new.out - old.out)
        return flow.net
