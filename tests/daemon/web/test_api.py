import msgpack
import pytest

from streamseg.colours import style_of
from streamseg.daemon.web import cameras
from streamseg.inference.misfit import messages
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import publish_model
from streamseg.streams.store.status import read_live
from tests.support.commands import streamseg
from tests.support.daemons import Daemon
from tests.support.needs import ROOT
from tests.support.servers import RedisServer, wait_for
from tests.support.web import filming, picture, serving

CAMERA = "../hall?a=1&b é"
KEYS = CameraKeys(CAMERA)


def get(http, name, camera=CAMERA):
    return http.get(f"/api/v1/{name}", params={"camera": camera})


def written(client, stream):
    return [msgpack.unpackb(fields[b"data"]) for _, fields in client.xrange(stream)]


def test_a_worker_that_owns_nothing_answers_from_the_streams(redis_url, client, model, feed):
    publish_model(client, KEYS, model, picture(64, 36))
    with filming(client, CAMERA, feed, past_s=1e9):
        client.xadd(KEYS.points, {"id": "1", "x": "left"})
    streamseg("run", "--drain", "--redis", redis_url, "--listen", ":0")

    with serving(redis_url) as http:
        assert http.get("/api/v1/cameras").json() == {"cameras": [CAMERA]}
        image = get(http, "background")
        documents = {
            name: get(http, name).json()
            for name in ("scene", "counts", "changes", "status", "trips")
        }
    assert (image.headers["content-type"], image.content) == ("image/png", picture(64, 36))
    scene, counts, changes, status, trips = documents.values()

    assert (scene["model"], scene["bounds"]) == (model.id, list(model.bounds))
    assert [label["label"] for label in scene["labels"]] == list(model.labels)
    for label, agent in zip(scene["labels"], model.agents, strict=False):
        assert (label["colour"], label["end"]) == (style_of(agent.number).colour, [*agent.end.mean])
        assert label["label"].startswith(f"{label['origin']} to {label['destination']}")
        assert label["path"] == agent.course.path.tolist()
    assert scene["gates"] == [
        {"id": gate.id, "name": gate.name, "polygon": gate.polygon.tolist()} for gate in model.gates
    ]
    newest = [trip["trip_id"] for trip in written(client, KEYS.trips)[:-51:-1]]
    assert [trip["trip_id"] for trip in trips["trips"]] == newest != []

    latest = {snapshot["window_s"]: snapshot for snapshot in written(client, KEYS.counts)}
    route_changes = [window.pop("route_changes") for window in counts["windows"]]
    assert route_changes[-1] == sum(t["route_changes"] for t in written(client, KEYS.trips)) > 0
    assert counts["windows"] == [latest[60], latest[900], latest[3600]]

    segments = written(client, KEYS.segments)
    place = {(segment["track"], segment["index"]): segment["label"] for segment in segments}
    turns = []
    for segment in reversed(segments[-500:]):
        labels = {segment["label"], place.get((segment["track"], segment["index"] - 1))}
        if len(labels - {None, "stationary"}) == 2:
            turns.append(segment["segment_id"])
    assert [change["segment_id"] for change in changes["changes"]] == turns[:20] != []

    assert (status["owner"], status["accepted"], status["lag_entries"]) == (None, len(feed), 0)
    assert status["last_rejection"]["reason"] == "malformed"

    manual = (ROOT / "docs/live-page.md").read_text()
    fields = {field for document in (*documents.values(), scene["labels"][0]) for field in document}
    assert [field for field in fields if f"`{field}`" not in manual] == []


def test_live_tracks_are_the_owner_s(tmp_path, redis_url, client, model):
    publish_model(client, KEYS, model)
    with serving(redis_url) as http:
        assert get(http, "live").json()["tracks"] == []
        assert client.exists(KEYS.watched)
        client.xadd(KEYS.points, {"id": "<i>", "t": 5, "x": 300, "y": 200})
        with Daemon(tmp_path, "--redis", redis_url, "--silence", 600) as daemon:
            daemon.wait_until_ready()
            with_ticks = (
                {"id": "<i>", "t": 5 + n / 5, "x": 300 + 8 * n, "y": 200} for n in range(1, 21)
            )
            for point in with_ticks:
                client.xadd(KEYS.points, point)
            wait_for(lambda: get(http, "live").json()["t"] == 9)
            live = get(http, "live").json()
            assert live == {"camera": CAMERA} | read_live(client, KEYS)
    assert [(track["track"], track["x"]) for track in live["tracks"]] == [("<i>", 460)]


def test_a_new_camera_has_empty_answers_and_mistakes_are_named(redis_url, client, model):
    publish_model(client, KEYS, model)
    with serving(redis_url) as http:
        assert get(http, "counts").json()["windows"] == get(http, "changes").json()["changes"] == []
        assert get(http, "status").json()["silent_s"] is None
        for response, status, words in (
            (http.get("/api/v1/live"), 400, "?camera="),
            (get(http, "live", "{"), 404, "no such camera"),
            (get(http, "background"), 404, "--background"),
        ):
            assert response.status_code == status
            assert words in response.json()["error"]


@pytest.mark.parametrize("entry", [{"data": b"\xc1"}, {"data": b"\x01"}, {"other": "1"}])
def test_a_foreign_entry_in_an_output_stream_is_passed_over(redis_url, client, model, entry):
    publish_model(client, KEYS, model)
    for stream in (KEYS.segments, KEYS.trips, KEYS.counts, KEYS.rejected):
        client.xadd(stream, entry)
    with serving(redis_url) as http:
        assert {
            get(http, name).status_code for name in ("changes", "trips", "counts", "status")
        } == {200}


def test_the_api_waits_out_redis_and_probes_do_not_wait(tmp_path):
    with RedisServer(tmp_path) as server, serving(server.url) as http:
        assert http.get("/api/v1/cameras").is_success
        server.kill()
        wait_for(lambda: http.get("/api/v1/cameras").status_code == 503)
        assert http.get("/healthz").is_success
        server.start()
        wait_for(lambda: http.get("/api/v1/cameras").is_success)


@pytest.mark.parametrize("other_keys", [0, 30_000])
def test_a_camera_that_only_sends_is_listed_last_while_it_has_input(
    redis_url, client, model, monkeypatch, other_keys
):
    def names():
        return http.get("/api/v1/cameras").json()["cameras"]

    monkeypatch.setattr(cameras, "_LIFE_S", 0)
    client.mset(dict.fromkeys(range(other_keys + 1), 1))
    publish_model(client, CameraKeys("quay"), model)
    for name in ("hall", "quay"):
        client.xadd(CameraKeys(name).points, {"id": 1, "x": 0, "y": 0})
    with serving(redis_url) as http:
        wait_for(lambda: "hall" in names())
        assert [names() for _ in range(8)] == [["quay", "hall"]] * 8
        status = get(http, "status", "hall").json()
        assert (status["model"], status["lag_entries"]) == (None, 1)
        client.delete(CameraKeys("hall").points)
        wait_for(lambda: names() == ["quay"])


def test_cameras_with_a_model_are_listed_where_scanning_is_forbidden(redis_url, client, model):
    publish_model(client, KEYS, model)
    client.execute_command("ACL", "SETUSER", "default", "-scan")
    with serving(redis_url) as http:
        assert http.get("/api/v1/cameras").json() == {"cameras": [CAMERA]}


@pytest.mark.parametrize(
    ("misfit", "kind"),
    [("", None), (messages.of_times("too fast"), "times"), (messages.of_view("moved"), "scene")],
)
def test_the_status_gives_a_misfits_kind(redis_url, client, model, misfit, kind):
    publish_model(client, KEYS, model)
    client.hset(KEYS.state, "misfit", misfit)
    with serving(redis_url) as http:
        assert get(http, "status").json()["misfit_kind"] == kind
