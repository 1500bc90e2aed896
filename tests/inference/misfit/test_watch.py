from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from streamseg.files.read import read_tracks
from streamseg.inference.engine import Engine
from streamseg.inference.misfit.messages import kind_of
from streamseg.inference.misfit.watch import MisfitWatch, misfit_of
from streamseg.inference.options import Options
from streamseg.tracks.points import Points
from streamseg_trainer.simulation.concourse import simulate_concourse
from streamseg_trainer.training import TrainOptions, train
from tests.support.needs import need_shared

LATER = simulate_concourse(150, seed=9).points


def problem(model, points):
    engine, batch = Engine(model, Options(windows_s=())), points
    trips = engine.push(batch).then(engine.finish()).new.trips
    return misfit_of(model, batch, trips, engine.intervals)


@pytest.mark.parametrize(
    ("change", "kind", "words"),
    [
        ({"x": LATER.x + 64}, "scene", "moved right by 5% of the scene"),
        ({"y": LATER.y - 50}, "scene", "moved up by 4% of the scene"),
        ({"y": LATER.y * 0.75}, "scene", "shrunk to 7"),
        ({"x": LATER.x * 0.33, "y": LATER.y * 0.33}, "scene", "33% of"),
        ({"x": LATER.x * 2, "y": LATER.y * 2}, "scene", "another resolution"),
        ({"x": LATER.x / 1280, "y": LATER.y / 720}, "scene", "normalised"),
        ({"t": LATER.t / 8}, "times", "8 times as fast"),
        ({"t": LATER.t * 6}, "times", "6 times as slowly"),
        ({"t": LATER.t // 3 * 3 + LATER.t % 3 / 100}, "times", "come in bursts"),
        ({"t": (LATER.t + 1.76e9) * 1e3}, "times", "t is in milliseconds since 1970"),
        ({"t": (LATER.t + 1.76e9) * 1e6}, "times", "t is in microseconds since 1970"),
        ({"t": (LATER.t + 1.76e9) * 1e9}, "times", "t is in nanoseconds since 1970"),
        ({"t": LATER.t * 1e3}, "times", "200 s apart, so t seems to be in milliseconds"),
        ({"t": LATER.t * 1e6}, "times", "seems to be in microseconds"),
        ({"t": LATER.t * 60}, "times", "12 s apart, so each is taken for a new track"),
        ({"t": LATER.t * 0}, "times", "stand still"),
    ],
)
def test_it_says_what_is_wrong(model, change, kind, words):
    message = problem(model, replace(LATER, **change))
    assert words in message and kind_of(message) == kind


def test_another_hours_traffic_is_no_misfit(model):
    crowd = simulate_concourse(600, seed=9, turning=0)
    assert problem(model, LATER) is None
    assert problem(model, crowd.points.take(crowd.route == "metro>taxis")) is None


@pytest.mark.parametrize("degrees", [20, -30])
def test_a_turned_camera_is_caught_but_no_move_is_made_up(model, degrees):
    turned = (LATER.x - 640 + 1j * (LATER.y - 360)) * np.exp(1j * np.radians(degrees))
    message = problem(model, replace(LATER, x=turned.real + 640, y=turned.imag + 360))
    assert kind_of(message) == "scene" and "seems to have" not in message


def test_a_crowd_that_crawls_is_no_misfit(model):
    filmed_faster = simulate_concourse(100, seed=9, fps=30, crowd=10).points
    assert problem(model, replace(filmed_faster, t=filmed_faster.t * 6)) is None


def test_a_few_who_hurry_are_no_misfit_but_frames_that_go_uncounted_are(model):
    rare = simulate_concourse(200, seed=9, fps=1).points
    hasty = replace(rare, t=rare.t / 5)
    assert problem(model, hasty.take(hasty.t < 8)) is None
    assert "as fast" in problem(model, hasty)


@cache
def case_model(scene):
    points = read_tracks([need_shared(f"cases/{scene}/train.csv.gz")]).points
    return train(points, TrainOptions())


@pytest.mark.parametrize(
    ("scene", "case", "laps"),
    [
        *(("crossroads", f"{case}.csv", 120) for case in ("crawling-car", "red-light")),
        *(("road", f"{case}.csv.gz", 10) for case in ("walkers", "cyclists")),
        *(
            ("doorway", f"{case}.csv.gz", 15)
            for case in ("reflections", "greeter", "sits-unseen", "passers-by", "coasting")
        ),
    ],
)
def test_sound_input_draws_no_warning_at_any_moment(scene, case, laps):
    model, once = case_model(scene), read_tracks([need_shared(f"cases/{scene}/{case}")]).points
    t = np.concatenate([once.t + lap * (np.ptp(once.t) + 30) for lap in range(laps)])
    ids = np.concatenate([once.track + lap * len(once.ids) for lap in range(laps)])
    points = Points.from_arrays(ids, t, np.tile(once.x, laps), np.tile(once.y, laps))
    assert problem(model, once) is None and problem(model, points) is None
    engine, watch = Engine(model, Options(windows_s=())), MisfitWatch(model)
    for start in range(0, len(points), 100):
        batch = points.take(slice(start, start + 100))
        watch.observe(batch)
        watch.observe_trips(engine.push(batch).new.trips)
        assert watch.problem(engine.intervals) is None


def frame_by_frame(model, points):
    """The warning after each frame, by what the points alone show."""
    watch, intervals = MisfitWatch(model), Engine(model, Options()).intervals
    for rows in np.split(np.arange(len(points)), np.flatnonzero(np.diff(points.t)) + 1):
        watch.observe(points.take(rows))
        yield watch.problem(intervals)


@pytest.mark.parametrize("start_s", [0, 1.76e9])
def test_milliseconds_are_named_from_when_they_begin_until_they_end(model, start_s):
    t = LATER.t + start_s
    points = replace(LATER, t=np.where((LATER.t >= 30) & (LATER.t < 100), t * 1000, t))
    found = list(frame_by_frame(model, points))
    assert not any(found[:150] + found[550:])
    assert all("milliseconds" in message for message in found[300:500])


def test_two_frames_in_milliseconds_or_a_car_reported_each_minute_draw_no_warning(model):
    t = LATER.t + 1.76e9
    slipped = replace(LATER, t=np.where((LATER.t >= 30) & (LATER.t < 30.3), t * 1000, t))
    x, y = np.random.default_rng(0).normal(400, 3, (2, 300))
    parked = Points.from_arrays([1] * 300, 60.0 * np.arange(300), x, y)
    assert not any(frame_by_frame(model, slipped)) and not any(frame_by_frame(model, parked))


def test_a_warning_clears_once_the_camera_is_put_back(model):
    engine, watch, found = Engine(model, Options(windows_s=())), MisfitWatch(model), []
    for lap, shift in enumerate([0, 64, 64, 0, 0]):
        batch = replace(LATER, t=LATER.t + 200 * lap, x=LATER.x + shift)
        watch.observe(batch)
        watch.observe_trips(engine.push(batch).new.trips)
        found.append(watch.problem(engine.intervals) is not None)
    assert found[::2] == [False, True, False]


@pytest.mark.parametrize("scene", ["grand-central", "edinburgh"])
def test_real_scenes(real_model, scene):
    model, live = real_model(scene), read_tracks([need_shared(f"data/{scene}/live.csv")]).points
    assert problem(model, live) is None
    start, width = live.take(slice(20_000)), model.bounds.x_max - model.bounds.x_min
    assert "moved left by 5%" in problem(model, replace(start, x=start.x - 0.05 * width))
    assert "of its height" in problem(model, replace(start, y=start.y * 0.75))
    assert "stretched to 1" in problem(model, replace(start, x=start.x * 1.4, y=start.y * 1.4))
    assert "33% of" in problem(model, replace(start, x=start.x * 0.33, y=start.y * 0.33))
