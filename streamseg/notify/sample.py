"""`notify --test`: one message to each receiver, with no need of Redis."""

import time
from collections.abc import Iterator
from secrets import token_hex
from typing import Any

from streamseg.notify.messages import Message, shaped
from streamseg.notify.site import Mqtt, Site
from streamseg.notify.webhooks import open_http, post
from streamseg.streams.bridge.mqtt_client import KEEPALIVE_S, Broker

_PATIENCE_S = 10.0


def send_samples(site: Site) -> Iterator[tuple[str, str]]:
    """Each receiver's name, and what went wrong, if anything."""
    text = "This is a test from streamseg. Its alerts will arrive here."
    data = {"name": "test", "text": text, "test": True}
    message = Message(f"msg_{token_hex(12)}", "alert.raised", time.time(), text, data)
    with open_http() as http:
        for webhook in site.webhooks:
            failure = post(http, webhook, message)
            yield webhook.name, failure.cause if failure else ""
    if site.mqtt:
        yield "mqtt", _publish(site.mqtt, message)


def _publish(mqtt: Mqtt, message: Message) -> str:
    broker, answers = Broker(mqtt.url), list[Any]()
    client = broker.client()
    client.on_connect = lambda _client, _data, _flags, reason, _more: answers.append(reason)
    try:
        client.connect(broker.host, broker.port, KEEPALIVE_S)
    except OSError as error:
        return error.strerror or type(error).__name__
    sent = client.publish(f"{mqtt.topic}/test", shaped(message, "json")[0], qos=1)
    deadline = time.monotonic() + _PATIENCE_S
    while not sent.is_published() and time.monotonic() < deadline and not client.loop(0.1):
        pass
    client.disconnect()
    if sent.is_published():
        return ""
    return str(answers[0]) if answers and answers[0].is_failure else "no answer"
