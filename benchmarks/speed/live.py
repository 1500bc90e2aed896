"""The daemon under a steady load: latency, the cost of an open page, and memory."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
import psutil

from benchmarks.speed.daemon import Fields, frame_entries, seconds_to_consume, stage
from benchmarks.speed.workbench import Row, Workbench, share_of_a_core
from streamseg.inference.options import Options
from streamseg.streams.server.commands import Command, run_all
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.status import read_status
from streamseg.tracks.points import Points
from streamseg_trainer.simulation.concourse import simulate_concourse
from tests.support.daemons import Daemon
from tests.support.servers import wait_for

FPS = 10
PEOPLE = 50
_PAGE_LIVE_EVERY_S = 0.4
_PAGE_REST_EVERY = 5  # of those


def latency(bench: Workbench) -> Iterator[Row]:
    """Latency is read from the daemon's histogram, which goes by the ids of the entries."""
    cameras = [f"camera{number}" for number in range(bench.scaled(100))]
    frames = bench.scaled(30, 2) * FPS
    entries = film(3 * frames, len(cameras))
    work = f"{len(cameras)} cameras of {PEOPLE} people at {FPS} frames/s"
    with bench.running(bench.concourse_model, cameras) as (daemon, client):

        def play(frames: range) -> None:
            feed([(client, entries)], cameras, frames)
            wait_for(lambda: not any(s["lag_entries"] for s in read_status(client, cameras)), 600)

        play(range(frames))  # until tracks come and go as usual
        alone, share = _measure(daemon, lambda: play(range(frames, 2 * frames)))
        with _open_page(daemon, cameras[0]):
            watched, more = _measure(daemon, lambda: play(range(2 * frames, 3 * frames)))
    yield Row(work, f"{alone}; {share:.0%} of a core")
    yield Row(
        "the same, with the live page open",
        f"{watched}; {more:.0%} of a core",
        f"no page: {share:.0%} of a core",
        f"{more / share:.2f} times the work",
    )


def memory(bench: Workbench) -> Iterator[Row]:
    points = simulate_concourse(30, 1, fps=FPS, crowd=bench.scaled(10_000)).points
    with bench.running(bench.concourse_model, ["crowd"]) as (daemon, client):
        process = psutil.Process(daemon.process.pid)
        time.sleep(1)
        empty_mb = process.memory_info().rss / 1e6
        stage(client, frame_entries(points))
        seconds_to_consume(client, ["crowd"], len(points))
        time.sleep(1)  # for the live view that follows
        tracks, full_mb = daemon.metric("active_tracks"), process.memory_info().rss / 1e6
    yield Row(
        f"daemon, {tracks:,.0f} open tracks",
        f"{full_mb:.0f} MB resident",
        f"none: {empty_mb:.0f} MB",
        f"{1000 * (full_mb - empty_mb) / tracks:.1f} kB a track",
    )


def most_tracks(bench: Workbench) -> Iterator[Row]:
    """A camera at its limit: the worker follows it and closes it, and must keep its lease."""
    tracks, frames = bench.scaled(Options().max_tracks), 12 * FPS
    random, t = np.random.default_rng(0), np.repeat(np.arange(frames) / FPS, tracks)
    start = np.tile(random.uniform((200, 200), (1080, 520), (tracks, 2)), (frames, 1))
    x, y = (start + np.tile(random.normal(0, 10, (tracks, 2)), (frames, 1)) * t[:, None]).T
    points = Points(list(map(str, range(tracks))), np.tile(np.arange(tracks), frames), t, x, y)
    with bench.running(bench.concourse_model, ["crowd"]) as (daemon, client):
        stage(client, frame_entries(points))
        seconds_to_consume(client, ["crowd"], len(points))
        started = time.perf_counter()
        wait_for(lambda: read_status(client, ["crowd"])[0]["trips"] > 0, 600)
        closing_s = time.perf_counter() - started
        status = Path(f"/proc/{daemon.process.pid}/status").read_text()
        peak_mb = int(status.partition("VmHWM:")[2].split()[0]) / 1000
        lost = daemon.metric("leases_lost_total")
    yield Row(
        f"daemon, {tracks:,} open tracks, then silence",
        f"{peak_mb:.0f} MB at the peak; all closed after {closing_s:.0f} s; {lost:.0f} leases lost",
    )


def _measure(daemon: Daemon, play: Callable[[], None]) -> tuple[str, float]:
    """The shares of the entries committed in time, and the share of a core that it took."""
    before = committed(daemon)
    psutil.cpu_times_percent()
    share = share_of_a_core(daemon.process.pid, play)
    # A virtual machine's host may give its cores to others, and then every entry waits.
    stolen = getattr(psutil.cpu_times_percent(), "steal", 0)
    shares = "{:.1%} within 25 ms, {:.1%} within 100 ms".format(*in_time(daemon, before))
    return f"{shares}, as the host took {stolen:.1f}% of the time", share


def committed(daemon: Daemon) -> list[float]:
    """How many entries it has committed within 25 ms, within 100 ms, and in all."""
    buckets = {s.labels["le"]: s.value for s in daemon.samples("commit_latency_seconds_bucket")}
    return [buckets[bound] for bound in ("0.025", "0.1", "+Inf")]


def in_time(daemon: Daemon, before: list[float]) -> tuple[float, float]:
    """The shares committed within 25 ms and within 100 ms, since `committed` gave `before`."""
    quick, timely, entries = np.subtract(committed(daemon), before).tolist()
    return quick / entries, timely / entries


def crowd(seconds: float, with_boxes: bool = False) -> Points:
    """Boxes are larger towards the bottom of the picture, and each side jitters."""
    points = simulate_concourse(seconds, 1, fps=FPS, crowd=PEOPLE).points
    if not with_boxes:
        return points
    random = np.random.default_rng(0)
    width, height = (40 + points.y / 18) * random.normal([[0.4], [1]], 0.02, (2, len(points)))
    return replace(
        points, width=width, height=height, confidence=random.uniform(0.6, 1, len(points))
    )


def film(frames: int, cameras: int, with_boxes: bool = False) -> list[Fields]:
    """Enough entries for `feed` to give each camera that many frames."""
    return list(frame_entries(crowd((frames + cameras) / FPS, with_boxes)))


def feed(
    servers: Sequence[tuple[Client, list[Fields]]], cameras: Sequence[str], frames: range
) -> None:
    """Cameras take turns within a frame's time, each at another place in the film.

    Every server gets its own film, and they take turns at being first.
    """
    keys = [CameraKeys(camera).points for camera in cameras]
    turns = [(key, frame + place) for frame in frames for place, key in enumerate(keys)]
    queues = [
        (client, [Command(key, ("XADD", key, "*", *entries[at])) for key, at in turns])
        for client, entries in servers
    ]
    sent, started = 0, time.perf_counter()
    while sent < len(turns):
        due = int((time.perf_counter() - started) * FPS * len(cameras)) + 1
        for client, commands in queues:
            run_all(client, commands[sent:due])
        sent, queues = due, queues[::-1]
        time.sleep(0.005)  # any finer, and this loop would starve the server beside it


@contextmanager
def _open_page(daemon: Daemon, camera: str) -> Iterator[None]:
    """Ask what the page asks, as often. A browser here would take the cores being measured."""
    closed = threading.Event()

    def poll() -> None:
        for turn in count():
            rest = () if turn % _PAGE_REST_EVERY else ("cameras", "status", "counts", "changes")
            for name in ("live", *rest):
                status, body = daemon.get(f"/api/v1/{name}?camera={camera}")
                assert status == 200, body
            if closed.wait(_PAGE_LIVE_EVERY_S):
                return

    with ThreadPoolExecutor(1) as thread:
        page = thread.submit(poll)
        try:
            yield
        finally:
            closed.set()
        page.result()
