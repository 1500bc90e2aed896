"""The producer's thread, which does all that may wait on Redis, and its queue of frames."""

from __future__ import annotations

import logging
import threading
from collections import deque
from typing import NamedTuple
from uuid import uuid4

from streamseg.streams.client.anchor import ModelAnchor
from streamseg.streams.client.append import append_once, frame_additions
from streamseg.streams.client.detections import Detections
from streamseg.streams.codec.frames import Frame
from streamseg.streams.server.connection import REDIS_ERRORS, Client, open_client
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.server.outage import Outage
from streamseg.tracks.boxes import DEFAULT_ANCHOR

log = logging.getLogger(__name__)

_FRAMES_A_BATCH = 200


class Queued(NamedTuple):
    t: float | None
    detections: Detections
    ended: list[str]


class Outbox:
    """When it is full the oldest waiting frame goes, for fresh points are worth more.

    A batch stays in hand until it is delivered, and is not dropped: it may have arrived.
    """

    def __init__(self, capacity: int) -> None:
        self.sent_frames = self.dropped_frames = self.dropped_points = 0
        self.closed = threading.Event()
        self._capacity = capacity
        self._waiting: deque[Queued] = deque()
        self._in_hand: list[Queued] = []
        self._overflowing = False
        self._changed = threading.Condition()

    def __len__(self) -> int:
        with self._changed:
            return len(self._waiting) + len(self._in_hand)

    def put(self, frame: Queued) -> None:
        with self._changed:
            self._waiting.append(frame)
            if len(self) > self._capacity:
                self._drop(self._waiting.popleft())
                if not self._overflowing:
                    log.warning("%d frames are waiting for Redis: dropping some", self._capacity)
                self._overflowing = True
            self._changed.notify_all()

    def take(self) -> list[Queued]:
        """Wait for the batch to send, which is the same until `delivered`. Empty once closed."""
        with self._changed:
            self._changed.wait_for(lambda: len(self) or self.closed.is_set())
            if not self._in_hand:
                count = min(len(self._waiting), _FRAMES_A_BATCH)
                self._in_hand = [self._waiting.popleft() for _ in range(count)]
            return self._in_hand

    def delivered(self) -> None:
        with self._changed:
            self.sent_frames += len(self._in_hand)
            self._in_hand, self._overflowing = [], self._overflowing and bool(self._waiting)
            self._changed.notify_all()

    def wait_until_empty(self, timeout_s: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: not len(self), timeout_s)

    def close(self) -> None:
        """Count whatever is left as dropped."""
        with self._changed:
            if left := [*self._in_hand, *self._waiting]:
                log.warning("closed with %d frames that Redis has not confirmed", len(left))
            for frame in left:
                self._drop(frame)
            self._in_hand, self._waiting = [], deque()
            self.closed.set()
            self._changed.notify_all()

    def _drop(self, frame: Queued) -> None:
        self.dropped_frames += 1
        self.dropped_points += len(frame.detections.ids)


class Sender(threading.Thread):
    """Sends the outbox's frames, in order and once each, until it is closed."""

    def __init__(self, outbox: Outbox, camera: str, url: str | None, anchor: str | None) -> None:
        super().__init__(name=f"streamseg producer {camera}", daemon=True)
        self._outbox, self._keys, self._url = outbox, CameraKeys(camera), url
        try:
            self._client: Client | None = open_client(url)  # a mistaken URL fails here, at once
        except REDIS_ERRORS:  # a cluster that is away
            self._client = None
        self._source = f"producer:{uuid4().hex}"
        self._anchor, self._model_anchor = anchor, ModelAnchor(self._keys)

    def run(self) -> None:
        outage = Outage(self._url)
        while batch := self._outbox.take():
            try:
                self._client = self._client or open_client(self._url)
                self._send(self._client, batch)
            except REDIS_ERRORS as error:
                self._outbox.closed.wait(outage.failed(error))
            else:
                outage.succeeded()
                self._outbox.delivered()
        if self._client:
            self._client.close()

    def _send(self, client: Client, batch: list[Queued]) -> None:
        anchor = self._anchor
        if anchor is None and any(frame.detections.are_boxes for frame in batch):
            anchor = self._model_anchor.current(client)
        additions = []
        for number, (t, detections, ended) in enumerate(batch, self._outbox.sent_frames):
            x, y = detections.points(anchor or DEFAULT_ANCHOR)
            boxes = detections.boxes(anchor if detections.are_boxes else self._anchor)
            frame = Frame(t, detections.ids, x, y, ended, detections.classes, boxes)
            additions += frame_additions(self._source, number, frame)
        append_once(client, self._keys, additions)
