"""The latest records of a camera's output streams. Every search is bounded."""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import msgspec

from streamseg.streams.server.commands import Command, run
from streamseg.streams.server.connection import Client
from streamseg.streams.server.entries import Entry, entry_time_s, fields_of, redis_time_s
from streamseg.streams.server.keys import CameraKeys
from streamseg.tracks.records import STATIONARY, UNKNOWN

Document = dict[str, Any]

TRIP_FILTERS = ("origin", "destination", "gate", "route")
MAX_CHANGES = 20
MAX_TRIPS = 50
MOST_SEARCHED = 20_000  # records of one stream
_SEGMENTS_SEARCHED = 500
_MAX_WINDOWS = 16
_LONGEST_PAGE = 500
_TALLIES = ("labels", "cells", "transitions", "trips", "flows", "classes")


class Renamed(NamedTuple):
    """The names that gates and routes had in one earlier model, and those that they have now."""

    model: str | None
    gates: dict[str, str]
    routes: dict[str, str]


class _Course(msgspec.Struct):
    """As much of a trip as a search needs to decode."""

    model: str
    origin: str | None
    destination: str | None
    label: str

    def names(self, renamed: Renamed) -> dict[str, str | None]:
        gates, routes = renamed[1:] if self.model == renamed.model else ({}, {})
        return {
            "origin": self.origin and gates.get(self.origin, self.origin),
            "destination": self.destination and gates.get(self.destination, self.destination),
            "label": routes.get(self.label, self.label),
        }


def is_wanted(trip: Mapping[str, Any], only: Mapping[str, str]) -> bool:
    """`only` may name an `origin`, a `destination`, a `gate` at either end, or a `route`."""
    origin, destination = trip["origin"] or UNKNOWN, trip["destination"] or UNKNOWN
    has = {
        "origin": [origin],
        "destination": [destination],
        "gate": [origin, destination],
        "route": [trip["label"]],
    }
    return all(name in has[role] for role, name in only.items())


def counts(client: Client, keys: CameraKeys) -> Document:
    """The last counts: one entry a window, all with the same time."""
    windows: dict[float, Document] = {}
    for _, record in records_in(_newest(client, keys.counts, _MAX_WINDOWS, _MAX_WINDOWS)):
        if any(record["t"] != seen["t"] for seen in windows.values()):
            break
        if windows.setdefault(record["window_s"], record) is not record:
            break
    last = next(iter(windows.values()), None)
    if last and last["silent"]:  # a window that silence has emptied is no longer written
        empty: Document = {tally: {} for tally in _TALLIES}
        empty["occurrence"] = [0] * len(last["occurrence"])
        offset = run(client, Command(keys.state, ("HGET", keys.state, "offset")))
        for window_s in _windows_before_silence(client, keys.counts, offset):
            windows.setdefault(window_s, last | empty | {"window_s": window_s})
    lengths_s = tuple(sorted(windows))
    turns = _route_changes(client, keys.trips, last["t"], lengths_s) if last else []
    counted = zip(lengths_s, turns, strict=True)
    return {"windows": [windows[window_s] | {"route_changes": n} for window_s, n in counted]}


class _Turns(msgspec.Struct):
    t_closed: float
    route_changes: int


@lru_cache(maxsize=1024)
def _route_changes(
    client: Client, stream: str, t: float, lengths_s: tuple[float, ...]
) -> list[int | None]:
    """Those of the trips in each window that ends at `t`. None if it has too many to search."""
    totals, decode = dict.fromkeys(lengths_s, 0), msgspec.msgpack.Decoder(_Turns).decode
    searched, ago_s = 0, 0.0
    for entry in _newest(client, stream, _LONGEST_PAGE, MOST_SEARCHED):
        searched += 1
        try:
            trip = decode(fields_of(entry).get(b"data", b""))
        except msgspec.DecodeError:
            continue
        if (ago_s := t - trip.t_closed) > lengths_s[-1]:
            break
        for length_s in lengths_s:
            totals[length_s] += trip.route_changes * (0 < ago_s <= length_s)
    return [totals[s] if searched < MOST_SEARCHED or ago_s > s else None for s in lengths_s]


@lru_cache(maxsize=1024)
def _windows_before_silence(client: Client, stream: str, offset: bytes | None) -> frozenset[float]:
    """Cached by the `offset` of the last input, so that one silence costs one search."""
    lengths, last_t = set(), None
    for _, record in records_in(_newest(client, stream, _MAX_WINDOWS, MOST_SEARCHED)):
        if last_t not in (None, record["t"]):
            break
        lengths.add(record["window_s"])
        last_t = None if record["silent"] else record["t"]
    return frozenset(lengths)


def trips(client: Client, keys: CameraKeys, only: Mapping[str, str], renamed: Renamed) -> Document:
    now_s, found, searched = redis_time_s(client, keys.points), [], 0
    decode = msgspec.msgpack.Decoder(_Course).decode
    for entry in _newest(client, keys.trips, MAX_TRIPS, MOST_SEARCHED):
        data, searched = fields_of(entry).get(b"data", b""), searched + 1
        try:
            names = decode(data).names(renamed)
        except msgspec.DecodeError:
            continue
        if is_wanted(names, only):
            trip = msgspec.msgpack.decode(data) | names
            found.append(trip | {"age_s": age_s(entry_time_s(entry[0]), now_s)})
            if len(found) == MAX_TRIPS:
                break
    return {"trips": found, "searched": searched}


def changes(client: Client, keys: CameraKeys) -> Document:
    """The latest segments that follow another route. Stopping and moving on is no change."""
    now_s = redis_time_s(client, keys.points)
    entries = _newest(client, keys.segments, _SEGMENTS_SEARCHED, _SEGMENTS_SEARCHED)
    found = [
        segment | {"age_s": age_s(written_s, now_s)}
        for written_s, segment in records_in(entries)
        if segment["previous_label"] not in (None, STATIONARY, segment["label"])
        and segment["label"] != STATIONARY
    ]
    return {"changes": found[:MAX_CHANGES]}


def records_in(entries: Iterable[Entry]) -> Iterator[tuple[float, Document]]:
    """Records with the times at which they were written, passing over what no worker wrote."""
    for entry in entries:
        try:
            record = msgspec.msgpack.decode(fields_of(entry).get(b"data", b""), type=Document)
        except msgspec.DecodeError:
            continue
        yield entry_time_s(entry[0]), record


def _newest(client: Client, stream: str, usually: int, most: int) -> Iterator[Entry]:
    """Newest first, in pages that grow, since a search `usually` needs only so many."""
    before, count = b"+", usually
    while count:
        page = run(client, Command(stream, ("XREVRANGE", stream, before, "-", "COUNT", count)))
        yield from page
        if len(page) < count:
            return
        most -= count
        before, count = b"(" + page[-1][0], min(4 * count, _LONGEST_PAGE, most)


def age_s(then_s: float, now_s: float) -> float:
    return round(max(0.0, now_s - then_s), 3)
