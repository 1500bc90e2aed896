"""A space's day so far: its doors' history, with the crossings that are not yet final."""

from collections.abc import Mapping

from streamseg.streams.history.stored import FIRST_DATE_S, LAST_DATE_S, QUARTER_S
from streamseg.streams.server.connection import Client
from streamseg.streams.server.entries import redis_time_s
from streamseg.streams.server.keys import SITE
from streamseg.streams.site.glance import Glance, renew
from streamseg.streams.site.head_count import Flow, flows_of, head_counts
from streamseg.streams.site.marks import Mark, Marks, read_marks, write_mark
from streamseg.streams.site.spaces import Day, Space, day_at, stored_space


class Today:
    def __init__(self, space: Space, day: Day, glances: Mapping[str, Glance], now_s: float) -> None:
        self.day, self.quarter = day, int(now_s // QUARTER_S)
        flows = flows_of(space, {camera: glances[camera].history for camera in space.cameras})
        self.flows = {quarter: flow for quarter, flow in flows.items() if quarter in day.quarters}
        self.flow = self.flows.setdefault(self.quarter, Flow())  # that of the present quarter
        for door in space.doors:
            for record in glances[door.camera].records[-1:]:
                if (line := record.lines.get(door.line)) and is_of(day, record.t, record.arrived):
                    self.flow.add(door, line.in_ - line.final_in, line.out - line.final_out)

    def total(self) -> Flow:
        flows = self.flows.values()
        return Flow(sum(flow.in_ for flow in flows), sum(flow.out for flow in flows))

    def inside(self, marks: Marks) -> int:
        return head_counts(self.day, self.flows, marks)[self.day.quarters[-1]]

    def setting(self, people: int, at_s: float) -> Mark:
        return Mark(self.quarter, at_s, people, self.flow.net, after_recount=self.flow.is_recounted)


def is_date(t: float) -> bool:
    """Other times, such as seconds since a tracker started, are dated by their arrival."""
    return FIRST_DATE_S <= t < LAST_DATE_S


def is_of(day: Day, t: float, arrived: float) -> bool:
    return day.start_s <= (t if is_date(t) else arrived) < day.stop_s


def head_count(client: Client, name: str, set_to: int | None = None) -> tuple[int, Flow]:
    """The people in a stored space now, and the day's flow. It needs no running `notify`."""
    space, zone = stored_space(client, name)
    now_s = redis_time_s(client, SITE.state)
    day, glances = day_at(now_s, space.reset, zone), {each: Glance(each) for each in space.cameras}
    for error in renew(client, glances, dict.fromkeys(glances, "+"), day.quarters).values():
        raise error
    today = Today(space, day, glances, now_s)
    if set_to is not None:
        write_mark(client, name, today.setting(set_to, now_s))
    return today.inside(read_marks(client, name, day.quarters)), today.total()
