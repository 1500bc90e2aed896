"""The live page in a real browser, against a running daemon."""

import re
from dataclasses import replace
from io import BytesIO
from urllib.parse import urlencode

import httpx
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from streamseg.colours import style_of
from streamseg.inference.engine import Engine
from streamseg.inference.options import Options
from streamseg.model.file import load_model
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import publish_model
from tests.support.cameras import frame_entries, records, send, status
from tests.support.daemons import Daemon
from tests.support.needs import ROOT
from tests.support.servers import wait_for
from tests.support.web import filming, picture, serving

MARKUP = "<img src=x onerror=alert(1)>"
HALL = CameraKeys("hall")
ARROWHEADS_ARE_ON_THE_MAP = """[...document.querySelectorAll("#arrows .head")].every((head) => {
    const [{ x, y, width, height }, map] = [head.getBBox(), document.getElementById("scene")];
    return x > -5 && y > -5 && x + width < map.clientWidth + 5 && y + height < map.clientHeight + 5;
})"""
POINTS_ALONG_A_PATH = """(path) => Array.from({ length: 100 }, (_, i) => {
    const { x, y } = path.getPointAtLength((path.getTotalLength() * i) / 99);
    return [x, y].map((value) => value / document.getElementById("scene").clientWidth);
})"""


@pytest.fixture
def daemon(tmp_path, redis_url):
    with Daemon(tmp_path, "--redis", redis_url, "--silence", 600) as daemon:
        yield daemon.wait_until_ready()


def api(daemon, name):
    return httpx.get(f"{daemon.url}/api/v1/{name}?camera=hall", trust_env=False).json()


def test_a_busy_scene(page, daemon, client, model, feed):
    first, *others = model.agents
    out_of_sight = replace(first.course, path=3 * first.course.path - 2 * first.course.path[0])
    model = replace(model, agents=(replace(first, course=out_of_sight), *others))
    publish_model(client, HALL, model)
    with filming(client, "hall", feed, past_s=200):
        page.goto(daemon.url)
        expect(page.locator("#verdict")).to_have_text("Live")
        expect(page.locator("#in-view")).to_have_text(re.compile(r"^\d\d$"))
        people = page.locator("#people")
        before = people.screenshot()
        wait_for(lambda: people.screenshot() != before)
    wait_for(lambda: api(daemon, "status")["silent_s"] > 1)
    minute, quarter, _ = api(daemon, "counts")["windows"]

    def expect_counts(counts):
        def busiest_first(tallies, labels):
            return [f"{n:,}" for n in sorted((tallies.get(k, 0) for k in labels), reverse=True)]

        expect(page.locator("#totals .chosen dd")).to_have_text(str(sum(counts["trips"].values())))
        expect(page.locator("#changed")).to_contain_text(f"{counts['route_changes']} in the trips")
        moving = set(model.labels) - {"stationary"}
        expect(page.locator("#routes .count")).to_have_text(busiest_first(counts["trips"], moving))
        segments = busiest_first(counts["labels"], model.labels)
        expect(page.locator("#segments .count")).to_have_text(segments)
        gates = (*model.gate_names, "unknown")
        cells = [str(counts["flows"].get(a, {}).get(b, "")) for a in gates for b in gates]
        assert any(cells)
        expect(page.locator("#flows td button")).to_have_text(cells)
        expect(page.locator("#flows tfoot td").last).to_have_text(
            str(sum(counts["trips"].values()))
        )

    def expect_cells(values):
        expect(page.locator("#cells span")).to_have_text([str(value or "") for value in values])

    expect_counts(quarter)
    expect_cells(quarter["occurrence"])
    expect(page.locator("#changes li")).to_have_count(len(api(daemon, "changes")["changes"]))
    page.get_by_role("button", name="All routes").click()
    expect(page.locator("#arrows g")).to_have_count(len(model.agents))
    assert set(page.locator("#names bdi").all_text_contents()) == {a.name for a in model.agents}
    assert page.evaluate(ARROWHEADS_ARE_ON_THE_MAP)

    page.get_by_role("button", name="Last 1 min").click()
    expect_counts(minute)
    agent = max(model.agents, key=lambda agent: minute["labels"].get(agent.name, 0))
    page.locator("#routes").get_by_text(agent.name, exact=True).click()
    page.reload()  # the choices are in the address
    expect_cells(minute["cells"][agent.name])
    expect(page.locator("#names bdi")).to_have_text([agent.name])
    page.keyboard.press("Escape")
    expect_cells(minute["occurrence"])

    origin, destination = (
        model.gate_names[g] for g in (agent.course.origin, agent.course.destination)
    )
    page.locator("#gate-names").get_by_title(origin, exact=True).click()
    through = [
        a.name
        for a in model.agents
        if agent.course.origin in (a.course.origin, a.course.destination)
    ]
    expect(page.locator("#arrows g")).to_have_count(len(through))
    assert set(page.locator("#routes bdi").all_text_contents()) == set(through)
    page.locator("#flows").get_by_label(re.compile(f"^{origin} to {destination}:")).click()
    expect(page.locator("#names bdi")).to_have_text([agent.name])
    ends = [(trip["origin"], trip["destination"]) for trip in records(client, "hall", "trips")]
    between = ends.count((origin, destination))
    assert 0 < between < len(ends)
    expect(page.locator("#trips .to")).to_have_text([destination] * between)
    expect(page.locator("#traces polyline")).to_have_count(between)

    for width, height in ((360, 740), (820, 1180), (1024, 768), (2560, 1440)):
        page.set_viewport_size({"width": width, "height": height})
        assert page.evaluate("document.documentElement.scrollWidth") == width


def test_a_person_is_drawn_in_place_and_names_stay_text(page, daemon, client, model, feed):
    walker = feed.take(feed.track == feed.track.max() // 2).take(slice(50))
    gates = tuple(replace(gate, name=f"{MARKUP}{k}") for k, gate in enumerate(model.gates))
    model = replace(model, gates=gates)
    x, y = walker.x[-1], walker.y[-1]
    engine = Engine(model, Options())
    engine.push(walker)
    (person,) = engine.live()
    spare_names = iter(["__proto__", "constructor", *model.labels[:-2]])
    agents = tuple(
        replace(agent, name=MARKUP if agent.number == person.agent else next(spare_names))
        for agent in model.agents
    )
    publish_model(client, CameraKeys(MARKUP), replace(model, agents=agents), picture(1280, 720))
    page.goto(daemon.url)
    with filming(client, MARKUP, replace(walker, ids=[MARKUP] * len(feed.ids)), past_s=60):
        expect(page.locator("#in-view")).to_have_text("1")

    def has_a_dot():
        drawn = Image.open(BytesIO(page.locator("#people").screenshot())).convert("RGB")
        under_the_number = round(x / 1280 * drawn.width), round(y / 720 * drawn.height) + 5
        return "#" + bytes(drawn.getpixel(under_the_number)).hex() == colour

    colour = style_of(person.agent).colour
    page.evaluate(
        "for (const id of ['names', 'gate-names']) document.getElementById(id).hidden = true"
    )
    wait_for(has_a_dot)
    box = page.locator("#people").bounding_box()
    page.mouse.move(box["x"] + x / 1280 * box["width"], box["y"] + y / 720 * box["height"])
    ends, chance = [person.origin, person.destination], f"{person.probability:.0%}"
    expect(page.locator("#tooltip bdi")).to_have_text([*ends, MARKUP])
    expect(page.locator("#tooltip .note")).to_have_text([f"{chance} likely", f"Track {MARKUP}"])
    expect(page.locator("#forecasts :is(bdi, .note)")).to_have_text(
        [*ends, f"track {MARKUP}", chance]
    )
    expect(page.locator("#gate-names button")).to_have_text(list(model.gate_names))
    expect(page.locator("#camera")).to_have_text(MARKUP)
    expect(page.locator("#routes .count")).to_have_text(["0"] * (len(agents) + 1))
    assert set(page.locator("#routes bdi").all_text_contents()) > {a.name for a in agents}
    assert page.locator("img").count() == 1  # the logo


def test_trips_come_by_class_and_a_route_follows_its_path(page, daemon, client, model, feed):
    first, *others = model.agents
    corner = np.array([(100, 100), (100, 500), (100, 600), (200, 600), (1100, 600)], float)
    agents = (replace(first, course=replace(first.course, path=corner)), *others)
    gates = (replace(model.gates[0], name="__proto__"), *model.gates[1:])
    publish_model(client, HALL, replace(model, agents=agents, gates=gates), picture(1280, 720))
    with client.pipeline(transaction=False) as pipeline:
        for track, t, x, y in zip(
            *(c[:9000].tolist() for c in (feed.track, feed.t, feed.x, feed.y)), strict=True
        ):
            kind = "constructor" if track % 3 else MARKUP
            pipeline.xadd(HALL.points, {"id": track, "t": t, "x": x, "y": y, "class": kind})
        pipeline.execute()
    wait_for(lambda: api(daemon, "status")["accepted"] == 9000)
    page.goto(f"{daemon.url}/#{urlencode({'route': first.name})}")

    classes = api(daemon, "counts")["windows"][1]["classes"]
    expect(page.locator("#classes dt")).to_have_text(["constructor, 15 min", f"{MARKUP}, 15 min"])
    expect(page.locator("#classes dd")).to_have_text(
        [str(classes[k]) for k in ("constructor", MARKUP)]
    )
    drawn = page.locator("#arrows g path").first.evaluate(POINTS_ALONG_A_PATH)
    assert np.linalg.norm(np.array(drawn) * 1280 - (100, 600), axis=1).min() < 40
    assert page.locator("img").count() == 1


def test_a_model_with_no_gates_shows_its_routes_by_name(page, daemon, client):
    model = load_model(ROOT / "tests/samples/model-1.json")
    publish_model(client, HALL, model)
    page.goto(f"{daemon.url}/#view=routes&gate=unknown")
    expect(page.get_by_text("This model has no gates")).to_be_visible()
    expect(page.locator("#arrows g")).to_have_count(len(model.agents))
    expect(page.locator("#names bdi").first).to_be_visible()


def test_empty_states_and_switching_cameras(page, daemon, client, model):
    page.goto(daemon.url)
    expect(page.get_by_text("No cameras yet")).to_be_visible()
    publish_model(client, HALL, model)
    publish_model(client, CameraKeys("quay"), model)
    for number in range(600):  # in fractions of the picture, for a model trained on pixels
        point = {"id": number % 20, "t": number // 20, "x": number % 20 / 20, "y": number / 600}
        client.xadd(CameraKeys("quay").points, point)

    expect(page.locator("#verdict")).to_have_text("Waiting for input")
    for words in ("No input yet", "Nobody has changed route", "Nothing counted", "No trip has"):
        expect(page.get_by_text(words)).to_be_visible()
    page.get_by_label("Camera").select_option("quay")
    expect(page.locator("#verdict")).to_have_text("Wrong scene")
    expect(page).to_have_title("quay · streamseg")


def test_wrong_times_have_a_verdict_of_their_own(page, daemon, client, model, feed):
    publish_model(client, HALL, model)
    with filming(client, "hall", replace(feed, t=feed.t / 8), past_s=1e9):
        page.goto(daemon.url)
        expect(page.locator("#verdict")).to_have_text("Wrong times")
        expect(page.locator("#notice")).to_contain_text("times as fast as in training")


def test_milliseconds_are_named_wherever_a_user_looks(page, daemon, client, model, feed):
    publish_model(client, HALL, model)
    start = feed.take(feed.t < 2)
    send(client, "hall", frame_entries(replace(start, t=(start.t + 1.76e9) * 1000)))
    page.goto(daemon.url)
    expect(page.locator("#verdict")).to_have_text("Wrong times")
    expect(page.locator("#notice")).to_contain_text("t is in milliseconds")
    assert "t is in milliseconds" in status(client, "hall")["misfit"]
    assert daemon.log.count("t is in milliseconds") == 1
    assert daemon.metric("scene_misfit", camera="hall") == 1


def test_signing_in_and_reconnecting(page, tmp_path, redis_url, client, model):
    publish_model(client, HALL, model)
    options = ("--redis", redis_url, "--token", "open sesame")
    with Daemon(tmp_path, *options) as first:
        page.goto(first.wait_until_ready().url)
        for token, answer in (
            ("sesame", "That is not the token."),
            ("open sesame", "Trips by route"),
        ):
            page.locator("#token").fill(token)
            page.keyboard.press("Enter")
            expect(page.get_by_text(answer)).to_be_visible()
        expect(page.locator("#verdict")).not_to_have_text("Connecting")  # its scripts have loaded
        first.stop()
    expect(page.locator("#verdict")).to_have_text("Reconnecting")

    with Daemon(tmp_path, *options, "--listen", f":{first.port}", "--camera", "other"):
        expect(page.locator("#verdict")).to_have_text("Not served")
        expect(page.locator("#in-view")).to_have_text("…")
    assert "sesame" not in first.log + page.url


@pytest.mark.parametrize(
    "link", ["?token=t&camera=z%26z", "?token=t#camera=z%26z", "?camera=z%26z", "#camera=z%26z"]
)
def test_a_link_keeps_its_camera_through_signing_in(page, redis_url, client, model, link):
    for camera in ("hall", "z&z"):
        publish_model(client, CameraKeys(camera), model)
    with serving(redis_url, token="t") as http:
        with page.expect_request(re.compile(r"scene\?camera=")) as first_scene:
            page.goto(f"{str(http.base_url).rstrip('/')}/{link}")
            if "token" not in link:
                page.locator("#token").fill("t")
                page.keyboard.press("Enter")
        assert first_scene.value.url.endswith("camera=z%26z")
        assert "token" not in page.url


def test_a_scene_in_any_unit_falls_on_its_image(page, redis_url):
    with serving(redis_url) as http:
        page.goto(str(http.base_url))
    image = {"width": 1920, "height": 1080}
    for bounds, extent in (
        ([-8, 30, 1900, 1100], [0, 0, 1920, 1080]),
        ([0.05, 0.1, 0.9, 1.01], [0, 0, 1, 1]),
        ([0, 0, 32, 18], [0, 0, 32, 18]),
        ([0, 0, 18, 18], [-7, 0, 25, 18]),  # metres keep one scale along both axes
        ([1e6, 1e6, 1e6 + 1920, 1e6 + 1080], [1e6, 1e6, 1e6 + 1920, 1e6 + 1080]),
    ):
        script = "async (given) => (await import('./static/scene.js')).extentOfImage(...given)"
        assert page.evaluate(script, [bounds, image]) == pytest.approx(extent)


def test_a_link_names_its_camera_where_there_is_no_token(page, redis_url, client, model):
    for camera in ("hall", "yard"):
        publish_model(client, CameraKeys(camera), model)
    with serving(redis_url) as http:
        page.goto(f"{str(http.base_url).rstrip('/')}/?camera=yard")
        expect(page).to_have_title("yard · streamseg")
