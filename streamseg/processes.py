"""Getting on with other processes: children that do not outlive this one, and locks."""

import subprocess
from contextlib import ExitStack
from typing import IO, Any


def end_with_parent(child: "subprocess.Popen[Any]", cleanup: ExitStack) -> None:
    """Send `child` SIGTERM, and wait for it, when `cleanup` closes; or when this process dies."""
    cleanup.callback(child.wait)
    cleanup.callback(child.terminate)
    # However this process ends, the pipe closes, and the shell goes on to its second command.
    watchdog = subprocess.Popen(
        ["/bin/sh", "-c", f"read _; kill {child.pid}"],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    cleanup.enter_context(watchdog)
    cleanup.callback(watchdog.kill)


def try_lock(file: IO[Any]) -> bool:
    """The lock is held until the file is closed."""
    import fcntl  # absent on Windows, where the rest of the daemon still runs

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
