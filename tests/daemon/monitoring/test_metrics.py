import re
from bisect import bisect_left
from collections import Counter
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from prometheus_client import generate_latest

from streamseg.daemon.monitoring.metrics import (
    LATENCY_BOUNDS_S,
    REJECTION_REASONS,
    Latency,
    Metrics,
)
from streamseg.daemon.monitoring.prometheus import registry_of
from streamseg.inference.counts.rolling import Totals
from streamseg.inference.offline import segment_points
from streamseg.inference.output import Output
from streamseg.model.places import Places
from streamseg.tracks.records import ANOMALIES
from streamseg.tracks.schemas import Crossing, Records, Rejection, Visit
from tests.support.needs import ROOT


def samples(metrics, name, by):
    return {
        sample.labels[by]: sample.value
        for family in registry_of(metrics).collect()
        for sample in family.samples
        if sample.name == f"streamseg_{name}"
    }


def named(model_id, *labels):
    return SimpleNamespace(id=model_id, labels=labels, gate_names=(), agents=(), baseline=None)


def test_series_start_at_zero_and_end_with_their_label_or_camera():
    metrics = Metrics()
    metrics.known_cameras = ("hall", "quay")
    hall = metrics.own("hall")
    hall.use_model(named("m1", "in", "out"), {60.0: Totals({}, {})}, ())
    assert samples(metrics, "rejected_total", "reason") == dict.fromkeys(REJECTION_REASONS, 0)
    assert samples(metrics, "anomalies_total", "kind") == dict.fromkeys(ANOMALIES, 0)
    assert samples(metrics, "segments_total", "label") == {"in": 0, "out": 0}
    assert samples(metrics, "unknown_ratio", "window") == {"60": 0}
    assert samples(metrics, "camera_owned", "camera") == {"hall": 1, "quay": 0}

    hall.segments["in"] = 4
    hall.use_model(
        named("m2", "in", "up"),
        {0.5: Totals({"in": 3, "out": 4, "unknown": 1, "stationary": 9}, {"up": 2})},
        (),
    )
    assert samples(metrics, "rolling_trips", "label") == {"in": 0, "up": 2}
    assert samples(metrics, "segments_total", "label") == {"in": 4, "up": 0}
    assert samples(metrics, "rolling_segments", "label") == {"in": 3, "up": 0}
    assert samples(metrics, "unknown_ratio", "window") == {"0.5": 1 / 8}
    assert samples(metrics, "model_info", "model") == {"m2": 1}

    metrics.release("hall")
    lines = generate_latest(registry_of(metrics)).decode().splitlines()
    assert [line for line in lines if "hall" in line] == [
        'streamseg_camera_owned{camera="hall"} 0.0'
    ]


def test_series_of_places_start_at_zero_and_end_with_their_place():
    metrics, ends = Metrics(), [(0, 0), (1, 1)]
    hall = metrics.own("hall")
    hall.use_places(Places(lines={"door": ends, "old": ends}, zones={"till": ends, "old": ends}))
    assert samples(metrics, "inferred_crossings_total", "line") == {"door": 0, "old": 0}
    common = {"event_id": "", "camera": "hall", "class_name": None, "passage_id": ""}
    events = [
        Crossing(**common, place=line, direction="in", t=0, seen=seen)
        for line, seen in (("door", True), ("door", False), ("gone", True))
    ] + [Visit(**common, place="till", t_start=1, t_end=end) for end in (5, 31)]
    hall.committed(Output(Records(events=events)))

    hall.use_places(Places(lines={"door": ends}, zones={"till": ends}))
    assert samples(metrics, "crossings_total", "direction") == {"in": 2, "out": 0}
    assert samples(metrics, "inferred_crossings_total", "line") == {"door": 1}
    assert samples(metrics, "visits_total", "zone") == {"till": 2}
    assert samples(metrics, "dwell_seconds_sum", "zone") == {"till": 34}
    buckets = samples(metrics, "dwell_seconds_bucket", "le")
    assert [buckets[bound] for bound in ("5.0", "20.0", "30.0")] == [1, 1, 2]


def test_the_engine_s_output_is_counted(model, feed):
    metrics, output = Metrics(), segment_points(model, feed)
    hall = metrics.own("hall")
    hall.use_model(model, {}, model.gate_names)
    hall.committed(output, [b"1000-0", b"2500-7"], now_s=3.0)
    refused = [Rejection(entry_id="", reason="malformed", detail="", points=n) for n in (0, 5)]
    hall.committed(Output(Records(rejected=refused)))

    assert samples(metrics, "points_total", "camera") == {"hall": len(feed)}
    by_label = Counter(trip["label"] for trip in output.trips)
    assert +Counter(samples(metrics, "trips_total", "label")) == by_label
    assert +Counter(hall.flows) == Counter((t["origin"], t["destination"]) for t in output.trips)
    assert +Counter(samples(metrics, "no_trips_total", "reason")) == output.no_trips != {}
    assert samples(metrics, "rejected_total", "reason")["malformed"] == 6
    assert samples(metrics, "last_point_timestamp_seconds", "camera") == {"hall": 2.5}
    labels = [segment["label"] for segment in output.segments]
    assert samples(metrics, "segments_total", "label") == {
        label: labels.count(label) for label in model.labels
    }
    buckets = samples(metrics, "commit_latency_seconds_bucket", "le")
    assert [buckets[bound] for bound in ("0.25", "0.5", "2.5", "+Inf")] == [0, 1, 2, 2]


@given(st.lists(st.integers(0, 11_000), min_size=1, max_size=100).map(sorted))
def test_latency_counts_every_entry_and_never_flatters(arrivals_ms):
    latency = Latency()
    latency.observe([b"%d-0" % ms for ms in arrivals_ms], now_s=10.0)
    ages_s = sorted(max(0, 10 - ms / 1000) for ms in arrivals_ms)
    places = [place for place, count in enumerate(latency.buckets) for _ in range(count)]
    for place, age_s in zip(places, ages_s, strict=True):
        assert place >= bisect_left(LATENCY_BOUNDS_S, age_s)
    if len(ages_s) <= 8:
        assert latency.sum_s == pytest.approx(sum(ages_s))


def test_the_manual_lists_every_metric_reason_kind_and_alert():
    manual = (ROOT / "docs/monitoring.md").read_text()
    names = re.findall(r"# TYPE (streamseg_\w+)", generate_latest(registry_of(Metrics())).decode())
    assert set(re.findall(r"^\| `(streamseg_\w+)`", manual, re.MULTILINE)) == set(names)
    alerts = re.findall(r"alert: (\w+)", (ROOT / "deploy/prometheus/alerts.yml").read_text())
    manual += "".join((ROOT / "docs" / page).read_text() for page in ("feeds.md", "streams.md"))
    assert [name for name in (*REJECTION_REASONS, *ANOMALIES, *alerts) if name not in manual] == []
