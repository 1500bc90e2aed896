"""A camera whose saved state has a scale and no model."""

from streamseg.inference.engine import Engine
from streamseg.inference.options import Options
from streamseg.model.scale import Scale
from streamseg.streams.server.commands import run
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.commit import Commit, Snapshot
from streamseg.streams.store.leases import Leases
from streamseg.streams.store.models import publish_model
from tests.support.cameras import frame_entries, records, send, status, wait_until_consumed
from tests.support.servers import wait_for

KEYS, VIEW = CameraKeys("hall"), Scale.of_view(1280, 720)


def test_it_is_recovered_after_a_crash_and_its_people_are_counted_once_a_model_comes(
    redis_url, client, start, drain, model, walks
):
    engine, leases = Engine(VIEW, Options(), "hall"), Leases(client, 5, "group")
    snapshot = Snapshot(engine.save(), "", b"", silent_s=0.0, drained=False)
    run(client, leases.claim(KEYS).ledger.advance(Commit(snapshot=snapshot)))
    leases.release(["hall"])
    before, after = walks.take(walks.t < 60), walks.take(walks.t >= 60)
    arguments = (redis_url, "--camera", "hall", "--checkpoint", 3600)

    daemon = start(*arguments).wait_until_ready()
    send(client, "hall", frame_entries(before))
    wait_until_consumed(client, "hall")
    assert status(client, "hall")["accepted"] == len(before)
    wait_for(lambda: records(client, "hall", "live"))
    assert daemon.metric("points_total", camera="hall") == len(before)
    daemon.kill()

    publish_model(client, KEYS, model)
    send(client, "hall", frame_entries(after))
    drain(*arguments)
    engine.push(before)
    engine.switch(model, Options())
    expected = engine.push(after).then(engine.finish())
    assert records(client, "hall", "trips") == expected.trips
    assert any(trip["t_start"] < 60 < trip["t_end"] for trip in expected.trips)
