"""Putting a backup's cameras into a server. Each is staged under other keys, and appears whole."""

import secrets
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from streamseg.errors import StreamsegError
from streamseg.files.wording import listed
from streamseg.streams.backup.archive import KINDS, Kind, Page, SavedCamera, opened, read_pages
from streamseg.streams.server.commands import Command, Script, Word, run, run_all
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import LISTINGS, CameraKeys
from streamseg.streams.store.models import enlist

_PUT_IN_PLACE = Script("put_in_place")
_STAGED_S = 3600  # after which a restore that was killed has left nothing
_WRITES = {"hash": "HSET", "sorted set": "ZADD", "list": "RPUSH"}


def restore(client: Client, path: Path, only: Sequence[str], overwrite: bool) -> list[str]:
    """Returns the cameras that were restored: those named, or else all."""
    with opened(path) as (archive, manifest):
        saved = {camera.name: camera for camera in manifest.cameras}
        if missing := [name for name in only if name not in saved]:
            raise StreamsegError(f"{path} has no camera {missing[0]}, only {listed(saved)}")
        names = list(dict.fromkeys(only or saved))
        if not overwrite and (taken := [name for name in names if _is_taken(client, name)]):
            raise StreamsegError(_refusal(taken))
        for name in names:
            _restore_camera(client, archive, saved[name], overwrite)
    return names


def _is_taken(client: Client, camera: str) -> bool:
    keys = CameraKeys(camera)
    return bool(run(client, Command(keys.state, ("EXISTS", *map(keys.named, KINDS)))))


def _refusal(cameras: list[str]) -> str:
    return (
        f"the server already has data or input of {listed(cameras)}: give --overwrite to replace "
        "all of that, or choose other cameras with --camera"
    )


def _restore_camera(
    client: Client, archive: zipfile.ZipFile, camera: SavedCamera, overwrite: bool
) -> None:
    keys, token = CameraKeys(camera.name), secrets.token_hex(4)
    staged = {name: keys.named(f"restoring:{token}:{name}") for name in KINDS}
    try:
        written = {
            name for name in camera.members if _stage(client, archive, camera, name, staged[name])
        }
        pairs = [key for name in KINDS for key in (staged[name], keys.named(name))]
        outcome = run(client, _PUT_IN_PLACE(pairs, int(overwrite), len(written)))
    finally:
        run_all(client, [Command(keys.state, ("UNLINK", *staged.values()))])
    if outcome == 0:
        raise StreamsegError(_refusal([camera.name]))
    if outcome < 0:
        raise StreamsegError(f"camera {camera.name} took over an hour to restore, and was given up")
    for listing in LISTINGS:
        if listing in camera.listings:
            enlist(client, camera.name, listing)
        else:
            run(client, Command(listing, ("SREM", listing, camera.name)))


def _stage(
    client: Client, archive: zipfile.ZipFile, camera: SavedCamera, name: str, key: str
) -> bool:
    """Returns whether there was anything to write."""

    def write(all_words: list[tuple[Word, ...]]) -> None:
        commands = [Command(key, words, is_large=KINDS[name] != "stream") for words in all_words]
        for reply in run_all(client, [*commands, Command(key, ("EXPIRE", key, _STAGED_S))]):
            if isinstance(reply, Exception):
                raise reply

    has_pages = False
    for page in read_pages(archive, camera.members[name]):
        write(list(_writes(KINDS[name], key, page)))
        has_pages = True
    if name in camera.streams:  # these two say how much was trimmed, and where new ids go on
        added, last = camera.streams[name]
        empty: list[tuple[Word, ...]] = [("XADD", key, "MAXLEN", 0, "0-1", "", "")]
        write([*empty * (not has_pages), ("XSETID", key, last, "ENTRIESADDED", added)])
    return has_pages or name in camera.streams


def _writes(kind: Kind, key: str, page: Page) -> Iterator[tuple[Word, ...]]:
    if kind == "stream":
        yield from (("XADD", key, entry_id, *fields) for entry_id, fields in page)
    else:
        yield _WRITES[kind], key, *page
