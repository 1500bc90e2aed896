"""Who may edit. Each test runs a server of its own, and sends what a browser or a proxy would."""

import logging

import pytest

from streamseg.daemon.web import access
from streamseg.daemon.web.options import WebOptions
from streamseg.errors import StreamsegError
from streamseg.model.places import NO_PLACES
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import enlist, read_background
from streamseg.streams.store.places import current_places
from tests.support.web import picture, serving

VIEW, EDIT = "view-s3cret", "edit-s3cret/+ é&"
HALL, OURS = CameraKeys("hall"), {"Streamseg-Edit": "1"}
DOOR = {"places": {"shapes": [{"kind": "lines", "name": "door", "points": [[0, 0], [9, 9]]}]}}


@pytest.fixture(autouse=True)
def camera(client):
    enlist(client, "hall")


def edits(http, headers=OURS):
    """The statuses of every kind of request that the editor makes."""
    requests = [
        ("GET", "setup", {}),
        ("PUT", "setup", {"json": DOOR}),
        ("POST", "preview", {"json": {"draft": DOOR}}),
        ("POST", "recount", {"json": {"places_id": ""}}),
        ("DELETE", "frame", {}),
        ("PUT", "frame", {"content": picture(8, 8)}),
    ]
    return {
        http.request(method, f"/api/editor/{name}?camera=hall", headers=headers, **body).status_code
        for method, name, body in requests
    }


def is_untouched(client):
    return current_places(client, HALL) == NO_PLACES and not read_background(client, HALL)


def test_loopback_edits_with_no_token_unless_a_proxy_or_another_site_asks(redis_url, client):
    with serving(redis_url) as http:
        for header in ("Forwarded", "X-Forwarded-For", "x-forwarded-host", "X-Forwarded-Prefix"):
            assert edits(http, OURS | {header: ""}) == {403}
            assert "Editing is off" in http.get("/edit", headers={header: ""}).text
        assert edits(http, OURS | {"Host": "rebound.example"}) == {403}
        assert edits(http, {}) == {403}  # as a form or a plain fetch would send it
        for site in ("cross-site", "same-site"):
            assert edits(http, OURS | {"Sec-Fetch-Site": site}) == {403}
        asking = {"Origin": "http://site.example", "Access-Control-Request-Method": "PUT"}
        preflight = http.options("/api/editor/setup?camera=hall", headers=asking)
        assert preflight.status_code == 403
        assert not [name for name in preflight.headers if name.startswith("access-control")]
        assert is_untouched(client)

        assert "frame-ancestors 'none'" in http.get("/edit").headers["content-security-policy"]
        assert edits(http) == {200}
        assert not is_untouched(client)


@pytest.mark.parametrize(
    ("listen", "options"),
    [
        ("127.0.0.1:0", {"token": VIEW}),
        ("127.0.0.1:0", {"allow_anonymous": True}),
        ("0.0.0.0:0", {"allow_anonymous": True, "edit_token": " "}),
        ("0.0.0.0:0", {}),
    ],
)
def test_viewers_cannot_edit(redis_url, client, listen, options):
    with serving(redis_url, listen, **options) as http:
        http.get("/", params={"token": VIEW})
        assert edits(http) == edits(http, OURS | {"Authorization": f"Bearer {VIEW}"}) == {403}
        assert http.post("/edit", data={"token": VIEW}).status_code == 403
    assert is_untouched(client)


@pytest.mark.parametrize(
    ("listen", "options"),
    [("127.0.0.1:0", {}), ("0.0.0.0:0", {}), ("0.0.0.0:0", {"token": VIEW})],
)
def test_the_edit_token_signs_in_by_the_form_alone(redis_url, client, caplog, listen, options):
    caplog.set_level(logging.DEBUG, "streamseg")
    with serving(redis_url, listen, edit_token=EDIT, **options) as http:
        for path in ("/", "/edit"):
            http.get(path, params={"token": VIEW})
            http.get(path, params={"token": EDIT})
        assert http.post("/edit", params={"token": EDIT}).status_code == 401
        assert "not the edit token.<" in http.post("/edit", data={"token": VIEW}).text
        assert edits(http) == edits(http, OURS | {"Authorization": f"Bearer {VIEW}"}) == {401}
        assert is_untouched(client)

        http.cookies.clear()
        response = http.post("/edit?camera=hall", data={"token": f" {EDIT} "})
        assert response.headers["location"] == "./edit?camera=hall"
        assert "HttpOnly" in (cookie := response.headers["set-cookie"]) and "strict" in cookie
        assert edits(http, {}) == {403}
        assert edits(http, OURS | {"X-Forwarded-For": "192.0.2.1"}) == {200}
        assert http.get("/api/v1/background?camera=hall").status_code == 200  # an editor may view

        http.delete("/api/editor/session", headers=OURS)
        assert edits(http) == {401}
        assert edits(http, OURS | {"Authorization": f"Bearer {EDIT}".encode()}) == {200}
    assert "saved in the editor" in caplog.text and "s3cret" not in caplog.text + cookie


def test_a_sign_in_holds_on_every_worker_until_it_runs_out(redis_url, monkeypatch):
    with serving(redis_url, edit_token=EDIT) as first, serving(redis_url, edit_token=EDIT) as http:
        http.cookies = first.post("/edit", data={"token": EDIT}).cookies
        assert edits(http) == {200}
        monkeypatch.setattr(access, "EDIT_LIFE_S", -1)
        expired = first.post("/edit", data={"token": EDIT}).headers["set-cookie"].partition(";")[0]
        for cookie in (expired, expired.replace("=", "=9"), "streamseg-edit=x.y"):
            assert edits(first, OURS | {"Cookie": cookie}) == {401}


def test_the_two_tokens_must_differ():
    with pytest.raises(StreamsegError, match="choose another") as refusal:
        WebOptions(token=VIEW, edit_token=f"{VIEW} ")
    assert "s3cret" not in f"{refusal.value} {WebOptions(token=VIEW, edit_token=EDIT)}"


def test_spaces_around_the_viewers_token_do_not_matter(redis_url):
    with serving(redis_url, token=f"{VIEW}\n") as http:
        assert http.post("/", data={"token": f"{VIEW} "}).status_code == 303
        assert http.get("/", params={"token": f" {VIEW}"}).status_code == 303
