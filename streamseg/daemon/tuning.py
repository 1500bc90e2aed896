"""Settings of the interpreter, BLAS and the allocator that suit a worker."""

import ctypes
import gc
import platform
import sys

from threadpoolctl import threadpool_limits

_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def tune_process() -> None:
    threadpool_limits(1, "blas")  # its threads spin, and on one core the worker waits behind them
    gc.freeze()  # a full collection of all that the imports made would stall every camera
    gc.set_threshold(250_000)  # more than a round of a backlog makes, none of it in a cycle
    sys.setswitchinterval(0.0005)  # the HTTP thread must hand back quickly after each of our reads


def return_free_memory() -> None:
    """Left alone, glibc keeps the room of outgrown arrays and old snapshots."""
    if _GLIBC:
        _GLIBC.malloc_trim(0)
