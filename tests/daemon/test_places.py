"""Cameras that are counted by their places, with a model and without."""

import json
from collections import Counter
from dataclasses import replace

import pytest
from msgspec.structs import replace as changed

from streamseg.files.places_file import places_text
from streamseg.inference.engine import Engine
from streamseg.inference.offline import count_points
from streamseg.inference.options import Options
from streamseg.model.scale import Scale
from streamseg.streams.client.consumer import read_events
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import publish_model
from streamseg.streams.store.places import set_places
from tests.support.cameras import (
    GATES,
    PLACES,
    assert_counted,
    frame_entries,
    records,
    send,
    status,
    wait_until_consumed,
)
from tests.support.commands import streamseg
from tests.support.history import serve
from tests.support.servers import wait_for

KEYS, VIEW = CameraKeys("hall"), Scale.of_view(1280, 720)
GATED = changed(PLACES, gates=GATES)


@pytest.mark.parametrize("places", [PLACES, GATED], ids=["no gates", "gates"])
@pytest.mark.parametrize("has_model", [False, True])
@pytest.mark.parametrize(("batch", "crash_every"), [(1, 97), (7, 5), (10**6, 1)])
def test_events_are_those_of_a_file_under_any_batching(
    client, model, walks, frames, places, has_model, batch, crash_every
):
    model = model if has_model else None
    set_places(client, KEYS, places)
    send(client, "hall", frames)
    serve(client, model, batch=batch, crash_every=crash_every)
    assert_counted(client, "hall", places, walks, model)


def test_a_drain_finds_a_camera_that_has_only_places(
    redis_url, client, drain, tmp_path, walks, frames
):
    (tmp_path / "places.json").write_text(places_text(PLACES))
    streamseg("places", tmp_path / "places.json", "--camera", "hall", "--redis", redis_url)
    send(client, "hall", frames)
    drain(redis_url)
    drain(redis_url, "--camera", "hall")
    assert_counted(client, "hall", PLACES, walks)

    events = records(client, "hall", "events")
    assert list(read_events("hall", redis_url, follow=False)) == events
    tail = streamseg(
        "tail", "--camera=hall", "--stream=events", "--no-follow", "--redis", redis_url
    )
    assert list(map(json.loads, tail.stdout.splitlines())) == events
    row = streamseg("status", "--redis", redis_url).stdout.splitlines()[1].split()
    assert row[row.index(PLACES.id) + 1] == str(len(events))


def test_places_and_then_a_model_come_with_no_restart_and_nobody_is_counted_twice(
    redis_url, client, start, drain, model, walks
):
    first = changed(PLACES, lines={"west": PLACES.lines["west"]})
    stretches = [
        walks.take((a <= walks.t) & (walks.t < b)) for a, b in ((0, 40), (40, 80), (80, 1e9))
    ]
    daemon = start(redis_url).wait_until_ready()

    def feed(points):
        send(client, "hall", frame_entries(points))
        wait_until_consumed(client, "hall")

    set_places(client, KEYS, first)
    feed(stretches[0])
    set_places(client, KEYS, PLACES)
    wait_for(lambda: 'line="east"' in daemon.get("/metrics")[1])
    feed(stretches[1])
    publish_model(client, KEYS, model)
    wait_for(lambda: daemon.metric("model_info"))
    feed(stretches[2])

    engine = Engine(VIEW, Options(), "hall", first)
    output = engine.push(stretches[0]).then(engine.switch(VIEW, Options(), PLACES))
    output = output.then(engine.push(stretches[1])).then(engine.switch(model, Options()))
    output = output.then(engine.push(stretches[2]))
    zones, lines = engine.live_places()
    wait_for(lambda: [r for r in records(client, "hall", "live")[-1:] if r["t"] == engine.clock])
    live = records(client, "hall", "live")[-1]
    assert (live["zones"], live["lines"]) == (zones, lines)
    wait_for(lambda: daemon.metric("zone_people", zone="middle") == zones["middle"])
    kinds = Counter(event["kind"] for event in output.events)
    wait_for(lambda: daemon.metric("crossings_total") == kinds["crossing"])
    assert daemon.metric("visits_total") == kinds["visit"] > 0
    assert status(client, "hall")["place_warnings"] == []

    daemon.kill()
    drain(redis_url)
    events = records(client, "hall", "events")
    assert events == output.then(engine.finish()).events

    def at_west(events):
        return Counter(event["direction"] for event in events if event["place"] == "west")

    assert at_west(events) == at_west(count_points(PLACES, walks).events)


def test_places_in_other_units_are_reported_until_they_are_mended(redis_url, client, start, walks):
    shares = changed(PLACES, size=None, lines={"door": [(0.5, 0.0), (0.5, 1.0)]}, zones={})
    set_places(client, KEYS, shares)
    send(client, "hall", frame_entries(walks.take(walks.t < 30)))
    daemon = start(redis_url).wait_until_ready()
    wait_for(lambda: status(client, "hall")["place_warnings"])
    assert daemon.metric("places_misfit", camera="hall") == 1
    assert daemon.log.count("the places do not fit the points") == 1
    assert "go up to 1, and" in streamseg("status", "--redis", redis_url).stderr
    assert status(client, "hall")["misfit"] is None  # which would set a learner off

    set_places(client, KEYS, PLACES)
    wait_for(lambda: not status(client, "hall")["place_warnings"])
    assert daemon.metric("places_misfit", camera="hall") == 0


def test_a_line_where_the_tracker_is_blind_is_reported(redis_url, client, start, walks):
    # Each track gets another id beyond a pillar, which hides the line.
    hidden = replace(walks, ids=[*walks.ids, *(f"{name}b" for name in walks.ids)])
    hidden = replace(hidden, track=walks.track + len(walks.ids) * (walks.x > 320))
    set_places(client, KEYS, PLACES)
    send(client, "hall", frame_entries(hidden.take(abs(walks.x - 320) > 15)))
    daemon = start(redis_url).wait_until_ready()
    wait_for(lambda: status(client, "hall")["place_warnings"])
    (warning,) = status(client, "hall")["place_warnings"]
    assert warning.startswith("the line 'west' is badly placed")
    assert (
        daemon.metric("line_badly_placed", line="west") == daemon.metric("line_badly_placed") == 1
    )


def test_damaged_places_are_refused_and_the_last_ones_carry_on(client, walks, frames, caplog):
    set_places(client, KEYS, PLACES)
    serve(client, None)
    client.hset(KEYS.places, "current", '{"lines": {"door": [[1, 1], [1, 1]]}}')
    send(client, "hall", frames)
    serve(client, None)
    assert "the stored places are damaged (the line 'door' has no length" in caplog.text
    assert_counted(client, "hall", PLACES, walks)
