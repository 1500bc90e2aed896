from functools import cache

import pytest
from hypothesis import HealthCheck, settings

from streamseg.files.read import read_tracks
from streamseg.model.file import save_model
from streamseg.streams.server.connection import connect
from streamseg.streams.server.embedded import EmbeddedServer
from streamseg_trainer.simulation.concourse import simulate_concourse
from streamseg_trainer.training import TrainOptions, train
from tests.support.commands import use_forks
from tests.support.needs import need_shared

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
use_forks()


@pytest.fixture
def redis_url(tmp_path_factory):
    """An empty server for this test alone."""
    with EmbeddedServer(0, tmp_path_factory.mktemp("valkey")) as server:
        yield server.url


@pytest.fixture
def client(redis_url):
    with connect(redis_url) as client:
        yield client


@pytest.fixture(scope="session")
def model():
    """Of the simulated concourse."""
    return train(simulate_concourse(400, seed=0).points, TrainOptions(agents=8))


@pytest.fixture(scope="session")
def model_path(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "concourse.json"
    save_model(model, path)
    return path


@pytest.fixture(scope="session")
def feed():
    """Other people in the same concourse."""
    return simulate_concourse(120, seed=1).points


@pytest.fixture(scope="session")
def real_model():
    """Gives a shared scene's model, by default with all defaults."""

    @cache
    def trained(scene, agents):
        points = read_tracks([need_shared(f"data/{scene}/train.csv")]).points
        return train(points, TrainOptions(agents=agents))

    return lambda scene, agents=None: trained(scene, agents)
