"""One side of a comparison: an installation's worker, with a server and cores of its own.

It is seen only through its command line, public streams and metrics, so any release will do.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from benchmarks.speed.installation import Installation
from benchmarks.speed.workbench import Workbench, pin
from streamseg.streams.server.connection import connect
from streamseg.streams.server.embedded import free_port
from tests.support.daemons import Daemon


class Side(Daemon):
    """Its kernels are cached in `folder`, which starts empty, so only its first start is cold."""

    def __init__(self, installation: Installation, folder: Path) -> None:
        self._installation, self._cache, self._log = installation, folder, folder / "worker.log"

    @contextmanager
    def server(self, bench: Workbench, cores: Sequence[int]) -> Iterator[None]:
        """A fresh server. It and the worker will share those cores."""
        with bench.server() as server, connect(server.url, timeout_s=60) as self.client:
            self._url, self.cores = server.url, cores
            self._server_pid = self.client.info("server")["process_id"]
            yield

    def move_to(self, cores: Sequence[int]) -> None:
        """The last of `cores` is the worker's, and the server's too if alone."""
        self.cores = cores
        pin(self._server_pid, cores[:-1] or cores)
        pin(self.process.pid, cores[-1:])

    def start(self, model: Path, cameras: Sequence[str]) -> "Side":
        self.port = free_port()
        command = ["run", f"--listen=127.0.0.1:{self.port}", f"--redis={self._url}"]
        command += [f"--model={model}", *(f"--camera={camera}" for camera in cameras)]
        with self._log.open("w") as log:
            self.process = self._installation.start(
                *command, cache=self._cache, stdout=log, stderr=log
            )
        self.move_to(self.cores)
        return self

    def has_written(self, key: str) -> bool:
        assert self.process.poll() is None, self.log
        return bool(self.client.xlen(key))

    def cpu_s(self) -> float:
        times = self.process.cpu_times()
        return times.user + times.system
