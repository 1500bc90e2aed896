"""Keeping a broker's retained messages equal to the site's present state.

Nothing is queued while the broker is away: all is sent again once it is back.
"""

import logging
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import msgspec

from streamseg.notify.home_assistant import Device, id_prefix
from streamseg.notify.site import Mqtt
from streamseg.streams.bridge.mqtt_client import KEEPALIVE_S, Broker

log = logging.getLogger(__name__)

_MOST_OLD_CONFIGS = 10_000


class _Component(msgspec.Struct):
    platform: str


class _Config(msgspec.Struct):
    components: dict[str, _Component]


class Publisher:
    """No call waits for the broker."""

    def __init__(self, mqtt: Mqtt) -> None:
        broker, discovery = Broker(mqtt.url), mqtt.discovery_prefix
        self._status, self._birth = f"{mqtt.topic}/status", f"{discovery}/status"
        self._devices, self._prefix = f"{discovery}/device/", id_prefix(mqtt.topic)
        self._sent: dict[str, bytes] = {}  # by topic
        self._old_configs = deque[tuple[str, bytes]](maxlen=_MOST_OLD_CONFIGS)
        self._must_repeat, self._trouble = False, ""
        # One that takes over has the same name, so the broker ends the other's session first.
        self._client = client = broker.client(f"{self._prefix}notify")
        client.will_set(self._status, "offline", qos=1, retain=True)
        client.on_connect, client.on_message = self._on_connect, self._on_message
        client.on_connect_fail = lambda *_: self._warn("cannot be reached")
        client.on_disconnect = lambda *_: self._warn(self._trouble or "was lost")
        client.reconnect_delay_set(1, 4)
        client.connect_async(broker.host, broker.port, KEEPALIVE_S)
        client.loop_start()

    def close(self, is_last: bool) -> None:
        """Unless it `is_last`, another has taken over."""
        self._client.on_disconnect = None
        if is_last:
            self._client.publish(self._status, "offline", retain=True)
        self._client.disconnect()
        self._client.loop_stop()

    def show(self, devices: Iterable[Device]) -> None:
        if not self._client.is_connected():
            return
        wanted: dict[str, bytes] = {}
        for device in devices:
            wanted[f"{self._devices}{device.id}/config"] = msgspec.json.encode(device.config)
            for topic, state in device.states.items():
                wanted[topic] = (
                    state.encode() if isinstance(state, str) else msgspec.json.encode(state)
                )
        wanted[self._status] = b"online"
        before = [*self._sent.items()]
        before += [self._old_configs.popleft() for _ in range(len(self._old_configs))]
        if self._must_repeat:
            self._must_repeat, self._sent = False, {}
        for topic, payload in before:
            if wanted.get(topic) != payload:
                self._withdraw(topic, payload, wanted.get(topic))
        for topic, payload in wanted.items():
            if self._sent.get(topic) != payload:
                self._client.publish(topic, payload, retain=True)
        self._sent = wanted

    def _withdraw(self, topic: str, old: bytes, new: bytes | None) -> None:
        if new is None:
            self._client.publish(topic, b"", retain=True)
        elif topic.startswith(self._devices):
            # Home Assistant removes an entity only when it comes with nothing but its platform.
            with suppress(msgspec.DecodeError):
                config, had = msgspec.json.decode(new), msgspec.json.decode(old, type=_Config)
                if had.components.keys() - config["components"].keys():
                    config["components"] = had.components | config["components"]
                    self._client.publish(topic, msgspec.json.encode(config), retain=True)
                    self._sent.pop(topic, None)

    def _on_connect(self, client: Any, _data: Any, _flags: Any, reason: Any, _more: Any) -> None:
        if reason.is_failure:
            return self._warn(f"refuses ({reason}): check the user and password")
        log.info("connected to the MQTT broker")
        client.subscribe([(self._birth, 0), (f"{self._devices}+/config", 0)])
        self._must_repeat, self._trouble = True, ""
        return None

    def _on_message(self, _client: Any, _data: Any, message: Any) -> None:
        if message.topic == self._birth:
            self._must_repeat |= message.payload == b"online"
        elif message.retain and message.topic.startswith(self._devices + self._prefix):
            self._old_configs.append((message.topic, message.payload))  # from an earlier site file

    def _warn(self, trouble: str) -> None:
        if trouble != self._trouble:
            log.warning("the MQTT broker %s; trying again", trouble)
        self._trouble = trouble
