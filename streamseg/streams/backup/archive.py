"""A backup's file: a zip archive with `manifest.json`, and a member for each key of each camera.

A member is a run of msgpack lists, each a *page* of its key. A hash's page has fields and values in
turn, a sorted set's has scores and members, a list's has items, and a stream's has entries as
`[id, [field, value, ...]]`. Nothing in it depends on a server's own formats.
"""

import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import msgpack
import msgspec

from streamseg.errors import StreamsegError
from streamseg.streams.store.outputs import OUTPUT_STREAMS

BACKUP_VERSION = 1
MANIFEST = "manifest.json"

Page = list[Any]
Kind = Literal["hash", "sorted set", "list", "stream"]

# By what follows the camera's name. Its other keys last only while a process renews them.
KINDS: dict[str, Kind] = {
    **dict.fromkeys(("state", "models", "places", "ages", "history"), "hash"),
    **dict.fromkeys(("passages", "passages:index"), "hash"),
    "passages:new": "list",
    "history:days": "sorted set",
    **dict.fromkeys(("points", *(output.name for output in OUTPUT_STREAMS)), "stream"),
}


class SavedCamera(msgspec.Struct):
    name: str
    listings: list[str]  # the sets of cameras that it is in
    members: dict[str, str] = {}  # by key, as in `KINDS`
    streams: dict[str, tuple[int, str]] = {}  # each one's entries ever added, and its last id


class Manifest(msgspec.Struct):
    version: int
    made_at: float
    cameras: list[SavedCamera]


class _Versioned(msgspec.Struct):
    version: int


def write_pages(archive: zipfile.ZipFile, member: str, pages: Iterable[Page]) -> None:
    with archive.open(member, "w", force_zip64=True) as file:
        for page in filter(None, pages):
            file.write(msgpack.packb(page))


def read_pages(archive: zipfile.ZipFile, member: str) -> Iterator[Page]:
    with archive.open(member) as file:
        yield from msgpack.Unpacker(file, max_buffer_size=2**30)


@contextmanager
def opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, Manifest]]:
    """Every byte is checked first, so that none of a damaged file is restored."""
    try:
        archive = zipfile.ZipFile(path)
    except OSError as error:
        raise StreamsegError(f"cannot read {path}: {error.strerror or error}") from error
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise StreamsegError(
            f"{path} is cut short or damaged, or was not made by `streamseg backup`"
        ) from error
    with archive:
        yield archive, _checked_manifest(archive, path)


def _checked_manifest(archive: zipfile.ZipFile, path: Path) -> Manifest:
    try:
        if member := archive.testzip():
            raise ValueError(f"its part {member} fails its checksum")
        text = archive.read(MANIFEST)
        if msgspec.json.decode(text, type=_Versioned).version != BACKUP_VERSION:
            raise StreamsegError(f"{path} was written by a later streamseg: upgrade this one")
        manifest = msgspec.json.decode(text, type=Manifest)
        for camera in manifest.cameras:
            for key, member in camera.members.items():
                if key not in KINDS or member not in archive.namelist():
                    raise ValueError(f"its part {member} is missing")
    except (
        *(zipfile.BadZipFile, zlib.error, msgspec.DecodeError),
        *(EOFError, KeyError, OSError, RuntimeError, ValueError),
    ) as error:
        raise StreamsegError(
            f"{path} is damaged or is no backup ({error}), so nothing was restored"
        ) from error
    return manifest
