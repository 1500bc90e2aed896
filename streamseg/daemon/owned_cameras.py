"""The cameras that a worker holds: taking them, committing for them, and letting them go.

There is one answer to every failure. The camera's engine is thrown away, and the camera is
claimed and recovered from Redis again, as after a crash. No commit is ever repeated.
"""

import logging
from collections import deque
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from streamseg.daemon.camera import Camera, PendingCommit
from streamseg.daemon.context import Context
from streamseg.daemon.recovery import take_over
from streamseg.daemon.timers import Backoff, Timer
from streamseg.errors import StreamsegError
from streamseg.streams.server.commands import Command, run_all
from streamseg.streams.server.connection import REDIS_ERRORS
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.commit import Ledger, Receipt
from streamseg.streams.store.leases import Leases
from streamseg.streams.store.models import enlist

log = logging.getLogger(__name__)

_CAMERAS_A_COMMIT = 64  # more than a live round has, which spares it the second thread
_MOST_IN_FLIGHT = 2  # commits between the rounds of a backlog. Some take Redis far longer
_RETRY_REFUSED_S, _RETRY_BUG_S = 1, 10

Work = Callable[[Camera], PendingCommit | None]
Group = list[PendingCommit]
Numbered = list[tuple[int, PendingCommit]]  # by their ledgers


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
        self._unsent: Group = []
        self._in_flight: deque[tuple[Numbered, Future[list[Any]]]] = deque()
        self._sender = ThreadPoolExecutor(1, "commit")

    @property
    def held(self) -> list[str]:
        return [*self.active, *self.suspended]

    @property
    def in_flight(self) -> int:
        """Commits that were sent, and whose replies have not been heard."""
        return len(self._in_flight)

    def leased(self) -> list[str]:
        """Those that are held, and the one last claimed, which may be being recovered."""
        return [*self.held, *self._claiming]

    def may_claim(self, name: str) -> bool:
        if name in self.suspended:
            return self.suspended[name].backoff.due
        return name not in self.active and (name not in self.refused or self.refused[name][0].due)

    def claim(self, name: str) -> None:
        self.hear()  # a commit of its last engine may be among them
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
            model_id = camera.engine.model.id
            camera.log.info("serving with model %s, after replaying %d entries", model_id, replayed)
            self._commit([pending])

    def advance(self, cameras: Iterable[Camera], work: Work) -> None:
        """Do `work` on each camera and commit the results."""
        self._commit(self._work_through(cameras, work, [], most_in_flight=0))

    def consume(self, cameras: Iterable[Camera], work: Work, more_to_come: bool) -> None:
        """As `advance`, but with `more_to_come` the last results overlap the next calls' work."""
        first, self._unsent = self._unsent, []
        self._unsent = self._work_through(cameras, work, first, _MOST_IN_FLIGHT * more_to_come)
        if not more_to_come:
            self.flush()

    def tend(self, cameras: Iterable[Camera], work: Work) -> None:
        """As `advance`, but the results go with any that `consume` has left, to spare a wait."""
        if not self._unsent:
            self.advance(cameras, work)
            return
        waiting = deque(cameras)
        while waiting:
            self._unsent += self._next_group(waiting, work)

    def flush(self) -> None:
        """Commit what `consume` has left. Any other commit does that first."""
        self.hear()
        unsent, self._unsent = self._unsent, []
        self._commit(unsent)

    def _work_through(
        self, cameras: Iterable[Camera], work: Work, group: Group, most_in_flight: int
    ) -> Group:
        """While Redis commits one group, the next is worked on. Returns the last."""
        waiting = deque(cameras)
        while waiting:
            self._send(group)
            sent, group = group, self._next_group(waiting, work)
            if sent:
                self.hear(most_in_flight)
        return group

    def _next_group(self, waiting: deque[Camera], work: Work) -> Group:
        group: Group = []
        while waiting and len(group) < _CAMERAS_A_COMMIT:
            camera = waiting.popleft()
            try:
                if self._is_active(camera) and (pending := work(camera)):
                    group.append(pending)
            except Exception as error:
                self.fail(camera.name, error)
        return group

    def _is_active(self, camera: Camera) -> bool:
        return self.active.get(camera.name) is camera

    def _commit(self, group: Group) -> None:
        if group and (self._unsent or self._in_flight):
            self.flush()
        numbered, commands = self._prepare(group)
        self._take_replies(numbered, run_all(self._context.client, commands))

    def _send(self, group: Group) -> None:
        """By one thread, which keeps their order. Even sending a long one means waiting."""
        if group and self._unsent:
            self.flush()
        numbered, commands = self._prepare(group)
        if commands:
            replies = self._sender.submit(run_all, self._context.client, commands)
            self._in_flight.append((numbered, replies))

    def hear(self, most_in_flight: int = 0) -> None:
        """Take the replies that have come, and wait for more if need be."""
        flying = self._in_flight
        while flying and (len(flying) > most_in_flight or flying[0][1].done()):
            numbered, replies = flying.popleft()
            self._take_replies(numbered, replies.result())

    def _prepare(self, group: Group) -> tuple[Numbered, list[Command]]:
        numbered, commands = [], []
        for pending in group:
            if self._is_active(pending.camera):
                commands.append(pending.camera.ledger.advance(pending.commit))
                numbered.append((pending.camera.ledger.commits, pending))
        return numbered, commands

    def _take_replies(self, numbered: Numbered, replies: list[Any]) -> None:
        for (number, pending), reply in zip(numbered, replies, strict=True):
            if isinstance(reply, list):
                pending.camera.confirmed(pending, Receipt(*reply))
                continue
            if self._is_active(pending.camera):  # else an earlier commit of its own has failed
                self.suspend(pending.camera.name, reply)
            if suspension := self.suspended.get(pending.camera.name):
                suspension.in_doubt[number] = pending

    def save(self, cameras: Collection[Camera]) -> None:
        """Snapshot those that have consumed input since their last snapshot."""
        if cameras:
            self.flush()
        self.advance(cameras, lambda camera: camera.checkpoint() if camera.ledger.unsaved else None)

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
            health.warn("fenced off: it was taken over, or Redis lost recent writes", name)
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
