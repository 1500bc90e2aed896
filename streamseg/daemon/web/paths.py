"""The paths behind a count, found among the camera's kept passages, newest first."""

import math
from collections.abc import Iterator, Mapping, Sequence

from streamseg.daemon.passages.counting import Choice, Passage, Setup, passages_of
from streamseg.daemon.passages.dates import BEYOND_S
from streamseg.daemon.passages.reader import KeptPassages
from streamseg.daemon.web import latest
from streamseg.daemon.web.latest import Document, is_wanted
from streamseg.errors import StreamsegError
from streamseg.streams.history.stored import QUARTER_S
from streamseg.streams.server.connection import Client
from streamseg.streams.server.entries import redis_time_s
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.passages import Dates
from streamseg.tracks.schemas import Crossing, Visit

MOST_PATHS = 500
MOST_PIECES = 10_000  # a search stops after the stretch in which it has read so many
_FEW_PIECES = 500  # after a stretch with fewer, the next is twice as long
_MOST_POINTS = 100  # of a path


def paths_document(
    client: Client, keys: CameraKeys, period: Dates | float, only: Mapping[str, str]
) -> Document:
    """`period` may be the length of a rolling window. To go on, ask again up to `earlier`."""
    kept, setup = KeptPassages(client, keys), Setup.of(client, keys)
    start_s, stop_s = period if isinstance(period, tuple) else _window(client, keys, kept, period)
    _check(only, setup)
    found, earlier_s = _search(kept, setup, start_s, stop_s, only)
    gaps = [(max(first, start_s), min(last, stop_s)) for first, last in kept.gaps]
    return {
        "camera": keys.camera,
        "from": start_s,
        "to": stop_s,
        "earlier": earlier_s,
        "kept_since": kept.kept_since,
        "gaps": [(first, last) for first, last in gaps if first < last],
        "paths": found,
    }


def _window(client: Client, keys: CameraKeys, kept: KeptPassages, length_s: float) -> Dates:
    """It ends at a time of the camera's, which need not be a date."""
    windows, last = latest.counts(client, keys)["windows"], next(kept.latest(1), None)
    end_s = redis_time_s(client, keys.points)
    if windows and last:
        end_s = last.dating.date_of(windows[0]["t"], windows[0]["t"])
    return end_s - length_s, end_s


def _check(only: Mapping[str, str], setup: Setup) -> None:
    gate, origin, destination, line, zone = map(
        only.get, ("gate", "origin", "destination", "line", "zone")
    )
    Choice(0, 0, gate, origin, destination, line, zone=zone).check(setup)
    if "route" in only and only["route"] not in (setup.model.labels if setup.model else ()):
        raise StreamsegError(f"the camera has no route {only['route'][:40]!r}")


def _search(
    kept: KeptPassages, setup: Setup, start_s: float, stop_s: float, only: Mapping[str, str]
) -> tuple[list[Document], float | None]:
    """Also gives the time before which nothing is listed, if that is after `start_s`."""
    found: list[tuple[Document, Passage]] = []
    length_s, pieces = float(QUARTER_S), 0
    while (stop_s := _last_kept(kept.dates, stop_s)) > start_s:
        if len(found) >= MOST_PATHS or pieces >= MOST_PIECES:
            break
        first_s = max(start_s, stop_s - length_s)
        selection = kept.select(first_s, stop_s)
        found += [
            (count, passage)
            for passage in passages_of(selection, setup)
            for count in _counts(passage, only)
            if first_s <= count["t"] < stop_s
        ]
        stop_s, pieces = first_s, pieces + len(selection)
        length_s = 2 * length_s if len(selection) < _FEW_PIECES else QUARTER_S
    found.sort(key=lambda each: -each[0]["t"])
    if len(found) > MOST_PATHS:  # cut at a whole second, so that none is skipped or repeated
        stop_s = math.floor(found[MOST_PATHS - 1][0]["t"])
        found = [each for each in found if each[0]["t"] >= stop_s]
    paths = [count | _described(passage) for count, passage in found]
    return paths, stop_s if stop_s > start_s else None


def _last_kept(spans: Sequence[Dates], before_s: float) -> float:
    """Skips the time in which no passage can show anything."""
    ends = (last + 2 * BEYOND_S for first, last in spans if first - BEYOND_S < before_s)
    return min(before_s, max(ends, default=-math.inf))


def _counts(passage: Passage, only: Mapping[str, str]) -> Iterator[Document]:
    """Each time that it counts as what is asked for. `t` is where the history files that."""
    if "line" in only or "zone" in only:
        for event in passage.events:
            if isinstance(event, Visit) and event.place == only.get("zone"):
                yield {"t": event.t_end, "t_start": event.t_start}
            elif (
                isinstance(event, Crossing)
                and event.place == only.get("line")
                and only.get("direction") in (None, event.direction)
            ):
                yield {"t": event.t, "direction": event.direction, "seen": event.seen}
    elif trip := passage.trip:
        course = {"origin": trip.origin, "destination": trip.destination, "label": trip.label}
        if is_wanted(course, only):
            seen = {"origin_seen": trip.origin_seen, "destination_seen": trip.destination_seen}
            yield {"t": trip.t_end, "t_start": trip.t_start, **course, **seen}


def _described(passage: Passage) -> Document:
    *points, last = passage.path
    thinned = [*points[:: len(points) // _MOST_POINTS + 1], last]
    return {
        "passage_id": passage.id,
        "class": passage.class_name,
        "path": [[round(t, 3), float(f"{x:.8g}"), float(f"{y:.8g}")] for t, x, y in thinned],
    }
