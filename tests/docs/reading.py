"""Doing what a page of the manual says, block by block, and checking what it shows."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

from streamseg.streams.server.embedded import free_port
from tests.support.needs import ROOT
from tests.support.servers import wait_for


def blocks_of(page):
    """Each one's language and text."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(r"^```(\w*)\n(.*?)^```", text, re.M | re.S)


def shell(script, folder, check=True, **env):
    options = {"cwd": folder, "env": os.environ | env, "capture_output": True, "text": True}
    result = subprocess.run(["bash", "-ec", script], **options)
    assert not check or result.returncode == 0, result.stderr
    return result


def as_installed(folder, monkeypatch):
    """A folder as a reader has it after installing, with ports of its own."""
    scripts = Path(sys.executable).parent
    (folder / ".venv").symlink_to(scripts.parent)
    monkeypatch.setenv("PATH", f"{scripts}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("STREAMSEG_EMBEDDED_PORT", str(free_port()))
    monkeypatch.setenv("STREAMSEG_LISTEN", f"127.0.0.1:{free_port()}")
    monkeypatch.setenv("STREAMSEG_SILENCE", "2")  # to wait less for the last people
    monkeypatch.delenv("STREAMSEG_REDIS", raising=False)
    return folder


class Reader:
    """`streamseg run` gets a terminal of its own. What follows a command must be in its output."""

    def __init__(self, folder):
        self._folder, self._log, self._daemon = folder, folder / "daemon.log", None

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        if self._daemon:
            self._daemon.send_signal(signal.SIGKILL if kind else signal.SIGINT)
            assert self._daemon.wait(60) == 0 or kind
            assert "Traceback" not in self._log.read_text()

    def follow(self, blocks):
        for (language, script), (after, shown) in zip(
            blocks, [*blocks[1:], ("sh", "")], strict=True
        ):
            if language == "sh" and script.startswith("streamseg run"):
                self._start(script)
            elif language == "sh":
                self._run(script, "" if after in ("sh", "python") else shown)

    def _start(self, script):
        with self._log.open("w") as log:
            command = ["bash", "-c", f"exec {script}"]
            self._daemon = subprocess.Popen(command, cwd=self._folder, stderr=log)
        wait_for(lambda: "worker" in self._log.read_text() or self._daemon.poll() is not None)

    def _run(self, script, shown):
        """An export alone is repeated, as the pages say, until the daemon has caught up."""
        script = re.sub(r"--speed \d+", "--speed max", script)  # nobody is watching
        deadline = time.monotonic() + 200 * script.startswith("streamseg export")
        while True:
            result = shell(script, self._folder, check=time.monotonic() > deadline)
            if not (missing := _lines(shown) - _lines(result.stdout)):
                return
            assert time.monotonic() < deadline, f"{missing} is not in {result.stdout}"
            time.sleep(1)


def _lines(text):
    """Without the dates of a video that has none, which gets the day of the test."""
    return {re.sub(r"^20(?!25)\S*?,\S*?,", "", line) for line in text.splitlines()}
