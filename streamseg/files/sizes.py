"""Unpacking files, and refusing those that would not fit in memory once they are read."""

import bz2
import gzip
import io
import lzma
import math
import os
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO

from streamseg.errors import StreamsegError

# Tracks shrink to between a third and a fiftieth. Only a small file may do far better.
MOST_EXPANSION = 200
ANY_EXPANSION_BYTES = 16 * 2**20
# What reading takes at its peak, by benchmarks/loading.py.
_MEMORY_A_BYTE = 10
_MEMORY_A_ROW = 250

_OPENERS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_BLOCK_BYTES = 2**20


def read_whole(file: BinaryIO) -> bytes:
    """All of a file or a pipe, which may never end."""
    blocks, size = [], 0
    while block := file.read(_BLOCK_BYTES):
        check_bytes(size := size + len(block))
        blocks.append(block)
    return b"".join(blocks)


def unpack(data: bytes) -> bytes:
    """The content of gzip, bzip2 or xz data. Anything else comes back as it is."""
    opener = next((opener for magic, opener in _OPENERS.items() if data.startswith(magic)), None)
    if opener is None:
        return data
    try:
        # It is measured first, so that refusing it takes no memory.
        with opener(io.BytesIO(data)) as file:
            _measure(file, packed_size=len(data))
            file.seek(0)
            return file.read()
    except (EOFError, OSError, ValueError, lzma.LZMAError, zlib.error) as error:
        message = f"the compressed data is damaged ({error}); get the file again"
        raise StreamsegError(message) from error


def check_bytes(size: int) -> None:
    if size * _MEMORY_A_BYTE > memory_bytes():
        raise _too_large(f"{memory_bytes() / _MEMORY_A_BYTE / 2**20:,.0f} MB")


def check_rows(count: int) -> None:
    if count * _MEMORY_A_ROW > memory_bytes():
        raise _too_large(f"{memory_bytes() // _MEMORY_A_ROW:,.0f} rows")


@cache
def memory_bytes() -> float:
    """The least of the machine's memory, the container's and the process's, where it is known."""
    limits = [math.inf]
    if os.name == "posix":
        import resource

        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        # These also count what is reserved and never used, which can be most of it.
        kinds = resource.RLIMIT_AS, resource.RLIMIT_DATA
        limits += [resource.getrlimit(kind)[0] / 4 for kind in kinds]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # "max" is no limit
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)


def _measure(file: io.BufferedIOBase, packed_size: int) -> None:
    size = 0
    while block := file.read(_BLOCK_BYTES):
        size += len(block)
        if size > max(ANY_EXPANSION_BYTES, MOST_EXPANSION * packed_size):
            raise StreamsegError(
                f"it unpacks to over {MOST_EXPANSION} times its size, which tracks do not;"
                " if it does hold tracks, unpack it first"
            )
        check_bytes(size)


def _too_large(most: str) -> StreamsegError:
    return StreamsegError(
        f"it holds over {most}, the most that there is memory to read;"
        " split it, and read one part at a time"
    )
