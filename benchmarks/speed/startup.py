"""How soon the command answers and the daemon is ready, and what an idle daemon costs."""

import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from subprocess import DEVNULL, PIPE
from tempfile import mkdtemp

from benchmarks.speed.daemon import frame_entries, seconds_to_consume, stage
from benchmarks.speed.installation import THIS
from benchmarks.speed.workbench import (
    REPEATS,
    Row,
    Workbench,
    repeated,
    seconds_of,
    share_of_a_core,
)
from tests.support.commands import streamseg
from tests.support.daemons import Daemon


def start_and_idle(bench: Workbench) -> Iterator[Row]:
    help_s = seconds_of(lambda: streamseg("--help"), repeats=7)
    yield _beside_python("`streamseg --help`", help_s, "typer")
    ready_s = statistics.median([_ready_seconds(bench) for _ in range(1 + REPEATS)][1:])
    yield _beside_python("daemon ready, warm", ready_s, "numba, redis")
    for cameras in (1, bench.scaled(100, 2)):
        work = "daemon idle, 1 camera" if cameras == 1 else f"daemon idle, {cameras} cameras"
        yield Row(work, f"{_idle_share(bench, cameras):.1%} of a core")


def _beside_python(work: str, seconds: float, modules: str) -> Row:
    command = [sys.executable, "-c", f"import {modules}"]
    floor_s = seconds_of(lambda: subprocess.run(command, check=True))
    beside = f"`import {modules}`: {floor_s:.2f} s"
    return Row(work, f"{seconds:.2f} s", beside, f"{seconds / floor_s:.1f} times the time")


def _ready_seconds(bench: Workbench) -> float:
    with bench.server() as server:
        arguments = ("--redis", server.url, "--model", bench.model, "--camera", "hall")
        with Daemon(bench.folder, *arguments) as daemon:
            return seconds_of(daemon.wait_until_ready, repeats=1)


def _idle_share(bench: Workbench, count: int) -> float:
    """The cameras have had input and fallen silent, so their counts are still draining."""
    cameras = [f"camera{number}" for number in range(count)]
    points = repeated(bench.tracks, 5000)
    with bench.running(bench.model, cameras) as (daemon, client):
        stage(client, frame_entries(points))
        seconds_to_consume(client, cameras, len(points))
        time.sleep(bench.scaled(15))
        return share_of_a_core(daemon.process.pid, lambda: time.sleep(bench.scaled(10)))


def cold_demo(bench: Workbench) -> Iterator[Row]:
    seconds = statistics.median(_cold_demo_seconds(bench) for _ in range(REPEATS))
    yield Row("cold demo, to its first output", f"{seconds:.1f} s")


def _cold_demo_seconds(bench: Workbench) -> float:
    command, cache = ("demo", "--seconds", 3), Path(mkdtemp(dir=bench.folder))
    started = time.perf_counter()
    with THIS.start(*command, cache=cache, stdout=PIPE, stderr=DEVNULL, text=True) as demo:
        moments = [time.perf_counter() for line in demo.stdout if " segment " in line]
    return moments[0] - started
