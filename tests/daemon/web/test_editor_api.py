"""What the editor's requests do and refuse: previews, recounts and frames."""

import json
import threading
from io import BytesIO

import pytest
from PIL import Image

from streamseg.daemon.history.recount import Recount
from streamseg.daemon.web.editor import frames
from streamseg.files.places_file import places_of
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import MAX_BACKGROUND_BYTES, enlist, read_background
from streamseg.streams.store.places import set_places
from tests.support.cameras import send
from tests.support.editing import VIEW, WEEK, shop_entries
from tests.support.servers import wait_for
from tests.support.web import picture, serving

SHOP = CameraKeys("shop")
NORTH, SOUTH = [[640, 30], [640, 330]], [[640, 700], [640, 400]]


def door_at(ends):
    return places_of({"size": VIEW, "lines": {"door": ends}})


@pytest.fixture
def http(redis_url, client):
    enlist(client, "shop")
    with serving(redis_url) as http:
        http.headers["Streamseg-Edit"], http.params = "1", {"camera": "shop"}
        yield http


def recount(http, places, **order):
    answer = http.post("/api/editor/recount", json={"places_id": places.id, **order})
    return json.loads(answer.text.splitlines()[-1])


def counted_in(http):
    query = {"camera": "shop", "by": "lines", "every": "1d"}
    return [row["in"] for row in http.get("/api/v1/history", params=query).json()["rows"]]


def test_previews_and_recounts_from_kept_passages(http, redis_url, client, drain):
    old, new = door_at(NORTH), door_at(SOUTH)
    set_places(client, SHOP, old)
    assert "has no kept passages" in recount(http, old)["error"]
    send(client, "shop", shop_entries())
    drain(redis_url)
    client.xtrim(SHOP.points, 0, approximate=False)

    draft = {"places": {"size": VIEW, "shapes": [{"kind": "lines", "name": "a", "points": SOUTH}]}}
    preview = http.post("/api/editor/preview", json={"draft": draft}).json()
    paths, (line,) = preview["sample"]["paths"], preview["counts"]["places"]
    assert (len(paths), len(line["in"]), line["out"]) == (9, 7, [])
    assert all(paths[number][0][1] > 500 for number in line["in"])

    set_places(client, SHOP, new)
    assert "someone else" in recount(http, old, dry_run=False)["error"]
    assert "no passages from" in recount(http, new, start="2024-01-01", stop="2024-01-02")["error"]
    assert "give a later one" in recount(http, new, start="2025-03-12", stop="2025-03-11")["error"]
    assert recount(http, new)["changes"]["counts"] == [["line door, in", 2, 7]]
    assert counted_in(http) == [2, 0, 0, 0, 0, 0, 0]

    days = {"start": str(WEEK[1]), "stop": str(WEEK[3]), "timezone": "Europe/Berlin"}
    assert recount(http, new, dry_run=False, **days)["changes"]["quarters"] == 2
    wait_for(lambda: counted_in(http) == [2, 1, 1, 0, 0, 0, 0])

    set_places(client, SHOP, old)
    assert recount(http, old, dry_run=False)["changes"]["quarters"] == 2
    wait_for(lambda: counted_in(http) == [2, 0, 0, 0, 0, 0, 0])


def test_one_recount_runs_at_a_time_and_ends_with_its_request(http, client, monkeypatch):
    def endless(self, start, stop, zone, progress):
        while not over.wait(0.01):
            progress(1, 2)

    over, places = threading.Event(), door_at(NORTH)
    set_places(client, SHOP, places)
    with monkeypatch.context() as patch:
        patch.setattr(Recount, "__init__", lambda *arguments: None)
        patch.setattr(Recount, "run", endless)
        with http.stream("POST", "/api/editor/recount", json={"places_id": places.id}) as first:
            lines = map(json.loads, first.iter_lines())
            assert {"done": 1, "days": 2} in lines
            assert "another recount is running" in recount(http, places)["error"]
            assert http.get("/api/editor/setup").status_code == 200
    wait_for(lambda: "has no kept passages" in recount(http, places)["error"])
    over.set()


def test_a_frame_is_checked_and_loses_all_but_its_pixels(http, client, monkeypatch):
    monkeypatch.setattr(frames, "MOST_PIXELS", 10_000)
    for upload, status, words in [
        (b"<svg xmlns='http://www.w3.org/2000/svg'/>", 400, "not a JPEG, PNG or WebP"),
        (b"", 400, "not a JPEG, PNG or WebP"),
        (picture(90, 90)[:-60], 400, "damaged"),
        (picture(101, 100), 400, "over 10,000 pixels"),
        (bytes(MAX_BACKGROUND_BYTES + 1), 413, "over 16 MiB"),
    ]:
        refusal = http.put("/api/editor/frame", content=upload)
        assert refusal.status_code == status and words in refusal.json()["error"]
    assert not read_background(client, SHOP)

    exif, photo = Image.Exif(), BytesIO()
    exif.update({0x0112: 6, 0x010E: "back room"})  # turned on its side, and described
    Image.new("RGB", (40, 20)).save(photo, "JPEG", exif=exif, comment="back room")
    assert http.put("/api/editor/frame", content=photo.getvalue()).json()["frame"]
    stored = read_background(client, SHOP)
    assert Image.open(BytesIO(stored)).size == (20, 40) and b"back room" not in stored
    assert http.delete("/api/editor/frame").json()["frame"] is None
