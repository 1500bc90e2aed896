"""Records on their way from the engine to Redis, with no Python object for each."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import msgpack

RUN_BYTES = 2**17  # a run has more than this only by its last record
END_BYTES = 8


class Run(NamedTuple):
    data: bytes  # records in msgpack, end to end
    ends: bytes  # of each, as little-endian int64s

    @classmethod
    def of_one(cls, record: bytes) -> "Run":
        return cls(record, len(record).to_bytes(END_BYTES, "little"))


def count_of(runs: Iterable[Run]) -> int:
    return sum([len(ends) for _, ends in runs]) // END_BYTES


def unpacked(runs: Iterable[Run]) -> list[Any]:
    records, unpacker = list[Any](), msgpack.Unpacker()
    for run in runs:
        unpacker.feed(run.data)
        records += unpacker
    return records
