from dataclasses import replace

import numpy as np

from streamseg.tracks.points import Points
from streamseg_trainer.learn.footage import Footage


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


def test_a_wrong_time_cuts_no_track(feed):
    t = feed.t.copy()
    t[[5000, 9000]] = -1e6, 1e14
    tracks = footage_of(replace(feed, t=t)).tracks()
    assert (len(tracks.whole), len(tracks.points)) == (len(feed.ids), len(feed) - 2)


def test_what_never_moves_is_the_first_to_go(feed):
    t = feed.t[-1] + np.arange(50_000) / 30
    footage = footage_of(feed, Points.from_arrays(["poster"] * len(t), t, 0 * t + 500, 0 * t + 500))
    whole = footage.tracks().whole.sum()
    assert footage.shrink(len(feed)) and footage.tracks().whole.sum() >= whole - 2 > 100
    assert not footage.shrink(1000) and footage.size == 1000
