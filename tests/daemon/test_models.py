"""Models and options that change while a camera runs."""

from itertools import groupby

import pytest

from streamseg.inference.engine import Engine
from streamseg.inference.options import Options
from streamseg.model.file import load_model, model_to_json, save_model
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import publish_model
from streamseg_trainer.training import TrainOptions, train
from tests.support.cameras import (
    assert_undisturbed,
    frame_entries,
    parts,
    records,
    send,
    status,
    wait_until_consumed,
)
from tests.support.commands import streamseg
from tests.support.servers import wait_for

KEYS = CameraKeys("hall")


@pytest.fixture(scope="module")
def other_path(tmp_path_factory, walks):
    path = tmp_path_factory.mktemp("other") / "model.json"
    save_model(train(walks, TrainOptions(agents=3)), path)
    return path


def assert_switched(client, *stages):
    """The output is one engine's, given each stage's (model, options, points) in turn."""
    engine, outputs = Engine(*stages[0][:2], "hall"), []
    for place, (model, options, points) in enumerate(stages):
        outputs += [engine.switch(model, options)] if place else []
        outputs.append(engine.push(points))
    outputs.append(engine.finish())
    segments = records(client, "hall", "segments")
    assert segments == [segment for output in outputs for segment in output.segments]
    assert records(client, "hall", "counts") == [c for output in outputs for c in output.counts]
    assert sum(segment["points"] for segment in segments) == sum(len(stage[2]) for stage in stages)
    assert "model" in {segment["closed_by"] for segment in segments}
    return [model_id for model_id, _ in groupby(segment["model"] for segment in segments)]


def thirds(walks):
    return [walks.take(walks.t // 40 == third) for third in range(3)]


def test_publish_and_rollback_with_a_crash_after_each(
    redis_url, client, start, drain, model_path, model, other_path, walks
):
    other, stages = load_model(other_path), []
    arguments = (redis_url, "--camera", "hall", "--checkpoint", 3600)
    publications = [(model, model_path), (other, other_path), (model, "--rollback")]
    for (expected, argument), points in zip(publications, thirds(walks), strict=True):
        daemon = start(*arguments).wait_until_ready()
        wait_for(lambda daemon=daemon: not stages or daemon.owns(status(client, "hall")))
        streamseg("publish", argument, "--camera", "hall", "--redis", redis_url)
        wait_for(lambda daemon=daemon, id=expected.id: daemon.metric("model_info", model=id))
        send(client, "hall", frame_entries(points))
        wait_until_consumed(client, "hall")
        daemon.kill()
        stages.append((expected, Options(), points))
    drain(*arguments)
    assert assert_switched(client, *stages) == [model.id, other.id, model.id]


def test_a_restart_with_another_model_and_other_options(
    redis_url, client, start, drain, hall, model, other_path, walks
):
    first, second, _ = thirds(walks)
    daemon = start(redis_url, *hall, "--checkpoint", 3600).wait_until_ready()
    send(client, "hall", frame_entries(first))
    wait_until_consumed(client, "hall")
    daemon.kill()
    send(client, "hall", frame_entries(second))
    drain(redis_url, "--camera", "hall", "--model", other_path, "--lag", 4)
    after = (load_model(other_path), Options(lag_steps=4), second)
    assert_switched(client, (model, Options(), first), after)


def test_a_model_damaged_in_redis_is_refused_and_the_old_one_stays(
    redis_url, client, start, drain, model, other_path, walks, frames
):
    first, second = parts(frames, 2)
    publish_model(client, KEYS, model)
    daemon = start(redis_url).wait_until_ready()
    send(client, "hall", first)
    other = load_model(other_path)
    with client.pipeline() as together:
        together.hset(KEYS.models, "current", model_to_json(other)[:-40])
        together.hincrby(KEYS.models, "revision").execute()
    wait_for(lambda: daemon.metric("refused_models_total", camera="hall") == 1)
    assert "refused the published model" in daemon.log
    daemon.stop()
    send(client, "hall", second)
    drain(redis_url)
    assert_undisturbed(client, "hall", model, walks)


def test_a_published_model_comes_before_the_default(
    redis_url, client, drain, model_path, model, other_path, frames
):
    publish_model(client, KEYS, load_model(other_path))
    for camera in ("hall", "yard"):
        send(client, camera, frames[:20])
    drain(redis_url, "--model", model_path)
    used = [{s["model"] for s in records(client, name, "segments")} for name in ("hall", "yard")]
    assert used == [{load_model(other_path).id}, {model.id}]
