"""`run --drain`: take all the input there is, close the open tracks, and stop."""

import logging
from collections.abc import Callable

from streamseg.daemon.camera import Camera
from streamseg.daemon.worker import Worker
from streamseg.errors import StreamsegError
from streamseg.streams.server.connection import REDIS_ERRORS

log = logging.getLogger(__name__)


def drain(worker: Worker, stopped: Callable[[], bool]) -> None:
    """A camera that cannot be drained does not hold up the others; it is the error at the end."""
    owned = worker.owned
    remaining = set(worker.assignment.wanted.look())
    failures: dict[str, str] = {}
    expiries: dict[tuple[str, str], int] = {}
    while remaining and not stopped():
        worker.look_after_cameras()
        if drains := worker.check_in():
            try:
                failures |= _claim(worker, remaining, drains, expiries)
            except REDIS_ERRORS as error:
                worker.redis_failed(error)
        worker.consume_input(wait=not owned.active)

        read = [camera for camera in owned.active.values() if not camera.has_backlog]
        owned.commit(read, Camera.drain)
        done = [camera.name for camera in read if camera.name in owned.active]
        if done:
            worker.seal([owned.active[name] for name in done])
            worker.make_room([owned.active[name] for name in done])
        owned.release(done)
        failures |= {name: reason for name, (_, reason) in owned.refused.items()}
        remaining.difference_update(done, failures)
    if remaining:
        log.warning("stopped with %d cameras not yet drained", len(remaining))
    if failures:
        name, others = min(failures), len(failures) - 1
        also = f" (and {others} more: see above)" if others else ""
        raise StreamsegError(f"camera {name} was not drained{also}: {failures[name]}")


def _claim(
    worker: Worker, remaining: set[str], drains: list[str], expiries: dict[tuple[str, str], int]
) -> dict[str, str]:
    """Claim what is free. Returns the cameras that a running daemon keeps for itself."""
    owned = worker.owned
    worker.claim(list(owned.suspended))
    holders = worker.leases.holders(sorted(remaining.difference(owned.held)))
    free = [name for name, holder in holders.items() if holder in (None, worker.leases.worker)]
    worker.claim(free[: worker.context.settings.max_cameras - len(owned.held)])
    worker.context.health.started = True

    kept = {}
    for name, holder in holders.items():
        if holder and holder not in drains:
            # A dead worker's lease only runs down; a live one's is extended.
            expiry_ms = worker.leases.expiry_ms(name)
            if expiry_ms > expiries.setdefault((name, holder), expiry_ms):
                kept[name] = f"the running worker {holder} serves it: stop that first"
    return kept
