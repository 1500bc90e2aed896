from dataclasses import replace

import numpy as np
import pytest

from streamseg.tracks.points import Points
from streamseg_trainer.learn.footage import Footage
from streamseg_trainer.prepare.survey import usable
from tests.support.clutter import flickers, joined, swaying


def footage_of(*recordings):
    footage = Footage()
    for points in recordings:
        footage.add(points)
    return footage


def test_ids_and_times_that_repeat_after_a_restart_are_other_people(feed):
    once, twice = footage_of(feed).tracks(), footage_of(feed, feed).tracks()
    assert len(once.whole) == len(feed.ids) and once.whole.mean() > 0.8
    assert len(twice.whole) == 2 * len(once.whole)
    assert np.allclose(np.diff(twice.points.t[len(feed) :]), np.diff(feed.t))


def test_each_point_keeps_its_box(feed):
    width = np.where(feed.track % 2, np.abs(feed.x) + 1, np.nan)
    boxed = replace(feed, width=width, height=2 * width, is_centre=np.isfinite(width))
    points = footage_of(boxed).tracks().points
    has_box = np.isfinite(points.width)
    assert has_box.sum() == np.isfinite(width).sum() and (points.is_centre == has_box).all()
    assert np.allclose(points.height[has_box], 2 * np.abs(points.x[has_box]) + 2)
    assert points.confidence is None


@pytest.mark.parametrize("prepare", [usable, lambda points: footage_of(points).tracks().points])
def test_one_id_on_two_classes_at_once_is_two_tracks_but_a_wavering_class_is_not(prepare):
    t = np.tile(np.arange(100) / 10, 3)
    ids, y = np.repeat([1, 1, 2], 100), np.repeat([0, 300, 600], 100)
    classes = ["person"] * 100 + ["dog"] * 100 + ["car", "van"] * 50
    points = prepare(Points.from_arrays(ids, t, 100 * t, y, classes).in_time_order())
    assert len(points) == 300
    assert len(set(points.track)) == len(set(zip(points.track, points.y, strict=True))) == 3


def test_a_wrong_time_cuts_no_track(feed):
    t = feed.t.copy()
    t[[5000, 9000]] = -1e6, 1e14
    tracks = footage_of(replace(feed, t=t)).tracks()
    assert (len(tracks.whole), len(tracks.points)) == (len(feed.ids), len(feed) - 2)


@pytest.mark.parametrize("kind", ["jitter", "wander", "drift"])
@pytest.mark.parametrize("points", [3, 5, 10, 40])
def test_flickers_at_one_spot_are_no_trips(kind, points):
    assert footage_of(flickers(400, points, kind)).tracks().whole.sum() < 5


def test_flickers_do_not_hide_a_few_walkers_or_swamp_their_training(feed):
    walkers = feed.take((feed.track >= 50) & (feed.track < 65))
    alone, among = footage_of(walkers).tracks(), footage_of(flickers(3000), walkers).tracks()
    assert among.whole.sum() == alone.whole.sum() >= 12
    assert len(among.points) <= 2 * len(walkers)


def test_people_who_sway_go_before_any_trip(feed):
    footage = footage_of(joined(feed, swaying(12, 120, fps=30)))
    whole = footage_of(feed).tracks().whole.sum()
    assert footage.shrink(len(feed) * 11 // 10) and footage.tracks().whole.sum() >= whole - 2


def test_a_long_stay_is_cut_from_a_trip_that_stays_whole():
    t = np.arange(0, 1820, 0.1)
    x = np.interp(t, [0, 10, 1810, 1820], [0, 500, 500, 1000]) + 10 * np.sin(t)
    guests = [Points.from_arrays(0 * t, t + 40 * n, x, 0 * t + 9 * n) for n in range(5)]
    footage = footage_of(joined(*guests))
    assert footage.shrink(3000)
    points, whole = footage.tracks()
    assert whole.tolist() == [True] * 5
    for guest in (points.take(points.track == n) for n in range(5)):
        assert np.allclose(np.diff(guest.t), 0.1) and np.ptp(guest.x) > 980


def test_what_never_moves_is_the_first_to_go(feed):
    t = feed.t[-1] + np.arange(50_000) / 30
    footage = footage_of(feed, Points.from_arrays(["poster"] * len(t), t, 0 * t + 500, 0 * t + 500))
    whole = footage.tracks().whole.sum()
    assert footage.shrink(len(feed)) and footage.tracks().whole.sum() >= whole - 2 > 100
    assert not footage.shrink(1000) and footage.size == 1000
