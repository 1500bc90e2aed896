import json

import pytest
from redis import ConnectionError

from streamseg.errors import StreamsegError
from streamseg.streams.bridge import shared_stream
from streamseg.streams.bridge.sensors import Sensors
from streamseg.streams.bridge.shared_stream import SharedStream, split_stream
from streamseg.streams.codec.parse import parse_entries
from streamseg.streams.server.connection import connect
from streamseg.streams.server.entries import START, Pager
from tests.support.background import Background
from tests.support.commands import refusal, streamseg
from tests.support.feeds import deepstream, fields_sent
from tests.support.servers import RedisServer, wait_for
from tests.support.topologies import cluster

SENSORS = ("hall", "gate", "stairs")


def add_messages(client, numbers):
    pipeline = client.pipeline(transaction=False)
    for number in numbers:
        message = deepstream(SENSORS[number % 3], 1, f"{number}|0|0|2|2|Person")
        pipeline.xadd("shared", {"metadata": message})
    pipeline.execute()


def numbers_at(client, camera):
    messages = (json.loads(fields[b"metadata"]) for fields in fields_sent(client, camera))
    return [int(message["objects"][0].split("|")[0]) for message in messages]


def assert_split(client, total):
    for place, sensor in enumerate(SENSORS):
        assert numbers_at(client, sensor) == list(range(place, total, 3))


def drain(url, *choices, source_url=None):
    source = SharedStream("shared", source_url or url, follow=False)
    return split_stream(source, Sensors(choices), url, lambda: False)


def test_kills_lose_and_repeat_nothing(client, redis_url):
    add_messages(client, range(15_000))
    forwarded = 0
    for _ in range(3):
        with Background("bridge", "shared", "--redis", redis_url):
            wait_for(lambda before=forwarded: client.xlen("streamseg:{hall}:points") > before)
        forwarded = client.xlen("streamseg:{hall}:points")
        add_messages(client, range(client.xlen("shared"), client.xlen("shared") + 3))
    streamseg("bridge", "shared", "--drain", "--redis", redis_url)
    assert_split(client, 15_009)


@pytest.mark.parametrize("fatal_call", range(1, 7))
def test_a_failure_after_any_write_loses_and_repeats_nothing(
    client, redis_url, monkeypatch, fatal_call
):
    add_messages(client, range(600))
    calls, append_once = [], shared_stream.append_once

    def append_then_fail(*arguments, **options):
        calls.append(append_once(*arguments, **options))
        if len(calls) == fatal_call:
            raise ConnectionError("the reply was lost")
        return calls[-1]

    monkeypatch.setattr(shared_stream, "append_once", append_then_fail)
    with pytest.raises(StreamsegError, match="the reply was lost"):
        drain(redis_url)
    drain(redis_url)
    assert_split(client, 600)


def test_on_a_cluster_with_a_slot_moved_between_runs(tmp_path):
    with cluster(tmp_path) as servers, connect(servers.url) as client:
        add_messages(client, range(30))
        drain(servers.url)
        servers.move_slot("streamseg:{hall}:points")
        add_messages(client, range(30, 60))
        drain(servers.url, *SENSORS)  # a new choice of sensors reads from the start
        assert_split(client, 60)


def test_it_follows_another_server_and_waits_out_its_target(client, redis_url, tmp_path):
    with (
        RedisServer(tmp_path, appendonly="yes") as target,
        Background("bridge", "shared", "--source-redis", redis_url, "--redis", target.url) as run,
    ):
        add_messages(client, range(30))
        wait_for(lambda: len(numbers_at(target.client, "stairs")) == 10)
        target.stop()
        add_messages(client, range(30, 60))
        run.wait_for_log("trying again")
        target.start()
        wait_for(lambda: len(numbers_at(target.client, "stairs")) == 20)
        run.stop()
        assert_split(target.client, 60)


def test_sensors_can_be_chosen_renamed_and_added_later(client, redis_url):
    add_messages(client, range(6))
    assert drain(redis_url, "hall=main").forwarded == 2
    assert drain(redis_url, "hall=main", "gate").forwarded == 2
    cameras = ("main", "gate", "hall", "stairs")
    assert [numbers_at(client, camera) for camera in cameras] == [[0, 3], [1, 4], [], []]


def test_unusable_entries_are_counted_and_stop_nothing(client, redis_url, caplog):
    for fields in ({"a": 1}, {"value": "{"}, *({"value": deepstream(s, 1)} for s in ("", "{a}"))):
        client.xadd("shared", fields)
    add_messages(client, range(3))
    tally = drain(redis_url)
    assert (tally.forwarded, tally.skipped) == (3, 4)
    assert "skipped entry" in caplog.text


def test_an_entry_with_no_time_keeps_that_of_its_id(client, redis_url):
    untimed = json.dumps({"sensorId": "hall", "objects": ["7|0|0|2|2|Person"]})
    client.xadd("shared", {"metadata": untimed}, id="1500-0")
    client.xadd("shared", {"camera": "hall", "id": 7, "x": 1, "y": 2}, id="2500-0")
    drain(redis_url)
    decoded = parse_entries(Pager(client, "streamseg:{hall}:points", 10).after(START))
    assert decoded.batch.t.tolist() == [1.5, 2.5]


def test_a_video_file_is_timed_by_its_frame_numbers(client, redis_url):
    message = json.loads(deepstream("hall", 59, "7|0|0|2|2|Person"))
    for number in ("0", "6", "soon", "12"):
        client.xadd("shared", {"metadata": json.dumps(message | {"id": number})})
    log = streamseg("bridge", "shared", "--drain", "--fps", 24, "--redis", redis_url).stderr
    assert "no frame number" in log
    decoded = parse_entries(Pager(client, "streamseg:{hall}:points", 10).after(START))
    assert decoded.batch.t.tolist() == [0, 0.25, 0.5]
    assert "--fps" in refusal("bridge", "shared", "--fps", 0, "--redis", redis_url)


def test_mistakes_get_one_line(client, redis_url):
    client.set("text", "a")
    assert "WRONGTYPE" in refusal("bridge", "text", "--redis", redis_url)
    assert "--source-redis" in refusal("bridge", redis_url)
    with pytest.raises(StreamsegError, match="just once"):
        Sensors(["a=hall", "b=hall"])
