"""`learn` or `notify` as the daemon's child, which can neither hold up the worker nor end it."""

import logging
import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import Self

from streamseg.daemon.timers import Timer
from streamseg.processes import end_with_parent

log = logging.getLogger(__name__)

_RESTART_EVERY_S = 10.0
_PATIENCE_S = 2.0  # it has nothing to save


class ChildProcess:
    def __init__(self, name: str, arguments: Sequence[str], redis_url: str) -> None:
        self._name = name  # for the log
        self._command = [sys.executable, "-P", "-m", "streamseg", *arguments]
        self._environment = os.environ | {"STREAMSEG_REDIS": redis_url}  # not for `ps` to show
        self._process: subprocess.Popen[bytes] | None = None
        self._cleanup, self._timer = ExitStack(), Timer()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._process:
            self._process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_PATIENCE_S)
            self._process.kill()
        self._cleanup.close()

    def ensure_running(self) -> None:
        if not self._timer.due:
            return
        self._timer.set(_RESTART_EVERY_S)
        if self._process:
            if self._process.poll() is None:
                return
            status = self._process.poll()
            log.warning("%s ended with status %d: starting it again", self._name, status)
        self._cleanup.close()
        self._process = subprocess.Popen(
            self._command,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C goes to the daemon alone, which ends things in order
        )
        end_with_parent(self._process, self._cleanup)
