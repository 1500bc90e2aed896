"""The manual's recipe with real processes, in real time, while each part fails in turn."""

import json
import os
import re
import shlex
import threading
import time
from contextlib import ExitStack, contextmanager, suppress

import psutil
import standardwebhooks

from streamseg.streams.server.connection import REDIS_ERRORS
from streamseg.streams.server.keys import SITE, CameraKeys
from streamseg.streams.store.places import set_places
from tests.support.background import Background
from tests.support.commands import streamseg
from tests.support.daemons import Daemon
from tests.support.needs import ROOT
from tests.support.servers import RedisServer, wait_for
from tests.support.site import PLACES, Mosquitto, Receiver, frame_at, queuing

BLOCKS = dict(re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/alerts.md").read_text(), re.S))
SECRET = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"


@contextmanager
def filming(client, people):
    """Gives the scene's clock. `people` may be changed meanwhile."""
    origin_s, stopped = time.time(), threading.Event()

    def film():
        while not stopped.wait(0.2):
            with suppress(*REDIS_ERRORS):
                frame = frame_at(time.time() - origin_s, people, origin_s)
                client.xadd(CameraKeys("till").points, frame)

    threading.Thread(target=film).start()
    try:
        yield lambda: time.time() - origin_s
    finally:
        stopped.set()


def test_a_queue_raises_one_alert_and_clears_it_whatever_is_killed(tmp_path, monkeypatch):
    with ExitStack() as stack:
        enter, people = stack.enter_context, []
        redis = enter(RedisServer(tmp_path / "redis", appendonly="yes", appendfsync="always"))
        broker, chat, signed = enter(Mosquitto(tmp_path)), enter(Receiver()), enter(Receiver())
        text = BLOCKS["toml"].replace("mqtt://127.0.0.1:1883", broker.url).replace("= 30", "= 2")
        text += f'[[webhooks]]\nurl = "{signed.url}"\nsecret_env = "HOOK_SECRET"'
        (tmp_path / "site.toml").write_text(text)
        monkeypatch.chdir(tmp_path)
        environment = {"CHAT_URL": chat.url, "HOOK_SECRET": SECRET, "STREAMSEG_REDIS": redis.url}
        for variable in environment.items():
            monkeypatch.setenv(*variable)
        set_places(redis.client, CameraKeys("till"), PLACES)

        sample, (_, *options) = (shlex.split(line)[1:] for line in BLOCKS["sh"].splitlines())
        assert streamseg(*sample).stdout.count("took the sample") == 3
        assert len(chat.taken) == len(signed.taken) == 1
        assert "is a test" in wait_for(lambda: broker.last("streamseg/test"))
        chat.requests.clear()
        signed.requests.clear()
        signed.status = 503

        first = enter(Daemon(tmp_path, *options, "--lease", "1")).wait_until_ready()
        wait_for(lambda: broker.last("streamseg/alerts/long-queue") == "OFF")
        standby = enter(Background("notify", "site.toml", env=dict(os.environ)))
        standby.wait_for_log("standing by")
        now = enter(filming(redis.client, people))
        people += [queuing(now() + 1, 10_000, lane) for lane in range(6)]
        wait_for(lambda: chat.taken and signed.requests)
        wait_for(lambda: broker.last("streamseg/alerts/long-queue") == "ON")

        child = psutil.Process(int(redis.client.get(SITE.lease).split(b":")[1]))
        assert child.ppid() == first.process.pid
        child.kill()
        first.kill()
        redis.kill()
        redis.start()
        second = enter(Daemon(tmp_path, "--lease", "1")).wait_until_ready()
        standby.wait_for_log("notify is at work, on")
        signed.status = 200
        wait_for(lambda: signed.taken and second.metric("alert_raised", alert="long-queue"))
        for lane in range(4):
            people[lane] = [0, now(), now() + 1.5], [600, 600, 1000], lane
        wait_for(lambda: len(chat.taken) == len(signed.taken) == 2)
        wait_for(lambda: broker.last("streamseg/cameras/till/zones/queue") == "2")
        wait_for(lambda: broker.last("streamseg/alerts/long-queue") == "OFF")
        standby.stop()
        logs = first.log + second.log + standby.err

    assert [json.loads(each.body)["text"] for each in chat.taken] == BLOCKS["text"].splitlines()
    verified = [standardwebhooks.Webhook(SECRET).verify(r.body, r.headers) for r in signed.taken]
    assert [body["type"] for body in verified] == ["alert.raised", "alert.cleared"]
    assert len({request.headers["webhook-id"] for request in signed.requests}) == 2
    assert re.fullmatch(
        "(OFF)+(ON)+(OFF)+", "".join(broker.payloads("streamseg/alerts/long-queue"))
    )
    assert "webhooks[1] did not take a message (status 503)" in logs
    assert not re.search(f"hidden-path|{SECRET}|Traceback", logs)
