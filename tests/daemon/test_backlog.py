"""In a backlog a round's last commit waits for the next round, and nothing overtakes it."""

import pytest

from streamseg.daemon.context import Context
from streamseg.daemon.monitoring.health import WorkerHealth
from streamseg.daemon.monitoring.metrics import Metrics
from streamseg.daemon.settings import Settings
from streamseg.daemon.worker import Worker
from streamseg.inference.options import Options
from streamseg.streams.server.keys import CameraKeys
from tests.support.cameras import send

KEYS = CameraKeys("hall")


@pytest.mark.parametrize("ending", ["chores", "stop"])
def test_a_snapshot_comes_after_the_commit_that_waits(client, model, frames, ending):
    metrics = Metrics()
    settings = Settings(cameras=("hall",))
    context = Context(client, settings, Options(), model, metrics, WorkerHealth(metrics))
    send(client, "hall", frames)
    with Worker(context) as worker:
        worker.claim(["hall"])
        camera = worker.owned.active["hall"]
        for _ in range(3):
            worker.consume_input(wait=False)
        assert client.hget(KEYS.state, "offset") == camera.ledger.offset != camera.read_to
        if ending == "chores":
            worker.owned.advance([camera], lambda camera: camera.checkpoint())
    assert client.hmget(KEYS.state, "offset", "snapshot_offset") == [camera.read_to] * 2
    assert int(client.hget(KEYS.state, "accepted")) == camera.metrics.points > 0
