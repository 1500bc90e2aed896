"""A subscription to an MQTT topic and its siblings that outlasts the broker's restarts."""

import logging
import queue
import threading
import time
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, NamedTuple, Self

from streamseg.errors import StreamsegError
from streamseg.streams.bridge.mqtt_client import KEEPALIVE_S, Broker
from streamseg.streams.bridge.sensors import Tally
from streamseg.streams.codec.frames import MAX_ENTRY_BYTES
from streamseg.streams.server.connection import redact

log = logging.getLogger(__name__)

_MAX_WAITING_MESSAGES = 10_000
_CONNECT_TIMEOUT_S = 10


class Message(NamedTuple):
    sibling: str | None  # its topic, less the main one's parent; None for the main topic
    payload: bytes
    wildcards: Sequence[str] = ()  # the levels of its topic that a + or a # stood for


class Subscription:
    """`url` is mqtt[s]://[USER[:PASSWORD]@]HOST[:PORT][/TOPIC].

    The broker keeps a session under `name`, and with it any messages of QoS 1 or 2 that are sent
    while this is away. `siblings` are topic filters under the main topic's parent. Their messages
    are of use only when fresh or retained, so none is kept.
    """

    def __init__(
        self, url: str, default_topic: str, name: str, tally: Tally, siblings: Sequence[str] = ()
    ) -> None:
        self._tally = tally
        self.subscribed_at_s = 0.0  # by the monotonic clock
        self._where = redact(url)
        self._messages: queue.Queue[Message] = queue.Queue(_MAX_WAITING_MESSAGES)
        self._answered = threading.Event()
        self._refusal: str | None = None
        self._broker = broker = Broker(url, takes_topic=True)
        self._client = client = broker.client(name, clean_session=False)
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_disconnect, client.on_message = self._on_disconnect, self._on_message
        client.reconnect_delay_set(1, 4)
        self._topic = broker.topic or default_topic
        parent, slash, _ = self._topic.rpartition("/")
        self._parent = parent + slash
        self._siblings = [self._parent + sibling for sibling in siblings]
        for topic in self._siblings:
            client.message_callback_add(topic, self._on_sibling)

    def __enter__(self) -> Self:
        """The first connection must work: a mistake should not pass for an outage."""
        try:
            self._client.connect(self._broker.host, self._broker.port, KEEPALIVE_S)
        except (OSError, ValueError) as error:
            raise StreamsegError(
                f"cannot reach the MQTT broker at {self._where} ({error}): "
                "check the URL and that the broker is running"
            ) from error
        self._client.loop_start()
        if not self._answered.wait(_CONNECT_TIMEOUT_S) or not self.subscribed_at_s:
            self.__exit__()
            raise StreamsegError(
                f"the MQTT broker at {self._where} gave no subscription "
                f"({self._refusal or 'no answer'}): check the port, user, password and topic"
            )
        return self

    def __exit__(self, *exception: object) -> None:
        self._client.on_disconnect = None
        self._client.disconnect()
        self._client.loop_stop()

    @property
    def connected(self) -> bool:
        return bool(self._client.is_connected())

    def receive(self, wait_s: float) -> list[Message]:
        """All that has arrived, waiting up to `wait_s` for the first."""
        try:
            first = self._messages.get(timeout=wait_s)
        except queue.Empty:
            return []
        return [first, *(self._messages.get() for _ in range(self._messages.qsize()))]

    def _on_connect(self, client: Any, _data: Any, _flags: Any, reason: Any, _more: Any) -> None:
        if reason.is_failure:
            self._refused(reason)
            return
        try:
            client.subscribe([(self._topic, 1), *((topic, 0) for topic in self._siblings)])
        except ValueError as error:
            self._refused(error)

    def _on_subscribe(self, _client: Any, _data: Any, _id: int, reasons: Any, _more: Any) -> None:
        if reasons[0].is_failure:
            self._refused(reasons[0])
        else:
            for topic, reason in zip(self._siblings, reasons[1:], strict=False):
                if reason.is_failure:
                    log.warning("the MQTT broker refuses %s: let this user read it", topic)
            log.info("subscribed to %s at %s", self._topic, self._where)
            self.subscribed_at_s = time.monotonic()
            self._answered.set()

    def _refused(self, reason: object) -> None:
        if self.subscribed_at_s:
            log.warning("the MQTT broker refuses: %s", reason)
        self._refusal = str(reason)
        self._answered.set()

    def _on_disconnect(self, *_: Any) -> None:
        if self.subscribed_at_s:
            log.warning("lost the MQTT broker at %s; trying again", self._where)

    def _on_message(self, _client: Any, _data: Any, message: Any) -> None:
        levels = zip_longest(self._topic.split("/"), message.topic.split("/"), fillvalue="#")
        wildcards = [level for asked, level in levels if asked in ("+", "#") and level != "#"]
        self._keep(Message(None, message.payload, wildcards))

    def _on_sibling(self, _client: Any, _data: Any, message: Any) -> None:
        self._keep(Message(message.topic.removeprefix(self._parent), message.payload))

    def _keep(self, message: Message) -> None:
        if len(message.payload) > MAX_ENTRY_BYTES:
            self._tally.skip("a message", f"it is over {MAX_ENTRY_BYTES} bytes")
            return
        try:
            self._messages.put_nowait(message)
        except queue.Full:
            self._tally.skip("a message", f"{_MAX_WAITING_MESSAGES} are already waiting")
