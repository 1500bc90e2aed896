"""Processes that need the same kernel take turns: one compiles it, and the rest find it cached."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from streamseg.processes import try_lock

LONGEST_WAIT_S = 30.0  # the one whose turn it is may have been frozen


@contextmanager
def turn_at(source_path: str) -> Iterator[None]:
    """The lock is on the source, which need not be writable. Without one, nobody waits."""
    with ExitStack() as cleanup:
        if sys.platform != "win32":
            with suppress(OSError):
                source = cleanup.enter_context(Path(source_path).open("rb"))
                deadline = time.monotonic() + LONGEST_WAIT_S
                while not try_lock(source) and time.monotonic() < deadline:
                    time.sleep(0.02)
        yield
