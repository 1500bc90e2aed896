"""What a site file holds. The fields are its keys."""

from typing import Annotated, Literal

import msgspec

from streamseg.streams.site.spaces import Space

MessageType = Literal["alert.raised", "alert.cleared", "crossing", "visit", "trip"]
Format = Literal["json", "slack", "teams", "ntfy"]

_People = Annotated[int, msgspec.Meta(ge=0, le=10**9)]
_Seconds = Annotated[float, msgspec.Meta(gt=0, le=1e9)]


class Alert(msgspec.Struct, forbid_unknown_fields=True):
    camera: str | None = None
    zone: str | None = None
    space: str | None = None
    above: _People | None = None
    stay_s: _Seconds | None = None
    silent_s: _Seconds | None = None
    clear_below: _People | None = None
    for_s: Annotated[float, msgspec.Meta(ge=0, le=1e9)] = 0.0


class Webhook(msgspec.Struct, forbid_unknown_fields=True):
    """Once the file has been read, each has a `name`, and its `url` and `secret` are filled in."""

    name: str = ""
    url: str = ""
    url_env: str = ""
    secret: str = ""
    secret_env: str = ""
    format: Format = "json"
    types: Annotated[tuple[MessageType, ...], msgspec.Meta(min_length=1)] = (
        "alert.raised",
        "alert.cleared",
    )


class Mqtt(msgspec.Struct, forbid_unknown_fields=True):
    url: str = ""
    url_env: str = ""
    topic: str = "streamseg"
    discovery_prefix: str = "homeassistant"


class Site(msgspec.Struct, forbid_unknown_fields=True):
    timezone: str = "UTC"
    spaces: dict[str, Space] = {}
    alerts: dict[str, Alert] = {}
    webhooks: list[Webhook] = []
    mqtt: Mqtt | None = None

    @property
    def cameras(self) -> set[str]:
        """Those that its spaces and alerts depend on."""
        at_doors = {camera for space in self.spaces.values() for camera in space.cameras}
        return at_doors | {alert.camera for alert in self.alerts.values() if alert.camera}
