"""Telling whole trips from flickers, and from people who stay put, before there is any model.

No unit is known, so every length is measured against the tracks themselves. Each function takes
rows that are sorted by track and then by time, and `firsts`, the first row of each track.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Bools, Floats, Ints

WHOLE_SHARE = 0.25  # of the scene, which a walk must cross to pass for a whole trip

_SAMPLES = 12  # along a track: so few that jitter is small beside a walker's stride
_LEAST_BENDS = 7.0  # a walk's extent over its usual bend; a flicker's is 1 to 4
_SHORTEST_WALK_S = 1.0
_CHANCE_SHARE = 0.1  # of flickers, at most, look like walks
_ABOVE_FLICKERS = 3.0  # times the usual extent, which a flicker that looks like a walk stays below
_SPOT_SHARE = 0.4  # of the scene; real trips do not all begin within so small a spot
_AIMLESS = 0.4  # tracks go every way if the mean of their unit headings is shorter than this

_OTHERS_A_TRIP = 10  # tracks that are kept for each whole trip, to learn how tracks break
_LONGEST_OTHER = 5.0  # times the usual whole trip's points

_SPELL_S, _FEWEST_SPELLS = 10.0, 6  # a stay lasts a minute or more
_STAY_SHARE = 0.1  # of the scene, within which someone who sways or fidgets keeps


class Sifted(NamedTuple):
    whole: Bools  # for each track
    useful: Bools  # the whole trips, and the largest other tracks, up to as many points
    scene_size: float


def sift(t: Floats, xy: Floats, firsts: Ints) -> Sifted:
    """Which tracks are whole trips, and which are worth training on."""
    lengths = np.diff(firsts, append=len(t))
    lows, highs = np.minimum.reduceat(xy, firsts), np.maximum.reduceat(xy, firsts)
    extent, duration_s = (highs - lows).max(axis=1), t[firsts + lengths - 1] - t[firsts]
    walks = (extent / _LEAST_BENDS > _bends(xy, firsts, lengths)) & (duration_s >= _SHORTEST_WALK_S)
    if walks.mean() < _CHANCE_SHARE:
        walks &= extent > _ABOVE_FLICKERS * np.median(extent)
    if not walks.any():
        return Sifted(walks, walks, 0.0)

    # Flickers at one spot may be nearly all of the tracks, so the long walks are measured too.
    ordered = np.sort(extent[walks])
    usual = ordered[np.searchsorted(np.cumsum(ordered**2), ordered @ ordered / 2)]
    long = walks & (extent >= WHOLE_SHARE * usual)
    size, walked = _size(lows, highs), _size(lows[long], highs[long])
    size = walked if walked > 2 * size else size
    whole = walks & (extent >= WHOLE_SHARE * size)
    if whole.any() and _scatter(xy[firsts[whole]], xy[(firsts + lengths - 1)[whole]], size):
        whole[:] = False
    useful = whole.copy()
    if whole.any():
        others = np.flatnonzero(~whole & (lengths <= _LONGEST_OTHER * np.median(lengths[whole])))
        others = others[np.argsort(-extent[others], kind="stable")][: _OTHERS_A_TRIP * whole.sum()]
        useful[others[np.cumsum(lengths[others]) <= lengths[whole].sum()]] = True
    return Sifted(whole, useful, size)


def amid_stays(t: Floats, xy: Floats, firsts: Ints, scene_size: float) -> Bools:
    """The rows of each long stay in one place, but for its first and last few seconds."""
    begins = np.diff(t // _SPELL_S, prepend=np.nan) != 0
    begins[firsts] = True
    spells = np.flatnonzero(begins)
    lows, highs = np.minimum.reduceat(xy, spells), np.maximum.reduceat(xy, spells)
    amid = np.zeros(len(t), bool)
    for first, stop in pairwise([*np.searchsorted(spells, firsts), len(spells)]):
        while stop - first >= _FEWEST_SPELLS:
            last, low, high = first, lows[first], highs[first]
            for spell in range(first + 1, stop):
                low, high = np.minimum(low, lows[spell]), np.maximum(high, highs[spell])
                if (high - low).max() > _STAY_SHARE * scene_size:
                    break
                last = spell
            if last - first + 1 >= _FEWEST_SPELLS:
                amid[spells[first + 1] : spells[last]] = True
            first = last + 1
    return amid


def _bends(xy: Floats, firsts: Ints, lengths: Ints) -> Floats:
    """Each track's median change of stride over a few even samples, or infinity if it has none."""
    steps = (np.maximum((lengths[:, None] - 1) / (_SAMPLES - 1), 1) * range(_SAMPLES)).round()
    samples = xy[firsts[:, None] + np.minimum(steps.astype(int), lengths[:, None] - 1)]
    bends = np.hypot(*np.diff(samples, 2, axis=1).T).T
    bends[steps[:, 2:] >= lengths[:, None]] = np.inf
    middle = np.clip(lengths - 2, 0, _SAMPLES - 2) // 2
    return np.asarray(np.sort(bends)[np.arange(len(bends)), middle])


def _scatter(starts: Floats, ends: Floats, size: float) -> bool:
    """Whether they drift off every way from one spot, like flickers that a tracker prolongs."""
    angles = np.arctan2(*(ends - starts).T)
    is_aimless = all(abs(np.exp(1j * turns * angles).mean()) < _AIMLESS for turns in (1, 2))
    return is_aimless and _size(starts, starts) < _SPOT_SHARE * size


def _size(lows: Floats, highs: Floats) -> float:
    """By tracks and not by points, so that whoever stands for hours weighs as much as a walker."""
    return float((np.quantile(highs, 0.95, axis=0) - np.quantile(lows, 0.05, axis=0)).max())
