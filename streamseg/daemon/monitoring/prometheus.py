"""The worker's tallies as Prometheus metrics. Their names are a public contract."""

from collections.abc import Iterator, Mapping
from importlib.metadata import version
from itertools import accumulate

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily as Counter
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.core import HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from streamseg.daemon.monitoring.metrics import CameraMetrics, Histogram, Metrics
from streamseg.daemon.monitoring.site import site_metrics
from streamseg.tracks.records import STATIONARY, UNKNOWN

Cameras = Mapping[str, CameraMetrics]

# Kind, name, attribute of CameraMetrics, help.
_PER_CAMERA = (
    (Counter, "points", "points", "Points accepted."),
    (Counter, "links", "links", "Changes of tracker id within the trips written."),
    (Counter, "lost_entries", "lost_entries", "Input entries trimmed before they were read."),
    (Counter, "state_resets", "state_resets", "Times that open tracks could not be recovered."),
    (Counter, "refused_models", "refused_models", "Published models that could not be loaded."),
    (Counter, "sensor_changes", "sensor_changes", "Messages from another sensor than the last."),
    (Gauge, "active_tracks", "active_tracks", "Open tracks."),
    (Gauge, "lag_entries", "lag_entries", "Input entries not yet committed."),
    (Gauge, "scene_misfit", "scene_misfit", "1 while the feed does not fit the model."),
    (Gauge, "places_misfit", "places_misfit", "1 while the feed is not in the places' units."),
    (Gauge, "trained_unknown_ratio", "usual_unknown", "The unknown ratio of the training tracks."),
    (Gauge, "last_entry_timestamp_seconds", "last_entry_s", "When input last reached Redis."),
    (Gauge, "last_point_timestamp_seconds", "last_point_s", "When a point last reached Redis."),
)
# Name and attribute of a counter with a second label, that label, help.
_BROKEN_DOWN = (
    ("rejected", "reason", "Points refused. An unreadable entry counts as one."),
    ("anomalies", "kind", "Oddities in the feed that were absorbed."),
    ("segments", "label", "Segments written."),
    ("trips", "label", "Trips written."),
    ("class_trips", "class", "Trips written that have a class."),
    ("inferred_ends", "end", "Origins and destinations of trips that were inferred, not seen."),
    ("inferred_crossings", "line", "Crossings that the tracker did not see."),
    ("no_trips", "reason", "Tracks that made no trip; for `overflow`, points."),
)


def registry_of(metrics: Metrics) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_Collector(metrics))
    ProcessCollector(registry=registry)
    return registry


def unknown_share(labels: Mapping[str, int]) -> float:
    """The share of moving segments that no agent explains."""
    moving = sum(labels.values()) - labels.get(STATIONARY, 0)
    return labels.get(UNKNOWN, 0) / moving if moving else 0.0


class _Collector(Collector):
    """Runs beside the worker, so it copies each dict (one atomic step) before walking it."""

    def __init__(self, metrics: Metrics) -> None:
        self._metrics = metrics
        self._version = version("streamseg")

    def collect(self) -> Iterator[Metric]:
        cameras = self._metrics.cameras.copy()
        yield from _feeds(cameras)
        yield from _lines(cameras)
        yield from _zones(cameras)
        yield from _rolling(cameras)
        yield from _ownership(cameras, self._metrics.known_cameras)
        yield from _worker(self._metrics)
        yield from site_metrics(self._metrics.site)
        build = Gauge("streamseg_build_info", "The version running.", labels=["version"])
        build.add_metric([self._version], 1)
        yield build


def _feeds(cameras: Cameras) -> Iterator[Metric]:
    for kind, name, attribute, meaning in _PER_CAMERA:
        family = kind(f"streamseg_{name}", meaning, labels=["camera"])
        for camera, tallies in cameras.items():
            family.add_metric([camera], float(getattr(tallies, attribute)))
        yield family
    for name, label, meaning in _BROKEN_DOWN:
        family = Counter(f"streamseg_{name}", meaning, labels=["camera", label])
        for camera, tallies in cameras.items():
            for value, count in getattr(tallies, name).copy().items():
                family.add_metric([camera, value], count)
        yield family
    flows = Counter("streamseg_flows", "Trips written.", labels=["camera", "origin", "destination"])
    for camera, tallies in cameras.items():
        for gates, count in tallies.flows.copy().items():
            flows.add_metric([camera, *gates], count)
    yield flows


def _lines(cameras: Cameras) -> Iterator[Metric]:
    labels = ["camera", "line"]
    crossings = Counter("streamseg_crossings", "Crossings written.", labels=[*labels, "direction"])
    bad = Gauge("streamseg_line_badly_placed", "1 while too many are inferred.", labels=labels)
    for camera, tallies in cameras.items():
        for way, count in tallies.crossings.copy().items():
            crossings.add_metric([camera, *way], count)
        for line in tallies.places.lines:
            bad.add_metric([camera, line], line in tallies.badly_placed)
    yield from (crossings, bad)


def _zones(cameras: Cameras) -> Iterator[Metric]:
    labels = ["camera", "zone"]
    visits = Counter("streamseg_visits", "Visits written.", labels=labels)
    dwell = HistogramMetricFamily("streamseg_dwell_seconds", "Lengths of visits.", labels=labels)
    people = Gauge("streamseg_zone_people", "People in the zone now.", labels=labels)
    for camera, tallies in cameras.items():
        for zone, histogram in tallies.dwell.items():
            buckets = _buckets(histogram)
            visits.add_metric([camera, zone], buckets[-1][1])
            dwell.add_metric([camera, zone], buckets, histogram.sum_s)
            if (count := tallies.zone_people.get(zone)) is not None:
                people.add_metric([camera, zone], count)
    yield from (visits, dwell, people)


def _buckets(histogram: Histogram) -> list[tuple[str, int]]:
    bounds = [*map(floatToGoString, histogram.bounds_s), "+Inf"]
    return list(zip(bounds, accumulate(histogram.buckets.copy()), strict=True))


def _rolling(cameras: Cameras) -> Iterator[Metric]:
    segments = Gauge(
        "streamseg_rolling_segments",
        "Segments closed in the last `window` seconds of camera time.",
        labels=["camera", "window", "label"],
    )
    trips = Gauge(
        "streamseg_rolling_trips",
        "Trips closed in the last `window` seconds of camera time.",
        labels=["camera", "window", "label"],
    )
    unknown = Gauge(
        "streamseg_unknown_ratio",
        "The share of a window's moving segments that no agent explains.",
        labels=["camera", "window"],
    )
    for camera, tallies in cameras.items():
        for window_s, totals in tallies.rolling.items():
            window = f"{window_s:.15g}"
            unknown.add_metric([camera, window], unknown_share(totals.segments))
            for label in list(tallies.segments):
                segments.add_metric([camera, window, label], totals.segments.get(label, 0))
            for label in list(tallies.trips):
                trips.add_metric([camera, window, label], totals.trips.get(label, 0))
    yield from (segments, trips, unknown)


def _ownership(cameras: Cameras, known: tuple[str, ...]) -> Iterator[Metric]:
    owned = Gauge("streamseg_camera_owned", "1 if this worker owns the camera.", labels=["camera"])
    for camera in sorted({*known, *cameras}):
        owned.add_metric([camera], camera in cameras)
    model = Gauge("streamseg_model_info", "The model in use.", labels=["camera", "model"])
    for camera, tallies in cameras.items():
        if tallies.model_id:
            model.add_metric([camera, tallies.model_id], 1)
    yield from (owned, model)


def _worker(metrics: Metrics) -> Iterator[Metric]:
    yield Counter("streamseg_redis_errors", "Failed calls to Redis.", metrics.redis_errors)
    yield Counter("streamseg_redis_full", "Times that Redis was found full.", metrics.redis_full)
    yield Counter("streamseg_leases_lost", "Cameras lost against its will.", metrics.leases_lost)
    yield HistogramMetricFamily(
        "streamseg_commit_latency_seconds",
        "Time from an entry's arrival in Redis to its commit.",
        buckets=_buckets(metrics.latency),
        sum_value=metrics.latency.sum_s,
    )
