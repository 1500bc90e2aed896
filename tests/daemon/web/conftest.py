from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from streamseg.daemon.passages.sealing import delete_period
from streamseg.daemon.web import limits
from streamseg.files.places_file import places_of
from streamseg.model.names import renamed
from streamseg.streams.server.connection import connect
from streamseg.streams.server.embedded import EmbeddedServer
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import publish_model
from streamseg.streams.store.places import set_places
from tests.support.browser import chromium
from tests.support.history import serve
from tests.support.web import IN, NORTH, OUT, SOUTH, at, film, picture, serving

expect.set_options(timeout=60_000)

SCREENS = {
    "desktop": {"viewport": {"width": 1280, "height": 800}},
    "phone": {"viewport": {"width": 390, "height": 844}, "has_touch": True},
}


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@contextmanager
def watched_page(browser, **options):
    """Fails the test on a script's error, a dialogue or a breach of the content policy."""
    faults = []
    with (
        pytest.MonkeyPatch.context() as patch,
        browser.new_page(timezone_id="Europe/Berlin", **options) as page,
    ):
        for share in ("CPU_SHARE", "LONG_READS_SHARE"):  # no worker is there to be spared
            patch.setattr(limits, share, 100)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialogue: faults.append(dialogue))
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line))
        yield page
        page.unroute_all(behavior="ignoreErrors")
    assert faults == []


@pytest.fixture
def page(browser):
    with watched_page(browser, viewport={"width": 1440, "height": 900}) as page:
        yield page


@pytest.fixture(params=SCREENS)
def screen(browser, request):
    """A page at each size. It is never wider than its screen."""
    with watched_page(browser, **SCREENS[request.param]) as page:
        yield page
        assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]


@pytest.fixture(scope="module")
def site(tmp_path_factory, model):
    """Two cameras that no worker serves now. Each has a door and a queue, and the hall a model.

    On 16 June 2025, by Berlin's clocks, one person leaves the hall at 07:05 and one at 09:05, and
    62 come in: at 07:20, at 08:10 and from 09:10. One came in on the 15th, whose path is gone.
    """
    by_x = sorted(model.gates, key=lambda gate: gate.polygon[:, 0].mean())
    model = renamed(model, {by_x[0].name: NORTH, by_x[-1].name: SOUTH})
    door, queue = [[640, 0], [640, 720]], [430, 250, 850, 450]
    places = places_of({"size": [1280, 720], "lines": {"<b>door": door}, "zones": {"queue": queue}})
    crowd = {130 + n * 0.75: IN for n in range(60)}
    with (
        EmbeddedServer(0, tmp_path_factory.mktemp("valkey")) as server,
        connect(server.url) as client,
    ):
        publish_model(client, hall := CameraKeys("hall"), model, picture(1280, 720))
        for camera in ("hall", "shop"):
            set_places(client, CameraKeys(camera), places)
        film(client, at("2025-06-15T07:00+02:00"), 3600, {30: IN})
        people = {5: OUT, 20: IN, 70: IN, 125: OUT, **crowd}
        film(client, at("2025-06-16T07:00+02:00"), 3 * 3600, people)
        film(client, at("2025-06-16T07:00+02:00"), 900, {5: IN}, "shop")
        serve(client, model)
        serve(client, None, "shop")
        delete_period(client, hall, at("2025-06-15T00:00+02:00"), at("2025-06-16T00:00+02:00"))
        with serving(server.url) as http:
            yield SimpleNamespace(url=str(http.base_url), http=http, client=client)
