"""The editor's controls in a real browser, on a server with no worker beside it."""

import pytest
from playwright.sync_api import expect

from streamseg.daemon.web import limits
from streamseg.files.places_file import places_of
from streamseg.model.places import NO_PLACES
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import enlist, latest_model, publish_model
from streamseg.streams.store.places import current_places, set_places
from tests.support.cameras import send
from tests.support.editing import SCREENS, VIEW, user_at
from tests.support.web import serving

HALL = CameraKeys("hall")
DOOR = places_of({"size": VIEW, "lines": {"door": [[640, 100], [640, 400]]}})


@pytest.fixture(autouse=True)
def unpaced(monkeypatch):
    monkeypatch.setattr(limits, "CPU_SHARE", 1.0)


def editor_of(http):
    return str(http.base_url.join("/edit?camera=hall"))


@pytest.mark.parametrize("screen", SCREENS)
def test_learned_gates_are_renamed_and_merged(browser, redis_url, client, model, frames, screen):
    publish_model(client, HALL, model)
    send(client, "hall", frames[:200])
    first, second, *others = model.gate_names
    with serving(redis_url) as http, user_at(browser, screen, editor_of(http)) as user:
        expect(user.page.locator("#gates-note")).to_contain_text("would have both gates")
        user.row(first).get_by_role("textbox").fill(second)
        expect(user.notices).to_contain_text("is taken")
        user.row(second).get_by_role("textbox").fill("<b>street")
        user.save()
        assert latest_model(client, HALL).gate_names == ("<b>street", second, *others)
        assert current_places(client, HALL) == NO_PLACES

        user.press("Undo the save")
        expect(user.notices).to_contain_text("undone")
        assert latest_model(client, HALL).gate_names == model.gate_names

        for name in (first, second):
            user.use(user.page.get_by_label(f"Merge {name}", exact=True))
        user.press("Merge the ticked gates")
        user.name("both")
        expect(user.row("both")).to_contain_text("came in")
        user.save()
    gates = current_places(client, HALL).gates
    assert list(gates) == [*others, "both"]
    xs = [x for gate in model.gates[:2] for x, _ in gate.polygon]
    assert [end(x for x, _ in gates["both"]) for end in (min, max)] == pytest.approx(
        [min(xs), max(xs)], abs=0.01
    )


def test_corners_steps_and_a_reload(browser, redis_url, client):
    set_places(client, HALL, DOOR)
    with serving(redis_url) as http, user_at(browser, "phone", editor_of(http)) as user:
        user.press("Ignore")
        user.tap((100, 100), (400, 100), (100, 400), (100, 100))
        user.drag((400, 100), (400, 250))
        user.press("Delete", user.row("door"))
        user.press("Undo")
        assert user.names() == ["door", "ignored area 1"]
        user.press("Redo")

        user.page.on("dialog", lambda leaving: leaving.accept())
        user.page.reload()
        expect(user.notices).to_contain_text("brought back")
        user.save()
        saved = current_places(client, HALL)
        corners = [number for corner in saved.ignore["ignored area 1"] for number in corner]
        assert not saved.lines and corners == pytest.approx([100, 100, 400, 250, 100, 400], abs=5)

        user.press("Undo the save")
        expect(user.notices).to_contain_text("undone")
        assert current_places(client, HALL) == DOOR
        user.press("Bring back the places before")
        user.save()
        assert current_places(client, HALL) == saved


def test_two_editors_do_not_overwrite_each_other(browser, redis_url, client):
    set_places(client, HALL, DOOR)
    with (
        serving(redis_url) as http,
        user_at(browser, "desk", editor_of(http)) as first,
        user_at(browser, "phone", editor_of(http)) as second,
    ):
        first.draw("Zone", (100, 100), (400, 400), "queue")
        second.draw("Line", (900, 100), (900, 400), "exit")
        first.save()
        second.page.keyboard.press("Control+s")  # whether or not it has heard yet
        expect(second.notices).to_contain_text("Someone else has changed this camera")
        expect(second.page.locator("#save")).to_be_disabled()
        assert list(current_places(client, HALL).lines) == ["door"]

        second.press("Combine")
        second.save()
        places = current_places(client, HALL)
        assert [*places.lines, *places.zones] == ["door", "exit", "queue"]
        expect(first.notices).to_contain_text("These are theirs")
        assert first.names() == ["door", "exit", "queue"]


def test_a_viewer_must_sign_in_again_to_edit(browser, redis_url, client):
    enlist(client, "hall")
    with (
        serving(redis_url, token="view") as locked,
        serving(redis_url, token="view", edit_token="edit") as http,
        user_at(browser, "phone", str(locked.base_url.join("/?token=view"))) as user,
    ):
        user.follow("Draw lines and zones")
        expect(user.page.get_by_role("heading")).to_have_text("Editing is off")

        user.page.goto(editor_of(http))
        for token, answer in (("view", "That is not the edit token."), ("edit ", "Sign out")):
            user.page.get_by_label("Enter the edit token").fill(token)
            user.press("Sign in to edit")
            expect(user.page.get_by_text(answer)).to_be_visible()
        user.draw("Line", (640, 100), (640, 400), "door")
        user.save()
        assert list(current_places(client, HALL).lines) == ["door"]
        user.press("Sign out")
        expect(user.page.get_by_label("Enter the edit token")).to_be_visible()
