"""Packing a camera's new pieces into blocks, and taking out those that must go."""

import numpy as np

from streamseg.arrays import Bools
from streamseg.daemon.passages.dates import piece_dates, spans_of
from streamseg.daemon.passages.table import POSITION, Table
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.passages import Block, Index, Rewrite, read_block, read_index, rewrite

_BLOCK_PIECES = 1024  # more would hardly pack any tighter
_LEAST_BLOCKS, _PIECE_BYTES = 16, 120  # so that one block is a small part of any cap
# Of the cap: what a sealing leaves, and what calls for the next. Redis rounds a block's memory up
# by as much as a quarter.
_SEALED_SHARE, FULL_SHARE = 0.75, 0.78


def seal(client: Client, keys: CameraKeys, most_bytes: float) -> int:
    """Also drops what has expired, and the oldest blocks beyond the cap. Returns the bytes left.

    It does nothing if another rewrite gets in first.
    """
    index = read_index(client, keys)
    change = Rewrite(sealed=len(index.chunks))
    block_pieces = int(np.clip(most_bytes / _LEAST_BLOCKS / _PIECE_BYTES, 1, _BLOCK_PIECES))
    tables = []
    for name, block in index.blocks.items():
        has_room = block.stop - block.first < block_pieces and name == next(reversed(index.blocks))
        if block.stop <= index.expired:
            _drop(change, index, name)
        elif block.first < index.expired or (has_room and index.chunks):
            if (data := read_block(client, keys, name)) is None:
                return index.size
            change.removed.append(name)
            tables.append(Table.decoded(data))
            if not (has_room and index.chunks):
                _add_unexpired(change, index, tables.pop(), block_pieces)
    if tables := tables + list(map(Table.decoded, index.chunks)):
        _add_unexpired(change, index, Table.joined(tables), block_pieces)

    left = {name: block for name, block in index.blocks.items() if name not in change.removed}
    left |= {name: block for name, (block, _) in change.added.items()}
    size = sum(block.size for block in left.values())
    for name in sorted(left, key=lambda name: left[name].first):
        if size > _SEALED_SHARE * most_bytes:
            size -= left[name].size
            _drop(change, index, name)
    return size if change == Rewrite() or rewrite(client, keys, index, change) else index.size


def delete_period(client: Client, keys: CameraKeys, start_s: float, stop_s: float) -> int:
    """Deletes the pieces that reach into that period. Returns how many."""

    def is_within(first_s: float, last_s: float) -> bool:
        return first_s < stop_s and last_s >= start_s

    while True:  # until no worker's sealing gets in between
        index, deleted = read_index(client, keys), 0
        change = Rewrite(sealed=len(index.chunks))
        change.removed = [
            name
            for name, block in index.blocks.items()
            if any(is_within(*dates) for dates in index.dates_of(block.spans))
        ]
        blocks = [read_block(client, keys, name) for name in change.removed]
        groups = [[data] for data in blocks if data] + [index.chunks] * bool(index.chunks)
        for table in (Table.joined(list(map(Table.decoded, group))) for group in groups):
            goes = np.array([is_within(*dates) for dates in piece_dates(table, index).tolist()])
            _add(change, index, table, goes, _BLOCK_PIECES)
            deleted += int(goes.sum())
        if not groups or rewrite(client, keys, index, change):
            return deleted


def _drop(change: Rewrite, index: Index, name: str) -> None:
    if name in change.added:
        block, _ = change.added.pop(name)
    else:
        block = index.blocks[name]
        change.removed.append(name)
    change.lost += index.dates_of(block.spans)


def _add_unexpired(change: Rewrite, index: Index, table: Table, block_pieces: int) -> None:
    _add(change, index, table, table.pieces[:, POSITION] < index.expired, block_pieces)


def _add(change: Rewrite, index: Index, table: Table, goes: Bools, block_pieces: int) -> None:
    """Makes blocks of the table's pieces, but for those that go."""
    if goes.any():
        change.lost += index.dates_of(spans_of(table.take(goes)))
        table = table.take(~goes)
    for part in table.split(range(0, len(table.pieces), block_pieces)):
        own = part.take(np.ones(len(part.pieces), bool))  # which drops the others' settings
        data, positions = own.encoded(packed=True), own.pieces[:, POSITION]
        change.add(Block(int(positions[0]), int(positions[-1]) + 1, len(data), spans_of(own)), data)
