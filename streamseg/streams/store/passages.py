"""Where a camera's kept passages lie in Redis. `daemon/passages` knows what the bytes mean.

    :passages:new     list of the chunks that commits have written since the last sealing
    :passages         hash of sealed blocks, by name. No name is ever used for other contents
    :passages:index   hash, which exists only while passages are being kept:

        version    of all this
        written    pieces ever written, and so the position of the next
        life       of the engine that is writing
        bytes      in the chunks and blocks
        since      the earliest date that they hold
        before     spans of dates that were counted before keeping began
        dropped    spans of dates of which pieces have been dropped or deleted
        expired    the position before which pieces are past their retention
        revision   changes with every rewrite
        block:N    a `Block` for the block named N
        detour:D   a `Correction` for the wrong clock D

A commit only appends. All else is a `Rewrite`, which is made whole, and only if no other has been
made since its author read the index. So nothing is sealed twice or lost, whoever is killed when.
"""

import secrets
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import msgspec

from streamseg.errors import StreamsegError
from streamseg.streams.server.commands import Command, Script, run
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys

PASSAGES_VERSION = 1

_READ, _REWRITE = Script("read_passages"), Script("rewrite_passages")
_MOST_SPANS = 500

T = TypeVar("T")
Dates = tuple[float, float]  # the first and the last, in seconds since 1970


class Block(NamedTuple):
    first: int  # the position of its first piece
    stop: int  # and the one after its last
    size: int  # in bytes
    spans: list[tuple[float, float, str]]  # its dates, each with the detour that may yet move it


class Correction(NamedTuple):
    by_s: float
    position: int  # the pieces that it moves lie before this one


@dataclass(frozen=True)
class Index:
    """A camera's kept passages at one moment."""

    is_kept: bool
    revision: bytes
    written: int
    size: int
    expired: int
    before: list[Dates]
    dropped: list[Dates]
    blocks: dict[str, Block]  # by name, oldest first
    corrections: dict[str, Correction]  # by detour
    chunks: list[bytes]

    def dates_of(self, spans: Iterable[tuple[float, float, str]]) -> list[Dates]:
        """Those of a block's spans, as they are now known."""
        moves = {detour: each.by_s for detour, each in self.corrections.items()}
        return [(a + moves.get(detour, 0), b + moves.get(detour, 0)) for a, b, detour in spans]


@dataclass
class Rewrite:
    sealed: int = 0  # of the index's chunks, which are to go
    added: dict[str, tuple[Block, bytes]] = field(default_factory=dict)
    removed: list[str] = field(default_factory=list)  # blocks
    lost: list[Dates] = field(default_factory=list)  # of the pieces that are in no block afterwards

    def add(self, block: Block, data: bytes) -> None:
        self.added[secrets.token_hex(6)] = block, data


class _Plan(msgspec.Struct):
    """As `lua/rewrite_passages.lua` takes it, in JSON. The new blocks follow it."""

    revision: str
    sealed: int
    growth: int
    added: list[str]
    removed: list[str]
    fields: dict[str, str]  # of the index
    unset: list[str]


def as_field(value: object) -> str:
    return msgspec.json.encode(value).decode()


def check_version(version: bytes | None, keys: CameraKeys) -> None:
    if version not in (None, b"%d" % PASSAGES_VERSION):
        raise StreamsegError(f"{keys.passages} was written by a later streamseg: upgrade this one")


def read_index(client: Client, keys: CameraKeys) -> Index:
    words, chunks = run(client, _READ([keys.passages_index, keys.new_passages]))
    saved = {name.decode(): value for name, value in zip(words[::2], words[1::2], strict=True)}
    check_version(saved.get("version"), keys)
    blocks = _fields(saved, "block:", Block)
    return Index(
        is_kept="before" in saved,
        revision=saved.get("revision", b""),
        written=int(saved.get("written", 0)),
        size=int(saved.get("bytes", 0)),
        expired=int(saved.get("expired", 0)),
        before=msgspec.json.decode(saved.get("before", b"[]"), type=list[Dates]),
        dropped=msgspec.json.decode(saved.get("dropped", b"[]"), type=list[Dates]),
        blocks=dict(sorted(blocks.items(), key=lambda pair: pair[1].first)),
        corrections=_fields(saved, "detour:", Correction),
        chunks=chunks,
    )


def read_block(client: Client, keys: CameraKeys, name: str) -> bytes | None:
    """None if it has been removed since the index was read."""
    data: bytes | None = run(client, Command(keys.passages, ("HGET", keys.passages, name)))
    return data


def rewrite(client: Client, keys: CameraKeys, index: Index, change: Rewrite) -> bool:
    """False, with nothing done, if there has been another since `index` was read."""
    added = {name: block for name, (block, _) in change.added.items()}
    left = [block for name, block in (index.blocks | added).items() if name not in change.removed]
    fields = {f"block:{name}": as_field(block) for name, block in added.items()}
    fields["revision"] = secrets.token_hex(8)  # a counter could repeat after a restore
    if change.lost:
        fields["dropped"] = as_field(merged([*index.dropped, *change.lost]))
    oldest = min((block.first for block in left), default=index.written)
    unset = [f"block:{name}" for name in change.removed]
    if change.sealed == len(index.chunks):
        unset += [f"detour:{d}" for d, each in index.corrections.items() if each.position <= oldest]
        if left:
            fields["since"] = as_field(min(index.dates_of(s for b in left for s in b.spans))[0])
        else:
            unset.append("since")
    freed = sum(map(len, index.chunks[: change.sealed]))
    freed += sum(index.blocks[name].size for name in change.removed)
    growth = sum(block.size for block in added.values()) - freed
    plan = _Plan(
        index.revision.decode(), change.sealed, growth, list(added), change.removed, fields, unset
    )
    named = [keys.passages_index, keys.new_passages, keys.passages]
    command = _REWRITE(named, as_field(plan), *(data for _, data in change.added.values()))
    return bool(run(client, command._replace(is_large=True)))


def delete_passages(client: Client, keys: CameraKeys) -> None:
    named = keys.passages_index, keys.new_passages, keys.passages
    run(client, Command(keys.passages, ("UNLINK", *named)))


def merged(spans: Sequence[Dates], apart_s: float = 0.0) -> list[Dates]:
    """Those that are no further apart become one, and so do the nearest of too many."""
    found = list[Dates]()
    for first, last in sorted(spans):
        if found and first - found[-1][1] <= apart_s:
            found[-1] = found[-1][0], max(found[-1][1], last)
        else:
            found.append((first, last))
    return found if len(found) <= _MOST_SPANS else merged(found, 2 * apart_s + 1)


def _fields(saved: Mapping[str, bytes], prefix: str, kind: type[T]) -> dict[str, T]:
    decode = msgspec.json.Decoder(kind).decode
    return {name[len(prefix) :]: decode(v) for name, v in saved.items() if name.startswith(prefix)}
