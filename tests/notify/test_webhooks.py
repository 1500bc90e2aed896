import json
import socket
import time
from contextlib import ExitStack

import msgspec
import pytest
import standardwebhooks

from streamseg.notify import webhooks
from streamseg.notify.messages import Message, shaped
from streamseg.notify.site import Webhook
from streamseg.notify.webhooks import Sender, outbox_of
from streamseg.streams.site import lease
from streamseg.streams.site.outbox import Outbox
from tests.support.cameras import records
from tests.support.commands import streamseg
from tests.support.servers import wait_for
from tests.support.site import Receiver, SteppedCamera, SteppedNotify, crossing, queuing

SECRET = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"
NAME = "<!channel> & [a](b) *c*"


def queue(client, hooks, count):
    held = lease.SiteLease(client)
    messages = [Message(f"msg_{n}", "visit", 0, "", {"n": n, "name": "Tür"}) for n in range(count)]
    encoded = [*map(msgspec.json.encode, messages)]
    return held.commit(held.hold()[1], {}, {outbox_of(hook): encoded for hook in hooks})


def ids(requests):
    return [int(request.headers["webhook-id"].removeprefix("msg_")) for request in requests]


def test_messages_arrive_signed_and_in_order_while_other_receivers_fail(client, caplog):
    answers = (500, {}), (307, {"location": "/elsewhere"}), (200, {}), (429, {"retry-after": "1"})
    with ExitStack() as stack:
        shaky, gone = map(stack.enter_context, (Receiver(*answers), Receiver(status=410)))
        mute = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        urls = f"http://127.0.0.1:{mute.getsockname()[1]}", gone.url, shaky.url
        hooks = [Webhook(f"hook {n}", url, secret=SECRET) for n, url in enumerate(urls)]
        queue(client, hooks, 3)
        for hook in hooks:
            stack.enter_context(Sender(client, hook, lambda: True))
        outboxes = [Outbox(client, outbox_of(hook)) for hook in hooks]
        wait_for(lambda: [outbox.sizes() for outbox in outboxes] == [(3, 0), (3, 0), (0, 0)])
    assert (ids(shaky.requests), ids(gone.requests)) == ([0, 0, 0, 1, 1, 2], [0])
    assert {request.path for request in shaky.requests} == {"/hidden-path"}
    assert shaky.requests[4].at_s - shaky.requests[3].at_s >= 1
    bodies = [standardwebhooks.Webhook(SECRET).verify(r.body, r.headers) for r in shaky.requests]
    data = {"n": 2, "name": "Tür"}
    assert bodies[-1] == {"type": "visit", "timestamp": "1970-01-01T00:00:00.000Z", "data": data}
    assert "hook 1 is gone" in caplog.text and "hook 2 did not take a message" in caplog.text
    assert "hidden" not in caplog.text


def test_what_overflows_or_is_refused_for_too_long_is_counted(client, monkeypatch):
    monkeypatch.setattr(lease, "MOST_WAITING", 3)
    monkeypatch.setattr(webhooks, "GIVE_UP_S", -1)
    with Receiver((400, {})) as receiver:
        hook = Webhook("hook", receiver.url)
        assert queue(client, [hook], 5) == [2]
        with Sender(client, hook, lambda: True):
            wait_for(lambda: Outbox(client, outbox_of(hook)).sizes() == (0, 3))
    assert ids(receiver.taken) == [3, 4]


def test_one_that_was_overtaken_writes_nothing(client):
    first, second = lease.SiteLease(client), lease.SiteLease(client)
    assert first.hold() and not second.hold()
    first.release()
    assert second.hold() and first.commit(0, {}, {"a": [b"late"]}) is None
    assert second.commit(0, {}, {"a": [b"once"]}) == [0]
    assert second.commit(0, {}, {"a": [b"twice"]}) is None
    assert Outbox(client, "a").sizes() == (1, 0)


def test_events_are_passed_on_once_each(client, tmp_path):
    notify = SteppedNotify(client, tmp_path, "", webhook='types = ["crossing", "visit", "trip"]')
    notify.look()
    till, people = SteppedCamera(client, "till"), [crossing(3, "in"), queuing(20, 30, lane=2)]
    for start in 0, 25:
        till.film(people, start, start + 24.9, time.time() // 3600 * 3600)
        notify.look()
        notify.restart()
    assert set(notify.types()) == {"crossing", "visit"}
    assert [message["data"] for message in notify.messages()] == records(client, "till", "events")


def test_names_stay_text_in_every_format():
    message = Message("msg_1", "alert.raised", 0, NAME, {})
    slack, teams = (json.loads(shaped(message, form)[0]) for form in ("slack", "teams"))
    assert slack == {"text": "&lt;!channel&gt; &amp; [a](b) *c*", "mrkdwn": False}
    (block,) = teams["attachments"][0]["content"]["body"]
    assert block == {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": NAME}]}
    message.text = "a" + "ü" * 3000
    assert shaped(message, "ntfy")[0].decode() == "a" + "ü" * 2047


@pytest.mark.parametrize("port", ["open", "closed"])
def test_a_sample_reaches_each_receiver_or_says_why_not(tmp_path, port):
    with Receiver() as good, Receiver(status=404) as bad, socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        urls = bad.url if port == "open" else f"http://{address}/hidden", good.url
        hooks = "".join(f'[[webhooks]]\nurl = "{url}"\n' for url in urls)
        (tmp_path / "site.toml").write_text(f'{hooks}[mqtt]\nurl = "mqtt://me:hidden@{address}"')
        result = streamseg("notify", "--test", tmp_path / "site.toml", check=False)
    assert (result.returncode, result.stdout) == (1, "webhooks[1] took the sample\n")
    cause = "status 404" if port == "open" else "ConnectError"
    assert f"webhooks[0] did not take the sample ({cause}); mqtt did not" in result.stderr
    assert "hidden" not in result.stderr and len(good.taken) == 1
