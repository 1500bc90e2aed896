"""In a backlog the worker goes on while Redis writes a commit, and nothing overtakes that."""

import threading
import time

import pytest

from streamseg.daemon.camera import Camera
from streamseg.daemon.context import Context
from streamseg.daemon.monitoring.health import WorkerHealth
from streamseg.daemon.monitoring.metrics import Metrics
from streamseg.daemon.settings import Settings
from streamseg.daemon.worker import Worker
from streamseg.inference.options import Options
from streamseg.streams.server.connection import connect
from streamseg.streams.server.keys import CameraKeys
from tests.support.cameras import assert_undisturbed, send, status
from tests.support.proxy import Relay
from tests.support.servers import wait_for

KEYS = CameraKeys("hall")


def worker_for(client, model, cameras=("hall",), **settings):
    metrics, chosen = Metrics(), Settings(cameras=tuple(cameras), **settings)
    return Worker(Context(client, chosen, Options(), model, metrics, WorkerHealth(metrics)))


def amid_its_backlog(worker):
    worker.claim(["hall"])
    for _ in range(3):
        worker.consume_input(wait=False)
    worker.owned.committer.settle()
    return worker.owned.active["hall"]


@pytest.mark.parametrize("ending", ["wait", "go on", "stop"])
def test_a_snapshot_comes_after_the_commits_in_flight(client, model, frames, ending):
    send(client, "hall", frames)
    with worker_for(client, model) as worker:
        camera = amid_its_backlog(worker)
        client.client_pause(300, all=False)
        worker.consume_input(wait=False)
        assert client.hget(KEYS.state, "offset") != camera.ledger.offset
        if ending != "stop":
            worker.owned.commit([camera], Camera.checkpoint, wait=ending == "wait")
    assert client.hmget(KEYS.state, "offset", "snapshot_offset") == [camera.ledger.offset] * 2
    assert int(client.hget(KEYS.state, "accepted")) == camera.metrics.points > 0


@pytest.mark.parametrize("fate", ["reply lost", "request lost"])
def test_a_snapshot_that_is_cut_off_in_a_backlog(client, redis_url, model, walks, frames, fate):
    send(client, "hall", frames)
    with (
        Relay(int(redis_url.rpartition(":")[2])) as relay,
        connect(relay.url) as through,
        worker_for(through, model) as worker,
    ):
        camera = amid_its_backlog(worker)
        relay.break_at(b"snapshot_offset", fate)
        worker.consume_input(wait=False)
        worker.owned.commit([camera], Camera.checkpoint)
        assert relay.sprung.wait(60) and list(worker.owned.suspended) == ["hall"]
        assert worker.context.metrics.redis_errors == 1

        wait_for(lambda: worker.claim(["hall"]) and worker.owned.active)
        camera = worker.owned.active["hall"]
        assert camera.metrics.points == status(client, "hall")["accepted"]
        while status(client, "hall")["lag_entries"]:
            worker.consume_input(wait=False)
        worker.owned.commit([camera], Camera.drain)
    assert_undisturbed(client, "hall", model, walks)


@pytest.mark.parametrize("fate", [None, "reply lost", "request lost"])
def test_a_worker_runs_two_commits_ahead_of_a_slow_redis(
    client, redis_url, model, walks, frames, fate
):
    send(client, "hall", frames)
    with (
        Relay(int(redis_url.rpartition(":")[2])) as relay,
        connect(relay.url, timeout_s=60) as through,
        worker_for(through, model) as worker,
    ):
        owned, camera = worker.owned, amid_its_backlog(worker)
        if fate:
            relay.break_at(b'"unsaved"', fate)
        client.client_pause(60_000, all=False)
        worker.consume_input(wait=False)
        if not fate:
            worker.consume_input(wait=False)
            assert int(client.hget(KEYS.state, "commits")) == camera.ledger.commits - 2
        threading.Timer(0.2, client.client_unpause).start()
        worker.consume_input(wait=False)
        owned.committer.settle()
        assert list(owned.suspended) == ["hall"] * bool(fate)

        wait_for(lambda: worker.claim(["hall"]) and owned.active)
        while status(client, "hall")["lag_entries"]:
            worker.consume_input(wait=False)
        camera = owned.active["hall"]
        owned.commit([camera], Camera.drain)
        assert camera.metrics.points == status(client, "hall")["accepted"]
    assert_undisturbed(client, "hall", model, walks)


def test_a_renewal_waits_for_the_commits_in_flight(client, model, frames):
    send(client, "hall", frames)
    with worker_for(client, model, lease_s=60) as worker:
        camera = amid_its_backlog(worker)
        client.client_pause(60_000, all=False)
        for _ in range(2):
            worker.consume_input(wait=False)
        worker._room_timer.set(60)  # its check would wait for Redis too
        time.sleep(0.6)  # upkeep is put off for half a second at most
        threading.Timer(0.2, client.client_unpause).start()
        worker.look_after_cameras()
        assert worker.owned.active == {"hall": camera} and not worker.owned.committer.is_busy


def test_waiting_for_a_turn_is_not_silence(client, model, frames):
    names = [f"camera{number}" for number in range(8)]
    for name in names:
        send(client, name, [frame | {"padding": "x" * 20_000} for frame in frames[:100]])
    with worker_for(client, model, names) as worker:
        wait_for(lambda: worker.claim(names))
        cameras, waits = list(worker.owned.active.values()), 0
        for _ in range(6):
            before = [camera.ledger.offset for camera in cameras]
            time.sleep(0.01)
            worker.consume_input(wait=False)
            waits += sum(c.ledger.offset == place for c, place in zip(cameras, before, strict=True))
            assert [camera.silent_s for camera in cameras] == [0] * 8
        assert waits > 0


@pytest.mark.parametrize("watched", [False, True])
def test_a_backlog_gets_a_live_view_only_if_it_is_watched(client, model, frames, watched):
    send(client, "hall", frames)
    with worker_for(client, model) as worker:
        camera = amid_its_backlog(worker)
        camera.watch(watched)
        worker.owned.commit([camera], lambda camera: camera.chores(10, can_view=True))
        assert client.xlen(KEYS.live) == watched
