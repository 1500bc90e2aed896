"""An MQTT broker's URL, and a client for it."""

import os
from importlib.util import find_spec
from typing import Any
from urllib.parse import unquote, urlsplit

from streamseg.errors import StreamsegError

KEEPALIVE_S = 15

_PORTS = {"mqtt": 1883, "mqtts": 8883}


class Broker:
    """`url` is mqtt[s]://[USER[:PASSWORD]@]HOST[:PORT]."""

    def __init__(self, url: str) -> None:
        try:
            self._parts = parts = urlsplit(url)
            self.host, self.port = parts.hostname or "", parts.port or _PORTS[parts.scheme]
            is_usable = parts.scheme in _PORTS and self.host.encode("idna")
        except (ValueError, KeyError):  # its message may quote the password
            is_usable = False
        if not is_usable or parts.path.strip("/") or parts.query or parts.fragment:
            raise StreamsegError(
                "write mqtt://HOST:PORT or mqtts://USER:PASSWORD@HOST:PORT, "
                "and percent-encode any password"
            )
        if not find_spec("paho"):
            raise StreamsegError("MQTT needs another package: pip install paho-mqtt")

    def client(self, name: str = "") -> Any:
        """It is not yet connected."""
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion

        client, parts = Client(CallbackAPIVersion.VERSION2, client_id=name), self._parts
        if parts.username:
            password = unquote(parts.password or "") or os.environ.get("STREAMSEG_MQTT_PASSWORD")
            client.username_pw_set(unquote(parts.username), password)
        if parts.scheme == "mqtts":
            client.tls_set()
        return client
