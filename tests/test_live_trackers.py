"""From a tracker's own output, through a running daemon, to segments."""

import os
import subprocess
import sys

import numpy as np

import streamseg
from streamseg.files.write import write_points
from streamseg.streams.client.replay import frames_of
from tests.support import commands
from tests.support.daemons import Daemon
from tests.support.feeds import deepstream
from tests.support.needs import ROOT


def main_labels(segments):
    return {s["track"]: s["label"] for s in sorted(segments, key=lambda s: s["points"])}


def test_deepstream_at_one_frame_a_second(client, redis_url, model, model_path, feed):
    sparse = feed.take(feed.t % 1 == 0)
    for t, ids, xs, ys, *_ in frames_of(sparse):
        people = zip(ids, xs, ys, strict=True)
        objects = [f"{name}|{x - 20}|{y - 100}|{x + 20}|{y}|Person" for name, x, y in people]
        client.xadd("streamseg:{hall}:points", {"metadata": deepstream("hall", int(t), *objects)})
    options = ("--camera", "hall", "--model", model_path, "--listen", "127.0.0.1:0")
    commands.streamseg("run", "--drain", "--redis", redis_url, *options)

    segments = list(streamseg.read_segments("hall", redis_url, follow=False))
    assert sum(segment["points"] for segment in segments) == len(sparse)
    dense = streamseg.segment(model, np.array(feed.ids)[feed.track], feed.t, feed.x, feed.y)
    assert len(segments) < 1.1 * len(dense)
    agreeing = main_labels(segments).items() & main_labels(dense).items()
    assert len(agreeing) > 0.85 * len(main_labels(segments))


def test_the_example_prints_segments(redis_url, model, model_path, feed, tmp_path):
    write_points(feed, tmp_path / "tracks.csv")
    command = [sys.executable, ROOT / "examples/tracker_loop.py", tmp_path / "tracks.csv", "hall"]
    environment = os.environ | {"STREAMSEG_REDIS": redis_url}
    with (
        Daemon(tmp_path, "--camera", "hall", "--model", model_path, env=environment),
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as example,
    ):
        try:
            sent, _, first = (example.stdout.readline().strip() for _ in range(3))
        finally:
            example.kill()
    assert sent == f"sent {len(set(feed.t))} frames, dropped 0"
    assert first.partition(" s: ")[2] in model.labels
