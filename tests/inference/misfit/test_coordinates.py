import numpy as np
import pytest

from streamseg.files.options import ReadOptions
from streamseg.files.read import read_tracks
from streamseg.inference.misfit.coordinates import CoordinateCheck
from streamseg.model.types import Bounds
from streamseg_trainer.simulation.concourse import HEIGHT, WIDTH, simulate_concourse
from tests.support.needs import need_shared

SCENE = Bounds(0, 0, WIDTH, HEIGHT)
CROWD = simulate_concourse(60, seed=3).points


def verdicts(fit, x, y, batch=50):
    found = []
    for start in range(0, len(x), batch):
        fit.observe(x[start : start + batch], y[start : start + batch])
        found.append(fit.problem)
    return found


@pytest.mark.parametrize("batch", [50, 100_000])
@pytest.mark.parametrize(
    ("scale_x", "scale_y", "words"),
    [
        (1.5, 1.5, "outside"),
        (3, 3, "outside"),
        (0.5, 0.5, "lower resolution"),
        (0.75, 0.75, "lower resolution"),
        (1 / WIDTH, 1 / HEIGHT, "normalised"),
    ],
)
def test_a_scaled_feed_is_named(scale_x, scale_y, words, batch):
    assert (
        words in verdicts(CoordinateCheck(SCENE), CROWD.x * scale_x, CROWD.y * scale_y, batch)[-1]
    )


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (0.001, 0), (1, 1e6), (0.03, -15)])
def test_a_fitting_feed_passes_in_any_unit(scale, shift):
    fit = CoordinateCheck(Bounds(*(np.array(SCENE) * scale + shift)))
    assert not any(verdicts(fit, CROWD.x * scale + shift, CROWD.y * scale + shift))


@pytest.mark.parametrize("place", [(100, 80), (WIDTH + 300, 80)])
def test_someone_standing_proves_nothing(place):
    x, y = np.random.default_rng(0).normal(place, 2, (20_000, 2)).T
    assert not any(verdicts(CoordinateCheck(SCENE), x, y))


def test_a_few_absurd_points_prove_nothing():
    x = CROWD.x.copy()
    x[::100], x[1::100], x[2::100] = np.nan, np.inf, 1e308
    assert not any(verdicts(CoordinateCheck(SCENE), x, CROWD.y))


def test_the_warning_comes_and_goes_with_the_fault():
    fit = CoordinateCheck(SCENE)
    last = [verdicts(fit, CROWD.x * scale, CROWD.y * scale)[-1] for scale in (1, 0.5, 1, 2, 1)]
    assert [problem is not None for problem in last] == [False, True, False, True, False]


@pytest.mark.parametrize("scene", ["grand-central", "edinburgh"])
def test_real_scenes(scene):
    train, live = (
        read_tracks([need_shared(f"data/{scene}/{name}.csv")], ReadOptions()).points
        for name in ("train", "live")
    )
    bounds = Bounds(train.x.min(), train.y.min(), train.x.max(), train.y.max())
    assert not any(verdicts(CoordinateCheck(bounds), live.x, live.y))
    for scale in (2 / 3, 1.5):
        assert all(verdicts(CoordinateCheck(bounds), live.x * scale, live.y * scale)[20:])


def test_a_pan_is_not_blamed_on_the_resolution_alone():
    train, live = (
        read_tracks([need_shared(f"data/edinburgh/{name}.csv")]).points
        for name in ("train", "live")
    )
    bounds = Bounds(train.x.min(), train.y.min(), train.x.max(), train.y.max())
    warnings = list(filter(None, verdicts(CoordinateCheck(bounds), live.x + 64, live.y)))
    assert warnings and all("may have moved" in warning for warning in warnings)
