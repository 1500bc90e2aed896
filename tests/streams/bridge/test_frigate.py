import json

import pytest

from streamseg.errors import StreamsegError
from streamseg.streams.bridge.frigate import Frigate, read_event
from streamseg.streams.bridge.frigate_boxes import Pictures
from streamseg.streams.bridge.frigate_clock import FrigateClock
from streamseg.streams.bridge.sensors import Sensors
from streamseg.streams.server.embedded import free_port
from tests.support.background import Background
from tests.support.commands import refusal
from tests.support.feeds import fields_sent, frames_sent
from tests.support.servers import wait_for


def event(kind, track, times, **changes):
    path = [[[t / 100, 0.5], t] for t in times]
    found = {"id": track, "camera": "door", "label": "person", "path_data": path} | changes
    return json.dumps({"type": kind, "before": found | {"path_data": path[:-1]}, "after": found})


def sent(client):
    """Such as a1 for track a's point at time 1, and a$ for its end."""
    return " ".join(
        fields[b"id"].decode() + ("$" if b"end" in fields else f"{float(fields[b't']):g}")
        for fields in fields_sent(client, "door")
    )


def test_each_point_arrives_once_through_restarts_of_broker_and_bridge(broker, client, redis_url):
    arguments = ("bridge", broker.url, "--size", "1000x500", "--redis", redis_url)
    with Background(*arguments) as bridge:
        bridge.wait_for_log("subscribed")
        broker.publish(event("new", "a", [1]), "{", event("new", "car", [1], label="car"))
        wait_for(lambda: sent(client) == "a1")
        broker.publish(event("update", "a", [1, 2]), event("update", "a", [1, 2]))
        wait_for(lambda: sent(client) == "a1 a2")

        broker.kill()
        bridge.wait_for_log("lost the MQTT broker")
        broker.start()
        bridge.wait_for_log("subscribed", times=2)
        broker.publish(event("update", "a", [1, 2, 3, 5]), event("update", "b", [4, 6]))
        wait_for(lambda: sent(client) == "a1 a2 a3 b4 a5 b6")
        assert "skipped an event" in bridge.err
        assert "s3cr" not in bridge.err

    broker.publish(event("end", "a", [1, 2, 3, 5, 7]))  # the broker keeps it for the bridge
    with Background(*arguments) as bridge:
        bridge.wait_for_log("subscribed")
        wait_for(lambda: "a$" in sent(client))
        bridge.stop()
    assert sent(client) == "a1 a2 a3 b4 a5 b6 a7 a$"
    assert fields_sent(client, "door")[0] == {
        b"id": b"a",
        b"t": b"1.0",
        b"x": b"10.0",
        b"y": b"250.0",
        b"class": b"person",
    }


def stats(t=1000, **changes):
    cameras = {
        "door": {"camera_fps": 5.1, "detection_enabled": True} | changes,
        "dead": {"camera_fps": 0.0, "detection_enabled": True},
    }
    return json.dumps({"cameras": cameras, "service": {"last_updated": t}})


def test_an_empty_scene_sends_empty_frames_by_frigates_clock(broker, client, redis_url):
    with Background("bridge", f"{broker.url}/nvr/events", "--redis", redis_url) as bridge:
        bridge.wait_for_log("subscribed")
        broker.publish("[]", stats(), topic="nvr/stats")
        wait_for(lambda: len(fields_sent(client, "door")) >= 2)
        bridge.stop()
        assert "not Frigate's statistics" in bridge.err
    first, second, *_ = frames_sent(client, "door")
    assert first["ids"] == []
    assert 995 <= first["t"] < second["t"] < 1100
    assert fields_sent(client, "dead") == []


@pytest.mark.parametrize("switch", ["enabled", "detect"])
def test_a_camera_that_is_switched_off_sends_nothing(broker, client, redis_url, switch):
    def turn(camera, *states):
        broker.publish(*states, topic=f"site/nvr/{camera}/{switch}/state", retain=True)

    def frames_meanwhile():
        """How many each camera gets while the yard, which stays on, gets two."""
        before = {camera: len(fields_sent(client, camera)) for camera in ("porch", "hall", "yard")}
        wait_for(lambda: len(fields_sent(client, "yard")) >= before["yard"] + 2)
        return [len(fields_sent(client, camera)) - before[camera] for camera in ("porch", "hall")]

    # The statistics need not show that a camera is off.
    cameras = {name: {"camera_fps": 5.0} for name in ("door", "hall", "yard")}
    all_working = json.dumps({"cameras": cameras, "service": {"last_updated": 1000}})
    turn("door", "OFF")  # before the bridge starts
    chosen = "--camera=door=porch", "--camera=hall", "--camera=yard"
    with Background("bridge", f"{broker.url}/site/nvr/events", *chosen, "--redis", redis_url) as b:
        b.wait_for_log("subscribed")
        broker.publish(all_working, topic="site/nvr/stats")
        porch, hall = frames_meanwhile()
        assert porch == 0 < hall

        turn("door", "ON")
        turn("hall", "OFF", "maybe")  # Frigate repeats a command that it does not obey
        broker.publish(all_working, topic="site/nvr/stats")
        b.wait_for_log(f"hall: Frigate says that {switch} is OFF")
        porch, hall = frames_meanwhile()
        assert hall == 0 < porch
        assert "skipped" not in b.err


def test_a_camera_needs_both_of_its_switches_on():
    clock = FrigateClock(Sensors())
    clock.read_stats(stats(), 10)
    for switch, state in (("enabled", b"OFF"), ("detect", b"OFF"), ("detect", b"ON")):
        clock.read_switch("door", switch, state)
        assert clock.ticks(10) == {}
    clock.read_switch("door", "enabled", b"ON")
    assert clock.ticks(10) == {"door": 995}


def test_ticks_stay_behind_the_points_and_stop_with_frigate():
    clock = FrigateClock(Sensors(["door=porch"]))
    assert clock.ticks(0) == {}
    clock.read_stats(stats(), 10)
    assert [clock.ticks(now_s) for now_s in (10, 10.5, 11)] == [{"porch": 995}, {}, {"porch": 996}]
    clock.saw_event("porch", 12)  # a point at 1002
    assert [clock.ticks(now_s) for now_s in (17, 18, 161)] == [{}, {"porch": 1003}, {}]
    clock.read_stats(stats(), 200)
    clock.stop()
    assert clock.ticks(201) == {}
    clock.read_stats(stats(detection_enabled=False), 300)
    assert clock.ticks(301) == {}


def test_a_wrong_password_or_port_gets_one_line_without_the_password(broker, redis_url):
    for url, words in [
        (broker.url.replace("s3cr", "s3cret"), "Not authorized"),
        (broker.url.replace(str(broker.port), str(free_port())), "cannot reach the MQTT broker"),
        (broker.url.replace("%2F", "/"), "percent-encode"),
    ]:
        line = refusal("bridge", url, "--redis", redis_url)
        assert words in line
        assert "s3cr" not in line


def read(payload, *choices, pictures=None):
    frigate = Frigate(("person",), (1, 1))
    return read_event(payload.encode(), frigate, Sensors(choices), pictures or Pictures())


def test_someone_who_stands_is_placed_by_their_box(broker, client, redis_url):
    # In a picture of 1280 by 720, the first box stands at the path's point (0.25, 0.5).
    first = event("new", "a", [25], frame_time=25, box=[300, 240, 340, 360], score=0.75)
    later = event("update", "a", [25], frame_time=33, box=[310, 260, 354, 378], score=None)
    with Background("bridge", broker.url, "--size", "640x360", "--redis", redis_url) as bridge:
        bridge.wait_for_log("subscribed")
        broker.publish(first, later, later, event("end", "a", [25], frame_time=34, box="no"))
        wait_for(lambda: sent(client) == "a25 a28 a31 a33 a$")
    names = b"x", b"y", b"width", b"height", b"confidence"
    rows = [
        [float(fields[n]) for n in names if n in fields] for fields in fields_sent(client, "door")
    ]
    assert rows[:3] == [pytest.approx([160, 180, 20, 60, 0.75])] * 3
    assert rows[3] == pytest.approx([166, 189, 22, 59])


@pytest.mark.parametrize("box", [None, [1, 2, 3], [9, 9, 1, 1], ["a"] * 4, [0, 0, 1e999, 5]])
def test_a_malformed_box_leaves_the_path(box):
    pictures = Pictures()
    read(event("new", "a", [25], frame_time=25, box=[300, 240, 340, 360]), pictures=pictures)
    found = read(event("update", "a", [25], frame_time=30, box=box), pictures=pictures)
    assert (found.path, found.boxes) == ([(25, 0.25, 0.5)], {})


def test_a_box_is_not_used_before_the_size_of_the_picture_is_known():
    found = read(event("update", "a", [25], frame_time=30, box=[300, 240, 340, 360]))
    assert (found.path, found.boxes) == ([(25, 0.25, 0.5)], {})


def test_unwanted_objects_are_left_out():
    assert read(event("new", "a", [1]), "door=porch").camera == "porch"
    assert read(event("new", "a", [1]), "garden") is None
    assert read(event("new", "a", [1], false_positive=True)) is None


@pytest.mark.parametrize(
    "payload",
    [
        "[]",
        '{"type": "new", "after": {"id": "a", "camera": "door", "label": "person"}}',
        event("new", "a", [float("nan")]),
        event("new", "a" * 300, [1]),
        event("new", "\ud800", [1]),
        event("new", "a", [1], path_data=[[0.5, 0.5]]),
        event("new", "a", [1], path_data=None),
        event("new", "a", [1], camera="{door}"),
    ],
    ids=range(8),
)
def test_an_unreadable_event_is_named(payload):
    with pytest.raises(StreamsegError):
        read(payload)
