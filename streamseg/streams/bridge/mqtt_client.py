"""An MQTT broker's URL, and a client for it. `notify` uses them too."""

import os
from importlib.util import find_spec
from typing import Any
from urllib.parse import unquote, urlsplit

from streamseg.errors import StreamsegError

KEEPALIVE_S = 15

_PORTS = {"mqtt": 1883, "mqtts": 8883}


class Broker:
    """`url` is mqtt[s]://[USER[:PASSWORD]@]HOST[:PORT], and then [/TOPIC] if it `takes_topic`."""

    def __init__(self, url: str, takes_topic: bool = False) -> None:
        try:
            self._parts = parts = urlsplit(url, allow_fragments=False)  # a topic may have a #
            rest = parts.path + parts.query
            self.host, self.port = parts.hostname or "", parts.port or _PORTS[parts.scheme]
            is_usable = parts.scheme in _PORTS and self.host.encode("idna")
        except (ValueError, KeyError):  # its message may quote the password
            is_usable = False
        if not is_usable or ("@" in rest if takes_topic else rest.strip("/")):
            raise StreamsegError(
                "the MQTT URL is not usable: write mqtt://HOST:PORT or "
                "mqtts://USER:PASSWORD@HOST:PORT, and percent-encode any password"
            )
        self.topic = unquote(parts.path).strip("/")
        if not find_spec("paho"):
            raise StreamsegError("MQTT needs another package: pip install paho-mqtt")

    def client(self, name: str = "", clean_session: bool = True) -> Any:
        """It is not yet connected."""
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion

        client = Client(CallbackAPIVersion.VERSION2, client_id=name, clean_session=clean_session)
        parts = self._parts
        if parts.username:
            password = unquote(parts.password or "") or os.environ.get("STREAMSEG_MQTT_PASSWORD")
            client.username_pw_set(unquote(parts.username), password)
        if parts.scheme == "mqtts":
            client.tls_set()
        return client
