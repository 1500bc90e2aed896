"""The worker's tallies: plain numbers that cost next to nothing to update.

The worker's thread alone writes them. `prometheus.py` reads them when Prometheus asks.
"""

import time
from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence

from streamseg.inference.counts.rolling import Totals
from streamseg.inference.output import Output
from streamseg.model.places import NO_PLACES, Places
from streamseg.model.types import Model
from streamseg.streams.codec.parse import ENTRY_REASONS
from streamseg.streams.server.entries import entry_time_s
from streamseg.streams.site.status import SiteStatus
from streamseg.tracks.records import (
    ANOMALIES,
    NO_TRIP_REASONS,
    POINT_REASONS,
    STATIONARY,
    UNKNOWN,
)
from streamseg.tracks.schemas import Crossing, Event, Trip, Visit

REJECTION_REASONS = (*ENTRY_REASONS, *POINT_REASONS)
LATENCY_BOUNDS_S = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, 600)
DWELL_BOUNDS_S = (5, 10, 20, 30, 60, 120, 180, 300, 600, 1200, 1800, 3600)
_LATENCY_SAMPLES = 8
_USUAL_UNKNOWN = 0.2  # for a model of format 1, which did not measure its own


class Histogram:
    """Of durations. Each bucket counts only what the one before it does not."""

    def __init__(self, bounds_s: Sequence[float]) -> None:
        self.bounds_s, self.buckets, self.sum_s = bounds_s, [0] * (len(bounds_s) + 1), 0.0

    def add(self, seconds: float, times: int = 1) -> None:
        self.buckets[bisect_left(self.bounds_s, seconds)] += times
        self.sum_s += seconds * times


class Latency(Histogram):
    """The time from an entry's arrival in Redis to its commit."""

    def __init__(self) -> None:
        super().__init__(LATENCY_BOUNDS_S)

    def observe(self, entry_ids: Sequence[bytes], now_s: float) -> None:
        """Count every entry. In a long batch, each stretch takes the age of its oldest."""
        stride = max(1, -(-len(entry_ids) // _LATENCY_SAMPLES))
        for first in range(0, len(entry_ids), stride):
            entries = min(stride, len(entry_ids) - first)
            self.add(max(0.0, now_s - entry_time_s(entry_ids[first])), entries)


class CameraMetrics:
    """One owned camera. The worker sets the gauges and adds to the counters directly."""

    def __init__(self, latency: Latency) -> None:
        self._latency = latency
        self.points = 0
        self.rejected = dict.fromkeys(REJECTION_REASONS, 0)
        self.anomalies = dict.fromkeys(ANOMALIES, 0)
        self.segments: dict[str, int] = {}
        self.trips: dict[str, int] = {}  # by label
        self.flows: dict[tuple[str, str], int] = {}  # by origin and destination
        self.class_trips: dict[str, int] = {}
        self.inferred_ends = {"origin": 0, "destination": 0}
        self.no_trips = dict.fromkeys(NO_TRIP_REASONS, 0)
        self.crossings: dict[tuple[str, str], int] = {}  # by line and direction
        self.inferred_crossings: dict[str, int] = {}  # by line
        self.dwell: dict[str, Histogram] = {}  # by zone
        self.links = 0
        self.lost_entries = 0
        self.state_resets = 0
        self.refused_models = 0
        self.sensor_changes = 0

        self.model_id = ""
        self.rolling: Mapping[float, Totals] = {}
        self.active_tracks = 0
        self.lag_entries = 0
        self.scene_misfit = False
        self.places, self.places_misfit = NO_PLACES, False
        self.badly_placed: Collection[str] = ()  # lines
        self.zone_people: Mapping[str, int] = {}  # as of the last record of occupancy
        self.usual_unknown = _USUAL_UNKNOWN
        self.last_entry_s = 0.0
        self.last_point_s = 0.0
        self.is_followed = True  # by a `notify`, for all that is known yet

    def use_model(
        self, model: Model | None, rolling: Mapping[float, Totals], gate_names: Sequence[str]
    ) -> None:
        """Start the series of new names at zero, and drop those of names that are gone."""
        self.model_id, self.rolling = model.id if model else "", rolling
        baseline, labels = model and model.baseline, model.labels if model else ()
        self.usual_unknown = baseline.unknown_segments if baseline else _USUAL_UNKNOWN
        self.segments = {label: self.segments.get(label, 0) for label in labels}
        labels = labels or (UNKNOWN,) * bool(gate_names)
        self.trips = {label: self.trips.get(label, 0) for label in labels if label != STATIONARY}
        usual = []
        if model:
            own, courses = (*model.gate_names, UNKNOWN), (agent.course for agent in model.agents)
            usual = [(own[each.origin], own[each.destination]) for each in courses if each]
        flows, gates = dict.fromkeys(usual, 0) | self.flows, {*gate_names, UNKNOWN}
        self.flows = {pair: count for pair, count in flows.items() if set(pair) <= gates}

    def use_places(self, places: Places) -> None:
        """As `use_model` does."""
        self.places = places
        ways = [(line, direction) for line in places.lines for direction in ("in", "out")]
        self.crossings = {way: self.crossings.get(way, 0) for way in ways}
        self.inferred_crossings = {k: self.inferred_crossings.get(k, 0) for k in places.lines}
        self.dwell = {k: self.dwell.get(k) or Histogram(DWELL_BOUNDS_S) for k in places.zones}

    def committed(
        self, output: Output, entry_ids: Sequence[bytes] = (), now_s: float | None = None
    ) -> None:
        """Count what has just been written. `now_s` is the time by Redis' clock."""
        self.points += output.accepted
        for rejection in output.new.rejected:  # an entry in which no point could be read is one
            self.rejected[rejection.reason] += max(1, rejection.points)
        for anomaly, count in output.anomalies.items():
            self.anomalies[anomaly] += count
        for segment in output.new.segments:
            if segment.label in self.segments:
                self.segments[segment.label] += 1
        for reason, count in output.no_trips.items():
            self.no_trips[reason] += count
        for trip in output.new.trips:
            self._count_trip(trip)
        for event in output.new.events:
            self._count_event(event)
        if entry_ids:
            self._latency.observe(entry_ids, time.time() if now_s is None else now_s)
            self.last_entry_s = entry_time_s(entry_ids[-1])
            if output.accepted:
                self.last_point_s = self.last_entry_s

    def _count_event(self, event: Event) -> None:
        if isinstance(event, Visit) and event.place in self.dwell:
            self.dwell[event.place].add(event.t_end - event.t_start)
        elif isinstance(event, Crossing) and event.place in self.inferred_crossings:
            self.crossings[event.place, event.direction] += 1
            self.inferred_crossings[event.place] += not event.seen

    def _count_trip(self, trip: Trip) -> None:
        label, origin, destination, class_name = trip.kind
        self.links += len(trip.parts) - 1
        if label in self.trips:
            self.trips[label] += 1
        self.flows[origin, destination] = self.flows.get((origin, destination), 0) + 1
        if class_name:
            self.class_trips[class_name] = self.class_trips.get(class_name, 0) + 1
        self.inferred_ends["origin"] += bool(trip.origin) and not trip.origin_seen
        self.inferred_ends["destination"] += bool(trip.destination) and not trip.destination_seen


class Metrics:
    """One worker."""

    def __init__(self) -> None:
        self.cameras: dict[str, CameraMetrics] = {}
        self.known_cameras: tuple[str, ...] = ()  # all that it may serve, owned or not
        self.latency = Latency()
        self.redis_errors = 0
        self.redis_full = 0
        self.leases_lost = 0
        self.site = SiteStatus()

    def own(self, camera: str) -> CameraMetrics:
        """Start a camera's series at zero, or carry on with them if it is owned already."""
        return self.cameras.setdefault(camera, CameraMetrics(self.latency))

    def release(self, camera: str) -> None:
        self.cameras.pop(camera, None)
