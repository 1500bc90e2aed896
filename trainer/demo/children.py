"""The demo runs the very commands that a user would, each in a process of its own."""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from streamseg.errors import StreamsegError
from streamseg.processes import end_with_parent

# The user's other settings are meant for their own daemon, and would misdirect this one.
_SETTINGS_KEPT = (
    "STREAMSEG_LISTEN",
    "STREAMSEG_TOKEN",
    "STREAMSEG_EDIT_TOKEN",
    "STREAMSEG_ALLOW_ANONYMOUS",
)


class Child:
    """`streamseg ARGUMENTS...`, which logs to a file in `folder` and is ended by `cleanup`."""

    def __init__(self, arguments: list[str], folder: Path, cleanup: ExitStack) -> None:
        self._name = arguments[0]
        log = folder / f"{self._name}.log"
        with log.open("wb") as file:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "streamseg", *arguments],
                env={
                    name: value
                    for name, value in os.environ.items()
                    if not name.startswith("STREAMSEG_") or name in _SETTINGS_KEPT
                },
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=file,
                start_new_session=True,  # Ctrl-C goes to the demo alone, which ends things in order
            )
        end_with_parent(self._process, cleanup)
        cleanup.callback(self._process.kill)  # its work is thrown away, so it need not stop cleanly
        self._log = cleanup.enter_context(log.open(errors="replace"))
        self._last_line = ""

    def new_lines(self) -> list[str]:
        lines = self._log.read().strip().splitlines()
        self._last_line = lines[-1] if lines else self._last_line
        return lines

    def finished(self) -> bool:
        """Raises the child's own complaint if it has failed."""
        if status := self._process.poll():
            self.new_lines()
            if self._last_line.startswith("streamseg: "):
                raise StreamsegError(self._last_line.removeprefix("streamseg: "))
            raise StreamsegError(
                f"`streamseg {self._name}` ended with status {status}, after: {self._last_line}"
            )
        return status is not None
