"""A site in miniature: scenes, a worker and `notify` that go step by step, and receivers."""

import json
import subprocess
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

import numpy as np
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from streamseg.daemon.context import Context
from streamseg.daemon.monitoring.health import WorkerHealth
from streamseg.daemon.monitoring.metrics import Metrics
from streamseg.daemon.recovery import take_over
from streamseg.daemon.settings import Settings
from streamseg.files.places_file import places_of
from streamseg.inference.options import Options
from streamseg.inference.stages import completed
from streamseg.notify.service import Notifier
from streamseg.notify.site_file import read_site
from streamseg.streams.codec.frames import Frame, encode_frame
from streamseg.streams.server.commands import run
from streamseg.streams.server.embedded import free_port
from streamseg.streams.server.entries import Pager
from streamseg.streams.server.keys import SITE, CameraKeys
from streamseg.streams.site.status import read_site_status
from streamseg.streams.store.leases import Leases
from streamseg.streams.store.places import set_places
from tests.support.cameras import send
from tests.support.needs import need_program
from tests.support.servers import wait_for

DRAWING = {  # rightwards is in
    "size": [1280, 720],
    "lines": {"door": [[200, 0], [200, 720]]},
    "zones": {"queue": [400, 0, 900, 720]},
}
PLACES = places_of(DRAWING)


def queuing(enters, leaves, lane):
    """Someone's times and positions, who is in the zone between about those two times."""
    return [enters - 0.5, enters + 1, leaves - 1.5, leaves + 0.5], [300, 600, 600, 1000], lane


def crossing(t, way, lane=0):
    return [t - 1, t + 1], [50, 350] if way == "in" else [350, 50], lane


def frame_at(t, people, origin_s):
    seen = {n: each for n, each in enumerate(people) if each[0][0] <= t <= each[0][-1]}
    xs = [float(np.interp(t, times, xs)) for times, xs, _ in seen.values()]
    ys = [60.0 + 100 * lane for *_, lane in seen.values()]
    ids = [f"{origin_s}-{number}" for number in seen]
    return {"frame": encode_frame(Frame(origin_s + t, ids, xs, ys))}


class SteppedCamera:
    def __init__(self, client, name):
        self._client, self.keys, metrics = client, CameraKeys(name), Metrics()
        set_places(client, self.keys, PLACES)
        context = Context(client, Settings(), Options(), None, metrics, WorkerHealth(metrics))
        self._context, self._leases, self.camera = context, Leases(client, 60, ""), None

    def film(self, people, start, stop, origin_s):
        """Those seconds of a scene arrive at once, and are counted in one commit."""
        frames = [frame_at(t, people, origin_s) for t in np.arange(start, stop, 0.2).tolist()]
        send(self._client, self.keys.camera, frames)
        if self.camera is None:
            self.camera = self.commit(take_over(self._context, self._leases.claim(self.keys)))
        pager, camera = Pager(self._client, self.keys.points, 10**6), self.camera
        while entries := pager.after(camera.ledger.offset):
            self.commit(completed(camera.consume(entries)))

    def drain(self):
        self.commit(self.camera.drain())
        self._leases.release([self.keys.camera])
        self.camera = None

    def commit(self, pending):
        assert run(self._client, pending.camera.ledger.advance(pending.commit))
        return pending.camera


def site_of(folder, text):
    (folder / "site.toml").write_text(text)
    return read_site(folder / "site.toml")


class SteppedNotify:
    """Its one webhook has no sender, so all its messages stay queued."""

    def __init__(self, client, folder, text, webhook=""):
        self._client = client
        self._site = site_of(folder, f'{text}\n[[webhooks]]\nurl = "http://127.0.0.1"\n{webhook}')
        self.restart()

    def restart(self):
        self._client.delete(SITE.lease)
        self.notifier = Notifier(self._client, self._site)

    def look(self):
        for _ in range(2):  # the first look after a leap of a camera's clock waits for more
            self.notifier.step()
        return read_site_status(self._client)

    def messages(self):
        entries = self._client.xrange(SITE.outbox(self.look().webhooks[0].outbox))
        return [json.loads(fields[b"data"]) for _, fields in entries]

    def types(self):
        return [message["type"].removeprefix("alert.") for message in self.messages()]


class Request(NamedTuple):
    path: str
    headers: dict
    body: bytes
    status: int
    at_s: float


class Receiver:
    """Gives the `answers` in turn, each a status and headers, and from then on `status`."""

    def __init__(self, *answers, status=204):
        self.requests, self.answers, self.status = [], list(answers), status
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"

            def do_POST(self):
                body = self.rfile.read(int(self.headers["content-length"]))
                code, headers = (
                    receiver.answers.pop(0) if receiver.answers else (receiver.status, {})
                )
                request = Request(self.path, dict(self.headers), body, code, time.time())
                receiver.requests.append(request)
                self.send_response(code)
                for header in {"content-length": "0", **headers}.items():
                    self.send_header(*header)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._server.handle_error = lambda *_: None  # senders get killed
        self.url = f"http://127.0.0.1:{self._server.server_port}/hidden-path"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,)).start()
        return self

    def __exit__(self, *exception):
        self._server.shutdown()
        self._server.server_close()

    @property
    def taken(self):
        """What it accepted, less repeats."""
        accepted = [request for request in self.requests if request.status < 300]
        return list({request.headers["webhook-id"]: request for request in accepted}.values())


class Mosquitto:
    """A broker that keeps nothing over a restart, and a subscriber to all of it."""

    def __init__(self, folder):
        self.port, self._settings = free_port(), folder / "mosquitto.conf"
        self.url, self.heard = f"mqtt://127.0.0.1:{self.port}", []
        self._settings.write_text(f"listener {self.port} 127.0.0.1\nallow_anonymous true\n")

    def __enter__(self):
        self._process = subprocess.Popen([need_program("mosquitto"), "-c", self._settings])
        self.client, subscribed = Client(CallbackAPIVersion.VERSION2), threading.Event()
        self.client.on_message = lambda _, __, m: self.heard.append((m.topic, m.payload.decode()))
        self.client.on_subscribe = lambda *_: subscribed.set()
        wait_for(self._connects)
        self.client.subscribe("#")
        self.client.loop_start()
        assert subscribed.wait(30)
        return self

    def __exit__(self, *exception):
        self.client.disconnect()
        self.client.loop_stop()
        self._process.kill()
        self._process.wait()

    def payloads(self, topic):
        return [payload for own, payload in list(self.heard) if own == topic]

    def last(self, topic):
        return dict(list(self.heard)).get(topic)

    def _connects(self):
        with suppress(OSError):
            self.client.connect("127.0.0.1", self.port)
            return True
