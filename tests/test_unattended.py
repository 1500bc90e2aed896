"""From an empty server to exported counts, as a new user would go, with kills on the way."""

import json
from collections import Counter

import psutil

from streamseg.files.write import write_points
from streamseg.inference.offline import segment_points
from streamseg.streams.server.connection import connect
from streamseg.streams.server.embedded import free_port
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import read_model_in_use
from streamseg_trainer.simulation.concourse import simulate_concourse
from tests.support.cameras import records, status, wait_until_consumed
from tests.support.commands import refusal, streamseg
from tests.support.daemons import Daemon
from tests.support.history import MIDNIGHT, rows_of, shifted, tally, totals
from tests.support.servers import wait_for


def test_a_replayed_feed_gets_a_model_and_its_counts_add_up(tmp_path, monkeypatch):
    monkeypatch.setenv("STREAMSEG_EMBEDDED_PORT", str(free_port()))
    monkeypatch.delenv("STREAMSEG_REDIS", raising=False)
    people = shifted(simulate_concourse(300, seed=5).points, MIDNIGHT + 750)
    parts = (people.t - people.t[0]) // 60

    def start():
        options = "--data-dir", tmp_path / "data", "--lease", 1, "--silence", 3600
        return Daemon(tmp_path, "--learn", "--camera", "hall", *options)

    def replay(*minutes):
        write_points(
            people.take((parts >= minutes[0]) & (parts <= minutes[-1])), tmp_path / "a.csv"
        )
        streamseg("replay", tmp_path / "a.csv", "--camera", "hall", "--speed", "max")

    def kill(daemon):
        """Its learner and its server must go too."""
        children = psutil.Process(daemon.process.pid).children()
        daemon.kill()
        wait_for(lambda: not any(map(is_alive, children)))

    with start() as daemon:
        daemon.wait_until_ready()
        replay(0)
        asked = "/api/v1/status?camera=hall"
        wait_for(lambda: (json.loads(daemon.get(asked)[1]).get("learning") or {}).get("trips"))
        assert "of 300 trips" in streamseg("status").stderr
        assert "cannot be served" not in daemon.log
        replay(1, 3)
        wait_for(lambda: "training on" in daemon.log)
        kill(daemon)
    with start() as daemon:
        wait_for(lambda: "serving with model" in daemon.log, 300)
        replay(4)
        kill(daemon)
    with start() as daemon:
        daemon.wait_until_ready()
        with connect() as client:
            wait_until_consumed(client, "hall")
            assert status(client, "hall")["revision"] == 1
            trips, model = (
                records(client, "hall", "trips"),
                read_model_in_use(client, CameraKeys("hall")),
            )
        rows = rows_of(streamseg("export", "--camera", "hall").stdout)
        daemon.stop()

    columns = "start", "origin", "destination"
    assert totals(rows, *columns) == tally(trips, *columns)
    assert Counter({row["start"]: row["coverage"] for row in rows}.values()) == {"0.1667": 2}
    # Those who came while it was learning are counted too. The last few are still in view.
    everyone = segment_points(model, people, camera="hall").trips
    assert trips == everyone[: len(trips)] and len(trips) > 0.85 * len(everyone)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_options_that_leave_nothing_to_learn_are_refused(model_path):
    assert "--model" in refusal("run", "--learn", "--model", model_path)
    assert "--drain" in refusal("run", "--learn", "--drain")
