"""A camera's durable state, and the one atomic write that moves it on.

Every commit stores its output and the input's offset. Only some store a snapshot of the engine,
so the state at the offset is the snapshot with the `unsaved` entries after it replayed.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import msgpack

from streamseg.streams.server.commands import Command, Script, Word, run
from streamseg.streams.server.connection import Client
from streamseg.streams.server.entries import START, Entry, Pager
from streamseg.streams.server.keys import CameraKeys
from streamseg.tracks.packed import Run, count_of
from streamseg.tracks.records import Rejection

_COMMIT = Script("commit")
_REPLAY_PAGE_ENTRIES = 256
_MAX_REJECTED = b"100000"
_MANY_ENTRIES = 64
_EMPTY_LIST = (b"0",)
_PART_BYTES = 10**6  # under the least that Redis' limit on one value can be set to


class Snapshot(NamedTuple):
    """The engine, and what its input cannot tell."""

    engine: bytes | bytearray
    model_id: str
    model: bytes  # its file; may be left empty in a commit if the last snapshot had the same
    silent_s: float  # how long the camera had been silent
    drained: bool  # no input has come since a drain closed the tracks


@dataclass(slots=True)
class Commit:
    entry_ids: Sequence[bytes] = ()  # of the input consumed
    accepted: int = 0
    segments: Sequence[Run] = ()
    counts: Sequence[Run] = ()
    trips: Sequence[Run] = ()
    rejected: Sequence[Rejection] = ()
    snapshot: Snapshot | None = None
    live: Mapping[str, Any] | None = None
    sensor: str = ""  # the last that the input named, if that has changed
    history: Sequence[Word] = ()  # what it gains, as the script takes it
    sending: bytes = b""  # the span of its coverage that is still growing
    dating: bytes = b""  # how the camera's times become dates, if they are none


class Receipt(NamedTuple):
    now_ms: int  # by the server's clock
    lag_entries: int
    lost_entries: int  # newly found to have been trimmed before they were read
    replayable: int  # consumed entries still in the stream; -1 if it was never trimmed


class Ledger:
    """One owner's place in a camera's commits. Any doubt about it is settled by a new claim."""

    def __init__(self, keys: CameraKeys, fence: bytes, saved: Mapping[bytes, bytes]) -> None:
        self.keys = keys
        self._written_keys = (
            *(keys.state, keys.points, keys.live, keys.history, keys.history_days),
            *(keys.segments, keys.trips, keys.counts, keys.rejected),
        )
        self.fence = fence
        self.commits = int(saved.get(b"commits", 0))
        self.offset = saved.get(b"offset", START)
        self.unsaved = int(saved.get(b"unsaved", 0))
        self.sensor = saved.get(b"sensor", b"").decode(errors="replace")
        self.sending, self.dating = saved.get(b"sending"), saved.get(b"dating")
        self._pack = msgpack.Packer(unicode_errors="backslashreplace").pack
        self._snapshot_offset = saved.get(b"snapshot_offset", START)

    def advance(self, commit: Commit) -> Command:
        """Move on to the end of `commit`, and return the command that makes Redis do the same."""
        if commit.entry_ids:
            self.offset = commit.entry_ids[-1]
            self.unsaved += len(commit.entry_ids)
        settings = self._settings_of(commit.snapshot) if commit.snapshot else []
        settings += ("unsaved", self.unsaved)
        if commit.sensor:
            self.sensor = commit.sensor
            settings += ("sensor", commit.sensor)
        if commit.dating:
            settings += ("dating", commit.dating)

        gains: list[Word] = ["accepted", commit.accepted]
        if commit.segments or not self.commits:
            gains += ("segments", count_of(commit.segments))
        if commit.trips or not self.commits:
            gains += ("trips", count_of(commit.trips))
        if commit.rejected or not self.commits:
            gains += ("rejected", sum(rejection["points"] for rejection in commit.rejected))

        view = self._pack(commit.live) if commit.live else b""
        words: list[Word] = [self.fence, self.commits, self.offset, len(commit.entry_ids)]
        words += (view, _MAX_REJECTED, commit.sending)
        rejected = [*map(Run.of_one, map(self._pack, commit.rejected))] if commit.rejected else ()
        for runs in (commit.segments, commit.trips, commit.counts, rejected):
            words += (2 * len(runs), *chain(*runs)) if runs else _EMPTY_LIST
        for items in (commit.history, gains, settings):
            words.append(len(items))
            words += items
        self.commits += 1
        command = _COMMIT(self._written_keys, *words)
        is_large = (
            commit.snapshot or len(commit.entry_ids) > _MANY_ENTRIES or len(commit.counts) > 1
        )
        return command._replace(is_large=True) if is_large else command

    def unsaved_entries(self, client: Client) -> Iterator[list[Entry]]:
        """What is left of the input between the snapshot and the offset, a page at a time."""
        pager, after = Pager(client, self.keys.points, _REPLAY_PAGE_ENTRIES), self._snapshot_offset
        while after != self.offset and (page := pager.between(after, self.offset)):
            yield page
            after = page[-1][0]

    def _settings_of(self, snapshot: Snapshot) -> list[Word]:
        self._snapshot_offset, self.unsaved = self.offset, 0
        engine, starts = memoryview(snapshot.engine), range(0, len(snapshot.engine), _PART_BYTES)
        fields: dict[str, Word] = {
            **{_part_name(n): engine[at : at + _PART_BYTES] for n, at in enumerate(starts)},
            "snapshot_parts": len(starts),
            "snapshot_offset": self.offset,
            "silent_s": repr(snapshot.silent_s),
            "drained": int(snapshot.drained),
            "model_id": snapshot.model_id,
            # A misfit was the last model's.
            **({"model": snapshot.model, "misfit": ""} if snapshot.model else {}),
        }
        return list(chain.from_iterable(fields.items()))


def _part_name(number: int) -> str:
    return f"snapshot:{number}" if number else "snapshot"


def read_snapshot(
    client: Client, keys: CameraKeys, saved: Mapping[bytes, bytes]
) -> Snapshot | None:
    """`saved` is the state as a claim gives it, with only the snapshot's first part."""
    if b"snapshot" not in saved:
        return None
    parts = [saved[b"snapshot"]]
    if names := list(map(_part_name, range(1, int(saved.get(b"snapshot_parts", 1))))):
        parts += run(client, Command(keys.state, ("HMGET", keys.state, *names)))
    return Snapshot(
        engine=b"".join(filter(None, parts)),  # the engine notices a missing one
        model_id=saved.get(b"model_id", b"").decode(),
        model=saved.get(b"model", b""),
        silent_s=float(saved.get(b"silent_s", 0)),
        drained=saved.get(b"drained") == b"1",
    )
