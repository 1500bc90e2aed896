"""The points that a learner has gathered from one camera, made fit to train on."""

import zlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from streamseg.arrays import Bools, Floats, Ints
from streamseg.inference.ingest.validation import LARGEST_TIME
from streamseg.inference.misfit.units import DateCheck, dated_in_another_unit
from streamseg.tracks.box_columns import box_columns
from streamseg.tracks.points import BOX_NUMBERS, END, POINT, UNTRACKED_IDS, Points

from ..prepare.survey import second_ids
from .sifting import Sifted, amid_stays, sift

_BOX = [("is_centre", "?"), *((name, "f4") for name in BOX_NUMBERS)]
# A row that `resumes` follows a stay that was cut out of its track.
_ROW = np.dtype(
    [("id", "i8"), ("class", "u4"), ("t", "f8"), ("x", "f8"), ("y", "f8"), ("resumes", "?"), *_BOX]
)
_RESTART_S = 5.0  # a clock that goes back further has started anew
_APART_S = 60.0  # an id that is unseen for longer is someone else's
_LONGEST_PAUSE_S = 3600.0


class Tracks(NamedTuple):
    points: Points  # those worth training on, in time order, with an id for each track
    whole: Bools  # for each track


class _Sorted(NamedTuple):
    """The rows with sound times, a track after another."""

    arrival: Ints  # each one's place among all the rows
    track: Ints  # numbered as they arrived
    t: Floats  # on one clock, on which the stays that were cut out took no time
    xy: Floats
    firsts: Ints  # the first row of each track


class Footage:
    def __init__(self) -> None:
        self._chunks: list[NDArray[Any]] = [np.empty(0, _ROW)]
        self.size = 0
        self.dates = DateCheck()

    def add(self, points: Points) -> int:
        """Returns how many of its points were of use."""
        kind = points.column("kind")
        self.dates.observe(points.t[kind != END])
        tracked = np.array([name not in UNTRACKED_IDS for name in points.ids], bool)
        usable = (kind == POINT) & tracked[points.track] & (np.abs(points.t) <= LARGEST_TIME)
        usable &= ~dated_in_another_unit(points.t)
        points = points.take(usable & np.isfinite(points.x) & np.isfinite(points.y))
        rows = np.zeros(len(points), _ROW)
        rows["id"] = np.array(list(map(hash, points.ids)), np.int64)[points.track]
        rows["t"], rows["x"], rows["y"] = points.t, points.x, points.y
        if points.class_code is not None:
            classes = [zlib.crc32(name.encode(errors="replace")) for name in points.classes]
            rows["class"] = np.array(classes, np.uint32)[points.class_code]
        with np.errstate(over="ignore"):  # a size that overflows is no box
            for name, _ in _BOX:
                rows[name] = points.column(name)
        if len(rows):
            self._chunks.append(rows)
        self.size += len(rows)
        return len(rows)

    def tracks(self) -> Tracks:
        rows, (whole, useful, _) = self._sifted()
        stored = self._chunks[0]
        width, height, confidence = (stored[n][rows.arrival].astype(float) for n in BOX_NUMBERS)
        boxes = box_columns(width, height, confidence, stored["is_centre"][rows.arrival])
        points = Points(list(map(str, range(len(whole)))), rows.track, rows.t, *rows.xy.T, **boxes)
        return Tracks(points.take(useful[rows.track]).in_time_order(), whole)

    def shrink(self, size: int) -> bool:
        """Keep at most `size` rows. False if some of the whole trips had to go.

        Tracks that teach nothing go first, then the middles of long stays, then the oldest rows.
        """
        rows, sifted = self._sifted()
        stored, keep = self._chunks[0], sifted.useful[rows.track]
        if keep.sum() > size:
            amid = amid_stays(rows.t, rows.xy, rows.firsts, sifted.scene_size) & keep
            stored["resumes"][rows.arrival[1:][amid[:-1]]] = True
            keep &= ~amid
        room = size - int(keep.sum())
        # The latest rows stay too, since a trip that has only just begun looks like a flicker.
        keep |= (rows.arrival >= len(stored) - min(room, size // 10)) & ~sifted.useful[rows.track]
        self._chunks = [stored[np.sort(rows.arrival[keep])[-size:]]]
        self.size = len(self._chunks[0])
        return room >= 0

    def _sifted(self) -> tuple[_Sorted, Sifted]:
        self._chunks = [np.concatenate(self._chunks)]
        if not self.size:
            none, no = np.empty(0, np.int32), np.empty(0, bool)
            return _Sorted(none, none, np.empty(0), np.empty((0, 2)), none), Sifted(no, no, 0.0)
        rows = _sorted(self._chunks[0])
        return rows, sift(rows.t, rows.xy, rows.firsts)


def _sorted(stored: NDArray[Any]) -> _Sorted:
    sound = np.flatnonzero(~_strays(stored["t"]))
    t, ids, resumes = (stored[column][sound] for column in ("t", "id", "resumes"))
    steps = np.diff(t, prepend=t[:1])
    breaks = (steps < -_RESTART_S) | (steps > _LONGEST_PAUSE_S)
    t += np.cumsum(np.where(breaks, 2 * _APART_S - steps, 0))
    ids = ids ^ second_ids(ids, t, stored["class"][sound])
    order = np.lexsort((t, ids))
    is_late = (np.diff(t[order]) > _APART_S) & ~resumes[order][1:]
    track = np.empty(len(t), np.int32)
    track[order] = np.cumsum(np.append(False, (np.diff(ids[order]) != 0) | is_late))
    # Hashes differ from run to run, and the order of arrival does not.
    track = np.argsort(np.argsort(np.unique(track, return_index=True)[1])).astype(np.int32)[track]

    order = np.lexsort((t, track))
    t, track, arrival = t[order], track[order], sound[order]
    firsts = np.flatnonzero(np.diff(track, prepend=-1))
    steps = np.diff(t, prepend=t[:1])
    steps[firsts] = 0
    cut_s = np.cumsum(np.where(resumes[order] & (steps > 0), steps - np.roll(steps, 1), 0))
    xy = np.column_stack([stored["x"][arrival], stored["y"][arrival]])
    return _Sorted(arrival, track, t - (cut_s - cut_s[firsts][track]), xy, firsts)


def _strays(t: Floats) -> Bools:
    """The rows of a frame or two whose time is far out of order."""
    is_new = np.append(True, t[1:] != t[:-1])
    times = t[is_new]
    far = np.abs(times - median_filter(times, 5, mode="nearest")) > _RESTART_S
    return np.asarray(far[np.cumsum(is_new) - 1])
