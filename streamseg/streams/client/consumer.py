"""Reading a stream in order, to its present end or for as long as it grows."""

from __future__ import annotations

import logging
import re
import time
from collections import deque
from typing import TYPE_CHECKING, Generic, TypeVar, cast

import msgpack

from streamseg.errors import StreamsegError
from streamseg.streams.server.commands import Command, reconnect, run
from streamseg.streams.server.connection import REDIS_ERRORS, connect, explain, explained
from streamseg.streams.server.entries import START, Entry, Pager, fields_of, trimmed_past
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.server.outage import Outage
from streamseg.tracks.records import Counts, Event, Segment, Trip

if TYPE_CHECKING:
    from typing_extensions import Self

log = logging.getLogger(__name__)

_ENTRIES_A_READ = 500
_WAIT_S = 0.25  # short, so that callers notice a request to stop
_NEAR_THE_END_S = 5.0
# A former primary refuses no read, and may hear of nothing new. It looks like a quiet stream.
_RECONNECT_WHEN_QUIET_S = 5.0


class Follower:
    """`after` is an entry id, "start" or "now". While following, it waits out Redis' absences."""

    def __init__(self, key: str, url: str | None, after: str = "start", follow: bool = True):
        if after not in ("start", "now") and not re.fullmatch(r"\d{1,19}-\d{1,19}", after):
            raise StreamsegError(
                f"{after!r} is not a position: give start, now, or an id such as 1767225600000-0"
            )
        self.client = connect(url)
        self._key, self._url, self._outage = key, url, Outage(url)
        self._pager = Pager(self.client, key, _ENTRIES_A_READ)
        newest = self.position_before_last(0)  # also refuses a key that is not a stream
        self.position = {"start": START, "now": newest}.get(after, after.encode())
        self.was_empty = newest == START
        self._end = None if follow else _order(newest)
        self._caught_up_at_s = -_NEAR_THE_END_S
        self._quiet_since_s = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.client.close()

    @property
    def finished(self) -> bool:
        return self._end is not None and _order(self.position) >= self._end

    def position_before_last(self, entries: int) -> bytes:
        """The position from which that many of the stream's present entries are left to read."""
        before = b"+"
        while True:
            count = min(entries + 1, _ENTRIES_A_READ)
            words = ("XREVRANGE", self._key, before, "-", "COUNT", count)
            with explained(self._url):
                found = run(self.client, Command(self._key, words))
            if len(found) < count:
                return START
            if count > entries:
                return bytes(found[-1][0])
            before, entries = b"(" + found[-1][0], entries - count

    def read(self) -> list[Entry]:
        """The next entries; none if a short wait brought nothing."""
        try:
            entries = self._read()
        except REDIS_ERRORS as error:
            if self._end is not None:
                raise explain(error, self._url) from error
            time.sleep(self._outage.failed(error))
            return []
        self._outage.succeeded()
        if self._end is not None:
            entries = [entry for entry in entries if _order(entry[0]) <= self._end]
            if not entries:  # the rest was trimmed away
                self._end = (0, 0)
        if entries:
            self.position = entries[-1][0]
        return entries

    def _read(self) -> list[Entry]:
        wait_s = _WAIT_S if self._end is None else 0
        entries = self._pager.after(self.position, wait_s)
        if entries:
            self._quiet_since_s = time.monotonic()
        elif time.monotonic() - self._quiet_since_s >= _RECONNECT_WHEN_QUIET_S:
            self._quiet_since_s = time.monotonic()
            reconnect(self.client)
        behind = time.monotonic() - self._caught_up_at_s >= _NEAR_THE_END_S
        if entries and behind and trimmed_past(self.client, self._key, self.position):
            log.warning(
                "%s has been trimmed past %s, so entries before %s may have been missed",
                *(self._key, self.position.decode(), entries[0][0].decode()),
            )
        if not self._pager.page_was_full:
            self._caught_up_at_s = time.monotonic()
        return entries


def _order(entry_id: bytes) -> tuple[int, ...]:
    return tuple(map(int, entry_id.split(b"-")))


Record = TypeVar("Record")


class Records(Generic[Record]):
    """An iterator over an output stream, as `read_trips` and its like make it.

    `position` is that of the last record given out. Store it, and pass it as `after` to go on.
    """

    def __init__(self, follower: Follower) -> None:
        self._follower = follower
        self._waiting: deque[Entry] = deque()
        self.position = follower.position.decode()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Record:
        while (record := self.poll()) is None:
            if self._follower.finished:
                raise StopIteration
        return record

    def poll(self) -> Record | None:
        """The next record, or None if none comes within a moment."""
        if not self._waiting and not self._follower.finished:
            self._waiting += self._follower.read()
        while self._waiting:
            entry = self._waiting.popleft()
            self.position = entry[0].decode()
            if (record := unpack_record(entry)) is not None:
                return cast(Record, record)
        return None

    def close(self) -> None:
        self._follower.client.close()


def read_segments(
    camera: str, redis: str | None = None, *, after: str = "start", follow: bool = True
) -> Records[Segment]:
    """A camera's segments, oldest first.

    `after` is "start", "now" or a stored position. With `follow`, the iterator waits for new
    segments and for a lost server; without, it stops at the newest segment there is now.
    """
    return Records(Follower(CameraKeys(camera).segments, redis, after, follow))


def read_trips(
    camera: str, redis: str | None = None, *, after: str = "start", follow: bool = True
) -> Records[Trip]:
    """A camera's trips, one for each person. The arguments are those of `read_segments`."""
    return Records(Follower(CameraKeys(camera).trips, redis, after, follow))


def read_events(
    camera: str, redis: str | None = None, *, after: str = "start", follow: bool = True
) -> Records[Event]:
    """A camera's crossings and visits. The arguments are those of `read_segments`."""
    return Records(Follower(CameraKeys(camera).events, redis, after, follow))


def read_counts(
    camera: str, redis: str | None = None, *, after: str = "start", follow: bool = True
) -> Records[Counts]:
    """A camera's rolling counts. The arguments are those of `read_segments`."""
    return Records(Follower(CameraKeys(camera).counts, redis, after, follow))


def unpack_record(entry: Entry) -> dict[str, object] | None:
    """None, with a warning, for an entry that the daemon did not write."""
    try:
        record = msgpack.unpackb(fields_of(entry)[b"data"])
    except (KeyError, TypeError, ValueError):
        record = None
    if isinstance(record, dict):
        return record
    log.warning("skipped entry %s: its data field is not a msgpack map", entry[0].decode())
    return None
