"""Whatever befalls a worker or its server, the output is that of an undisturbed run."""

import signal
from itertools import pairwise

import pytest
from redis.exceptions import OutOfMemoryError

from streamseg.inference.offline import segment_points
from streamseg.inference.options import Options
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import publish_model
from streamseg.streams.store.places import set_places
from tests.support.cameras import (
    PLACES,
    assert_counted,
    assert_undisturbed,
    parts,
    point_entries,
    records,
    send,
    status,
    wait_until_consumed,
)
from tests.support.commands import streamseg
from tests.support.kills import run_with_kills
from tests.support.proxy import Relay
from tests.support.servers import RedisServer, wait_for

KEYS = CameraKeys("hall")


def test_kills_at_random_moments(redis_url, client, model, walks, frames):
    feeds = {"frames": frames, "single": point_entries(walks), "no model": frames}
    for camera in ("frames", "single"):
        publish_model(client, CameraKeys(camera), model)
    for camera in ("frames", "no model"):
        set_places(client, CameraKeys(camera), PLACES)
    assert run_with_kills(redis_url, feeds, kills=24) > 0
    assert_undisturbed(client, "single", model, walks)
    assert_undisturbed(client, "frames", model, walks, places=PLACES)
    assert_counted(client, "no model", PLACES, walks)
    for camera in feeds:
        assert client.xlen(CameraKeys(camera).points) < len(feeds[camera])  # trimming was at work


def test_commits_cut_off_on_the_way(redis_url, client, start, drain, hall, model, walks, frames):
    with Relay(int(redis_url.rpartition(":")[2])) as relay:
        daemon = start(relay.url, *hall).wait_until_ready()
        fates = ["reply lost", "request lost", "late"] * 2
        for fate, part in zip(fates, parts(frames, len(fates)), strict=True):
            relay.break_at(b"segment_id", fate)
            send(client, "hall", part)
            assert relay.sprung.wait(60)
            wait_until_consumed(client, "hall")
            relay.deliver.set()
            assert fate != "late" or relay.delivered.wait(60)
        wait_for(lambda: daemon.metric("points_total") == status(client, "hall")["accepted"])
        assert daemon.metric("segments_total") == client.xlen(KEYS.segments)
        assert daemon.metric("redis_errors_total") >= len(fates)
        daemon.stop()
    drain(redis_url, *hall)
    assert_undisturbed(client, "hall", model, walks)


@pytest.mark.parametrize("fate", ["reply lost", "request lost"])
def test_a_commit_cut_off_amid_a_backlog(redis_url, client, start, drain, hall, model, walks, fate):
    """The next part has been worked on by then, and must not be committed."""
    segments = segment_points(model, walks, Options(), camera="hall").segments
    send(client, "hall", point_entries(walks))
    with Relay(int(redis_url.rpartition(":")[2])) as relay:
        relay.break_at(segments[len(segments) // 2]["segment_id"].encode(), fate)
        daemon = start(relay.url, *hall).wait_until_ready()
        assert relay.sprung.wait(60)
        wait_until_consumed(client, "hall")
        wait_for(lambda: daemon.metric("points_total") == status(client, "hall")["accepted"])
        daemon.stop()
    drain(redis_url, *hall)
    assert_undisturbed(client, "hall", model, walks)


def test_redis_killed_and_away_for_a_while(tmp_path, start, drain, hall, model, walks, frames):
    # With a sync each second and a busy disk, a kill loses input that was acknowledged.
    with RedisServer(tmp_path / "redis", appendonly="yes", appendfsync="always") as server:
        daemon = start(server.url, *hall).wait_until_ready()
        for part in parts(frames, 2):
            send(server.client, "hall", part)
            server.kill()
            errors = daemon.metric("redis_errors_total")
            wait_for(lambda errors=errors: daemon.metric("redis_errors_total") >= errors + 5)
            assert (daemon.get("/readyz")[0], daemon.get("/healthz")[0]) == (503, 200)
            server.start()
            daemon.wait_until_ready()
        wait_until_consumed(server.client, "hall")
        assert daemon.metric("redis_errors_total") < 60  # it backed off
        daemon.stop()
        drain(server.url, *hall)
        assert_undisturbed(server.client, "hall", model, walks)


def test_time_with_redis_frozen_is_not_silence(tmp_path, start, hall, frames):
    with RedisServer(tmp_path / "redis") as server:
        daemon = start(server.url, *hall, "--silence", 2.5).wait_until_ready()
        send(server.client, "hall", frames[:10])
        wait_until_consumed(server.client, "hall")
        server.process.send_signal(signal.SIGSTOP)
        wait_for(lambda: not daemon.is_ready())  # takes 3 s
        server.process.send_signal(signal.SIGCONT)
        daemon.wait_until_ready()
        send(server.client, "hall", frames[10:20])
        wait_until_consumed(server.client, "hall")
        assert records(server.client, "hall", "segments") == []


def test_a_server_filled_by_its_backlog_is_worked_off(
    redis_url, client, start, drain, model_path, model, walks, frames
):
    """Even its model comes only after the server is full."""
    send(client, "hall", [frame | {"padding": "x" * 20_000} for frame in frames[:-1]])
    client.config_set("maxmemory", client.info()["used_memory"] * 3 // 4)
    with pytest.raises(OutOfMemoryError):
        send(client, "hall", frames[-1:])

    streamseg("publish", model_path, "--camera", "hall", "--redis", redis_url)
    daemon = start(redis_url)
    wait_until_consumed(client, "hall")
    wait_for(lambda: client.xadd(KEYS.points, frames[-1]))
    assert daemon.metric("redis_full_total") > 0
    assert "Redis is full" in daemon.log
    daemon.kill()
    drain(redis_url)
    assert_undisturbed(client, "hall", model, walks)


def test_a_drain_makes_room_too(redis_url, client, drain, hall, model, walks, frames):
    send(client, "hall", frames)
    client.config_set("maxmemory", 1)
    drain(redis_url, *hall)
    assert client.xlen(KEYS.points) <= 100
    assert_undisturbed(client, "hall", model, walks)


def test_a_frozen_worker_is_fenced_off(redis_url, client, start, drain, hall, model, walks, frames):
    first, second, third = parts(frames, 3)
    frozen = start(redis_url, *hall).wait_until_ready()
    send(client, "hall", first)
    frozen.process.send_signal(signal.SIGSTOP)
    send(client, "hall", second)
    # Another group, so that the camera is not given back to even things out.
    successor = start(redis_url, *hall, "--camera", "other", "--lease", 60)
    wait_for(lambda: successor.owns(status(client, "hall")))
    wait_until_consumed(client, "hall")

    successor.process.send_signal(signal.SIGSTOP)
    client.ping()  # whatever it had sent has now been run
    send(client, "hall", third)
    written = (KEYS.state, KEYS.segments, KEYS.counts, KEYS.rejected)
    before = [client.dump(key) for key in written]
    frozen.process.send_signal(signal.SIGCONT)
    wait_for(lambda: frozen.metric("leases_lost_total") == 1)
    assert frozen.metric("camera_owned") == 0
    frozen.stop()
    assert [client.dump(key) for key in written] == before
    assert successor.owns(status(client, "hall"))

    successor.process.send_signal(signal.SIGCONT)
    successor.stop()
    drain(redis_url, *hall)
    assert_undisturbed(client, "hall", model, walks)


def test_input_trimmed_before_it_was_read(redis_url, client, start, hall, frames):
    send(client, "hall", frames[:100])
    client.xtrim(KEYS.points, 60, approximate=False)
    daemon = start(redis_url, *hall).wait_until_ready()
    wait_until_consumed(client, "hall")
    with client.pipeline() as together:
        for entry in frames[100:200]:
            together.xadd(KEYS.points, entry, maxlen=93, approximate=False)
        together.execute()
    wait_for(lambda: daemon.metric("lost_entries_total", camera="hall") == 47)
    assert status(client, "hall")["lost_entries"] == 47
    assert "lost 40 entries" in daemon.log


def test_input_trimmed_after_the_snapshot_repeats_no_point(redis_url, client, start, hall, frames):
    first, second, third = parts(frames, 3)
    daemon = start(redis_url, *hall, "--checkpoint", 3600).wait_until_ready()
    send(client, "hall", first)
    wait_until_consumed(client, "hall")
    daemon.stop()  # a snapshot with open tracks, which the next part closes
    daemon = start(redis_url, *hall, "--checkpoint", 3600).wait_until_ready()
    send(client, "hall", second)
    wait_until_consumed(client, "hall")
    daemon.kill()
    client.xtrim(KEYS.points, 5, approximate=False)

    send(client, "hall", third)
    daemon = start(redis_url, *hall)
    wait_until_consumed(client, "hall")
    assert daemon.metric("state_resets_total") == 1
    assert "start afresh" in daemon.log
    segments = sorted(records(client, "hall", "segments"), key=lambda s: (s["track"], s["t_start"]))
    assert len({segment["segment_id"] for segment in segments}) == len(segments) > 20
    for earlier, later in pairwise(segments):
        assert earlier["track"] != later["track"] or earlier["t_end"] < later["t_start"]


def test_a_short_maxlen_brings_snapshots_forward(
    redis_url, client, start, drain, hall, model, walks, frames
):
    daemon = start(redis_url, *hall, "--checkpoint", 3600).wait_until_ready()
    for part in parts(frames, 60):
        send(client, "hall", part)
        client.xtrim(KEYS.points, 50, approximate=False)
        wait_until_consumed(client, "hall")
    daemon.kill()
    drain(redis_url, *hall)
    assert_undisturbed(client, "hall", model, walks)


def test_a_stream_made_anew_with_lower_ids_is_read(
    redis_url, client, start, drain, hall, model, walks, frames
):
    first, second = parts(frames, 2)
    daemon = start(redis_url, *hall).wait_until_ready()
    send(client, "hall", first)
    wait_until_consumed(client, "hall")
    client.delete(KEYS.points)
    for number, entry in enumerate(second, 1):
        client.xadd(KEYS.points, entry, f"{number}-0")
    wait_for(lambda: status(client, "hall")["last_entry_s"] == len(second) / 1000)
    daemon.kill()
    drain(redis_url, *hall)
    assert_undisturbed(client, "hall", model, walks)


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (("SET", CameraKeys("bad").points, "text"), "is not a stream"),
        (("HSET", CameraKeys("bad").state, "snapshot", "junk", "fence", ""), "HDEL"),
    ],
)
def test_one_broken_camera_stops_no_other(
    redis_url, client, start, drain, hall, model, walks, frames, damage, said
):
    daemon = start(redis_url, *hall, "--camera", "bad", "--checkpoint", 3600).wait_until_ready()
    client.execute_command(*damage)
    wait_for(lambda: said in daemon.log)
    send(client, "hall", frames)
    wait_until_consumed(client, "hall")
    daemon.wait_until_ready().stop()
    drain(redis_url, *hall)
    assert_undisturbed(client, "hall", model, walks)
