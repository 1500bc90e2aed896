"""Killing workers at random moments, for the crash test and for benchmarks/kills.py."""

import random
import signal
import time
from contextlib import contextmanager

from streamseg.streams.server.connection import connect
from streamseg.streams.server.keys import CameraKeys
from tests.support.cameras import parts, send
from tests.support.commands import launch, streamseg, use_forks
from tests.support.servers import wait_for

OPTIONS = ["--lease=0.3", "--checkpoint=0.3", "--silence=3600", "--keep-points=0"]


def run_with_kills(url, feeds, kills, seed=0):
    """Feed each camera its entries while `kills` workers are killed in turn, then drain.

    The cameras must have models or places. Returns how many of the kills left input to replay.
    """
    chance, client = random.Random(seed), connect(url)
    states = [CameraKeys(camera).state for camera in feeds]
    command = ["run", "--redis", url, "--listen=127.0.0.1:0", *OPTIONS]
    command += ["--log-level=error", *(f"--camera={camera}" for camera in feeds)]
    shares = {camera: parts(entries, kills) for camera, entries in feeds.items()}

    def fences():
        return [client.hget(state, "fence") for state in states]

    replays = 0
    use_forks()
    for turn in range(kills):
        slices = [
            (camera, parts(shares[camera][turn], 10)[n]) for n in range(10) for camera in feeds
        ]
        # One kill in four comes just after the claim, to fall inside the recovery.
        cut = chance.randrange(len(slices)) if turn % 4 else 0
        before = fences()
        with _doomed_worker(command):
            wait_for(lambda before=before: fences() != before, timeout_s=200, poll_s=0.002)
            for camera, part in slices[:cut]:
                send(client, camera, part)
                time.sleep(chance.expovariate(50))
            time.sleep(chance.expovariate(200))
        replays += any(int(client.hget(state, "unsaved") or 0) for state in states)
        for camera, part in slices[cut:]:
            send(client, camera, part)
    streamseg(*command, "--drain")
    return replays


@contextmanager
def _doomed_worker(command):
    worker = launch(command)
    try:
        yield
    finally:
        worker.kill()
    assert worker.wait() == -signal.SIGKILL
