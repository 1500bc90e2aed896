"""What the spaces, alerts and webhooks stand at, as `notify` last wrote it."""

import msgspec

from streamseg.streams.server.commands import Command, run
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import SITE
from streamseg.streams.site.document import read_field
from streamseg.streams.site.outbox import Outbox


class SpaceStatus(msgspec.Struct, rename={"in_": "in"}):
    name: str
    inside: int
    in_: int  # since the last reset
    out: int
    gap: int  # in less out. Once the space is empty, it is the day's error
    since: float  # the last reset
    silent_cameras: list[str]
    problems: list[str]


class AlertStatus(msgspec.Struct):
    name: str
    raised_at: float | None
    text: str  # of its message, while it is raised
    problems: list[str]


class WebhookStatus(msgspec.Struct):
    name: str
    outbox: str
    waiting: int = 0
    lost: int = 0


class SiteStatus(msgspec.Struct):
    spaces: list[SpaceStatus] = []
    alerts: list[AlertStatus] = []
    webhooks: list[WebhookStatus] = []
    cameras: list[str] = []  # whose occupancy is followed
    running: bool = False  # if no `notify` is, the rest is out of date


def read_site_status(client: Client) -> SiteStatus:
    status = read_field(client, "status", SiteStatus)
    if status != SiteStatus():
        status.running = bool(run(client, Command(SITE.lease, ("EXISTS", SITE.lease))))
    for webhook in status.webhooks:
        webhook.waiting, webhook.lost = Outbox(client, webhook.outbox).sizes()
    return status
