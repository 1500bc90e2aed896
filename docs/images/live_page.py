"""Remakes live-page.png: a real daemon's page, some minutes into the demo's simulated concourse."""

from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from streamseg.streams.server.connection import connect
from streamseg.streams.server.embedded import EmbeddedServer
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import publish_model
from streamseg.streams.store.places import set_places
from streamseg_trainer.demo.scene import Scene
from streamseg_trainer.training import TrainOptions, train
from tests.support.browser import chromium
from tests.support.daemons import Daemon
from tests.support.web import filming

CAMERA = "concourse"


def screenshot(scene, folder):
    model = scene.named(train(scene.training, TrainOptions(agents=int(scene.agents))))
    with (
        EmbeddedServer(0, folder) as server,
        connect(server.url) as client,
        Daemon(folder, "--redis", server.url) as daemon,
        chromium() as browser,
    ):
        publish_model(client, CameraKeys(CAMERA), model, scene.background())
        set_places(client, CameraKeys(CAMERA), scene.places)
        daemon.wait_until_ready()
        with filming(client, CAMERA, scene.live, past_s=700):
            page = browser.new_page(viewport={"width": 1280, "height": 880})
            page.goto(daemon.url)
            page.wait_for_selector("#verdict:text('Live')")
            page.wait_for_timeout(30_000)  # for the burst of old frames to pass out of the rates
            return page.screenshot()


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        picture = Image.open(BytesIO(screenshot(Scene(None), Path(folder))))
    small = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3)
    small.save(Path(__file__).with_name("live-page.png"), optimize=True)
