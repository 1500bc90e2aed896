"""Work that takes longer than a lease does not cost a worker its cameras."""

import pytest

from streamseg.daemon.context import Context
from streamseg.daemon.monitoring.health import WorkerHealth
from streamseg.daemon.monitoring.metrics import Metrics
from streamseg.daemon.settings import Settings
from streamseg.daemon.worker import Worker
from streamseg.inference.engine import Engine
from streamseg.inference.options import Options
from streamseg.streams.server.keys import WORKERS, CameraKeys
from tests.support.cameras import send, status
from tests.support.servers import wait_for

LEASE = CameraKeys("hall").lease


@pytest.mark.parametrize("slow", ["save", "push_in_stages"])  # the first is part of the claim
def test_the_lease_and_the_heartbeat_outlast_it(client, model, frames, monkeypatch, slow):
    metrics, settings = Metrics(), Settings(cameras=("hall",), lease_s=1)
    context = Context(client, settings, Options(), model, metrics, WorkerHealth(metrics))
    work, outlasted = getattr(Engine, slow), []

    def expiries_ms():
        ((_, heartbeat_ms),) = client.zrange(WORKERS, 0, -1, withscores=True)
        return client.pexpiretime(LEASE), heartbeat_ms

    def slowly(*arguments):
        if not outlasted:
            first_ms = max(expiries_ms())
            outlasted.append(wait_for(lambda: min(expiries_ms()) > first_ms + 1000, 10))
        return work(*arguments)

    monkeypatch.setattr(Engine, slow, slowly)
    send(client, "hall", frames[:5])
    with Worker(context) as worker:
        worker.serve(lambda: worker.owned.refused or not status(client, "hall")["lag_entries"])
    assert outlasted
    assert not client.exists(LEASE, WORKERS)
