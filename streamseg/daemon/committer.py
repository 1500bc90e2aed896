"""The steps of a commit, from a camera's results to Redis and back.

1. `Camera.commit_of` gathers new records, gains for the history and, if one is due, a snapshot.
2. `Ledger.advance` moves the camera's offset on, and turns all that into one command.
3. `Committer.send` sends the commands of several cameras in one round trip.
4. `lua/commit.lua` checks the fence and the commit before, and then writes all of it or nothing.
5. `Committer` hands each reply on. A receipt lets the metrics count what was written. Anything else
   suspends the camera, which `owned_cameras.py` then recovers from Redis.

No commit is ever sent twice. If its reply is lost, the recovery finds out whether it was made.
"""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from streamseg.daemon.camera import PendingCommit
from streamseg.streams.server.commands import run_all
from streamseg.streams.server.connection import Client
from streamseg.streams.store.commit import Receipt

_MOST_IN_FLIGHT = 2  # round trips, in a backlog. Some take Redis far longer than others

# Gets a commit that may not have been made, its number in its ledger, and the error if any.
OnFailure = Callable[[PendingCommit, int, Exception | None], None]
_Numbered = list[tuple[PendingCommit, int]]


class Committer:
    """Commits reach Redis in the order in which they are sent."""

    def __init__(self, client: Client, on_failure: OnFailure) -> None:
        self._client, self._on_failure = client, on_failure
        self._in_flight: deque[tuple[_Numbered, Future[list[Any]]]] = deque()
        self._thread = ThreadPoolExecutor(1, "commit")

    @property
    def is_busy(self) -> bool:
        """Whether any commit's reply has yet to be taken."""
        return bool(self._in_flight)

    def send(self, group: list[PendingCommit], wait: bool) -> None:
        """Unless it is to `wait` for all replies, Redis works on these while the caller goes on."""
        commands = [pending.camera.ledger.advance(pending.commit) for pending in group]
        numbered = [(pending, pending.camera.ledger.commits) for pending in group]
        if wait:
            self.settle()
            self._take_replies(numbered, run_all(self._client, commands))
        elif commands:
            self._in_flight.append((numbered, self._thread.submit(run_all, self._client, commands)))
            self.settle(_MOST_IN_FLIGHT)

    def settle(self, most_in_flight: int = 0) -> None:
        """Takes the replies that have come, and waits until no more than that many are to come."""
        flying = self._in_flight
        while flying and (len(flying) > most_in_flight or flying[0][1].done()):
            numbered, replies = flying.popleft()
            self._take_replies(numbered, replies.result())

    def _take_replies(self, numbered: _Numbered, replies: list[Any]) -> None:
        for (pending, number), reply in zip(numbered, replies, strict=True):
            if isinstance(reply, list):
                pending.camera.confirmed(pending, Receipt(*reply))
            else:
                self._on_failure(pending, number, reply)
