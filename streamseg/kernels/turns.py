"""Processes that need the same kernel take turns: one compiles it, and the rest find it cached."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

LONGEST_WAIT_S = 30.0  # the one whose turn it is may have been frozen


@contextmanager
def turn_at(source_path: str) -> Iterator[None]:
    """The lock is on the source, which need not be writable. Without one, nobody waits."""
    with ExitStack() as cleanup:
        if sys.platform != "win32":
            with suppress(OSError):
                _lock(cleanup.enter_context(Path(source_path).open("rb")).fileno())
        yield


def _lock(file: int) -> None:
    import fcntl

    deadline = time.monotonic() + LONGEST_WAIT_S
    while time.monotonic() < deadline:
        with suppress(BlockingIOError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return
        time.sleep(0.02)
