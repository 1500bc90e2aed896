import csv
import json
from datetime import UTC, datetime

import pytest

from streamseg.errors import StreamsegError
from streamseg.files.places_file import places_of
from streamseg.streams.bridge.axis import AxisFeed
from streamseg.streams.bridge.mqtt import Subscription
from streamseg.streams.bridge.sensors import Sensors, Tally
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.places import set_places
from tests.support.background import Background
from tests.support.cameras import records
from tests.support.feeds import frames_sent
from tests.support.history import MIDNIGHT, serve
from tests.support.needs import need_shared
from tests.support.servers import wait_for


def seen(track, x, kind=None, height=0.2):
    box = {"left": x - height / 8, "right": x + height / 8, "top": 0.3, "bottom": 0.3 + height}
    named = {"class": {"type": kind, "score": 0.5}} if kind else {}
    return {"object_track_id": track, "bounding_box": box} | named


def scene(t, *detections, channel=1, events=()):
    stamp = datetime.fromtimestamp(MIDNIGHT + t, UTC).isoformat().replace("+00:00", "Z")
    parts = {"detections": detections, "track_events": events}
    return json.dumps(
        {"channel_id": channel, "timestamp": stamp} | {k: v for k, v in parts.items() if v}
    )


def ended(track):
    return {"type": "TrackEnded", "object_track_id": track}


def forwarded(client, *scenes, classes=()):
    feed = AxisFeed(classes, (1, 1), Sensors(["1=hall"]), tally := Tally())
    for each in scenes:
        feed.read(each.encode(), [])
    feed.forward(client)
    return frames_sent(client, "hall"), tally


def test_two_devices_count_each_person_once(broker, client, redis_url):
    walk = [
        scene(
            n / 10,
            seen("body", 0.1 + n / 100, "Human" if n % 7 == 5 else None),
            seen("head", 0.1 + n / 100, "Head" if n % 7 == 5 else None, height=0.04),
        )
        for n in range(80)
    ]
    walk += [scene(8, events=[ended("body"), ended("head")]), scene(10)]
    door = places_of({"size": [1000, 500], "lines": {"door": [[500, 0], [500, 500]]}})
    set_places(client, CameraKeys("hall"), door)
    options = "--camera=front-1=hall", "--camera=back-2", "--size=1000x500", "--redis", redis_url
    with Background("bridge", f"{broker.url}/axis/+/scene", *options) as bridge:
        bridge.wait_for_log("subscribed")
        broker.publish(scene(0), scene(0, channel=2), '{"frame": {}}', topic="axis/back/scene")
        broker.publish(*walk, topic="axis/front/scene")
        wait_for(lambda: len(frames_sent(client, "hall")) == len(walk))
        assert "'back-1' is in no --camera" in bridge.err
        assert "publish com.axis.scene.frame.v1" in bridge.err

    assert [frame["ids"] for frame in frames_sent(client, "back-2")] == [[]]
    frames = frames_sent(client, "hall")
    assert [frame["ids"] for frame in frames] == [["body"]] * 80 + [[], []]
    assert (frames[5]["t"], frames[80]["ended"]) == (MIDNIGHT + 0.5, ["body"])
    box = [frames[5][name][0] for name in ("x", "y", "widths", "heights", "confidences")]
    assert box == pytest.approx([150, 250, 50, 100, 0.5])
    serve(client, None)
    assert [(e["kind"], e["class"]) for e in records(client, "hall", "events")] == [
        ("crossing", "Human")
    ]
    assert records(client, "hall", "rejected") == []


def test_a_topic_may_end_in_a_hash(broker):
    with Subscription(f"{broker.url}/axis/#", "unused", "test", Tally()) as subscription:
        broker.publish("{}", topic="axis/front/scene")
        assert subscription.receive(5) == [(None, b"{}", ["front", "scene"])]


def test_the_sample_gives_the_points_that_its_file_does(client):
    frames, _ = forwarded(client, *need_shared("dialects/axis.jsonl").read_text().splitlines())
    with need_shared("dialects/axis.expected.csv").open() as file:
        expected = [
            (row["id"], *map(float, (row["t"], row["x"], row["y"]))) for row in csv.DictReader(file)
        ]
    points = [
        (track, round(frame["t"] - frames[0]["t"], 3), round(x, 6), round(y, 6))
        for frame in frames
        for track, x, y in zip(frame["ids"], frame["x"], frame["y"], strict=True)
    ]
    assert sorted(points) == sorted(expected)


def test_a_renamed_track_carries_on_and_a_clock_can_be_set_back(client):
    rename = {"type": "Rename", "from_id": "a", "to_id": "b"}
    frames, _ = forwarded(
        client,
        scene(3600, seen("a", 0.1, "Car")),
        scene(1, seen("b", 0.2), events=[rename]),
        scene(2, events=[ended("b"), {"type": "Other"}]),
    )
    assert [(f["ids"], f.get("classes"), f.get("ended")) for f in frames] == [
        (["a"], ["Car"], None),
        (["a"], ["Car"], None),
        ([], None, ["a"]),
    ]


def test_a_chosen_class_is_forwarded_from_when_it_is_known(client):
    frames, _ = forwarded(
        client,
        scene(0, seen("a", 0.1), seen("b", 0.5, "Car")),
        scene(1, seen("a", 0.1, "Human"), seen("b", 0.5)),
        scene(2, seen("a", 0.1), seen("b", 0.5)),
        classes=["human"],
    )
    assert [frame["ids"] for frame in frames] == [[], ["a"], ["a"]]


def test_a_bad_detection_does_not_cost_the_others(client):
    bad = [None, {}, seen("", 0.1), seen("a", 1e300), seen("a" * 300, 0.1)]
    frames, tally = forwarded(client, scene(0, *bad, seen("good", 0.5)))
    assert (frames[0]["ids"], tally.skipped) == (["good"], len(bad))
    for stamp in ("noon", "2026-03-02T09:00:00", 5):
        with pytest.raises(StreamsegError):
            forwarded(client, json.dumps({"timestamp": stamp}))
