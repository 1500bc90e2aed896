"""From files, through Redis and the daemon, to the same answer as `streamseg segment`."""

import json
import os
import signal
from collections import Counter, defaultdict

import psutil
import pytest

from streamseg.files.options import ReadOptions
from streamseg.files.read import read_tracks
from streamseg.inference.counts.grid import cells_crossed
from streamseg.inference.options import Options
from streamseg.model.types import Bounds
from streamseg.streams.server.connection import connect
from streamseg.streams.server.embedded import free_port
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.status import read_live
from tests.support.cameras import (
    assert_undisturbed,
    parts,
    point_entries,
    records,
    send,
    status,
    wait_until_consumed,
)
from tests.support.commands import refusal, streamseg
from tests.support.daemons import Daemon
from tests.support.needs import need_shared
from tests.support.servers import wait_for


def assert_recount(counts, segments):
    grid, bounds = counts[0]["grid"], Bounds(*counts[0]["bounds"])
    crossed = [list(cells_crossed(segment["path"], bounds, grid)) for segment in segments]
    for snapshot in counts:
        end, start = snapshot["t"], snapshot["t"] - snapshot["window_s"]
        labels, cells, changes = Counter(), defaultdict(Counter), defaultdict(Counter)
        for segment, its_cells in zip(segments, crossed, strict=True):
            if start <= segment["t_closed"] < end:
                labels[segment["label"]] += 1
                cells[segment["label"]].update(its_cells)
                if segment["previous_label"] is not None:
                    changes[segment["previous_label"]][segment["label"]] += 1
        agents = cells.keys() - {"stationary", "unknown"}
        assert snapshot["labels"] == labels
        assert snapshot["transitions"] == changes
        assert snapshot["cells"] == {
            label: [tally[cell] for cell in range(grid**2)] for label, tally in cells.items()
        }
        assert snapshot["occurrence"] == [
            sum(cells[label][cell] > 0 for label in agents) for cell in range(grid**2)
        ]


@pytest.mark.parametrize(
    ("scene", "agents", "rows"), [("grand-central", 20, 112_501), ("edinburgh", 8, 58_127)]
)
def test_a_real_scene(tmp_path, redis_url, client, drain, scene, agents, rows):
    data, model = need_shared(f"data/{scene}"), tmp_path / "model.json"
    streamseg("train", data / "train.csv", "-o", model, "--agents", agents)
    lines = streamseg("segment", model, data / "live.csv").stdout.splitlines()
    expected = [json.loads(line) for line in lines]

    streamseg("publish", model, "--camera", "frames", "--camera", "single", "--redis", redis_url)
    replay = ("replay", data / "live.csv", "--speed", "max", "--redis", redis_url)
    streamseg(*replay, "--camera", "frames")
    send(client, "single", point_entries(read_tracks([data / "live.csv"], ReadOptions()).points))
    drain(redis_url, "--counts-every", 60)

    def anywhere(segments):
        return [segment | {"camera": None, "segment_id": None} for segment in segments]

    for camera in ("frames", "single"):
        segments, totals = records(client, camera, "segments"), status(client, camera)
        assert anywhere(segments) == anywhere(expected)
        assert sum(segment["points"] for segment in segments) == totals["accepted"]
        assert totals["accepted"] + totals["rejected"] == rows
        assert totals["rejected"] == 0 or scene == "edinburgh"  # which repeats some rows exactly
        assert_recount(records(client, camera, "counts"), segments)


def test_a_stop_while_it_compiles_is_answered_and_a_second_ends_it(redis_url, start, tmp_path):
    daemon = start(redis_url, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "empty")})
    for said in ("compiling takes", "press Ctrl-C again"):
        wait_for(lambda said=said: said in daemon.log, 60)
        daemon.process.send_signal(signal.SIGINT)
    assert daemon.process.wait(60) == -signal.SIGINT


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_a_restart_carries_on_in_mid_track(
    redis_url, client, start, drain, hall, model, walks, frames, how
):
    first, second = parts(frames, 2)
    send(client, "hall", first)
    daemon = start(redis_url, *hall, "--lease", 600).wait_until_ready()
    wait_until_consumed(client, "hall")
    wait_for(lambda: daemon.metric("active_tracks", camera="hall") > 5)
    daemon.stop(how)
    assert status(client, "hall")["owner"] is None

    send(client, "hall", second)
    assert "replaying 0 entries" in drain(redis_url, "--camera", "hall").stderr
    assert_undisturbed(client, "hall", model, walks)
    drain(redis_url, "--camera", "hall")
    assert_undisturbed(client, "hall", model, walks)


def test_every_option_has_a_variable(redis_url, client, model_path, model, walks, frames):
    text = " ".join(streamseg("run", "--help").stdout.split()).partition("Options:")[2]
    flags = {word for word in text.split() if word.startswith("--") and word[2:3].isalpha()}
    for flag in flags - {"--help"}:
        assert "STREAMSEG_" + flag[2:].upper().replace("-", "_") in text

    send(client, "hall", frames)
    given = {"REDIS": redis_url, "MODEL": model_path, "CAMERA": "hall", "DRAIN": 1, "LAG": 5}
    given |= {"WINDOWS": "30,90", "LOG_FORMAT": "json", "LISTEN": "127.0.0.1:0"}
    env = os.environ | {f"STREAMSEG_{name}": str(value) for name, value in given.items()}
    log = [json.loads(line) for line in streamseg("run", env=env).stderr.splitlines()]
    assert any(record.get("camera") == "hall" for record in log)
    assert_undisturbed(client, "hall", model, walks, Options(lag_steps=5, windows_s=(30, 90)))


def test_the_embedded_server_outlasts_crashes(tmp_path, hall, model, walks, frames):
    port = free_port()
    env = os.environ | {"STREAMSEG_EMBEDDED_PORT": str(port), "STREAMSEG_REDIS": ""}
    arguments = (*hall, "--data-dir", tmp_path / "data", "--lease", 1, "--silence", 3600)
    first, second = parts(frames, 2)
    with Daemon(tmp_path, *arguments, env=env) as daemon:
        daemon.wait_until_ready()
        client = connect(f"redis://127.0.0.1:{port}")
        client.config_set("appendfsync", "always")  # or the kill may lose input, on a busy disk
        send(client, "hall", first)
        server = psutil.Process(client.info()["process_id"])
        assert server.ppid() == daemon.process.pid
        server.kill()
        wait_for(lambda: client.info()["process_id"] != server.pid and client.ping())
        send(client, "hall", second)
    streamseg("run", *arguments, "--drain", "--listen", "127.0.0.1:0", env=env)
    assert "start `streamseg run` first" in refusal("status", env=env)
    with Daemon(tmp_path, *arguments, env=env) as daemon:
        daemon.wait_until_ready()
        assert_undisturbed(connect(f"redis://127.0.0.1:{port}"), "hall", model, walks)
        daemon.stop()


def test_live_shows_the_open_tracks_until_they_end(redis_url, client, start, hall, model, walks):
    start(redis_url, *hall).wait_until_ready()
    send(client, "hall", point_entries(walks.take(walks.t < 3)))
    keys, ids = CameraKeys("hall"), {walks.ids[track] for track in walks.track[walks.t < 3]}

    def shown():
        return {track["track"] for track in read_live(client, keys)["tracks"]}

    wait_for(lambda: read_live(client, keys) and shown() == ids)
    assert read_live(client, keys)["model"] == model.id
    assert client.ttl(keys.live) > 0
    send(client, "hall", [{"id": name, "end": 1} for name in ids])
    wait_for(lambda: not shown())
