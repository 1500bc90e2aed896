"""A command's words as the bytes that Redis reads: by hiredis, unless the client lacks it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

_PART_BYTES = 2**19


def pack_in_parts(words: Sequence[bytes | memoryview | str | int]) -> Iterator[bytes]:
    """For long words this is quicker than hiredis, which copies them three times."""
    pieces: list[bytes | memoryview] = [b"*%d" % len(words)]
    size = 0
    for word in words:
        data = word if isinstance(word, (bytes, memoryview)) else str(word).encode()
        pieces += b"\r\n$%d\r\n" % len(data), data
        size += len(data)
        if size >= _PART_BYTES:
            yield b"".join(pieces)
            pieces, size = [], 0
    yield b"".join([*pieces, b"\r\n"])


def pack_in_python(words: Sequence[bytes | memoryview | str | int]) -> bytes:
    return b"".join(pack_in_parts(words))


pack: Callable[..., bytes]  # hiredis' stub takes only one word
try:
    from hiredis import pack_command
except ImportError:
    pack = pack_in_python
else:
    pack = pack_command
