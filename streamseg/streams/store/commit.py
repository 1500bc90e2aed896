"""A camera's durable state, and the one atomic write that moves it on.

Every commit stores its output and the input's offset. Only some store a snapshot of the engine,
so the state at the offset is the snapshot with the `unsaved` entries after it replayed.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec

from streamseg.streams.server.commands import Command, Script, Word, run
from streamseg.streams.server.connection import Client
from streamseg.streams.server.entries import START, Entry, Pager
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.outputs import OUTPUT_STREAMS
from streamseg.tracks.schemas import LiveView, Records, encode

_COMMIT = Script("commit")
_REPLAY_PAGE_ENTRIES = 256
_MANY_ENTRIES = 64
_PART_BYTES = 10**6  # under the least that Redis' limit on one value can be set to


class Snapshot(NamedTuple):
    """The engine, and what its input cannot tell."""

    engine: bytes | bytearray
    model_id: str  # empty for a camera with no model
    model: bytes  # its file; may be left empty in a commit if the last snapshot had the same
    silent_s: float  # how long the camera had been silent
    drained: bool  # no input has come since a drain closed the tracks


class CountedWith(NamedTuple):
    """What a recount must know of the camera's worker."""

    model_id: str
    places_id: str
    shortest_visit_s: float
    step_out_s: float


class HistoryGains(msgspec.Struct):
    """What a commit adds to the history, by the quarter hour."""

    version: int
    names: str  # all of them as JSON, if any has changed
    cells: dict[str, dict[str, list[tuple[str, int]]]]  # by field and section: cells, each once
    spans: list[tuple[str, str]]  # fields, and a span for each in which the camera was sending


class NewPassages(msgspec.Struct):
    """What a commit changes in the index of the kept passages. See `passages.py`."""

    fields: dict[str, str]
    since: str  # the date of its chunk, or empty if it has none


@dataclass(slots=True)
class Commit:
    entry_ids: Sequence[bytes] = ()  # of the input consumed
    accepted: int = 0
    records: Records = field(default_factory=Records)
    snapshot: Snapshot | None = None
    counted_with: CountedWith | None = None  # with each snapshot
    live: LiveView | None = None
    sensor: str = ""  # the last that the input named, if that has changed
    history: HistoryGains | None = None
    sending: bytes = b""  # the span of its coverage that is still growing
    counting: str | None = None  # what is counted in that span, if it has changed
    dating: bytes = b""  # how the camera's times become dates, if they are none
    sampled: bytes = b""  # the `t` and `arrived` of the last look at its occupancy
    passages: NewPassages | None = None
    chunk: bytes = b""  # of new pieces of passages


class _Append(msgspec.Struct):
    records: int
    most_entries: int


class _Plan(msgspec.Struct, omit_defaults=True):
    """A commit as `lua/commit.lua` takes it, in JSON. Binary values follow it, in this order."""

    fence: str
    commits: int  # before this one
    offset: str
    entries: int
    totals: dict[str, int]  # fields of the state to add to
    appends: list[_Append]  # to the streams among the script's keys; each record is a value
    fields: list[str]  # of the state to set; each has a value
    has_view: bool = False  # which is one value
    history: HistoryGains | None = None
    passages: NewPassages | None = None  # its chunk is one value, and its two keys are the last


class Receipt(NamedTuple):
    now_ms: int  # by the server's clock
    lag_entries: int
    lost_entries: int  # newly found to have been trimmed before they were read
    replayable: int  # consumed entries still in the stream; -1 if it was never trimmed


class Ledger:
    """One owner's place in a camera's commits. Any doubt about it is settled by a new claim."""

    def __init__(self, keys: CameraKeys, fence: bytes, saved: Mapping[bytes, bytes]) -> None:
        self.keys = keys
        self._written_keys = keys.state, keys.points, keys.live, keys.history, keys.history_days
        self.fence = fence
        self.commits = int(saved.get(b"commits", 0))
        self.offset = saved.get(b"offset", START)
        self.unsaved = int(saved.get(b"unsaved", 0))
        self.sensor = saved.get(b"sensor", b"").decode(errors="replace")
        self.sending, self.dating = saved.get(b"sending"), saved.get(b"dating")
        self.counting = saved[b"counting"].decode() if b"counting" in saved else None
        self._snapshot_offset = saved.get(b"snapshot_offset", START)

    def advance(self, commit: Commit) -> Command:
        """Move on to the end of `commit`, and return the command that makes Redis do the same."""
        if commit.entry_ids:
            self.offset = commit.entry_ids[-1]
            self.unsaved += len(commit.entry_ids)
        fields = self._fields_of(commit)
        keys, appends, totals = list(self._written_keys), [], {"accepted": commit.accepted}
        values: list[Word] = []
        for name, total, most_entries in OUTPUT_STREAMS:
            if records := getattr(commit.records, name):
                keys.append(self.keys.stream(name))
                appends.append(_Append(len(records), most_entries))
                values += map(encode, records)
            if total and (records or not self.commits):
                totals[name] = total(records)
        values += fields.values()
        values += [encode(commit.live)] if commit.live else []
        if commit.passages:
            keys += self.keys.passages_index, self.keys.new_passages
            values += [commit.chunk] if commit.chunk else []
        plan = _Plan(
            fence=self.fence.decode(),
            commits=self.commits,
            offset=self.offset.decode(),
            entries=len(commit.entry_ids),
            totals=totals,
            appends=appends,
            fields=list(fields),
            has_view=commit.live is not None,
            history=commit.history,
            passages=commit.passages,
        )
        self.commits += 1
        command = _COMMIT(keys, msgspec.json.encode(plan), *values)
        is_large = commit.snapshot or max(len(commit.entry_ids), len(values)) > _MANY_ENTRIES
        return command._replace(is_large=True) if is_large else command

    def unsaved_entries(self, client: Client) -> Iterator[list[Entry]]:
        """What is left of the input between the snapshot and the offset, a page at a time."""
        pager, after = Pager(client, self.keys.points, _REPLAY_PAGE_ENTRIES), self._snapshot_offset
        while after != self.offset and (page := pager.between(after, self.offset)):
            yield page
            after = page[-1][0]

    def _fields_of(self, commit: Commit) -> dict[str, Word]:
        """Those of the state that it sets."""
        fields = self._fields_of_snapshot(commit.snapshot) if commit.snapshot else {}
        fields["unsaved"], fields["sending"] = self.unsaved, commit.sending
        if commit.counted_with:
            fields["counted_with"] = msgspec.json.encode(commit.counted_with)
        if commit.sensor:
            fields["sensor"] = self.sensor = commit.sensor
        if commit.counting is not None:
            fields["counting"] = commit.counting
        if commit.dating:
            fields["dating"] = commit.dating
        if commit.sampled:
            fields["sampled"] = commit.sampled
        return fields

    def _fields_of_snapshot(self, snapshot: Snapshot) -> dict[str, Word]:
        self._snapshot_offset, self.unsaved = self.offset, 0
        engine, starts = memoryview(snapshot.engine), range(0, len(snapshot.engine), _PART_BYTES)
        is_new_model = snapshot.model or not snapshot.model_id
        return {
            **{_part_name(n): engine[at : at + _PART_BYTES] for n, at in enumerate(starts)},
            "snapshot_parts": len(starts),
            "snapshot_offset": self.offset,
            "silent_s": repr(snapshot.silent_s),
            "drained": int(snapshot.drained),
            "model_id": snapshot.model_id,
            # A misfit was the last model's.
            **({"model": snapshot.model, "misfit": ""} if is_new_model else {}),
        }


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
