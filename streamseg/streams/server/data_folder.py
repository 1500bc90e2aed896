"""Making the embedded server's files fit to load, after a power cut or from a backup.

The append-only file is a folder of parts. Only the last is written to, so a crash harms only that.
"""

import logging
import mmap
import re
import shutil
import subprocess
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from streamseg.atomic import atomic_write
from streamseg.errors import StreamsegError

log = logging.getLogger(__name__)

_PARTS, _SINGLE_FILE = "appendonlydir", "appendonly.aof"
_XADD = re.compile(
    rb"\r\nXADD\r\n\$\d+\r\n([^\r]+)\r\n(?:[^\r]*\r\n){0,6}?\$\d+\r\n(\d{13})-", re.IGNORECASE
)
_SEARCHED_BYTES = 2**24  # for the time of the last write that is kept
_STREAMS_NAMED = 10


@contextmanager
def restoring_dump(folder: Path) -> Iterator[None]:
    """Have the server that starts within load `dump.rdb`, if that is all the data there is.

    It ignores that file, but takes the same bytes as an append-only file of the old, single kind.
    """
    dump, parts = folder / "dump.rdb", folder / _PARTS
    is_in_use = any(parts.glob("*")) or (folder / _SINGLE_FILE).exists()
    if not dump.exists():
        yield
    elif is_in_use:
        log.info("%s is not loaded: to go back to it, stop and move %s away", dump, parts)
        yield
    else:
        with dump.open("rb") as source, atomic_write(folder / _SINGLE_FILE) as copy:
            if not source.peek().startswith((b"REDIS", b"VALKEY")):
                raise StreamsegError(f"{dump} is not a Redis dump: replace it, or move it away")
            shutil.copyfileobj(source, copy)
        try:
            yield
        except StreamsegError as error:
            shutil.rmtree(parts, ignore_errors=True)  # which holds only that copy
            (folder / _SINGLE_FILE).unlink(missing_ok=True)
            raise StreamsegError(f"{dump} cannot be loaded, and {error}") from error
        log.info("restored the data in %s", dump)


def ends_badly(folder: Path) -> bool:
    """Whether the last write lacks its end. The server would take zeros there for its content."""
    if not (part := _last_part(folder)) or not (size := part.stat().st_size):
        return False
    with part.open("rb") as file:
        file.seek(max(0, size - 2))
        return file.read() != b"\r\n"


def repair(folder: Path, binary: Path) -> bool:
    """Cut the last part back to its last whole write, and log the loss. False if it was sound."""
    if not (part := _last_part(folder)) or _check(binary, part):
        return False
    kept = folder / f"{part.name}.damaged-{time.strftime('%Y%m%d-%H%M%S')}-{part.stat().st_size}"
    with part.open("rb") as source, atomic_write(kept) as copy:
        shutil.copyfileobj(source, copy)
    _check(binary, part, "--fix")
    if part.stat().st_size == kept.stat().st_size:
        kept.unlink()
        return False
    log.warning(
        "the append-only file was damaged, as by a power cut or a full disk, and was cut back to "
        "its last whole write: %s. The damaged file is kept as %s",
        _loss(kept, part.stat().st_size),
        kept,
    )
    return True


def _last_part(folder: Path) -> Path | None:
    parts = (folder / _PARTS).glob(f"{_SINGLE_FILE}.*.incr.aof")
    return max(parts, key=lambda part: (len(part.name), part.name), default=None)


def _check(binary: Path, part: Path, *flags: str) -> bool:
    """Valkey's own checker, which is the server under another name. `--fix` asks for a yes."""
    command = ["valkey-check-aof", *flags, str(part)]
    return not subprocess.run(
        command, executable=binary, input=b"y\n", capture_output=True
    ).returncode


def _loss(damaged: Path, sound_bytes: int) -> str:
    with damaged.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        sound = _XADD.findall(data, max(0, sound_bytes - _SEARCHED_BYTES), sound_bytes)
        lost = Counter(
            found[1].decode(errors="replace") for found in _XADD.finditer(data, sound_bytes)
        )
        words = f"{len(data) - sound_bytes:,} bytes were dropped"
    if sound:
        last = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(int(sound[-1][1]) / 1000))
        words += f", and whatever came after the entry of {last} UTC is lost"
    if lost:
        named = (f"{count:,} of {key}" for key, count in lost.most_common(_STREAMS_NAMED))
        words += f"; among the entries dropped are {', '.join(named)}"
    return words
