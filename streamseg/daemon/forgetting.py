"""Deleting what is stored of a camera: all of it, a period, or only the paths."""

import math
import time
from collections.abc import Callable

import msgpack
import numpy as np

from streamseg.daemon.history.filing import is_date
from streamseg.daemon.passages.sealing import delete_period
from streamseg.daemon.timers import Timer
from streamseg.streams.codec.parse import parse_entries
from streamseg.streams.history.replacing import Replacement
from streamseg.streams.history.stored import QUARTER_S, QUARTERS_A_DAY, StoredHistory
from streamseg.streams.server.commands import Command, run
from streamseg.streams.server.connection import Client
from streamseg.streams.server.entries import START, Entry, Pager, entry_time_s, fields_of
from streamseg.streams.server.keys import LISTINGS, CameraKeys

_WITH_PATHS, _WITHOUT_PATHS = ("segments", "trips", "rejected"), ("events", "counts", "occupancy")
_PAGE_ENTRIES = 1000
_RELEASE_PATIENCE_S = 5.0


def forget_camera(client: Client, keys: CameraKeys) -> bool:
    """Returns whether a worker still serves it, as one does that names it or has a --model."""

    def unlist() -> None:
        for listing in LISTINGS:
            run(client, Command(listing, ("SREM", listing, keys.camera)))

    def is_served() -> bool:
        return bool(run(client, Command(keys.lease, ("EXISTS", keys.lease))))

    unlist()  # so that its worker lets it go, and writes no more
    patience = Timer(_RELEASE_PATIENCE_S)
    while (served := is_served()) and not patience.due:
        time.sleep(0.1)
    run(client, Command(keys.state, ("UNLINK", *keys.all)))
    unlist()
    return served


def forget_period(
    client: Client, keys: CameraKeys, start_s: float, stop_s: float, paths_only: bool
) -> None:
    """Either end may be infinite. Unless it is `paths_only`, both are the edges of quarters."""

    def overlaps(entry: Entry, first_s: float, last_s: float) -> bool:
        if not is_date(first_s):  # then its arrival is the best date that there is
            first_s = last_s = entry_time_s(entry[0])
        return first_s < stop_s and last_s >= start_s

    def has_record(entry: Entry) -> bool:
        record = msgpack.unpackb(fields_of(entry)[b"data"])
        t = record.get("t", math.nan)
        return overlaps(entry, record.get("t_start", t), record.get("t_end", t))

    delete_period(client, keys, start_s, stop_s)
    for name in _WITH_PATHS + (() if paths_only else _WITHOUT_PATHS):
        pager, position, key = (
            Pager(client, keys.stream(name), _PAGE_ENTRIES),
            START,
            keys.stream(name),
        )
        while page := pager.after(position):
            position = page[-1][0]
            if ids := [entry[0] for entry in page if has_record(entry)]:
                run(client, Command(key, ("XDEL", key, *ids)))
    _trim_input(client, keys, overlaps)
    run(client, Command(keys.live, ("UNLINK", keys.live)))
    if not paths_only:
        _delete_history(client, keys, start_s, stop_s)


def _trim_input(
    client: Client, keys: CameraKeys, overlaps: Callable[[Entry, float, float], bool]
) -> None:
    """Up to its last entry of the period, but none that is unread or that a recovery would need."""
    saved = run(client, Command(keys.state, ("HGET", keys.state, "snapshot_offset"))) or START
    pager, position, last = Pager(client, keys.points, _PAGE_ENTRIES), START, None
    while position != saved and (page := pager.between(position, saved)):
        position, batch = page[-1][0], parse_entries(page).batch
        firsts = np.unique(batch.column("entry"), return_index=True)[1].tolist()
        for entry_id, t in ((batch.text("entry", row), batch.t.item(row)) for row in firsts):
            last = entry_id if overlaps([entry_id], t, t) else last
    if last:
        run(client, Command(keys.points, ("XTRIM", keys.points, "MINID", last)))
        run(client, Command(keys.points, ("XDEL", keys.points, last)))


def _delete_history(client: Client, keys: CameraKeys, start_s: float, stop_s: float) -> None:
    for day in StoredHistory(client, keys).day_numbers:
        numbers = range(day * QUARTERS_A_DAY, (day + 1) * QUARTERS_A_DAY)
        quarters = [number for number in numbers if start_s <= number * QUARTER_S < stop_s]
        while quarters:
            replacement = Replacement(client, keys, quarters)
            blanks = {number: dict[str, str]() for number in quarters}
            quarters = replacement.replace(blanks, ends_span=replacement.growing is not None)
