"""A command's words as the bytes that Redis reads: by hiredis, unless the client lacks it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

_LONG_BYTES = 2**16


def pack_in_parts(words: Sequence[bytes | memoryview | str | int]) -> Iterator[bytes | memoryview]:
    """Long words are not copied. hiredis would copy them three times."""
    pieces: list[bytes | memoryview] = [b"*%d" % len(words)]
    for word in words:
        data = word if isinstance(word, (bytes, memoryview)) else str(word).encode()
        pieces += b"\r\n$%d\r\n" % len(data), data
        if len(data) >= _LONG_BYTES:
            yield from (b"".join(pieces[:-1]), data)
            pieces = []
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
