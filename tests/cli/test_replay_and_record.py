import signal

import numpy as np

from streamseg.streams.client.replay import frames_of, replay_frames
from streamseg.tracks.points import Points
from tests.support.background import Background
from tests.support.commands import refusal, streamseg
from tests.support.feeds import deepstream, frames_sent
from tests.support.servers import wait_for

TRACKS = """id,t,x,y
007,1700000000.125,1.1,2.0
"'=a,b",1700000000.125,3.0,4.0
007,1700000002.125,5.0,6.0
"""
POINTS = "streamseg:{hall}:points"


def hall(redis_url):
    return "--camera", "hall", "--redis", redis_url


def test_replay_sends_a_frame_a_moment_and_record_gives_the_file_back(client, redis_url):
    streamseg("replay", "-", "--speed", "max", *hall(redis_url), input=TRACKS)
    assert frames_sent(client, "hall") == [
        {"t": 1700000000.125, "ids": ["007", "=a,b"], "x": [1.1, 3], "y": [2, 4]},
        {"t": 1700000002.125, "ids": ["007"], "x": [5], "y": [6]},
    ]
    assert streamseg("record", "-o", "-", "--no-follow", *hall(redis_url)).stdout == TRACKS


def test_replay_keeps_the_pace_and_ends_tracks_if_asked(client, redis_url):
    streamseg("replay", "-", "--speed", 4, "--end-tracks", *hall(redis_url), input=TRACKS)
    assert [frame["ended"] for frame in frames_sent(client, "hall")] == [["=a,b"], ["007"]]
    first_ms, second_ms = (int(entry[0].split(b"-")[0]) for entry in client.xrange(POINTS))
    assert second_ms - first_ms > 250  # 500, less any delay to the first


def test_replay_stops_cleanly_while_it_waits(client, redis_url, tmp_path):
    (tmp_path / "tracks.csv").write_text(TRACKS)
    with Background("replay", tmp_path / "tracks.csv", "--speed", 0.001, *hall(redis_url)) as run:
        wait_for(lambda: client.xlen(POINTS))
        run.stop(signal.SIGINT)
        assert "sent 2 of 3 points" in run.err


def test_classes_go_out_with_replay_and_come_back_with_record(client, redis_url):
    zeros = np.zeros(3)
    points = Points.from_arrays([1, 2, 1], [0, 0, 1], zeros, zeros, ["car", None, "=van"])
    replay_frames(client, "hall", frames_of(points))
    assert [frame["classes"] for frame in frames_sent(client, "hall")] == [["car", ""], ["=van"]]
    command = ("record", "-o", "-", "--no-follow", *hall(redis_url))
    assert streamseg(*command).stdout == (
        "id,t,x,y,class\n1,0.0,0.0,0.0,car\n2,0.0,0.0,0.0,\n1,1.0,0.0,0.0,'=van\n"
    )
    assert "class" not in streamseg(*command, "--no-classes").stdout


def test_boxes_go_out_with_replay_and_come_back_with_record(redis_url):
    bare = ["id,t,x,y", "1,0.0,20.0,60.0", "2,0.0,5.0,5.0", "3,0.0,20.0,40.0", "1,1.0,5.0,5.0"]
    boxes = ["left,top,width,height,confidence", "10.0,20.0,20.0,40.0,0.5", ",,,,"]
    boxes += ["10.0,20.0,20.0,40.0,", ",,,,0.25"]
    tracks = "".join(f"{point},{box}\n" for point, box in zip(bare, boxes, strict=True))
    streamseg("replay", "-", "--speed", "max", *hall(redis_url), input=tracks)
    command = ("record", "-o", "-", "--no-follow", *hall(redis_url))
    assert streamseg(*command, "--boxes").stdout == tracks
    assert streamseg(*command).stdout.split() == bare
    assert streamseg("convert", "-", "--boxes", input=tracks).stdout == tracks
    assert streamseg("convert", "-", input=tracks).stdout.split() == bare


def test_an_empty_recording_has_its_header(redis_url):
    assert streamseg("record", "-o", "-", "--no-follow", *hall(redis_url)).stdout == "id,t,x,y\n"


def test_record_warns_of_two_sensors(client, redis_url):
    for sensor in "abab":
        client.xadd(POINTS, {"metadata": deepstream(sensor, 3, "2|0|0|4|8|P")})
    log = streamseg("record", "-o", "-", "--no-follow", *hall(redis_url)).stderr
    assert log.count("the sensors 'a' and 'b'") == 1


def test_record_follows_every_kind_of_entry_until_a_signal(client, redis_url, tmp_path):
    output = tmp_path / "feed.csv"
    client.xadd(POINTS, {"id": 1, "t": 1, "x": 2, "y": 3})
    with Background("record", "-o", output, "--anchor", "centre", *hall(redis_url)) as run:
        wait_for(lambda: output.exists() and "1,1.0" in output.read_text())
        client.xadd(POINTS, {"id": 1, "end": 1})
        client.xadd(POINTS, {"id": 1, "t": 2, "x": "nan", "y": 3})
        client.xadd(POINTS, {"hello": "world"})
        client.xadd(POINTS, {"metadata": deepstream("hall", 3, "-1|0|0|1|1|P", "2|0|0|4|8|P")})
        wait_for(lambda: output.read_text() == "id,t,x,y\n1,1.0,2.0,3.0\n2,3.0,2.0,4.0\n")
        run.stop()
        assert "recorded 2 points" in run.err
        assert "give --classes" in run.err
        assert "left out 2 points with no id or no finite position, and 1 unreadable" in run.err


def test_mistakes_get_one_line(redis_url, tmp_path):
    assert "--speed" in refusal("replay", "-", "--speed", 0, *hall(redis_url))
    assert "is CSV" in refusal("record", "-o", tmp_path / "feed.parquet", *hall(redis_url))
    assert "cannot write" in refusal("record", "-o", tmp_path / "no" / "a.csv", *hall(redis_url))
