"""A command's words as the bytes that Redis reads: by hiredis, unless the client lacks it."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import accumulate

_PART_BYTES = 2**18
_BINARY = bytes, memoryview
_header = lru_cache(4096)(b"\r\n$%d\r\n".__mod__)


def pack_in_parts(words: Sequence[bytes | memoryview | str | int]) -> Iterator[bytes]:
    """For long words this is quicker than hiredis, which copies them three times."""
    data = [word if isinstance(word, _BINARY) else str(word).encode() for word in words]
    sizes = list(map(len, data))
    pieces: list[bytes | memoryview] = [b"\r\n"] * (2 * len(data) + 2)
    pieces[0], pieces[1:-1:2], pieces[2::2] = b"*%d" % len(data), map(_header, sizes), data
    ends, start = [0, *accumulate(sizes)], 0
    while (stop := bisect_left(ends, ends[start] + _PART_BYTES)) < len(data):
        yield b"".join(pieces[2 * start : 2 * stop])
        start = stop
    yield b"".join(pieces[2 * start :])


def pack_in_python(words: Sequence[bytes | memoryview | str | int]) -> bytes:
    return b"".join(pack_in_parts(words))


pack: Callable[..., bytes]  # hiredis' stub takes only one word
try:
    from hiredis import pack_command
except ImportError:
    pack = pack_in_python
else:
    pack = pack_command
