"""The walks that agents are fitted to, made from tracks by the engine's own resampling."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Bools, Floats, Ints
from streamseg.inference.emissions import motion
from streamseg.inference.ingest.clock import Clock, ClockRules, check_times
from streamseg.inference.ingest.slots import Slots, parts_of
from streamseg.inference.maths.cells import blurred, cells_of
from streamseg.inference.options import Options
from streamseg.inference.tracking import events
from streamseg.inference.tracking.events import BEHIND, Event
from streamseg.inference.tracking.tracker import Tracker
from streamseg.kernels.jit import plain
from streamseg.kernels.structs import Structs
from streamseg.model.scale import Scale
from streamseg.model.scaling import PACE_GRID, Scaling
from streamseg.model.types import Motion
from streamseg.tracks.points import Points

from .survey import Survey


class Walks(NamedTuple):
    """Evenly sampled tracks, end to end: walk k is `xy[edges[k] : edges[k + 1]]`."""

    xy: Floats  # (N, 2)
    edges: Ints  # (K + 1,)

    @classmethod
    def of(cls, walks: list[Floats]) -> "Walks":
        edges = np.cumsum([0, *map(len, walks)])
        return cls(np.concatenate([np.empty((0, 2)), *walks]), edges)

    @property
    def size(self) -> int:
        return len(self.edges) - 1

    @property
    def lengths(self) -> Ints:
        return np.diff(self.edges)

    @property
    def first(self) -> Floats:
        return self.xy[self.edges[:-1]]

    @property
    def last(self) -> Floats:
        return self.xy[self.edges[1:] - 1]

    @property
    def owner(self) -> Ints:
        """The walk of each position."""
        return np.repeat(np.arange(self.size), self.lengths)

    @property
    def step_ends(self) -> Ints:
        """The positions that follow another in their walk."""
        return np.delete(np.arange(len(self.xy)), self.edges[:-1])

    @property
    def step_lengths(self) -> Floats:
        later = self.step_ends
        return np.asarray(np.hypot(*(self.xy[later] - self.xy[later - 1]).T))

    def walk(self, k: int) -> Floats:
        return self.xy[self.edges[k] : self.edges[k + 1]]

    def spans(self, starts: Ints, stops: Ints) -> "Walks":
        """The walks `xy[starts[k] : stops[k]]`."""
        edges = np.concatenate([[0], np.cumsum(stops - starts)])
        rows = np.arange(edges[-1]) + np.repeat(starts - edges[:-1], stops - starts)
        return Walks(self.xy[rows], edges)

    def take(self, walks: Ints) -> "Walks":
        return self.spans(self.edges[walks], self.edges[walks + 1])

    def sample(self, most: int, random: np.random.Generator) -> "Walks":
        if self.size <= most:
            return self
        return self.take(np.sort(random.choice(self.size, most, replace=False)))


SHORTEST_WALK = 6  # positions
SHORTEST_STOP = 4  # steps
LEAST_PACE = 0.35  # of the whole scene's, so that a place where all queue is not called brisk


def resampled(survey: Survey) -> Walks:
    """Each stretch that the engine would take for one track, in scaled coordinates."""
    return _long_enough(_stretches(survey)[0])


def of_tracks(survey: Survey, tracks: Ints, pace: Floats) -> Walks:
    """One walk for each of those tracks: all its stretches in a row, without the standing."""
    stretches, track = _stretches(survey)
    moving = ~_standing(stretches, pace, survey.jitter / Scaling.of(survey.bounds).size)
    owner = track[stretches.owner]
    moving |= np.bincount(owner, moving)[owner] < SHORTEST_WALK
    owner = owner[moving]
    spans = np.searchsorted(owner, tracks), np.searchsorted(owner, tracks, "right")
    return Walks(stretches.xy[moving], stretches.edges).spans(*spans)


def _stretches(survey: Survey) -> tuple[Walks, Ints]:
    """Also the track of each, in rising order."""
    unpaced = Motion(np.empty(0), survey.longest_step, survey.jitter)  # tracking reads no pace
    scale = Scale.measured(survey.bounds, survey.step_s, unpaced)
    owners, numbers, positions = [], [], []
    for event_list, track_of_slot in _events(survey.points, scale):
        kind = event_list["kind"]
        rows = np.flatnonzero((kind == events.OPEN) | (kind == events.STEP))
        owners.append(track_of_slot[event_list["slot"][rows]])
        numbers.append(event_list["number"][rows])
        positions.append(event_list["around"][rows, BEHIND])
    order = np.argsort(np.concatenate(owners), kind="stable")
    firsts = np.flatnonzero(np.concatenate(numbers)[order] == 0)
    walks = Walks(np.concatenate(positions)[order], np.append(firsts, len(order)))
    return walks, np.concatenate(owners)[order][firsts]


def pace_of(walks: Walks) -> Floats:
    """The usual step on a coarse grid. Steps count by their length, so standing hardly does."""
    later = walks.step_ends
    length = walks.step_lengths
    length = np.minimum(length, np.quantile(length, 0.99))
    cells = cells_of(walks.xy[later], PACE_GRID)
    sums = np.array([np.bincount(cells, length**power, PACE_GRID**2) for power in (1, 2)], float)
    overall = sums[1].sum() / sums[0].sum()
    covered, squares = blurred(sums, PACE_GRID, 0.7) + np.array([[overall], [overall**2]])
    return np.asarray(np.maximum(squares / covered, LEAST_PACE * overall)).reshape(PACE_GRID, -1)


def between_stops(walks: Walks, pace: Floats, jitter: float) -> Walks:
    """Leaves out the stretches in which someone stands."""
    standing = _standing(walks, pace, jitter)
    begins = np.flatnonzero(np.diff(2 * walks.owner + standing, prepend=-1))
    moving = ~standing[begins]
    return _long_enough(walks.spans(begins[moving], np.append(begins[1:], len(walks.xy))[moving]))


def _standing(walks: Walks, pace: Floats, jitter: float) -> Bools:
    """By position. The thresholds are the engine's, but a stop here needs no decoding to find."""
    xy, owner = walks.xy, walks.owner
    first, last, rows = walks.edges[owner], walks.edges[owner + 1] - 1, np.arange(len(xy))

    def away(steps: int) -> Floats:
        return np.asarray(xy[np.clip(rows + steps, first, last)] - xy)

    local = pace.ravel()[cells_of(xy + away(SHORTEST_STOP), PACE_GRID)]
    still = np.maximum(motion.STILL_PACES * local, motion.STILL_JITTERS * jitter)
    stops = (np.hypot(*away(SHORTEST_STOP).T) < SHORTEST_STOP * still) & (
        rows + SHORTEST_STOP <= last
    )
    stride = away(motion.STILL_STEPS)
    stops &= ~motion.is_creeping(stride.T, (away(2 * motion.STILL_STEPS) - stride).T, local, jitter)
    return np.convolve(stops, np.ones(SHORTEST_STOP + 1))[: len(xy)] > 0


def _long_enough(walks: Walks) -> Walks:
    return walks.take(np.flatnonzero(walks.lengths >= SHORTEST_WALK))


def _events(points: Points, scale: Scale) -> Iterator[tuple[Structs[Event], Ints]]:
    """The engine's events for those points, in parts, each with the track of every slot."""
    slots, tracker = Slots(max_id_length=2**31), Tracker(scale, Options(max_tracks=10_000_000))
    clock, in_order = Clock.array(1), ClockRules(np.inf, np.inf, scale.scaling)
    codes = [str(code) for code in range(len(points.ids))]
    for batch in parts_of(Points(codes, points.track, points.t, points.x, points.y)):
        slots.release(tracker.tracks["open"])
        rows = slots.rows_of(batch)
        tracker.reserve(len(slots.ids))
        check_times(rows, -1, clock, plain(in_order), True)
        track_of_slot = np.array([int(code or -1) for code in slots.ids])
        for event_list in tracker.follow(rows, 0, len(batch)):
            yield event_list, track_of_slot
    for event_list in tracker.close_all(events.BY_END):
        yield event_list, track_of_slot
