"""Forwarding an MQTT topic. A message's shape tells whether Frigate or an Axis camera sent it."""

import time
from collections.abc import Callable
from typing import NamedTuple

from streamseg.errors import StreamsegError
from streamseg.streams.bridge.axis import AxisFeed
from streamseg.streams.bridge.axis_frames import is_from_axis
from streamseg.streams.bridge.frigate import Frigate, FrigateFeed
from streamseg.streams.bridge.frigate_clock import TOPICS
from streamseg.streams.bridge.mqtt import Subscription
from streamseg.streams.bridge.sensors import Sensors, Tally
from streamseg.streams.server.connection import REDIS_ERRORS, connect, explain, redact, resolve_url
from streamseg.streams.server.outage import Outage

# After connecting, messages are gathered for this long, so that the paths of all who are in
# Frigate's view can be merged in time order. One after another, each would turn the clock back.
_GATHER_S = 2.0
_WAIT_S = 0.2


class Topic(NamedTuple):
    url: str
    classes: tuple[str, ...]  # none for the sender's usual ones
    size: tuple[float, float]  # positions come as shares of the picture


def bridge_topic(
    topic: Topic, sensors: Sensors, url: str | None, stopped: Callable[[], bool]
) -> Tally:
    """Forward messages to the cameras at `url`. While Redis is away, they wait in memory."""
    tally, outage, labels = Tally(), Outage(url), topic.classes or ("person",)
    identity = sensors.digest(redact(topic.url), labels, redact(resolve_url(url)))
    subscription = Subscription(topic.url, "frigate/events", f"streamseg-{identity}", tally, TOPICS)
    frigate = FrigateFeed(Frigate(labels, topic.size), sensors, tally)
    axis = AxisFeed(topic.classes, topic.size, sensors, tally)
    with connect(url) as client, subscription:
        stopping = False
        while not stopping:
            stopping = stopped()
            for sibling, payload, wildcards in subscription.receive(_WAIT_S):
                try:
                    if sibling is not None:
                        frigate.read_sibling(sibling, payload)
                    elif is_from_axis(payload):
                        axis.read(payload, wildcards)
                    else:
                        frigate.read(payload)
                except StreamsegError as error:
                    tally.skip("a message" if sibling else "an event", error)
            if not subscription.connected:
                frigate.lose_touch()
            if time.monotonic() < subscription.subscribed_at_s + _GATHER_S and not stopping:
                continue
            try:
                has_sent = frigate.forward(client) | axis.forward(client)
            except REDIS_ERRORS as error:
                if stopping:
                    raise explain(error, url) from error
                time.sleep(outage.failed(error))
            else:
                if has_sent:
                    outage.succeeded()
    return tally
