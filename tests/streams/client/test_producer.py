import signal
import subprocess
import sys
import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import supervision as sv

from streamseg import Producer, StreamsegError
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import publish_model
from tests.support.feeds import frames_sent
from tests.support.servers import RedisServer, wait_for

BOXES = np.array([[10, 20, 30, 60], [100, 100, 141, 220]], dtype=np.float32)
FEET = {"t": 1.5, "ids": ["7", "8"], "x": [20, 120.5], "y": [60, 220]}
SIZES = {"widths": [20, 41], "heights": [40, 120]}


def ultralytics_result(ids):
    """Its Results hold tensors, and the ids are floats."""
    return SimpleNamespace(obb=None, boxes=SimpleNamespace(xyxy=BOXES, id=ids))


def test_every_form_of_input_gives_the_same_frame(client, redis_url):
    float_ids = np.array([7, 8], dtype=np.float32)
    with Producer("hall", redis_url) as producer:
        producer.send(sv.Detections(xyxy=BOXES, tracker_id=np.array([7, 8])), t=1.5)
        producer.send(ultralytics_result(float_ids), t=1.5)
        producer.send([ultralytics_result(float_ids)], t=np.float32(1.5))
        producer.send(ids=["7", np.int64(8)], boxes=BOXES.tolist(), t=1.5)
        producer.send(ids=list(float_ids), x=np.array([20, 120.5]), y=(60, 220), t=1.5)
    assert frames_sent(client, "hall") == [FEET | SIZES | {"anchor": "bottom"}] * 4 + [FEET]
    assert (producer.sent_frames, producer.dropped_frames, producer.pending_frames) == (5, 0, 0)


@pytest.mark.parametrize(
    ("anchor", "position"), [("bottom", sv.Position.BOTTOM_CENTER), ("centre", sv.Position.CENTER)]
)
def test_anchors_agree_with_supervision(client, redis_url, anchor, position):
    detections = sv.Detections(xyxy=BOXES, tracker_id=np.array([7, 8]))
    with Producer("hall", redis_url, anchor=anchor) as producer:
        producer.send(detections)
    (frame,) = frames_sent(client, "hall")
    assert [frame["x"], frame["y"]] == detections.get_anchors_coordinates(position).T.tolist()
    assert frame["t"] == pytest.approx(time.time(), abs=60)


def test_the_published_model_chooses_the_anchor_unless_told(client, redis_url, model):
    publish_model(client, CameraKeys("hall"), replace(model, anchor="centre"))
    for anchor in (None, "bottom"):
        with Producer("hall", redis_url, anchor=anchor) as producer:
            producer.send(ids=[7, 8], boxes=BOXES)
    assert [frame["y"] for frame in frames_sent(client, "hall")] == [[40, 160], [60, 220]]


def test_boxes_and_confidences_go_with_their_points(client, redis_url):
    ids, sure = np.array([-1, 8]), np.array([0.25, 0.5], np.float32)
    with Producer("hall", redis_url, anchor="centre") as producer:
        producer.send(sv.Detections(BOXES, tracker_id=ids, confidence=sure), t=1)
        producer.send(SimpleNamespace(boxes=SimpleNamespace(xyxy=BOXES, id=ids, conf=sure)), t=1)
        producer.send(ids=ids, boxes=BOXES, confidences=sure, t=1)
        producer.send(ids=ids, x=[0, 120.5], y=[0, 160], confidences=["high", 0.5], t=1, **SIZES)
    point = {"t": 1, "ids": ["8"], "x": [120.5], "y": [160]}
    box = {"widths": [41], "heights": [120], "confidences": [0.5], "anchor": "centre"}
    assert frames_sent(client, "hall") == [point | box] * 4


@pytest.mark.parametrize("column", [[1], "12", 5, {}, np.ones((2, 2))])
def test_malformed_sizes_cost_no_point(client, redis_url, column):
    with Producer("hall", redis_url) as producer:
        producer.send(**FEET, widths=column, heights=column, confidences=column)
    assert frames_sent(client, "hall") == [FEET]


def test_untracked_detections_are_counted_and_the_frame_still_goes(client, redis_url):
    with Producer("hall", redis_url) as producer:
        producer.send(sv.Detections(xyxy=BOXES, tracker_id=np.array([-1, 8])), t=1)
        producer.send(sv.Detections(xyxy=BOXES), t=2)
        producer.send(ultralytics_result(None), t=3)
        producer.send(sv.Detections.empty(), t=4)
        producer.send(ids=[], boxes=[], t=5)
        producer.send(t=6)
    sent = [(frame["t"], frame["ids"]) for frame in frames_sent(client, "hall")]
    assert sent == [(1, ["8"]), *((t, []) for t in range(2, 7))]
    assert producer.untracked_points == 5


def test_classes_are_names_where_there_are_any(client, redis_url):
    ids, numbers = np.array([-1, 8]), np.array([0, 2])
    named = {"class_name": np.array(["person", "car"])}
    boxes = SimpleNamespace(xyxy=BOXES, id=ids, cls=numbers.astype(np.float32), data=BOXES)
    with Producer("hall", redis_url) as producer:
        producer.send(sv.Detections(BOXES, tracker_id=ids, class_id=numbers, data=named))
        producer.send(SimpleNamespace(obb=None, boxes=boxes, names={0: "person", 2: "car"}))
        producer.send(ids=ids, boxes=BOXES, classes=["person", "car"])
        producer.send(sv.Detections(BOXES, tracker_id=ids, class_id=numbers), classes=["a", "car"])
        producer.send(sv.Detections(BOXES, tracker_id=ids, class_id=numbers))
    assert [frame["classes"] for frame in frames_sent(client, "hall")] == [["car"]] * 4 + [["2"]]


def test_with_a_frame_rate_time_goes_by_the_frames(client, redis_url):
    with Producer("hall", redis_url, fps=4) as producer:
        for arguments in ({}, {}, {"ended": [7]}, {}, {"frame": np.int64(40)}, {}, {"t": 20}, {}):
            producer.send(**arguments)
    times = [frame.get("t") for frame in frames_sent(client, "hall")]
    assert times == [0, 0.25, None, 0.5, 10, 10.25, 20, 20.25]


@pytest.mark.parametrize(
    ("frames", "tracked", "early", "in_all"),
    [(150, False, 1, 1), (3, False, 0, 1), (150, True, 0, 0)],
)
def test_a_feed_with_no_tracker_is_warned_of_once(
    redis_url, caplog, frames, tracked, early, in_all
):
    with Producer("hall", redis_url) as producer:
        for number in range(frames):
            ids = np.array([7, 8]) if tracked and number == 5 else None
            producer.send(sv.Detections(xyxy=BOXES, tracker_id=ids))
        assert caplog.text.count("has a tracker id") == early
    assert caplog.text.count("has a tracker id") == in_all


def test_a_frame_too_large_for_one_entry_arrives_whole(client, redis_url):
    zeros = np.zeros(50_001)
    with Producer("hall", redis_url) as producer:
        producer.send(ids=np.arange(50_001), x=zeros, y=zeros)
    assert [len(frame["ids"]) for frame in frames_sent(client, "hall")] == [25_000, 25_001]


def test_ends_alone_carry_no_time(client, redis_url):
    with Producer("hall", redis_url) as producer:
        producer.send(ended={7})
    assert frames_sent(client, "hall") == [{"ids": [], "x": [], "y": [], "ended": ["7"]}]


def test_a_frozen_server_holds_up_nothing_and_gets_each_frame_once(tmp_path, caplog):
    place = np.zeros(1)
    with (
        RedisServer(tmp_path) as server,
        Producer("hall", f"{server.url}?socket_timeout=0.2", buffer_frames=20) as producer,
    ):
        producer.send(t=0)
        assert producer.flush()
        server.process.send_signal(signal.SIGSTOP)
        for number in range(1, 101):
            place[0] = number
            producer.send(ids=[7], x=place, y=place, t=number)
            if number == 1:  # it times out, yet will run when the server wakes
                wait_for(lambda: "trying again" in caplog.text)
        assert not producer.flush(0.05)
        assert (producer.pending_frames, producer.dropped_frames) == (20, 80)
        server.process.send_signal(signal.SIGCONT)
        assert producer.flush(30)
        sent = [frame["x"] for frame in frames_sent(server.client, "hall")]
    assert sent == [[], [1], *([number] for number in range(82, 101))]
    assert (producer.sent_frames, producer.dropped_points) == (21, 80)


def test_it_can_start_before_the_server(tmp_path):
    server = RedisServer(tmp_path)
    with Producer("hall", server.url) as producer:
        producer.send(t=1)
        with server:
            assert producer.flush(30)
            assert len(frames_sent(server.client, "hall")) == 1


def test_closing_counts_what_never_arrived(tmp_path):
    producer = Producer("hall", RedisServer(tmp_path).url)
    producer.send(ids=[7, 8], boxes=BOXES)
    producer.close(timeout_s=0.05)
    assert (producer.sent_frames, producer.dropped_frames, producer.dropped_points) == (0, 1, 2)
    with pytest.raises(StreamsegError, match="closed"):
        producer.send()


def test_a_program_that_forgets_to_close_loses_nothing_and_imports_little(client, redis_url):
    program = f"""
import sys, streamseg
producer = streamseg.Producer("hall", {redis_url!r})
for t in range(500):
    producer.send(ids=[1], boxes=[[0, 0, 1, 1]], t=t)
print(*{{"supervision", "ultralytics", "numba", "polars", "scipy"}} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", program]).strip() == b""
    assert [frame["t"] for frame in frames_sent(client, "hall")] == list(range(500))


def test_mistakes_are_raised_in_the_callers_thread(redis_url):
    for options, words in [
        ({"redis": "localhost"}, "URL"),
        ({"anchor": "top"}, "anchor"),
        ({"fps": 0}, "fps"),
    ]:
        with pytest.raises(StreamsegError, match=words):
            Producer("hall", **options)
    with Producer("hall", redis_url) as producer:
        for arguments, words in [
            ({"ids": [1, 2], "x": [1], "y": [1]}, r"2 ids need positions of shape \(2, 2\)"),
            ({"ids": [1], "x": [1], "y": [1, 2]}, "equally long"),
            ({"ids": [1], "x": ["left"], "y": [1]}, "numbers"),
            ({"ids": [1], "boxes": [[1, 2]]}, "shape"),
            ({"ids": "ab", "boxes": BOXES}, "list or an array"),
            ({"x": [1], "y": [1]}, "give ids"),
            ({"detections": BOXES}, "cannot read a ndarray"),
            ({"detections": sv.Detections.empty(), "ids": []}, "not both"),
            ({"t": float("nan")}, "finite"),
            ({"frame": 3}, "fps="),
            ({"frame": 3, "t": 1}, "not both"),
            ({"ids": [1, 2], "boxes": BOXES, "classes": ["car"]}, "2 ids need 2 classes"),
            ({"ids": [1, 2], "boxes": BOXES, "classes": "ab"}, "classes must be a list"),
        ]:
            with pytest.raises(StreamsegError, match=words):
                producer.send(**arguments)
    assert producer.sent_frames == 0
