"""Writing cameras into a backup, each as it was at one moment, while its worker goes on.

Only a short script reads at that moment. What is large is read around it: days of history that
have not been written since, sealed passages, which never change, and streams, which only grow.
"""

import time
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from streamseg.atomic import atomic_write
from streamseg.errors import StreamsegError
from streamseg.streams.backup.archive import (
    BACKUP_VERSION,
    KINDS,
    MANIFEST,
    Manifest,
    Page,
    SavedCamera,
    write_pages,
)
from streamseg.streams.history.stored import FIELD_ENDINGS, QUARTERS_A_DAY
from streamseg.streams.server.commands import Command, Script, Word, run
from streamseg.streams.server.connection import Client
from streamseg.streams.server.entries import START, Pager
from streamseg.streams.server.keys import LISTINGS, CameraKeys
from streamseg.streams.store.passages import read_block

_READ = Script("read_camera")
_SMALL_HASHES = ("state", "models", "places", "ages", "passages:index")
_STREAMS = [name for name, kind in KINDS.items() if kind == "stream"]
_PAGE_ENTRIES, _ATTEMPTS = 1000, 20

Hash = dict[bytes, bytes]


class _Moment(NamedTuple):
    hashes: dict[str, Hash]  # those that are small
    streams: dict[str, tuple[int, bytes]]  # entries ever added, and the last id
    history: Hash  # its names, and its latest days
    days: Hash  # scores by day
    chunks: list[bytes]


def save(client: Client, cameras: Sequence[str], path: Path) -> None:
    with (
        atomic_write(path, private=True) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        saved = [
            _Saver(client, CameraKeys(name)).write(archive, str(number))
            for number, name in enumerate(cameras)
        ]
        archive.writestr(
            MANIFEST, msgspec.json.encode(Manifest(BACKUP_VERSION, time.time(), saved))
        )


class _Saver:
    def __init__(self, client: Client, keys: CameraKeys) -> None:
        self._client, self._keys = client, keys
        self._days: dict[bytes, tuple[bytes, Hash]] = {}  # each one's score and fields
        self._revision: bytes | None = None  # of the history, when those were read
        self._blocks: dict[str, bytes | None] = {}

    def write(self, archive: zipfile.ZipFile, folder: str) -> SavedCamera:
        moment, unsaved = self._consistent()
        name = self._keys.camera
        listings = [each for each in LISTINGS if self._run("SISMEMBER", each, name)]
        saved = SavedCamera(name, listings)
        moment.hashes["state"].pop(b"fence", None)  # so that no worker takes the copy for its own
        days = [self._days[day][1] for day, score in moment.days.items() if self._has(day, score)]
        pages: dict[str, Iterable[Page]] = {
            **{key: [_flat(fields)] for key, fields in moment.hashes.items()},
            "history": map(_flat, [*days, moment.history]),
            "history:days": [[word for day, score in moment.days.items() for word in (score, day)]],
            "passages": ([block, self._blocks[block]] for block in _blocks_of(moment)),
            "passages:new": [moment.chunks],
        }
        for key, (added, last) in moment.streams.items():
            saved.streams[key], pages[key] = (added, last.decode()), self._entries(key, START, last)
        if unsaved:
            first, last = _unsaved_ids(moment)
            older = self._entries("points", START, first)
            newer = self._entries("points", last, moment.streams["points"][1])
            pages["points"] = chain(older, unsaved, newer)
        for key, own in pages.items():
            saved.members[key] = f"{folder}/{key.replace(':', '-')}"
            write_pages(archive, saved.members[key], own)
        return saved

    def _consistent(self) -> tuple[_Moment, list[Page]]:
        """A moment of which all is at hand, with the input that its snapshot lacks."""
        for _ in range(_ATTEMPTS):
            moment = self._moment(self._read_days())
            unsaved = list(self._entries("points", *_unsaved_ids(moment)))
            state = moment.hashes["state"]
            is_trimmed = sum(map(len, unsaved)) != int(state.get(b"unsaved", 0))
            if is_trimmed and self._run("HGET", self._keys.state, "snapshot_offset") != state.get(
                b"snapshot_offset"
            ):
                continue
            for name in set(_blocks_of(moment)).difference(self._blocks):
                self._blocks[name] = read_block(self._client, self._keys, name)
            has_blocks = all(self._blocks[name] for name in _blocks_of(moment))
            if has_blocks and moment.history.get(b"revision") == self._revision:
                return moment, unsaved
        raise StreamsegError(
            f"camera {self._keys.camera} changes too quickly to be saved: wait until its worker "
            "has caught up, and any recount has ended"
        )

    def _read_days(self) -> bytes:
        """Those that are not at hand yet. Returns the highest score, which any write exceeds."""
        keys = self._keys
        if (revision := self._run("HGET", keys.history, "revision")) != self._revision:
            self._days, self._revision = {}, revision
        scores = _paired(self._run("ZRANGE", keys.history_days, 0, -1, "WITHSCORES"))
        for day, score in scores.items():
            if not self._has(day, score):
                quarters = range(int(day) * QUARTERS_A_DAY, (int(day) + 1) * QUARTERS_A_DAY)
                fields = [f"{n}{ending}".encode() for n in quarters for ending in FIELD_ENDINGS]
                pairs = zip(fields, self._run("HMGET", keys.history, *fields), strict=True)
                self._days[day] = score, {field: text for field, text in pairs if text is not None}
        return max(scores.values(), key=float, default=b"0")

    def _has(self, day: bytes, score: bytes) -> bool:
        return day in self._days and float(self._days[day][0]) == float(score)

    def _moment(self, after_score: bytes) -> _Moment:
        keys = self._keys
        named = [keys.history, keys.history_days, keys.new_passages]
        named += map(keys.named, [*_SMALL_HASHES, *_STREAMS])
        command = _READ(named, after_score, len(_SMALL_HASHES), *FIELD_ENDINGS)
        hashes, streams, history, days, chunks = run(self._client, command)
        return _Moment(
            dict(zip(_SMALL_HASHES, map(_paired, hashes), strict=True)),
            {name: (n, last) for name, (n, last) in zip(_STREAMS, streams, strict=True) if last},
            _paired(history),
            _paired(days),
            chunks,
        )

    def _entries(self, stream: str, after: bytes, last: bytes) -> Iterator[Page]:
        pager = Pager(self._client, self._keys.named(stream), _PAGE_ENTRIES)
        while after != last and (page := pager.between(after, last)):
            yield page
            after = page[-1][0]

    def _run(self, command: str, key: str, *words: Word) -> Any:
        return run(self._client, Command(key, (command, key, *words)))


def _unsaved_ids(moment: _Moment) -> tuple[bytes, bytes]:
    state = moment.hashes["state"]
    return state.get(b"snapshot_offset", START), state.get(b"offset", START)


def _blocks_of(moment: _Moment) -> list[str]:
    fields = map(bytes.decode, moment.hashes["passages:index"])
    return [field.removeprefix("block:") for field in fields if field.startswith("block:")]


def _paired(words: list[bytes]) -> Hash:
    return dict(zip(words[::2], words[1::2], strict=True))


def _flat(fields: Hash) -> Page:
    return list(chain.from_iterable(fields.items()))
