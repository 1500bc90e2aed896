"""Reading a site file. A mistake is told with its key and the cure, and never with a secret."""

import os
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx
import standardwebhooks

from streamseg.errors import StreamsegError
from streamseg.files.time_zones import time_zone
from streamseg.notify.site import Alert, Mqtt, Site, Webhook
from streamseg.notify.toml_keys import convert
from streamseg.notify.webhooks import outbox_of
from streamseg.streams.bridge.mqtt_client import Broker
from streamseg.streams.server.keys import check_camera_name
from streamseg.streams.site.spaces import Space

MOST_WEBHOOKS, LONGEST_NAME = 32, 128


def read_site(path: Path) -> Site:
    try:
        document: dict[str, Any] = tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise StreamsegError(f"cannot read {path} ({error.strerror}): name a site file") from None
    except UnicodeDecodeError:
        raise StreamsegError(f"{path} is not in UTF-8: save it so") from None
    except tomllib.TOMLDecodeError as error:
        raise StreamsegError(f"{path} is not TOML: {error}; correct that line") from None
    with _under(str(path)):
        site = convert(document, Site)
        _check(site)
    return site


@contextmanager
def _under(key: str) -> Iterator[None]:
    try:
        yield
    except StreamsegError as error:
        raise StreamsegError(f"{key}: {error}") from None


def _require(holds: object, key: str, cure: str) -> None:
    if not holds:
        raise StreamsegError(f"{key}: {cure}")


def _check(site: Site) -> None:
    with _under("timezone"):
        site.timezone = time_zone(site.timezone).key
    for name, space in site.spaces.items():
        _check_name(name, "spaces")
        _check_space(space, f"spaces.{name}")
    for name, alert in site.alerts.items():
        _check_name(name, "alerts")
        _check_alert(alert, f"alerts.{name}", site)
    _require(len(site.webhooks) <= MOST_WEBHOOKS, "webhooks", f"give at most {MOST_WEBHOOKS}")
    for number, webhook in enumerate(site.webhooks):
        _complete_webhook(webhook, key := f"webhooks[{number}]")
        for other in site.webhooks[:number]:
            _require(other.name != webhook.name, f"{key}.name", "another has it: give its own")
            cure = f"it repeats {other.name}, with the same URL, format and types: remove it"
            _require(outbox_of(other) != outbox_of(webhook), key, cure)
    if site.mqtt:
        _complete_mqtt(site.mqtt)


def _check_name(name: str, key: str) -> None:
    cure = f"{name[:40]!r} is no name: give 1 to {LONGEST_NAME} printable characters"
    _require(name.strip() and len(name) <= LONGEST_NAME and name.isprintable(), key, cure)


def _check_space(space: Space, key: str) -> None:
    is_time = re.fullmatch(r"([01][0-9]|2[0-3]):[0-5][0-9]", space.reset)
    _require(is_time, f"{key}.reset", 'write a time of day from "00:00" to "23:59"')
    lines = [(door.camera, door.line) for door in space.doors]
    for number, (camera, line) in enumerate(lines):
        door = f"{key}.doors[{number}]"
        with _under(f"{door}.camera"):
            check_camera_name(camera)
        _check_name(line, f"{door}.line")
        _require(lines.index((camera, line)) == number, door, "it would count twice: remove it")


def _check_alert(alert: Alert, key: str, site: Site) -> None:
    levels = [level for level in (alert.above, alert.stay_s, alert.silent_s) if level is not None]
    _require(len(levels) == 1, key, "give one of above, stay_s and silent_s")
    if alert.space is not None:
        known = f"choose from {', '.join(site.spaces)}" if site.spaces else "add it to [spaces]"
        _require(alert.space in site.spaces, f"{key}.space", f"there is no such space: {known}")
        is_alone = alert.camera is None and alert.zone is None
        _require(is_alone, f"{key}.space", "give a space, or a camera and a zone, but not both")
        cure = "a space takes only above: for stay_s or silent_s, give a camera"
        _require(alert.above is not None, key, cure)
    else:
        _require(alert.camera is not None, key, "give a camera, or a space")
        with _under(f"{key}.camera"):
            check_camera_name(alert.camera or "")
        if alert.silent_s:
            _require(alert.zone is None, f"{key}.zone", "silent_s is of a whole camera: remove it")
        else:
            _require(alert.zone is not None, f"{key}.zone", "name one of the camera's zones")
            _check_name(alert.zone or "", f"{key}.zone")
    if alert.clear_below is not None:
        _require(alert.above is not None, f"{key}.clear_below", "it needs above: remove it")
        most = (alert.above or 0) + 1
        _require(1 <= alert.clear_below <= most, f"{key}.clear_below", f"give 1 to {most}")


def _complete_webhook(webhook: Webhook, key: str) -> None:
    webhook.name = webhook.name or key
    _check_name(webhook.name, f"{key}.name")
    webhook.url, source = _given(webhook.url, webhook.url_env, f"{key}.url")
    try:
        url = httpx.URL(webhook.url)
        is_usable = url.scheme in ("http", "https") and url.host and 0 < (url.port or 1) < 2**16
    except (httpx.InvalidURL, UnicodeError):
        is_usable = False
    _require(is_usable, source, "give a URL that begins with https:// or http://")
    webhook.secret, source = _given(webhook.secret, webhook.secret_env, f"{key}.secret")
    try:
        if webhook.secret:
            standardwebhooks.Webhook(webhook.secret)
    except (ValueError, standardwebhooks.webhooks.EmptyWebhookSecretError):
        cure = "the secret is not base64: make one with `echo whsec_$(openssl rand -base64 32)`"
        raise StreamsegError(f"{source}: {cure}") from None


def _complete_mqtt(mqtt: Mqtt) -> None:
    mqtt.url, source = _given(mqtt.url, mqtt.url_env, "mqtt.url")
    with _under(source):
        Broker(mqtt.url)
    for key, topic in ("topic", mqtt.topic), ("discovery_prefix", mqtt.discovery_prefix):
        is_plain = re.fullmatch(r"[\w-]{1,64}(/[\w-]{1,64}){0,7}", topic, re.ASCII)
        _require(is_plain, f"mqtt.{key}", "use only letters, digits, _ and -, with / between")


def _given(value: str, variable: str, key: str) -> tuple[str, str]:
    """A value from the file or from the environment, and the key that it came by."""
    if not variable:
        return value, key
    _require(not value, key, "give this key or its _env, but not both")
    # What is no variable's name may be the secret itself.
    is_name = re.fullmatch(r"(?!whsec_)[A-Za-z_][A-Za-z0-9_]*", variable)
    _require(is_name, f"{key}_env", "give the name of an environment variable, and not its value")
    value = os.environ.get(variable, "").strip()
    _require(value, f"{key}_env", f"the environment variable {variable} is not set: set it")
    return value, f"{key}_env"
