"""The site as Home Assistant's devices: one for each space and camera, and one for the alerts."""

import re
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from typing import Any

from streamseg.notify.messages import stable_id, timestamp
from streamseg.streams.site.glance import Glance
from streamseg.streams.site.spaces import Day, Door, Space
from streamseg.streams.site.status import SiteStatus, SpaceStatus
from streamseg.streams.site.today import Today

_ORIGIN = {"name": "streamseg", "sw_version": version("streamseg")}
_PEOPLE = {"platform": "sensor", "state_class": "measurement", "unit_of_measurement": "people"}
_PROBLEM = {"platform": "binary_sensor", "device_class": "problem"}
_TOTAL = {  # a recount may lower it, so it is no `total_increasing`
    "platform": "sensor",
    "state_class": "total",
    "value_template": "{{ value_json.count }}",
    "last_reset_value_template": "{{ value_json.since }}",
}


def slug(name: str) -> str:
    """Fit for a level of a topic, and for an id. No two names share one."""
    if re.fullmatch(r"[A-Za-z0-9-]+", name):
        return name
    return f"{re.sub(r'[^A-Za-z0-9]+', '-', name).strip('-')[:40]}_{stable_id(name)[:8]}"


def id_prefix(root: str) -> str:
    """What the ids of all of a site's devices begin with."""
    return f"{slug(root)}__"


class Device:
    def __init__(self, root: str, name: str, *path: str) -> None:
        self._root, self._name, self._path = root, name, [*map(slug, path)]
        self.id = id_prefix(root) + "__".join(self._path)
        self.states: dict[str, Any] = {}  # by topic
        self._components: dict[str, dict[str, Any]] = {}

    def add(self, kind: Mapping[str, str], name: str, state: object, *path: str) -> None:
        levels = [*map(slug, path)]
        key, topic = "__".join(levels), "/".join([self._root, *self._path, *levels])
        own = {"name": name, "unique_id": f"{self.id}__{key}", "state_topic": topic}
        self._components[key] = {**kind, **own}
        self.states[topic] = ("ON" if state else "OFF") if kind is _PROBLEM else state

    @property
    def config(self) -> dict[str, Any]:
        return {
            "device": {"identifiers": [self.id], "name": self._name, "manufacturer": "streamseg"},
            "origin": _ORIGIN,
            "availability_topic": f"{self._root}/status",
            "components": self._components,
        }


def devices_of(
    root: str, status: SiteStatus, glances: Mapping[str, Glance], day: Day, now_s: float
) -> Iterator[Device]:
    yield from (_space(root, space) for space in status.spaces)
    for glance in glances.values():
        if glance.places.lines or glance.places.zones:
            yield _camera(root, glance, day, now_s)
    if status.alerts:
        device = Device(root, "streamseg alerts", "alerts")
        for alert in status.alerts:
            device.add(_PROBLEM, alert.name, alert.raised_at is not None, alert.name)
        yield device


def _space(root: str, space: SpaceStatus) -> Device:
    device = Device(root, space.name, "spaces", space.name)
    device.add(_PEOPLE, "Inside", space.inside, "inside")
    for way, count in ("in", space.in_), ("out", space.out):
        device.add(_TOTAL, f"{way.title()} today", _total(count, space.since), way)
    device.add(_PROBLEM, "Silent camera", space.silent_cameras, "silent")
    return device


def _camera(root: str, glance: Glance, day: Day, now_s: float) -> Device:
    camera = glance.camera
    device, found = Device(root, camera, "cameras", camera), glance.records[-1:]
    for zone in glance.places.zones:
        people = sum(record.zones[zone].people for record in found if zone in record.zones)
        device.add(_PEOPLE, zone, people, "zones", zone)
    for line in glance.places.lines:
        flow = Today(Space((Door(camera, line),)), day, {camera: glance}, now_s).total()
        for way, count in ("in", flow.in_), ("out", flow.out):
            device.add(
                _TOTAL, f"{line} {way} today", _total(count, day.start_s), "lines", line, way
            )
    return device


def _total(count: int, since_s: float) -> dict[str, object]:
    return {"count": count, "since": timestamp(since_s)}
