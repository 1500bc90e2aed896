"""Delivering to webhooks: each on a thread of its own, in order, and at least once."""

import logging
import random
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from importlib.metadata import version
from typing import NamedTuple, Self

import httpx
import msgspec
import standardwebhooks

from streamseg.notify.messages import Message, shaped, stable_id
from streamseg.notify.site import Webhook
from streamseg.streams.server.connection import REDIS_ERRORS, Client
from streamseg.streams.site.outbox import Outbox, Waiting

log = logging.getLogger(__name__)

GIVE_UP_S = 86_400.0  # so that a message which is always refused cannot hold up the rest for ever

_TIMEOUT_S = 15.0
_FIRST_PAUSE_S, _LONGEST_PAUSE_S, _LONGEST_RETRY_AFTER_S = 0.5, 60.0, 3600.0
_IDLE_S = 0.25
_SHORT_ANSWER_BYTES = 65_536


class Failure(NamedTuple):
    cause: str  # it holds nothing of the URL, which may be the secret
    retry_after_s: float = 0.0
    is_gone: bool = False


def outbox_of(webhook: Webhook) -> str:
    """Its queue follows it when the site file is put in another order."""
    return stable_id(webhook.url, webhook.format, sorted(webhook.types))


def open_http() -> httpx.Client:
    headers = {"user-agent": f"streamseg/{version('streamseg')}"}
    return httpx.Client(headers=headers, timeout=_TIMEOUT_S, follow_redirects=False)


def post(http: httpx.Client, webhook: Webhook, message: Message) -> Failure | None:
    body, media_type = shaped(message, webhook.format)
    now = datetime.now(UTC)
    headers = {
        "content-type": media_type,
        "webhook-id": message.id,
        "webhook-timestamp": str(int(now.timestamp())),
    }
    if webhook.secret:
        signer = standardwebhooks.Webhook(webhook.secret)
        headers["webhook-signature"] = signer.sign(message.id, now, body.decode())
    try:
        with http.stream("POST", webhook.url, content=body, headers=headers) as answer:
            # Only an answer that has been read leaves its connection fit for the next message.
            if int(answer.headers.get("content-length", _SHORT_ANSWER_BYTES)) < _SHORT_ANSWER_BYTES:
                for _ in answer.iter_raw():
                    pass
    except (httpx.HTTPError, ValueError) as error:
        is_tls = "CERTIFICATE_VERIFY_FAILED" in str(error)
        return Failure("its certificate is not trusted" if is_tls else type(error).__name__)
    if answer.is_success:
        return None
    pause_s = _retry_after_s(answer.headers.get("retry-after", ""))
    return Failure(f"status {answer.status_code}", pause_s, answer.status_code == HTTPStatus.GONE)


def _retry_after_s(text: str) -> float:
    with suppress(ValueError, OverflowError):
        pause_s = (
            int(text) if text.isdecimal() else parsedate_to_datetime(text).timestamp() - time.time()
        )
        return min(pause_s, _LONGEST_RETRY_AFTER_S)
    return 0.0


class Sender:
    """Empties one webhook's outbox, while its `with` block runs and `is_at_work` says so."""

    def __init__(self, client: Client, webhook: Webhook, is_at_work: Callable[[], bool]) -> None:
        self._webhook, self._is_at_work = webhook, is_at_work
        self._outbox = Outbox(client, outbox_of(webhook))
        self._stopped = threading.Event()
        self._pause_s = 0.0
        self._delivered: Waiting | None = None  # is not sent again if Redis fails just then
        self._thread = threading.Thread(target=self._run, name=webhook.name, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stopped.set()  # a message that is under way stays queued, so none is waited for

    def _run(self) -> None:
        with open_http() as http:
            pause_s = 0.0
            while not self._stopped.wait(pause_s):
                try:
                    pause_s = self._send_oldest(http) if self._is_at_work() else _IDLE_S
                except REDIS_ERRORS:  # the main loop tells of it
                    pause_s = _IDLE_S

    def _send_oldest(self, http: httpx.Client) -> float:
        """Returns how long to pause."""
        name, waiting = self._webhook.name, self._outbox.oldest(wait_s=1)
        if waiting is None or not self._is_at_work():
            return 0.0
        message = msgspec.json.decode(waiting.message, type=Message)
        failure = None if waiting == self._delivered else post(http, self._webhook, message)
        if failure is None:
            if self._pause_s:
                log.info("%s takes messages again", name)
            self._pause_s, self._delivered = 0.0, waiting
            self._outbox.delivered(waiting)
            return 0.0
        if failure.is_gone:
            log.error("%s is gone (status 410): give it a new URL, and start notify again", name)
            self._stopped.set()
        elif time.time() - waiting.queued_s > GIVE_UP_S:
            log.warning("%s lost a message that waited for a day (%s)", name, failure.cause)
            self._outbox.give_up(waiting)
            return max(_FIRST_PAUSE_S, failure.retry_after_s)
        elif not self._pause_s:
            log.warning("%s did not take a message (%s): trying again", name, failure.cause)
        self._pause_s = min(2 * self._pause_s or _FIRST_PAUSE_S, _LONGEST_PAUSE_S)
        return max(self._pause_s * random.uniform(2 / 3, 1), failure.retry_after_s)
