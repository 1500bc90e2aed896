"""What the parts share: tracks, models, a running daemon and ways to time things."""

import os
import statistics
import sys
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import mkdtemp
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.speed.installation import THIS, Installation
from streamseg.errors import StreamsegError
from streamseg.files.read import read_tracks
from streamseg.files.write import write_points
from streamseg.streams.server.connection import Client, connect
from streamseg.streams.server.embedded import EmbeddedServer
from streamseg.streams.store.status import read_status
from streamseg.tracks.points import Points
from streamseg_trainer.simulation.concourse import simulate_concourse
from tests.support.daemons import Daemon
from tests.support.servers import wait_for

AGENTS = 20
REPEATS = 3


class Row(NamedTuple):
    work: str
    streamseg: str
    beside: str = ""
    ratio: str = ""


class Training(NamedTuple):
    model: Path
    seconds: float
    peak_mb: float


@dataclass
class Workbench:
    folder: Path
    tracks: Points
    scale: float
    beside: str  # a git revision, or the path of another installation's Python
    trainer: Installation = THIS

    @classmethod
    def of(cls, folder: Path, path: Path | None, scale: float, beside: str) -> "Workbench":
        if path is None:  # as large and as sparse as the training tracks of Grand Central
            tracks = simulate_concourse(3100 * max(scale, 0.05), fps=1.25, crowd=60).points
        else:
            tracks = read_tracks([path]).points
        return cls(folder, tracks, scale, beside)

    def scaled(self, amount: int, least: int = 1) -> int:
        return max(least, round(amount * self.scale))

    @cached_property
    def model(self) -> Path:
        return self._train(self.tracks, AGENTS).model

    @cached_property
    def concourse_model(self) -> Path:
        """For simulated crowds at 10 frames a second."""
        points = simulate_concourse(self.scaled(600, 150), fps=10).points
        return self._train(points, AGENTS).model

    def warm_train(self, points: Points, agents: int = AGENTS) -> Training:
        """Time the whole of `streamseg train` on a CSV file, with its kernels already compiled."""
        assert self.model.exists()  # making it has filled the kernels' cache
        return self._train(points, agents)

    def _train(self, points: Points, agents: int) -> Training:
        folder = Path(mkdtemp(dir=self.folder))
        tracks, model, log = folder / "tracks.csv", folder / "model.json", folder / "log"
        write_points(points, tracks)
        command = "train", tracks, "-o", model, "--agents", agents
        peak_bytes, started = 0, time.perf_counter()
        with (
            log.open("w") as file,
            self.trainer.start(*command, stdout=file, stderr=file) as process,
        ):
            while process.poll() is None:
                with suppress(psutil.NoSuchProcess):  # it has just ended
                    peak_bytes = max(peak_bytes, process.memory_info().rss)
                time.sleep(0.01)
        if process.returncode:
            raise StreamsegError(f"training failed: {log.read_text()[-500:]}")
        return Training(model, time.perf_counter() - started, peak_bytes / 1e6)

    @contextmanager
    def server(self) -> Iterator[EmbeddedServer]:
        with EmbeddedServer(0, Path(mkdtemp(dir=self.folder))) as server:
            yield server

    @contextmanager
    def running(self, model: Path, cameras: Sequence[str]) -> Iterator[tuple[Daemon, Client]]:
        """A daemon that is ready and owns the cameras, and a client of its server."""
        chosen = [f"--camera={camera}" for camera in cameras]
        with (
            self.server() as server,
            connect(server.url, timeout_s=60) as client,
            Daemon(self.folder, "--redis", server.url, "--model", model, *chosen) as daemon,
        ):
            daemon.wait_until_ready()
            wait_for(lambda: all(status["owner"] for status in read_status(client, cameras)))
            with core_of_its_own(daemon.process.pid, client):
                yield daemon, client


def repeated(points: Points, rows: int) -> Points:
    """That many rows of the tracks played again and again, with new ids each time."""
    laps = np.arange(-(-rows // len(points)))[:, np.newaxis]
    lap_s = np.ceil(points.t[-1] - points.t[0] + 1)
    return Points(
        [str(number) for number in range(len(laps) * len(points.ids))],
        (points.track + laps * len(points.ids)).ravel(),
        (points.t + laps * lap_s).ravel(),
        np.tile(points.x, len(laps)),
        np.tile(points.y, len(laps)),
    ).take(slice(rows))


def seconds_of(work: Callable[[], object], repeats: int = REPEATS) -> float:
    """The median of a few runs."""
    durations = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        durations.append(time.perf_counter() - started)
    return statistics.median(durations)


def share_of_a_core(pid: int, during: Callable[[], object]) -> float:
    process = psutil.Process(pid)
    process.cpu_percent()
    during()
    return process.cpu_percent() / 100


def rate(points_a_second: float) -> str:
    return f"{float(f'{points_a_second:.3g}'):,.0f} points/s"


@contextmanager
def core_of_its_own(pid: int, client: Client) -> Iterator[None]:
    """Hold a process to one core, and keep the client's server and this process off it."""
    if sys.platform != "linux" or len(cores := os.sched_getaffinity(0)) == 1:
        yield
        return
    for process in (pid, client.info("server")["process_id"], os.getpid()):
        pin(process, {max(cores)} if process == pid else cores - {max(cores)})
    try:
        yield
    finally:
        pin(os.getpid(), cores)


def pin(pid: int, cores: Collection[int]) -> None:
    """Hold a process to those cores, where the system allows it."""
    if sys.platform != "linux":
        return
    for thread in psutil.Process(pid).threads():
        with suppress(ProcessLookupError):  # it has just ended
            os.sched_setaffinity(thread.id, cores)
