"""The cameras that a worker holds: taking them, committing for them, and letting them go.

There is one answer to every failure. The camera's engine is thrown away, and the camera is
claimed and recovered from Redis again, as after a crash.
"""

import logging
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field

from streamseg.daemon.camera import Camera, PendingCommit
from streamseg.daemon.committer import Committer
from streamseg.daemon.context import Context
from streamseg.daemon.recovery import take_over
from streamseg.daemon.timers import Backoff, Timer
from streamseg.errors import StreamsegError
from streamseg.inference.stages import Staged
from streamseg.streams.server.connection import REDIS_ERRORS
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.commit import Ledger
from streamseg.streams.store.leases import Leases
from streamseg.streams.store.models import enlist

log = logging.getLogger(__name__)

_CAMERAS_A_COMMIT = 64  # more than a live round has, which spares it the second thread
_RETRY_REFUSED_S, _RETRY_BUG_S = 1, 10

Work = Callable[[Camera], PendingCommit | None]


@dataclass
class _Suspension:
    backoff: Backoff = field(default_factory=Backoff)
    in_doubt: dict[int, PendingCommit] = field(default_factory=dict)  # sent, with no reply


class OwnedCameras:
    def __init__(self, context: Context, leases: Leases) -> None:
        self.active: dict[str, Camera] = {}
        self.suspended: dict[str, _Suspension] = {}  # held, as far as is known, but with no engine
        self.refused: dict[str, tuple[Timer, str]] = {}  # when to try again, and why it failed
        self._context = context
        self._leases = leases
        self._claiming: tuple[str, ...] = ()
        self.committer = Committer(context.client, self._commit_failed)

    @property
    def held(self) -> list[str]:
        return [*self.active, *self.suspended]

    def leased(self) -> list[str]:
        """Those that are held, and the one last claimed, which may be being recovered."""
        return [*self.held, *self._claiming]

    def may_claim(self, name: str) -> bool:
        if name in self.suspended:
            return self.suspended[name].backoff.due
        return name not in self.active and (name not in self.refused or self.refused[name][0].due)

    def claim(self, name: str) -> None:
        self.committer.settle()  # a commit of its last engine may be among them
        self.refused.pop(name, None)
        self._claiming = (name,)
        try:
            if claim := self._leases.claim(CameraKeys(name)):
                self._settle_doubt(name, claim.ledger, claim.previous_fence)
                replayed = claim.ledger.unsaved
                pending = take_over(self._context, claim)
                enlist(self._context.client, name)
            elif name in self.suspended:
                log.warning("lost to another worker", extra={"camera": name})
                self._context.metrics.leases_lost += 1
                self._forget(name)
        except Exception as error:
            self.fail(name, error)
            return
        if claim:
            self.suspended.pop(name, None)
            self.active[name] = camera = pending.camera
            model = f"model {camera.model_id}" if camera.model_id else "no model"
            camera.log.info(
                "serving with %s, after replaying %d entries of an earlier run", model, replayed
            )
            self._send([pending], wait=True)

    def commit_in_lockstep(self, works: dict[Camera, Staged[PendingCommit]]) -> None:
        """All cameras take each stage of their work before any takes the next."""
        works, results = dict(works), dict[Camera, PendingCommit]()
        while works:
            for camera, work in list(works.items()):
                try:
                    next(work)
                except StopIteration as end:
                    results[camera] = end.value
                    del works[camera]
                except Exception as error:
                    self.fail(camera.name, error)
                    del works[camera]
        self.commit(results, results.get)

    def commit(self, cameras: Iterable[Camera], work: Work, wait: bool = True) -> None:
        """Do `work` on each camera, and commit the results a group at a time.

        Redis writes one group while the next is worked on. Unless it is to `wait`, that goes for
        the last group too.
        """
        group: list[PendingCommit] = []
        for camera in list(cameras):
            if len(group) == _CAMERAS_A_COMMIT:
                self._send(group, wait=False)
                group = []
            try:
                if self._is_active(camera) and (pending := work(camera)):
                    group.append(pending)
            except Exception as error:
                self.fail(camera.name, error)
        self._send(group, wait)

    def _send(self, group: list[PendingCommit], wait: bool) -> None:
        self.committer.send([each for each in group if self._is_active(each.camera)], wait)

    def _is_active(self, camera: Camera) -> bool:
        return self.active.get(camera.name) is camera

    def _commit_failed(self, pending: PendingCommit, number: int, error: Exception | None) -> None:
        if self._is_active(pending.camera):  # else an earlier commit of its own has failed
            self.suspend(pending.camera.name, error)
        if suspension := self.suspended.get(pending.camera.name):
            suspension.in_doubt[number] = pending

    def save(self, cameras: Collection[Camera]) -> None:
        """Snapshot those that have consumed input since their last snapshot."""
        if cameras:
            self.commit(cameras, lambda each: each.checkpoint() if each.ledger.unsaved else None)

    def release(self, names: Sequence[str]) -> None:
        """Hand cameras over with a fresh snapshot, so that the next owner replays nothing."""
        self.save([self.active[name] for name in names if name in self.active])
        self._leases.release(names)
        for name in names:
            self._forget(name)
            log.info("released", extra={"camera": name})

    def suspend(self, name: str, error: Exception | None) -> None:
        """After an error from Redis or, with None, its word that the ledger is out of date."""
        health = self._context.health
        self.active.pop(name, None)
        suspension = self.suspended.setdefault(name, _Suspension())
        if error is None:
            health.warn(
                "fenced off: it was taken over, recounted or restored, or Redis lost recent writes",
                name,
            )
        else:
            suspension.backoff.failed()
            health.redis_failed(error)

    def fail(self, name: str, error: Exception) -> None:
        if isinstance(error, REDIS_ERRORS):
            self.suspend(name, error)
            return
        bug = None if isinstance(error, StreamsegError) else error
        reason = repr(bug) if bug else str(error)
        self._context.health.warn(f"cannot be served: {reason}", name, bug)
        self.refused[name] = Timer(_RETRY_BUG_S if bug else _RETRY_REFUSED_S), reason
        self._forget(name)
        self._leases.release([name])

    def _settle_doubt(self, name: str, ledger: Ledger, previous_fence: bytes | None) -> None:
        """Let the metrics count a commit that turns out to have been made."""
        if suspension := self.suspended.get(name):
            for number, pending in suspension.in_doubt.items():
                if pending.camera.ledger.fence == previous_fence and number <= ledger.commits:
                    pending.tally()
            suspension.in_doubt.clear()

    def _forget(self, name: str) -> None:
        self.active.pop(name, None)
        self.suspended.pop(name, None)
        self._context.metrics.release(name)
