"""`notify` as a process. It stands by until it has the site's lease, and then looks and commits.

A look changes only memory. If its commit fails, that memory is dropped and read again from Redis,
so each alert is queued once, whatever is killed.
"""

import logging
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress

import msgspec

from streamseg.notify.home_assistant import devices_of
from streamseg.notify.messages import Message
from streamseg.notify.mqtt import Publisher
from streamseg.notify.site import Site
from streamseg.notify.watch import Memory, Watch
from streamseg.notify.webhooks import Sender, outbox_of
from streamseg.streams.server.connection import REDIS_ERRORS, Client, connect
from streamseg.streams.server.outage import Outage
from streamseg.streams.site.document import read_field
from streamseg.streams.site.lease import MOST_WAITING, SiteLease
from streamseg.streams.site.outbox import Outbox
from streamseg.streams.site.spaces import StoredSpaces, day_at
from streamseg.streams.site.status import SiteStatus, WebhookStatus

log = logging.getLogger(__name__)

_LOOK_EVERY_S, _SHOW_EVERY_S, _WARN_EVERY_S = 0.25, 1.0, 60.0


def run_notify(site: Site, redis_url: str | None, stopped: Callable[[], bool]) -> None:
    with ExitStack() as stack:
        client = stack.enter_context(connect(redis_url))
        notifier, outage = Notifier(client, site), Outage(redis_url)
        stack.callback(notifier.close)
        for webhook in site.webhooks:
            stack.enter_context(Sender(client, webhook, lambda: notifier.lease.is_held))
        while not stopped():
            try:
                notifier.step()
                outage.succeeded()
                time.sleep(_LOOK_EVERY_S)
            except REDIS_ERRORS as error:
                notifier.lose_touch()
                time.sleep(outage.failed(error))
    log.info("stopped")


class Notifier:
    def __init__(self, client: Client, site: Site) -> None:
        self._client, self._site, self.lease = client, site, SiteLease(client)
        self._webhooks = {outbox_of(webhook): webhook for webhook in site.webhooks}
        self._watch: Watch | None = None
        self._publisher: Publisher | None = None
        self._commits = 0
        self._written: dict[str, bytes] = {}
        self._is_at_work: bool | None = None
        self._was_deaf = False
        self._shown_s, self._warned_s = 0.0, dict[str, float]()

    def step(self) -> None:
        held = self.lease.hold()
        self._take_role(is_at_work=held is not None)
        if held is None:
            return
        now_s, commits = held
        if self._watch is None or commits != self._commits:
            self._watch, self._commits = self._resume(now_s), commits
        status, messages = self._watch.look(now_s)
        status.webhooks = [WebhookStatus(w.name, name) for name, w in self._webhooks.items()]
        if not self._commit(self._watch.memory, status, messages, now_s):
            self._watch = None
            return
        alerts = [message for message in messages if message.type.startswith("alert.")]
        for message in alerts:
            log.info("%s", message.text)
        is_due = alerts or abs(now_s - self._shown_s) >= _SHOW_EVERY_S
        if self._publisher and self._site.mqtt and is_due:
            day, glances = day_at(now_s, "00:00", self._watch.zone), self._watch.glances
            self._publisher.show(devices_of(self._site.mqtt.topic, status, glances, day, now_s))
            self._shown_s = now_s

    def lose_touch(self) -> None:
        self._watch, self._was_deaf = None, True

    def close(self) -> None:
        if self._publisher:
            self._publisher.close(is_last=True)
        with suppress(*REDIS_ERRORS):
            self.lease.release()

    def _take_role(self, is_at_work: bool) -> None:
        if is_at_work == self._is_at_work:
            return
        self._is_at_work, self._watch, site = is_at_work, None, self._site
        if is_at_work:
            sizes = len(site.spaces), len(site.alerts), len(site.webhooks)
            log.info("notify is at work, on spaces: %d, alerts: %d, webhooks: %d", *sizes)
            self._publisher = Publisher(site.mqtt) if site.mqtt else None
        else:
            log.info("another notify is at work: standing by")
            if self._publisher:
                self._publisher.close(is_last=False)
            self._publisher = None

    def _resume(self, now_s: float) -> Watch:
        for old in read_field(self._client, "status", SiteStatus).webhooks:
            if old.outbox not in self._webhooks:
                outbox = Outbox(self._client, old.outbox)
                if waiting := outbox.sizes()[0]:
                    log.warning(
                        "%s has changed or gone, and its %d messages with it", old.name, waiting
                    )
                outbox.delete()
        memory = read_field(self._client, "memory", Memory)
        deaf_until_s, self._was_deaf, self._written = now_s * self._was_deaf, False, {}
        return Watch(self._client, self._site, memory, deaf_until_s)

    def _commit(
        self, memory: Memory, status: SiteStatus, messages: list[Message], now_s: float
    ) -> bool:
        spaces = StoredSpaces(self._site.timezone, self._site.spaces)
        documents = {"spaces": spaces, "status": status, "memory": memory}
        fields = {name: msgspec.json.encode(document) for name, document in documents.items()}
        changed = {name: json for name, json in fields.items() if self._written.get(name) != json}
        if not (changed or messages):
            return True
        queued = {
            name: [msgspec.json.encode(each) for each in messages if each.type in webhook.types]
            for name, webhook in self._webhooks.items()
        }
        if (dropped := self.lease.commit(self._commits, changed, queued)) is None:
            return False
        self._commits, self._written = self._commits + 1, fields
        for webhook, lost in zip(self._webhooks.values(), dropped, strict=True):
            if lost and now_s - self._warned_s.get(webhook.name, 0.0) > _WARN_EVERY_S:
                log.warning(
                    "%s has %d messages waiting, and loses the oldest", webhook.name, MOST_WAITING
                )
                self._warned_s[webhook.name] = now_s
        return True
