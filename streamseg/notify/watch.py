"""One look at the site after another: from the cameras' streams to a status and new messages."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from datetime import tzinfo

import msgspec

from streamseg.files.time_zones import time_zone
from streamseg.notify.alerts import AlertState, Stretch, advance
from streamseg.notify.clock import STALE_S, CameraClock
from streamseg.notify.forwarding import new_messages, streams_for
from streamseg.notify.messages import Message
from streamseg.notify.site import Alert, Site
from streamseg.notify.spaces import LiveSpace, SpaceState
from streamseg.notify.zones import zone_stretches
from streamseg.streams.server.connection import Client, cause_of
from streamseg.streams.site.glance import Glance, renew
from streamseg.streams.site.spaces import day_at
from streamseg.streams.site.status import AlertStatus, SiteStatus, SpaceStatus
from streamseg.streams.store.status import list_cameras, placed_cameras

log = logging.getLogger(__name__)


class Memory(msgspec.Struct):
    """All that a restart must not lose. It is committed with the messages that it led to."""

    alerts: dict[str, AlertState] = {}
    spaces: dict[str, SpaceState] = {}
    occupancy: dict[str, str] = {}  # by camera, the id of the last record that was taken in
    watched_since: dict[str, float] = {}  # for a camera that has never sent anything
    forwarded: dict[str, str] = {}  # by stream, the id of the last entry that was queued
    forwarding_from: dict[str, str] = {}  # where a camera's events or trips are taken up


class Watch:
    def __init__(self, client: Client, site: Site, memory: Memory, deaf_until_s: float) -> None:
        """Before `deaf_until_s`, Redis was away, so no camera could be heard."""
        self._client, self._site, self.memory = client, site, memory
        self._deaf_until_s = deaf_until_s
        self.zone: tzinfo = time_zone(site.timezone)
        self.glances: dict[str, Glance] = {}
        self._clocks = defaultdict[str, CameraClock](CameraClock)
        self._failures: dict[str, Exception] = {}
        self._problems: set[str] = set()
        memory.alerts = {name: memory.alerts.get(name, AlertState()) for name in site.alerts}
        memory.spaces = {name: memory.spaces.get(name, SpaceState()) for name in site.spaces}

    def look(self, now_s: float) -> tuple[SiteStatus, list[Message]]:
        site, memory = self._site, self.memory
        self._read_cameras(now_s)
        spaces = {
            name: LiveSpace(name, space, self.zone, self.glances, self._clocks, now_s)
            for name, space in site.spaces.items()
        }
        for name, live in spaces.items():
            live.count(self._client, memory.spaces[name])
        messages = [
            message
            for name, alert in site.alerts.items()
            for stretch in self._stretches(name, alert, spaces, now_s)
            if (message := advance(name, alert, memory.alerts[name], stretch))
        ]
        memory.occupancy = {
            camera: glance.cursor
            if self._is_taken_in(camera)
            else memory.occupancy.get(camera, "-")
            for camera, glance in self.glances.items()
            if camera in memory.watched_since
        }
        return self._status(spaces, now_s), [*messages, *self._forwarded(now_s)]

    def _read_cameras(self, now_s: float) -> None:
        site, memory, watched = self._site, self.memory, sorted(self._site.cameras)
        memory.watched_since = {each: memory.watched_since.get(each, now_s) for each in watched}
        shown = placed_cameras(self._client) if site.mqtt else []
        self.glances = {each: self.glances.get(each) or Glance(each) for each in watched + shown}
        resets = {"00:00", *(space.reset for space in site.spaces.values())}
        days = [day_at(now_s, reset, self.zone).quarters for reset in resets]
        quarters = range(min(day.start for day in days), max(day.stop for day in days))
        cursors = dict.fromkeys(shown, "+") | {e: memory.occupancy.get(e, "-") for e in watched}
        self._failures = renew(self._client, self.glances, cursors, quarters)
        for camera in watched:
            self._clocks[camera].follow(*self.glances[camera].sampled or (0.0, 0.0))

    def _is_taken_in(self, camera: str) -> bool:
        """Otherwise its new records wait for the next look."""
        return not (self._clocks[camera].is_leaping or camera in self._failures)

    def _stretches(
        self, name: str, alert: Alert, spaces: dict[str, LiveSpace], now_s: float
    ) -> Iterator[Stretch]:
        if alert.space and spaces[alert.space].is_settled:
            yield spaces[alert.space].stretch(
                self.memory.spaces[alert.space], self.memory.alerts[name]
            )
        elif alert.camera and alert.zone and self._is_taken_in(alert.camera):
            glance, clock = self.glances[alert.camera], self._clocks[alert.camera]
            yield from zone_stretches(alert.zone, glance, clock, now_s)
        elif alert.camera and alert.silent_s and alert.camera not in self._failures:
            may_raise = now_s - self._deaf_until_s >= alert.silent_s
            yield Stretch(now_s, now_s, now_s, now_s, may_raise, since=self._heard_s(alert.camera))

    def _heard_s(self, camera: str) -> float:
        return self.glances[camera].sent_s or self.memory.watched_since[camera]

    def _forwarded(self, now_s: float) -> Iterator[Message]:
        memory, start = self.memory, f"{(now_s - STALE_S) * 1000:.0f}-0"
        streams = streams_for({kind for webhook in self._site.webhooks for kind in webhook.types})
        memory.forwarding_from = {s: memory.forwarding_from.get(s, start) for s in sorted(streams)}
        cameras = list_cameras(self._client) if streams else []
        return new_messages(self._client, cameras, memory.forwarding_from, memory.forwarded)

    def _status(self, spaces: dict[str, LiveSpace], now_s: float) -> SiteStatus:
        status = SiteStatus(cameras=sorted(self.glances))
        for name, space in self._site.spaces.items():
            live, total = spaces[name], spaces[name].today.total()
            silent = [
                each for each in space.cameras if now_s - self._heard_s(each) > space.silent_s
            ]
            problems = [p for d in space.doors for p in self._problem(d.camera, line=d.line)]
            figures = live.inside, total.in_, total.out, total.net, live.today.day.start_s
            status.spaces.append(SpaceStatus(name, *figures, silent, list(dict.fromkeys(problems))))
        for name, alert in self._site.alerts.items():
            state, problems = self.memory.alerts[name], []
            if alert.camera and alert.zone:
                problems = self._problem(alert.camera, zone=alert.zone)
            status.alerts.append(AlertStatus(name, state.raised_at, state.text, problems))
        found = {p for each in status.spaces for p in each.problems}
        found.update(p for each in status.alerts for p in each.problems)
        for problem in sorted(found - self._problems):
            log.warning("%s", problem)
        self._problems = found
        return status

    def _problem(self, camera: str, line: str = "", zone: str = "") -> list[str]:
        """Places may be drawn after the site file is written, so a missing one only warns."""
        glance = self.glances[camera]
        if camera in self._failures:
            return [f"camera {camera} cannot be read ({cause_of(self._failures[camera])})"]
        if (line or zone) not in (glance.places.lines if line else glance.places.zones):
            missing = f"line {line}" if line else f"zone {zone}"
            return [f"camera {camera} has no {missing}: draw it, or correct the site file"]
        if glance.waited_s > STALE_S:
            return [f"the input of camera {camera} is not being counted: check its worker"]
        return []
