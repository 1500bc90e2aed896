"""Recounts that an editor asks for: one at a time, each on a thread beside the worker.

The answer is a stream of JSON lines, so no later request has to find the same worker. A recount
ends with its request, once the day in hand is done.
"""

import asyncio
import logging
import threading
from collections.abc import AsyncIterator

import msgspec

from streamseg.daemon.history.recount import Changes, Recount
from streamseg.daemon.web.latest import Document
from streamseg.errors import StreamsegError
from streamseg.streams.history.stored import QUARTER_S
from streamseg.streams.server.connection import REDIS_ERRORS, Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.places import current_places, id_of

log = logging.getLogger(__name__)

_REPORT_EVERY_S = 0.25


class Order(msgspec.Struct, forbid_unknown_fields=True):
    places_id: str  # of those on the editor's screen
    dry_run: bool = True
    start: str | None = None  # with no start, the days whose passages are all kept
    stop: str | None = None
    timezone: str = "UTC"


class Recounts:
    """For the event loop's thread."""

    def __init__(self) -> None:
        self._job: _Job | None = None

    async def follow(self, client: Client, keys: CameraKeys, order: Order) -> AsyncIterator[bytes]:
        """Lines with `done` and `days`, and then one with `changes` or an `error`."""
        while self._job and self._job.is_alive():
            if self._job.is_wanted:
                yield _line({"error": "another recount is running: try again when it has ended"})
                return
            yield _line({})
            await asyncio.sleep(_REPORT_EVERY_S)
        self._job = job = _Job(client, keys, order)
        job.start()
        try:
            while job.is_alive():
                yield _line(job.progress)
                await asyncio.sleep(_REPORT_EVERY_S)
            yield _line(job.outcome)
        finally:
            job.is_wanted = False


class _Job(threading.Thread):
    def __init__(self, client: Client, keys: CameraKeys, order: Order) -> None:
        super().__init__(name="recount", daemon=True)  # it is safe to cut short at any moment
        self._client, self._keys, self._order = client, keys, order
        self.is_wanted = True
        self.progress: Document = {}
        self.outcome: Document = {"error": "the recount failed: see the worker's log"}

    def run(self) -> None:
        try:
            self.outcome = {"changes": _document(self._recount())}
        except StreamsegError as refusal:
            self.outcome = {"error": str(refusal)}
        except REDIS_ERRORS:
            self.outcome = {"error": "this worker cannot reach Redis: try again once it can"}

    def _recount(self) -> Changes:
        from streamseg.streams.history.intervals import Query  # only one who asks loads polars

        client, keys, order = self._client, self._keys, self._order
        period = Query.parse(order.start, order.stop, "15m", "gates", order.timezone)
        recount = Recount(client, keys, order.dry_run)
        if id_of(current_places(client, keys)) != order.places_id:
            raise StreamsegError("someone else has changed the places: look at them, and try again")
        changes = recount.run(period.start, period.stop, period.zone, self._report)
        if not order.dry_run:
            message = "recounted in the editor, which changed %d quarter hours"
            log.info(message, changes.quarters, extra={"camera": keys.camera})
        return changes

    def _report(self, done: int, days: int) -> None:
        if not self.is_wanted and done < days:
            raise StreamsegError("the recount was stopped")
        self.progress = {"done": done, "days": days}


def _document(changes: Changes) -> Document:
    before, after, left = changes.before, changes.after, changes.passed_over
    return {
        "counts": [(name, before[name], after[name]) for name in sorted(before | after)],
        "quarters": changes.quarters,
        "passed_over": [(day.start * QUARTER_S, day.stop * QUARTER_S) for day in left],
    }


def _line(document: Document) -> bytes:
    return msgspec.json.encode(document) + b"\n"
