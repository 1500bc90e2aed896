"""Finding the files that the user means, and getting their bytes."""

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from streamseg.errors import StreamsegError
from streamseg.files.sizes import check_bytes, read_whole, unpack
from streamseg.files.text import clean_text
from streamseg.files.wording import counted, listed

STANDARD_INPUT = Path("-")

_PACKED_SUFFIXES = (".gz", ".bz2", ".xz")
_TRACK_SUFFIXES = (
    ".csv", ".tsv", ".txt", ".dat", ".json", ".jsonl", ".ndjson", ".parquet", ".ottrk"
)  # fmt: skip


@dataclass(frozen=True)
class Source:
    path: Path
    in_folder: bool = False  # found by searching a folder, and not named by the user

    @property
    def name(self) -> str:
        return "standard input" if self.path == STANDARD_INPUT else str(self.path)

    @property
    def stem(self) -> str:
        return "stdin" if self.path == STANDARD_INPUT else _unpacked_name(self.path).stem

    def read(self) -> bytes:
        """The content, unpacked."""
        try:
            if self.path == STANDARD_INPUT or not self.path.is_file():
                return unpack(self._piped)
            check_bytes(self.path.stat().st_size)
            return unpack(self.path.read_bytes())
        except OSError as error:
            raise StreamsegError(f"cannot read it: {error.strerror or error}") from error

    @cached_property
    def _piped(self) -> bytes:
        """A pipe gives its content only once."""
        if self.path != STANDARD_INPUT:
            with self.path.open("rb") as pipe:
                return read_whole(pipe)
        if sys.stdin is None or sys.stdin.isatty():
            raise StreamsegError("nothing is piped in; pipe a file to the command, or name one")
        return read_whole(sys.stdin.buffer)

    def peek(self, encoding: str | None) -> bytes:
        """A file's clean text, or nothing if it has none: `read` will say why."""
        try:
            return clean_text(self.read(), encoding, [])
        except StreamsegError:
            return b""


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Put a file's name before any error raised while it is read."""
    try:
        yield
    except StreamsegError as error:
        error.args = (f"{name}: {error}",)
        raise


def find_sources(paths: Sequence[Path | str], notes: list[str]) -> list[Source]:
    """Each file once, in the order given, with a folder's files in the order of their names."""
    found: dict[Path, Source] = {}
    for path in map(Path, paths):
        try:
            for file in _in_folder(path, notes) if path.is_dir() else [path]:
                found.setdefault(file.resolve(), Source(file, in_folder=file != path))
        except (OSError, RuntimeError) as error:  # RuntimeError: a loop of links
            raise StreamsegError(f"{path}: cannot read it: {error}") from error
    if not found:
        raise StreamsegError("no track files were given")
    return list(found.values())


def _in_folder(folder: Path, notes: list[str]) -> list[Path]:
    files = [
        path
        for path in sorted(folder.rglob("*"), key=_natural_order)
        if path.is_file()
        and not any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
    ]
    tracks = [path for path in files if _holds_tracks(path)]
    if not tracks:
        raise StreamsegError(
            f"{folder}: the folder has no file ending in {', '.join(_TRACK_SUFFIXES)};"
            " name the files themselves"
        )
    if others := [path.name for path in files if not _holds_tracks(path)]:
        left_out = counted(len(others), "other file")
        notes.append(f"{folder}: left out {left_out} ({listed(others, most=3)})")
    return tracks


def _holds_tracks(path: Path) -> bool:
    name = _unpacked_name(path).name.lower()
    return name.endswith(_TRACK_SUFFIXES) and not name.startswith(("readme", "licen"))


def _unpacked_name(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in _PACKED_SUFFIXES else path


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path))
