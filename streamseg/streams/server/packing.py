"""A command's words as the bytes that Redis reads."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

_PART_BYTES = 2**19
_FEW_WORDS = 100


def pack(words: Sequence[bytes | memoryview | str | int]) -> bytes:
    """hiredis is quicker for each word, but it copies their bytes three times."""
    return _pack_few(words) if len(words) <= _FEW_WORDS else pack_in_python(words)


def pack_in_python(words: Sequence[bytes | memoryview | str | int]) -> bytes:
    data = [word if isinstance(word, (bytes, memoryview)) else str(word).encode() for word in words]
    pieces: list[bytes | memoryview] = [b"*%d" % len(words), *data, *data, b"\r\n"]
    pieces[1:-1:2], pieces[2::2] = [b"\r\n$%d\r\n" % len(word) for word in data], data
    return b"".join(pieces)


def pack_in_parts(words: Sequence[bytes | memoryview | str | int]) -> Iterator[bytes]:
    """For a command that is too large to copy whole."""
    part = bytearray(b"*%d\r\n" % len(words))
    for word in words:
        part += pack_in_python([word])[len(b"*1\r\n") :]
        if len(part) >= _PART_BYTES:
            yield bytes(part)
            part.clear()
    yield bytes(part)


_pack_few: Callable[..., bytes]  # hiredis' stub takes only one word
try:
    from hiredis import pack_command
except ImportError:  # the client does without it
    _pack_few = pack_in_python
else:
    _pack_few = pack_command
