from dataclasses import replace

import pytest

from streamseg.files.read import read_tracks
from streamseg.inference.engine import Engine
from streamseg.inference.misfit.messages import kind_of
from streamseg.inference.misfit.watch import MisfitWatch, misfit_of
from streamseg.inference.options import Options
from streamseg.tracks.points import Batch
from streamseg_trainer.simulation.concourse import simulate_concourse
from tests.support.needs import need_shared

LATER = simulate_concourse(150, seed=9).points


def problem(model, points):
    engine, batch = Engine(model, Options(windows_s=())), Batch.of(points)
    trips = engine.push(batch).then(engine.finish()).new_trips.records
    return misfit_of(model, batch, trips, engine.intervals)


@pytest.mark.parametrize(
    ("change", "kind", "words"),
    [
        ({"x": LATER.x + 64}, "scene", "moved right by 5% of the scene"),
        ({"y": LATER.y - 50}, "scene", "moved up by 4% of the scene"),
        ({"y": LATER.y * 0.75}, "scene", "shrunk to 7"),
        ({"x": LATER.x / 1280, "y": LATER.y / 720}, "scene", "normalised"),
        ({"t": LATER.t / 8}, "times", "8 times as fast"),
        ({"t": LATER.t * 6}, "times", "6 times as slowly"),
        ({"t": LATER.t // 3 * 3 + LATER.t % 3 / 100}, "times", "come in bursts"),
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


def test_a_warning_clears_once_the_camera_is_put_back(model):
    engine, watch, found = Engine(model, Options(windows_s=())), MisfitWatch(model), []
    for lap, shift in enumerate([0, 64, 64, 0, 0]):
        batch = Batch.of(replace(LATER, t=LATER.t + 200 * lap, x=LATER.x + shift))
        watch.observe(batch, engine.push(batch).new_trips.records)
        found.append(watch.problem(engine.intervals) is not None)
    assert found[::2] == [False, True, False]


@pytest.mark.parametrize("scene", ["grand-central", "edinburgh"])
def test_real_scenes(real_model, scene):
    model, live = real_model(scene), read_tracks([need_shared(f"data/{scene}/live.csv")]).points
    assert problem(model, live) is None
    start, width = live.take(slice(20_000)), model.bounds.x_max - model.bounds.x_min
    assert "moved left by 5%" in problem(model, replace(start, x=start.x - 0.05 * width))
    assert "of its height" in problem(model, replace(start, y=start.y * 0.75))
