import os
import signal
import socket
from contextlib import suppress

import httpx
import psutil
import pytest

from streamseg.files.write import write_points
from streamseg.inference.offline import segment_points
from streamseg.streams.server.embedded import free_port
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import read_model_in_use
from streamseg.streams.store.places import current_places
from streamseg_trainer.demo.scene import Scene
from streamseg_trainer.simulation.concourse import GATES, ROUTES
from tests.support.background import Background
from tests.support.commands import refusal
from tests.support.servers import wait_for


@pytest.fixture
def env(tmp_path):
    """With a temporary folder of its own, which shows what files the demo leaves."""
    (tmp_path / "tmp").mkdir()
    return os.environ | {"TMPDIR": str(tmp_path / "tmp")}


def still_running(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_ZOMBIE:
                return True
    return False


def family_of(demo):
    return psutil.Process(demo.process.pid).children(recursive=True)


def test_a_users_tracks_are_shown_until_ctrl_c(feed, tmp_path, env):
    write_points(feed, tmp_path / "tracks.csv")
    listen = f"127.0.0.1:{free_port()}"
    env |= {"STREAMSEG_REDIS": "not for the demo", "STREAMSEG_DRAIN": "1"}
    arguments = ("--tracks", tmp_path / "tracks.csv", "--listen", listen)
    with Background("demo", *arguments, env=env) as demo:
        wait_for(lambda: " counts " in demo.out or demo.process.poll() is not None, timeout_s=300)
        assert demo.out.startswith(f"Live page: http://{listen}\n"), demo.err
        assert " trip " in demo.out and " segment track " in demo.out
        assert httpx.get(f"http://{listen}/", trust_env=False).status_code == 200
        family = family_of(demo)
        demo.process.send_signal(signal.SIGINT)
        demo.stop(signal.SIGINT)
    assert len(family) >= 2 and not still_running(family)
    assert not any((tmp_path / "tmp").iterdir())


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 0), (signal.SIGKILL, -9)])
def test_a_signal_during_training_leaves_no_process(number, status, env):
    with Background("demo", "--listen", "127.0.0.1:0", env=env) as demo:
        demo.wait_for_log("Learning routes")
        family = family_of(demo)
        demo.process.send_signal(number)
        assert demo.process.wait(30) == status
    assert len(family) >= 3
    wait_for(lambda: not still_running(family))


def test_a_feed_alone_publishes_the_concourse_and_starts_nothing(redis_url, client, env):
    keys = CameraKeys("demo")
    with Background("demo", "--redis", redis_url, env=env) as demo:
        wait_for(lambda: client.xlen(keys.points) > 2 or demo.process.poll(), timeout_s=300)
        commands = [word for process in family_of(demo) for word in process.cmdline()]
        demo.stop()
    assert "run" not in commands
    model = read_model_in_use(client, keys)
    assert set(model.gate_names) == set(GATES)
    assert list(current_places(client, keys).zones) == ["ticket queue"]
    names = {agent.name for agent in model.agents}
    assert names == {route.replace(">", " to ") for route in ROUTES}
    trips = segment_points(model, Scene(None).live).trips
    assert 0.3 < sum(len(trip["parts"]) > 1 for trip in trips) / len(trips) < 0.7


def test_a_port_that_was_asked_for_and_is_taken_is_named(env):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        listen = f"127.0.0.1:{taken.getsockname()[1]}"
        with Background("demo", "--listen", listen, env=env) as demo:
            assert demo.process.wait(60) == 1
            assert demo.err.splitlines()[-1].startswith(f"streamseg: cannot listen on {listen}")


def test_a_feed_alone_needs_its_server(env):
    url = f"redis://127.0.0.1:{free_port()}"
    assert "cannot reach Redis" in refusal(
        "demo", "--feed-only", env=env | {"STREAMSEG_REDIS": url}
    )
