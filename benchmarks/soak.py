"""Send one worker 50 million points with ever-new ids, and fail if its memory or Redis' grows.

python -m benchmarks.soak [--points N]
"""

import argparse
import statistics
import sys
import tempfile
import time
from pathlib import Path

import psutil

from streamseg.model.file import save_model
from streamseg.streams.client.replay import frames_of
from streamseg.streams.codec.frames import Frame, encode_frame
from streamseg.streams.server.connection import connect
from streamseg.streams.server.embedded import EmbeddedServer
from streamseg_trainer.simulation.concourse import simulate_concourse
from streamseg_trainer.training import TrainOptions, train
from tests.support.cameras import parts, send, status
from tests.support.commands import streamseg
from tests.support.daemons import Daemon
from tests.support.servers import wait_for

CLIP_S = 300
RETENTION = ("--keep-points", 0, "--keep-segments", 2, "--keep-counts", 2, "--checkpoint", 1)
PASSAGES_MB = 2  # which the first few million points fill
ALLOWED_GROWTH = {"worker": 1.05, "Redis": 1.5}  # Redis holds a few seconds, so it follows the pace


def clips():
    """The same five minutes again and again, later each time, and with ids never seen before."""
    points = simulate_concourse(CLIP_S, seed=1, crowd=60).points
    frames = [frame._replace(ids=list(map(int, frame.ids))) for frame in frames_of(points)]
    for turn in range(sys.maxsize):
        shift_s, first_id = turn * CLIP_S, turn * (len(points.ids) + 1)
        moved = (
            Frame(t + shift_s, [first_id + n for n in ids], x, y) for t, ids, x, y, *_ in frames
        )
        yield len(points), [{"frame": encode_frame(frame)} for frame in moved]


def soak(folder, url, total):
    """The points sent, and samples of memory in megabytes."""
    client, model = connect(url), folder / "model.json"
    save_model(train(simulate_concourse(900).points, TrainOptions(agents=20)), model)
    arguments = ("--redis", url, "--camera", "soak", "--model", model)
    sent, memory = 0, {"worker": [], "Redis": [], "passages": []}
    limits = *RETENTION, "--keep-trips", 2, "--keep-passages-mb", PASSAGES_MB

    def has_caught_up():
        """Passages are weighed at each look, since they come nearest their cap in mid-backlog."""
        with client.pipeline() as at_once:
            for key in client.keys("*:passages*"):
                at_once.memory_usage(key, samples=0)
            memory["passages"].append(sum(filter(None, at_once.execute())) / 1e6)
        return status(client, "soak")["accepted"] == sent

    with Daemon(folder, *arguments, *limits) as daemon:
        process = psutil.Process(daemon.wait_until_ready().process.pid)
        for points, entries in clips():
            wait_for(has_caught_up, 600)
            if sent >= total:
                break
            memory["worker"].append(process.memory_info().rss / 1e6)
            memory["Redis"].append(client.info("memory")["used_memory"] / 1e6)
            send(client, "soak", entries)
            sent += points
        daemon.stop()
    streamseg("run", *arguments, "--drain")
    totals = status(client, "soak")
    assert (totals["accepted"], totals["rejected"]) == (sent, 0), totals
    return sent, memory


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=50_000_000)
    total, started = parser.parse_args().points, time.monotonic()
    with tempfile.TemporaryDirectory() as name, EmbeddedServer(0, Path(name)) as server:
        sent, memory = soak(Path(name), server.url, total)
    print(f"{sent:,} points in {time.monotonic() - started:.0f} s; median MB in each fifth:")
    faults, peak_mb = [], max(memory["passages"])
    for who, samples in memory.items():
        fifths = [statistics.median(fifth) for fifth in parts(samples, 5)]
        print(f"{who:8}", *(f"{mb:7.1f}" for mb in fifths))
        # The first fifth fills the windows.
        if who in ALLOWED_GROWTH and fifths[4] > ALLOWED_GROWTH[who] * fifths[1]:
            faults.append(f"memory grew in {who}")
    print(f"passages took at most {peak_mb:.2f} MB, with a cap of {PASSAGES_MB}")
    if peak_mb > PASSAGES_MB:
        faults.append("passages outgrew their cap")
    sys.exit("; ".join(faults) or 0)


if __name__ == "__main__":
    main()
