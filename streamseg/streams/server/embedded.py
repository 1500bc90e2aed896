"""A private Valkey server on loopback, for running with no Redis installed."""

import os
import re
import socket
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from streamseg.errors import StreamsegError
from streamseg.processes import end_with_parent, try_lock
from streamseg.streams.server.connection import REDIS_ERRORS, embedded_port, open_client
from streamseg.streams.server.data_folder import ends_badly, repair, restoring_dump
from streamseg.streams.server.valkey_binary import valkey_binary

_START_TIMEOUT_S = 300  # loading a large append-only file takes a while
_SETTINGS = {
    "bind": "127.0.0.1",
    "appendonly": "yes",
    "aof-load-truncated": "no",  # it would cut the file in silence, and keep no copy
    "auto-aof-rewrite-min-size": "512mb",  # at 64mb, many cameras keep it rewriting and stalling
    "save": "",
    "logfile": "valkey.log",
}


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def default_folder(port: int) -> Path:
    home = os.environ.get("XDG_STATE_HOME") or Path("~/.local/state").expanduser()
    return Path(home) / "streamseg" / f"valkey-{port}"


class EmbeddedServer:
    """Runs for the length of a `with` block, and stops even if this process is killed.

    Port 0 picks a free one. If another process already runs the server of this folder and
    port, that one is shared, and `ensure_running` takes over once it has gone.
    """

    def __init__(self, port: int | None = None, folder: Path | None = None) -> None:
        self.port = embedded_port() if port is None else port or free_port()
        self.folder = folder or default_folder(self.port)
        self.url = f"redis://127.0.0.1:{self.port}"
        self._server: subprocess.Popen[bytes] | None = None
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        self.ensure_running()
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def ensure_running(self) -> None:
        if self._server and self._server.poll() is None:
            return
        self._cleanup.close()
        try:
            with ExitStack() as cleanup:
                self._start_or_share(cleanup)
                self._cleanup = cleanup.pop_all()
        except OSError as error:
            raise StreamsegError(
                f"cannot run the embedded server in {self.folder} ({error.strerror}): "
                "give a writable --data-dir, or --redis URL"
            ) from error

    def _start_or_share(self, cleanup: ExitStack) -> None:
        binary = valkey_binary()
        self.folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        owner = cleanup.enter_context((self.folder / "owner.lock").open("a+"))
        while not try_lock(owner):
            owner.seek(0)
            if (port := owner.read()) not in ("", str(self.port)):
                raise StreamsegError(
                    f"{self.folder} is in use by the server on port {port}: give another --data-dir"
                )
            if self._answers():
                return
            time.sleep(0.05)
        owner.truncate(0)
        print(self.port, end="", file=owner, flush=True)

        # The server inherits this lock, so a killed parent's server is waited for as it stops.
        with (self.folder / "server.lock").open("a") as running:
            while not try_lock(running):
                time.sleep(0.02)
            self._check_port()
            self._load(binary, running.fileno(), cleanup)

    def _load(self, binary: Path, lock: int, cleanup: ExitStack) -> None:
        with restoring_dump(self.folder):
            if ends_badly(self.folder):
                repair(self.folder, binary)
            while not self._spawn(binary, lock, cleanup):
                if not repair(self.folder, binary):
                    raise StreamsegError(f"the embedded server did not start: {self._last_words()}")

    def _spawn(self, binary: Path, lock: int, cleanup: ExitStack) -> bool:
        """False if the server exits before it answers."""
        settings = _SETTINGS | {"port": str(self.port)}
        (self.folder / "valkey.log").unlink(missing_ok=True)
        # In a session of its own, Ctrl-C leaves it up for the worker's last commit.
        self._server = server = subprocess.Popen(
            [binary, *(word for name, value in settings.items() for word in (f"--{name}", value))],
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[lock],
            start_new_session=True,
        )
        end_with_parent(server, cleanup)

        deadline = time.monotonic() + _START_TIMEOUT_S
        while not self._answers():
            if server.poll() is not None:
                return False
            if time.monotonic() > deadline:
                raise StreamsegError(
                    f"the embedded server did not start: see {self.folder / 'valkey.log'}"
                )
            time.sleep(0.01)
        return True

    def _last_words(self) -> str:
        """The last complaint in its log, less the advice to run a tool that pip does not bring."""
        log = self.folder / "valkey.log"
        text = log.read_text(errors="replace") if log.exists() else ""
        *_, complaint = "it gave no reason", *re.findall(r" # (?!WARNING)(.*)", text)
        cause = re.split(r"[.:] (?:[Mm]ake a backup|You can)", complaint)[0].rstrip(".")
        return f"{cause}; see {log}, and if the data is damaged, restore a backup"

    def _check_port(self) -> None:
        with socket.socket() as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind(("127.0.0.1", self.port))
            except OSError as error:
                raise StreamsegError(
                    f"the embedded server cannot have port {self.port} ({error.strerror}): "
                    "set STREAMSEG_EMBEDDED_PORT, or give --redis URL"
                ) from error

    def _answers(self) -> bool:
        try:
            with open_client(self.url) as client:
                return bool(client.ping())
        except REDIS_ERRORS:
            return False
