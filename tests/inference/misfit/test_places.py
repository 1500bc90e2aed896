from dataclasses import replace

import numpy as np
import pytest
from msgspec.structs import replace as changed
from scipy.stats import binom

from streamseg.inference.misfit.places import PlacesWatch, is_badly_placed, warnings_about
from streamseg.inference.offline import count_points
from streamseg.model.places import Places
from streamseg.tracks.points import Points
from streamseg.tracks.schemas import Crossing
from tests.support.cameras import PLACES


def scaled(points, by):
    return replace(points, x=by * points.x, y=by * points.y)


def crossings(line, seen, inferred):
    common = {"event_id": "", "camera": "", "class_name": None, "passage_id": "", "t": 0}
    marks = [True] * seen + [False] * inferred
    return [Crossing(**common, place=line, direction="in", seen=mark) for mark in marks]


@pytest.mark.parametrize("unit", [1 / 1280, 0.02, 1, 50])
@pytest.mark.parametrize("has_size", [True, False])
def test_places_in_the_feed_s_units_get_no_warning(feed, unit, has_size):
    lines = {name: [(unit * x, unit * y) for x, y in ends] for name, ends in PLACES.lines.items()}
    places = Places((1280 * unit, 720 * unit) if has_size else None, lines)
    points, watch = scaled(feed, unit), PlacesWatch()
    assert warnings_about(places, points, count_points(places, points).new.events) == []
    watch.use_places(places)
    for t in np.unique(points.t)[::5]:
        watch.observe(points.take(points.t == t))
        assert watch.warnings() == {}


@pytest.mark.parametrize(
    ("by", "size", "words"),
    [
        (1 / 1280, None, "their coordinates go up to 1280, and those of the points to 0.9"),
        (0.02, PLACES.size, "their coordinates go up to 1280, and those of the points to 2"),
        (100, None, "their coordinates go up to 1280, and those of the points to 119"),
        (1.5, PLACES.size, "% lie outside it"),
        (0.5, PLACES.size, "as with a lower resolution"),
    ],
)
def test_a_feed_in_other_units_is_named(feed, by, size, words):
    (warning,) = warnings_about(changed(PLACES, size=size), scaled(feed, by), [])
    assert words in warning


def test_times_in_milliseconds_are_named(feed):
    (warning,) = warnings_about(PLACES, replace(feed, t=1000 * (feed.t + 1.75e9)), [])
    assert "t is in milliseconds" in warning


def test_a_flicker_in_the_corner_or_a_small_place_there_is_no_other_unit(feed):
    rows = np.arange(600)
    x, y = np.random.default_rng(0).normal(30, 1, (2, 600))
    assert warnings_about(PLACES, Points.from_arrays(rows // 20, rows / 10, x, y), []) == []
    assert warnings_about(Places(lines={"door": [(20, 110), (110, 20)]}), feed, []) == []


def test_a_line_at_the_limit_is_seldom_blamed_and_a_bad_one_soon():
    for total in range(1, 600):
        inferred = np.arange(total + 1)
        blamed = np.array([is_badly_placed(count, total) for count in inferred])
        assert binom.pmf(inferred, total, 0.1) @ blamed < 0.005
        assert total < 100 or binom.pmf(inferred, total, 0.3) @ blamed > 0.98


def test_a_bad_line_is_blamed_until_it_does_better_or_is_moved():
    watch = PlacesWatch()
    watch.use_places(PLACES)
    watch.observe_events(crossings("west", 20, 20) + crossings("east", 0, 3))
    assert list(watch.warnings()) == ["west"]
    assert "20 of 40 crossings were inferred" in watch.warnings()["west"]
    watch.observe_events(crossings("west", 150, 0))
    assert list(watch.warnings()) == ["west"]
    watch.observe_events(crossings("west", 20, 0) + crossings("east", 0, 20))
    watch.use_places(changed(PLACES, zones={}))
    assert list(watch.warnings()) == ["east"]
    watch.use_places(changed(PLACES, lines={"east": [(900, 0), (900, 720)]}))
    assert watch.warnings() == {}
