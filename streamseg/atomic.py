"""Writing a file so that no reader ever sees half of it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from streamseg.errors import StreamsegError


@contextmanager
def atomic_write(path: Path, private: bool = False) -> Iterator[BinaryIO]:
    """Yield a file that replaces `path` when the block ends without an error.

    A `private` one can be read by its owner alone.
    """
    try:
        if path.exists() and not path.is_file():  # a pipe or device must not be renamed over
            with path.open("wb") as file:
                yield file
        else:
            with _replacing(path.resolve(), private) as file:
                yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise StreamsegError(f"cannot write {path}: {error.strerror or error}") from error


@contextmanager
def _replacing(path: Path, private: bool) -> Iterator[BinaryIO]:
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.touch(0o600 if private else 0o666)
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
