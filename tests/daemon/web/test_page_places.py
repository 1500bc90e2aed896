"""The page for a camera that has places, in a real browser."""

import re

from msgspec.structs import replace as changed
from playwright.sync_api import expect

from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import publish_model
from streamseg.streams.store.places import set_places
from tests.support.cameras import GATES, PLACES
from tests.support.web import filming

HALL = CameraKeys("hall")


def test_from_lines_alone_to_gates_and_a_model(page, redis_url, client, start, model, walks):
    places = changed(PLACES, lines={"<b>door": PLACES.lines["west"]})
    set_places(client, HALL, places)
    daemon = start(redis_url).wait_until_ready()
    with filming(client, "hall", walks, past_s=60):
        page.goto(daemon.url)
        expect(page.locator("#verdict")).to_have_text("Live")
        expect(page.locator("#learning h2")).to_have_text("Counting with no model")
        expect(page.locator("#places h2")).to_have_text(["<b>door", "middle", "corner"])
        expect(page.locator("#places dd").first).to_have_text(re.compile("^[1-9]"))
        expect(page.locator("#places .zone dd").first).to_have_text(re.compile(r"^\d+$"))
        expect(page.locator("#scene .outlines .line text")).to_have_text("in")
        expect(page.locator("#totals")).to_be_hidden()  # it would say that nobody made a trip

        set_places(client, HALL, changed(places, gates=GATES))
        expect(page.locator("#gate-names button")).to_have_text(list(GATES))
        expect(page.locator("#trips .gate-pair").first).to_be_visible()
        expect(page.get_by_text("Standing now")).to_be_hidden()

        publish_model(client, HALL, model)
        expect(page.get_by_text("Standing now")).to_be_visible()
        expect(page.locator("#gate-names button")).to_have_text(list(GATES))

        set_places(client, HALL, changed(places, size=(400, 300)))
        expect(page.locator("#verdict")).to_have_text("Check the places")
        expect(page.locator("#gate-names button")).to_have_text(list(model.gate_names))
