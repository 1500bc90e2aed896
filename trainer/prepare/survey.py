"""A first look at the tracks: which of them move, the scene's bounds, and the time step."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Bools, Floats, Ints
from streamseg.errors import StreamsegError
from streamseg.inference.ingest.validation import LARGEST_TIME
from streamseg.model.types import Bounds
from streamseg.tracks.points import UNTRACKED_IDS, Points

LEAST_SPAN = 0.15  # of the usual track's, below which a track is taken for a static detection
STEPS_PER_WALK = 20
STEP_RANGE_S = (0.3, 0.8)  # people change course in about a second
LONGEST_STEP_S = 2.0  # that jitter can ask for
JITTERS_PER_STEP = 5
_MEDIAN_OF_RAYLEIGH = np.sqrt(2 * np.log(2))


class Survey(NamedTuple):
    points: Points  # of the moving tracks, in time order
    bounds: Bounds
    step_s: float
    longest_step: float
    jitter: float


def survey(points: Points, step_s: float | None = None) -> Survey:
    tracks = _moving(_by_track(points))
    xy = np.column_stack([tracks.x, tracks.y])
    bounds = _bounds(xy)
    size = max(bounds.x_max - bounds.x_min, bounds.y_max - bounds.y_min)
    jitter = max(_jitter(tracks, xy), 1e-5 * size)
    frame_s = float(np.median(_strides(tracks, xy, 1)[0]))
    if step_s is None:
        step_s = _pick_step(tracks, xy, frame_s, jitter)
    elapsed, distance = _strides(tracks, xy, max(round(step_s / frame_s), 1))
    longest_step = 1.25 * float(np.quantile(distance / elapsed, 0.99)) * step_s
    return Survey(tracks.in_time_order(), bounds, step_s, max(longest_step, 0.01 * size), jitter)


def usable(points: Points) -> Points:
    """In time order, with one row for each track and time."""
    return _by_track(points).in_time_order()


def moving_tracks(points: Points) -> Points:
    """The `points` of a survey."""
    return _moving(_by_track(points)).in_time_order()


def _by_track(points: Points) -> Points:
    """The usable rows, a track after another, with one row for each time."""
    tracked = np.array([name not in UNTRACKED_IDS for name in points.ids], bool)
    finite = (np.abs(points.t) <= LARGEST_TIME) & np.isfinite(points.x) & np.isfinite(points.y)
    points = points.take(finite & tracked[points.track]).in_time_order()
    if points.class_code is not None:
        points = _with_a_track_for_each_object(points, points.class_code)
    points = points.take(np.argsort(points.track, kind="stable"))
    return points.take(np.flatnonzero(_changes(points.track) | _changes(points.t)))


def second_ids(ids: Ints, t: Floats, classes: Ints) -> Ints:
    """For each row, its class plus 1 if its id is ever on two classes at once, and otherwise 0.

    Some trackers number each class from 1, so that only id and class together name an object.
    """
    if not len(ids) or (classes == classes[0]).all():
        return np.zeros(len(ids), int)
    order = np.lexsort((t, ids))
    clashes = _changes(classes[order]) & ~_changes(ids[order]) & ~_changes(t[order])
    return np.where(np.isin(ids, ids[order][clashes]), classes.astype(int) + 1, 0)


def _with_a_track_for_each_object(points: Points, classes: Ints) -> Points:
    second = second_ids(points.track, points.t, classes)
    if not second.any():
        return points
    pairs, track = np.unique([points.track, second], axis=1, return_inverse=True)
    return replace(points, ids=[points.ids[code] for code in pairs[0]], track=track.ravel())


def _changes(column: Floats | Ints) -> Bools:
    return np.concatenate([[True], column[1:] != column[:-1]])[: len(column)]


def _moving(tracks: Points) -> Points:
    firsts = np.flatnonzero(_changes(tracks.track))
    lengths = np.diff([*firsts, len(tracks)])
    span = np.zeros(len(firsts))
    if len(firsts):
        span = np.hypot(*(_ranges(_without_spikes(c), firsts) for c in (tracks.x, tracks.y)))
        span[lengths < 3] = 0
    if not span.any():
        raise StreamsegError(
            "too few tracks to train on: none has three points and moves; check the id and time "
            "columns, or record for longer"
        )
    usual = _usual(np.minimum(span, np.quantile(span[span > 0], 0.98)))
    return tracks.take(np.repeat(span >= LEAST_SPAN * usual, lengths))


def _without_spikes(column: Floats) -> Floats:
    """The median of each three in a row."""
    padded = np.pad(column, 1, mode="edge")
    before, after = padded[:-2], padded[2:]
    return np.clip(column, np.minimum(before, after), np.maximum(before, after))


def _ranges(column: Floats, firsts: Ints) -> Floats:
    """Of each track, without its first and last points, which had a stranger for a neighbour."""
    inner, lasts = column.copy(), np.append(firsts[1:], len(column)) - 1
    inner[firsts], inner[lasts] = (
        column[np.minimum(firsts + 1, lasts)],
        column[np.maximum(lasts - 1, firsts)],
    )
    return np.asarray(np.maximum.reduceat(inner, firsts) - np.minimum.reduceat(inner, firsts))


def _usual(values: Floats) -> float:
    """The median when each value counts by its size, so that any number of tiny ones do not."""
    ordered = np.sort(values)
    return float(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)])


def _bounds(xy: Floats) -> Bounds:
    low, high = np.quantile(xy, [0.002, 0.998], axis=0)
    margin = 0.05 * (high - low).max()
    near = xy[((xy >= low - margin) & (xy <= high + margin)).all(axis=1)]
    low, high = near.min(axis=0), near.max(axis=0)
    lacking = np.maximum(margin - (high - low), 0) / 2  # all walks may lie on one line
    return Bounds(*(low - lacking).tolist(), *(high + lacking).tolist())


def _strides(tracks: Points, xy: Floats, rows: int) -> tuple[Floats, Floats]:
    """The time and distance between points `rows` apart, or as near to that as tracks reach."""
    same = tracks.track[rows:] == tracks.track[:-rows]
    if not same.any():
        return _strides(tracks, xy, rows // 2)
    return (tracks.t[rows:] - tracks.t[:-rows])[same], np.hypot(*(xy[rows:] - xy[:-rows])[same].T)


def _jitter(tracks: Points, xy: Floats) -> float:
    """From how far points lie off the line between their neighbours."""
    middle = np.flatnonzero(tracks.track[2:] == tracks.track[:-2]) + 1
    t = tracks.t
    share = (t[middle] - t[middle - 1]) / (t[middle + 1] - t[middle - 1])
    expected = xy[middle - 1] + share[:, None] * (xy[middle + 1] - xy[middle - 1])
    off = np.hypot(*(xy[middle] - expected).T) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    return float(np.median(off) / _MEDIAN_OF_RAYLEIGH)


def _pick_step(tracks: Points, xy: Floats, frame_s: float, jitter: float) -> float:
    """A whole number of frames: fine enough to place a turn, and long enough to outrun jitter."""
    firsts = np.flatnonzero(_changes(tracks.track))
    duration_s = float(np.median(np.diff([*firsts, len(tracks)]))) * frame_s
    frames = max(round(float(np.clip(duration_s / STEPS_PER_WALK, *STEP_RANGE_S)) / frame_s), 1)
    while (frames + 1) * frame_s <= LONGEST_STEP_S:
        if np.quantile(_strides(tracks, xy, frames)[1], 0.6) >= JITTERS_PER_STEP * jitter:
            break
        frames += max(frames // 8, 1)
    # Timestamps are often rounded, and an average undoes that.
    intervals = _strides(tracks, xy, 1)[0]
    near = np.abs(intervals - frame_s) <= 0.4 * frame_s
    return float(f"{frames * (intervals[near].mean() if near.any() else frame_s):.5g}")
