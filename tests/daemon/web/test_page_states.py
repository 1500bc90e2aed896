"""What the page says as cameras fall silent or are changed, and of a hundred at once."""

import re
import time
from urllib.parse import urlencode

from playwright.sync_api import expect

from streamseg.model.names import renamed
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.learning import LearnerLeases
from streamseg.streams.store.models import publish_model
from streamseg.streams.store.places import set_places
from tests.support.cameras import PLACES, records
from tests.support.history import arrive, serve
from tests.support.servers import wait_for
from tests.support.walking import points_of, walk
from tests.support.web import IN, film, serving

HALL = CameraKeys("hall")


def test_silence_a_rename_and_refused_input(page, redis_url, client, start, model):
    publish_model(client, HALL, model)
    arrive(client, "hall", points_of(walk("a", *IN)), time.time() - 300)
    rolling = ("--windows", "1,3600", "--counts-every", 0.5, "--silence", 0.5)
    daemon = start(redis_url, *rolling).wait_until_ready()
    (trip,) = wait_for(lambda: records(client, "hall", "trips"))
    wait_for(lambda: [c["window_s"] for c in records(client, "hall", "counts")[-2:]] == [3600] * 2)
    pair = urlencode({"from": trip["origin"], "to": trip["destination"]})
    page.goto(f"{daemon.url}/#window=1&{pair}")
    expect(page.locator("#verdict")).to_have_text("Silent")
    expect(page.locator("#totals dd")).to_have_text(["0", "1"])
    expect(page.locator("#totals .chosen dt")).to_have_text("Trips, 1 s")
    expect(page.locator("#nobody")).to_have_text(re.compile(r"No input for \d min"))
    expect(page.locator("#notice")).to_contain_text("under History")
    page.get_by_role("button", name="History").click()
    expect(page.locator("#notice")).to_have_text(re.compile(r"sent nothing for \d min\.$"))
    page.go_back()

    publish_model(client, HALL, renamed(model, {trip["origin"]: "front door"}))
    client.xadd(HALL.points, {"id": "b", "t": 40, "x": "nan", "y": 0})
    expect(page.locator("#unfocus .from")).to_have_text("front door")
    expect(page.locator("#trips .from")).to_have_text(["front door"])
    expect(page.locator("#verdict")).to_have_text("Input refused")
    expect(page.locator("#notice")).to_contain_text("x=nan")
    assert "not_finite" not in page.locator("body").inner_text()


def test_a_hundred_cameras_with_those_in_trouble_first(screen, redis_url, client):
    learner, now_s = LearnerLeases(client), time.time()
    progress = {"stage": "collecting", "trips": 1, "needed": 300, "message": "learning"}
    learner.hold({f"camera {n}": progress for n in range(99)}, 600)
    for n in range(99):
        arrived_ms = round(1000 * (now_s - 600 if n == 70 else now_s + 600))
        client.xadd(CameraKeys(f"camera {n}").points, {"id": 1, "x": 0, "y": 0}, f"{arrived_ms}-0")
    set_places(client, CameraKeys("<b>shop"), PLACES)
    film(client, now_s, 60, {0: IN}, "<b>shop")
    serve(client, None, "<b>shop")
    with serving(redis_url, token="t") as http:
        screen.goto(f"{http.base_url}#tab=overview")
        screen.locator("#token").fill("t ")  # as it is pasted
        screen.keyboard.press("Enter")
        rows = screen.locator("#site li")
        others = [f"camera {n}" for n in range(99) if n != 70]
        expect(rows.locator(".name")).to_have_text(["<b>shop", "camera 70", *others])
        expect(rows.locator(".verdict")).to_have_text(["Not served", "Silent", *["Learning"] * 98])
        expect(screen.locator("#verdict")).to_have_text("2 need attention")
        expect(rows.first).to_contain_text("west: 1 in, 0 out · east: 0 in, 1 out")
        screen.get_by_label("Find by name").fill("RA 70")
        rows.locator(".name").click()
        expect(screen.locator("#notice")).to_contain_text("Learning needs more input")
        screen.go_back()
        expect(rows).to_have_count(1)
