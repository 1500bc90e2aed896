"""Notices places that do not suit their feed: drawn in other units, or where people are not seen.

`warnings_about` is for a whole recording, and `PlacesWatch` for a feed that goes on.
"""

import math
from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from streamseg.arrays import Floats
from streamseg.inference.misfit.coordinates import CELLS_A_SIDE, cells_visited, outside_of
from streamseg.inference.misfit.messages import IN_SECONDS
from streamseg.inference.misfit.recent import RecentPoints
from streamseg.inference.misfit.units import DateCheck
from streamseg.inference.places.params import PLACE
from streamseg.model.places import NO_PLACES, Places
from streamseg.tracks.points import END, POINT, Points
from streamseg.tracks.schemas import Crossing, Event

OF_FEED = ""  # what a warning about units is filed under: no line has that name
RECENT_CROSSINGS, FEWEST_CROSSINGS = 500, 10  # of one line
_SURE = 3.0  # standard errors, by which the share that was inferred must be over the limit

_RECENT_POINTS, _MOST_RECORDED_POINTS = 4096, 100_000
_JUDGE_EVERY_BATCHES = 60
_FEWEST_MOVES, _FEWEST_TRACKS, _FEWEST_CELLS = 20, 3, 16
_OTHER_UNIT = 16  # times as far from zero: no resolution differs by so much
_SHRUNK, _SHRUNK_TRACKS, _SHRUNK_COVER, _SHRUNK_ALIKE = 0.7, 20, 0.25, 0.9


def warnings_about(places: Places, points: Points, events: Iterable[Event]) -> list[str]:
    """A line for each fault that a recording and its events show."""
    watch = PlacesWatch(_MOST_RECORDED_POINTS, recent_crossings=None)
    watch.use_places(places)
    if len(points) > _MOST_RECORDED_POINTS:  # whole tracks, from all through the recording
        points = points.take(points.track % (len(points) // _MOST_RECORDED_POINTS + 1) == 0)
    watch.observe(points)
    watch.observe_events(events)
    return list(watch.warnings().values())


def is_badly_placed(inferred: int, crossings: int) -> bool:
    """Whether too many of a line's crossings were inferred, beyond what chance explains."""
    usual = PLACE.most_inferred * crossings
    spread = math.sqrt(usual * (1 - PLACE.most_inferred))
    return crossings >= FEWEST_CROSSINGS and inferred - 0.5 > usual + _SURE * spread


class PlacesWatch:
    """Judges the most recent input, so a warning clears once the fault is put right."""

    def __init__(
        self, recent_points: int = _RECENT_POINTS, recent_crossings: int | None = RECENT_CROSSINGS
    ) -> None:
        self._places, self._dates = NO_PLACES, DateCheck()
        self._recent = RecentPoints(recent_points)
        self._recent_crossings = recent_crossings
        self._seen: dict[str, deque[bool]] = {}  # of each line's latest crossings
        self._unjudged_lines: set[str] = set()
        self._batches = self._judge_at = 0
        self._found: dict[str, str] = {}

    def use_places(self, places: Places) -> None:
        """What is known of a line holds for as long as it has not moved."""
        old, self._places, self._judge_at = self._places, places, 0
        kept = [name for name, ends in places.lines.items() if old.lines.get(name) == ends]
        fresh = {name: deque[bool](maxlen=self._recent_crossings) for name in places.lines}
        self._seen = fresh | {name: self._seen[name] for name in kept}
        self._found = {name: self._found[name] for name in kept if name in self._found}
        self._unjudged_lines.intersection_update(kept)

    def observe(self, points: Points) -> None:
        """It need not be given all of a feed: a batch each second is plenty."""
        t, kind = points.t, points.column("kind")
        if np.count_nonzero(kind):
            points, t = points.take(kind == POINT), t[kind != END]
        self._dates.observe(t)
        if len(points):
            self._recent.add(points)
            self._batches += 1

    def observe_events(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, Crossing) and event.place in self._seen:
                self._seen[event.place].append(event.seen)
                self._unjudged_lines.add(event.place)

    def warnings(self) -> dict[str, str]:
        """By the name of the badly placed line, or else OF_FEED."""
        if self._batches >= self._judge_at:
            self._judge_at = self._batches + min(self._batches + 1, _JUDGE_EVERY_BATCHES)
            proof = 0.3 if OF_FEED in self._found else 1.0
            self._note(OF_FEED, _of_units(self._places, self._recent, proof))
        for name in sorted(self._unjudged_lines):
            self._note(name, _of_line(name, self._seen[name], name in self._found))
        self._unjudged_lines.clear()
        if unit := self._dates.finding:
            return {OF_FEED: f"crossings and visits are wrong, because {unit}; {IN_SECONDS}"}
        # In other units, where a line lies says nothing.
        return {OF_FEED: self._found[OF_FEED]} if OF_FEED in self._found else dict(self._found)

    def _note(self, name: str, warning: str | None) -> None:
        if warning:
            self._found[name] = warning
        else:
            self._found.pop(name, None)


def _of_line(name: str, seen: Sequence[bool], was_bad: bool) -> str | None:
    inferred = seen.count(False)
    is_still_bad = was_bad and inferred > PLACE.most_inferred * len(seen)
    if not (is_still_bad or is_badly_placed(inferred, len(seen))):
        return None
    return (
        f"the line {name!r} is badly placed: {inferred:,} of {len(seen):,} crossings were "
        "inferred, not seen; move it to where the tracker sees people on both sides"
    )


def _of_units(places: Places, recent: RecentPoints, proof: float) -> str | None:
    """Less `proof` than 1 keeps a warning up, so that it does not flicker."""
    kinds = places.lines, places.zones, places.gates, places.ignore
    corners = np.array([corner for kind in kinds for shape in kind.values() for corner in shape]).T
    moves = recent.moves()
    if not corners.size or len(moves.track) < _FEWEST_MOVES:
        return None
    xy, tracks = moves.end.T, len(np.unique(moves.track))
    finding = _in_another_unit(xy, tracks, corners)
    if places.size and not finding:
        size = np.reshape(places.size, (2, 1))
        finding = outside_of(xy, 0 * size, size, recent, proof) or _shrunk(xy, tracks, size, proof)
        if finding:
            width, height = places.size
            finding = f"their size is {width:g} by {height:g}, but of the points {finding}"
    return finding and f"the places do not fit the points: {finding}; draw them in the feed's units"


def _in_another_unit(xy: Floats, tracks: int, corners: Floats) -> str | None:
    """As with pixels against metres, or against shares of the picture."""
    far = np.abs(xy).max(axis=0)
    (near, reach), drawn = np.quantile(far, [0.05, 0.98]), np.abs(corners).max()
    if reach * _OTHER_UNIT < drawn and reach > 0:
        # Something that flickers in the picture's corner covers no ground.
        cells = cells_visited(xy, np.zeros((2, 1)), np.full((2, 1), reach))
        if tracks < _FEWEST_TRACKS or cells < _FEWEST_CELLS:
            return None
    elif not (drawn * _OTHER_UNIT < reach and 2 * drawn < near and tracks >= _FEWEST_TRACKS):
        return None
    return f"their coordinates go up to {drawn:g}, and those of the points to {reach:g}"


def _shrunk(xy: Floats, tracks: int, size: Floats, proof: float) -> str | None:
    """Many people who fill a smaller copy of the view, and stop as short of both its far sides."""
    reaches = np.quantile(xy / size, 0.999, axis=1)
    scale = reaches.max()
    if not 0 < scale <= _SHRUNK or tracks < proof * _SHRUNK_TRACKS:
        return None
    is_alike = reaches.min() >= _SHRUNK_ALIKE * proof * scale
    cover = cells_visited(xy, 0 * size, scale * size) / CELLS_A_SIDE**2
    if is_alike and cover >= proof * _SHRUNK_COVER:
        return f"none reach over {scale:.0%} of the way across it, as with a lower resolution"
    return None
