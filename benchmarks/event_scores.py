"""The events that known paths make, and how far counted events are from those.

None of this uses the engine, so it serves both for the truth and for counting by raw ids.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.path import Path as Polygon

from streamseg.model.places import Places, Shape
from streamseg.tracks.points import Points

Event = dict[str, Any]

MARGIN = 0.005  # of the view's diagonal, by which a path must get past a line
SHORTEST_VISIT_S, STEP_OUT_S = 3.0, 2.0
SAME_CROSSING_S = 1.0
_LOOK_EVERY_S = 0.2


class LineScores(NamedTuple):
    true: int
    wrong: int  # the errors of each line and direction, added up
    unmatched: int  # crossings, true or counted, that have no partner at about their time


class ZoneScores(NamedTuple):
    """Errors, as shares of the truth."""

    visits: float
    dwell: float  # of each zone's mean, averaged over the zones
    occupancy: float  # of each zone in each second


def events_along(points: Points, places: Places, margin: float = MARGIN) -> list[Event]:
    """Takes each id for one person."""
    margin, events = margin * math.hypot(*places.view), []
    order = np.lexsort((points.y, points.x, points.t, points.track))
    for rows in np.split(order, np.flatnonzero(np.diff(points.track[order])) + 1):
        t, xy = points.t[rows], points.x[rows] + 1j * points.y[rows]
        for name, ends in places.lines.items():
            events += [{"place": name} | each for each in _crossings(t, xy, ends, margin)]
        for name, corners in places.zones.items():
            events += [{"place": name} | each for each in _visits(t, xy, corners)]
    return events


def _crossings(t: np.ndarray, xy: np.ndarray, ends: Shape, margin: float) -> Iterator[Event]:
    start, end = (complex(*each) for each in ends)
    length = abs(end - start)
    # Turned so that the line runs rightwards from 0. Then `in` is upwards, where y is negative.
    turned = ((xy - start) * length / (end - start)).tolist()
    was_in, last_meeting = None, None
    for k, here in enumerate(turned):
        is_in = here.imag < 0
        if k and is_in != (turned[k - 1].imag < 0):
            back = here.imag / (here - turned[k - 1]).imag
            along = (here + back * (turned[k - 1] - here)).real
            last_meeting = t[k] + back * (t[k - 1] - t[k]) if 0 <= along <= length else None
        if abs(here.imag) > margin:
            if was_in == (not is_in) and last_meeting is not None:
                yield {"kind": "crossing", "direction": "in" if is_in else "out", "t": last_meeting}
            was_in = is_in


def _visits(t: np.ndarray, xy: np.ndarray, corners: Shape) -> Iterator[Event]:
    looks = np.arange(t[0], t[-1] + 1e-9, _LOOK_EVERY_S)
    seen = np.interp(looks, t, xy)
    there = looks[Polygon(corners).contains_points(np.column_stack([seen.real, seen.imag]))]
    firsts = there[np.diff(there, prepend=-np.inf) > STEP_OUT_S]
    lasts = there[np.diff(there, append=np.inf) > STEP_OUT_S]
    for t_start, t_end in zip(firsts, lasts, strict=True):
        if t_end - t_start >= SHORTEST_VISIT_S:
            yield {"kind": "visit", "t_start": t_start, "t_end": t_end}


def score_lines(counted: list[Event], true: list[Event]) -> LineScores:
    ours, theirs = _times_by_way(counted), _times_by_way(true)
    ways = [(ours[way], theirs[way]) for way in ours.keys() | theirs.keys()]
    return LineScores(
        true=sum(map(len, theirs.values())),
        wrong=sum(abs(len(a) - len(b)) for a, b in ways),
        unmatched=sum(_without_partner(a, b) for a, b in ways),
    )


def _times_by_way(events: list[Event]) -> dict[tuple[str, str], list[float]]:
    times = defaultdict(list)
    for event in events:
        if event["kind"] == "crossing":
            times[event["place"], event["direction"]].append(event["t"])
    return times


def _without_partner(some: list[float], others: list[float]) -> int:
    """Each in turn takes the earliest partner that is left, which leaves the fewest alone."""
    others, following, pairs = sorted(others), 0, 0
    for t in sorted(some):
        while following < len(others) and t - others[following] > SAME_CROSSING_S:
            following += 1
        if following < len(others) and others[following] - t <= SAME_CROSSING_S:
            following, pairs = following + 1, pairs + 1
    return len(some) + len(others) - 2 * pairs


def score_zones(counted: list[Event], true: list[Event]) -> ZoneScores:
    ours, theirs = _stays_by_zone(counted), _stays_by_zone(true)
    dwell = [
        abs(np.diff(ours.get(zone, [(0, 0)])).mean() / np.diff(stays).mean() - 1)
        for zone, stays in theirs.items()
    ]
    visits = (Counter({zone: len(own) for zone, own in each.items()}) for each in (ours, theirs))
    return ZoneScores(_error(*visits), float(np.mean(dwell)), _error(_heads(ours), _heads(theirs)))


def _stays_by_zone(events: list[Event]) -> dict[str, list[tuple[float, float]]]:
    stays = defaultdict(list)
    for event in events:
        if event["kind"] == "visit":
            stays[event["place"]].append((event["t_start"], event["t_end"]))
    return stays


def _heads(stays: dict[str, list[tuple[float, float]]]) -> Counter[tuple[str, int]]:
    return Counter(
        (zone, second)
        for zone, own in stays.items()
        for t_start, t_end in own
        for second in range(math.ceil(t_start), math.floor(t_end) + 1)
    )


def _error(counted: Counter[Any], true: Counter[Any]) -> float:
    return ((counted - true) + (true - counted)).total() / true.total()
