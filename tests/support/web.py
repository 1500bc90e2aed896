"""The HTTP server with no worker beside it, and cameras that keep sending."""

import threading
from contextlib import contextmanager
from datetime import datetime
from io import BytesIO

import httpx
import numpy as np
from PIL import Image

from streamseg.daemon.monitoring.health import WorkerHealth
from streamseg.daemon.monitoring.metrics import Metrics
from streamseg.daemon.web.options import WebOptions
from streamseg.daemon.web.server import WebServer
from streamseg.inference.options import Options
from streamseg.streams.codec.frames import Frame, encode_frame
from streamseg.streams.server.keys import CameraKeys
from tests.support.cameras import send
from tests.support.walking import walk

IN, OUT = ("street", "platforms"), ("platforms", "street")
NORTH, SOUTH = "Main entrance north", "Main entrance south"  # where IN begins and ends


def picture(width, height):
    file = BytesIO()
    Image.new("RGB", (width, height), "brown").save(file, "PNG")
    return file.getvalue()


@contextmanager
def serving(redis_url, listen="127.0.0.1:0", metrics=None, **options):
    """An HTTP client for a server that runs in this process."""
    metrics = metrics or Metrics()
    health = WorkerHealth(metrics)
    web = WebServer(WebOptions(listen, **options), metrics, health, redis_url, Options())
    url = web.url.replace("0.0.0.0", "127.0.0.1")
    with web, httpx.Client(base_url=url, trust_env=False, timeout=60) as http:
        yield http


@contextmanager
def filming(client, camera, points, past_s):
    """Send the first `past_s` seconds of `points` at once, and the rest as they happen."""
    stream, stopped = CameraKeys(camera).points, threading.Event()
    frames = [
        Frame(
            float(points.t[rows[0]]),
            [points.ids[track] for track in points.track[rows]],
            points.x[rows].tolist(),
            points.y[rows].tolist(),
        )
        for rows in np.split(np.arange(len(points)), np.flatnonzero(np.diff(points.t)) + 1)
    ]
    clock = frames[0].t + past_s
    with client.pipeline(transaction=False) as pipeline:
        for frame in frames:
            if frame.t <= clock:
                pipeline.xadd(stream, {"frame": encode_frame(frame)})
        pipeline.execute()

    def carry_on(clock):
        for frame in frames:
            if frame.t > clock:
                if stopped.wait(frame.t - clock):
                    return
                client.xadd(stream, {"frame": encode_frame(frame)})
                clock = frame.t

    thread = threading.Thread(target=carry_on, args=(clock,))
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join()


def at(text):
    return datetime.fromisoformat(text).timestamp()


def film(client, start_s, seconds, people, camera="hall"):
    """Empty frames throughout, and the people of each {minute: (origin, destination)}."""
    frames = [Frame(start_s + t, [], [], []) for t in range(0, int(seconds) + 1, 30)]
    for minute, gates in people.items():
        rows = walk(str(minute), *gates, start_s=start_s + 60 * minute + 1, fps=2)
        frames += [Frame(t, [track], [x], [y]) for track, t, x, y in rows]
    frames.sort(key=lambda frame: frame.t)
    send(client, camera, [{"frame": encode_frame(frame)} for frame in frames])


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("link", name=f"Download {name}").press("Enter")
    return download.value
