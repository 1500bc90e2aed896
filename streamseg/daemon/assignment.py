"""Which cameras a worker is to serve: an even share of those that are wanted."""

import random
from collections.abc import Iterator
from itertools import islice

from streamseg.daemon.context import Context
from streamseg.daemon.owned_cameras import OwnedCameras
from streamseg.streams.store.leases import Leases
from streamseg.streams.store.status import (
    cameras_with_input,
    placed_cameras,
    published_cameras,
    read_status,
)

_SCAN_PAGES = 3  # at each look after the first


class WantedCameras:
    """The cameras named; else those with a model or places or, given a default, with input."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._scan: Iterator[list[str]] | None = None
        self._with_input: set[str] = set()
        self._awaited = set(context.settings.cameras if context.settings.await_models else ())

    def look(self) -> tuple[str, ...]:
        context = self._context
        names = set(context.settings.cameras)
        if not names:
            names.update(published_cameras(context.client), placed_cameras(context.client))
        if context.default_model and not context.settings.cameras:
            names |= self._scan_on()
        if self._awaited:
            statuses = read_status(context.client, list(self._awaited))
            self._awaited = {s["camera"] for s in statuses if not (s["model"] or s["places"])}
            names -= self._awaited
        context.metrics.known_cameras = tuple(sorted(names))
        return context.metrics.known_cameras

    def _scan_on(self) -> set[str]:
        client = self._context.client
        pages = list(islice(self._scan, _SCAN_PAGES) if self._scan else cameras_with_input(client))
        if not self._scan or len(pages) < _SCAN_PAGES:
            self._scan = cameras_with_input(client)
        self._with_input.update(*pages)
        return self._with_input


def fair_share(cameras: int, workers: int, rank: int) -> int:
    return cameras // workers + (rank < cameras % workers)


class Assignment:
    """Each worker takes its share, and gives up what is over it."""

    def __init__(self, context: Context, leases: Leases, owned: OwnedCameras) -> None:
        self._context, self._leases, self._owned = context, leases, owned
        self.wanted = WantedCameras(context)

    def rebalance(self, peers: list[str]) -> list[str]:
        """Release what this worker should not hold, and return the cameras for it to claim."""
        owned, me, wanted = self._owned, self._leases.worker, self.wanted.look()
        share = fair_share(len(wanted), len(peers), peers.index(me))
        if share > (limit := self._context.settings.max_cameras):
            self._context.health.warn(
                f"{len(wanted)} cameras are more than {len(peers)} workers of {limit} each can "
                "serve: add workers, or raise --max-cameras"
            )
        share = min(share, limit)
        kept = sorted(set(owned.held).intersection(wanted))[:share]
        owned.release(sorted(set(owned.held).difference(kept)))
        if len(kept) == share:
            return []
        holders = self._leases.holders([name for name in wanted if owned.may_claim(name)])
        free = [name for name, holder in holders.items() if holder in (None, me)]
        random.shuffle(free)  # so that workers seldom reach for the same one
        return free[: share - len(kept)]
