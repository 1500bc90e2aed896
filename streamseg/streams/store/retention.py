"""How long streams keep their entries, and the history its days. See `lua/trim.lua` for ages."""

import logging
import secrets
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from redis.exceptions import OutOfMemoryError

from streamseg.streams.server.commands import Command, Script, run_all
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys

log = logging.getLogger(__name__)

_TRIM, _HAS_ROOM = Script("trim"), Script("has_room")
_THIS_PROCESS = secrets.token_hex(8)  # two readings of a monotonic clock compare only within one
_LEAP_MS = 60_000  # far more than a command takes to reach Redis
_NOTABLE_ABSENCE_MS = 3_600_000


@dataclass(frozen=True)
class Retention:
    points_s: float  # input that is unread, or needed for recovery, stays however old it is
    outputs_s: Mapping[str, float]  # by the name of the stream
    history_s: float = 400 * 86400.0
    most_for_learner: int = 0  # entries of input that stay, while a first model is being learned
    expects_learner: bool = False  # even before one has been seen
    passages_s: float = 30 * 86400.0  # the script only marks those that have expired

    def trim(self, client: Client, cameras: Sequence[CameraKeys]) -> list[Any]:
        """Trim, and log any leap of Redis' clock and deleted days. Returns each reply or error."""
        replies = run_all(client, [self.trimming(keys) for keys in cameras])
        for keys, reply in zip(cameras, replies, strict=True):
            if isinstance(reply, list):
                _log_trimming(keys.camera, *reply)
        return replies

    def trimming(self, keys: CameraKeys) -> Command:
        """Safe for anyone to run, owner or not, and allowed when Redis is full."""
        kept_s = {
            keys.passages_index: self.passages_s,  # the script takes these three by their places
            keys.history_days: self.history_s,
            keys.points: self.points_s,
            **{keys.stream(name): keep_s for name, keep_s in self.outputs_s.items()},
        }
        return _TRIM(
            [keys.state, keys.ages, keys.history, keys.learning, *kept_s],
            *(_THIS_PROCESS, round(time.monotonic() * 1000), _LEAP_MS),
            self.most_for_learner,
            *(round(keep_s * 1000) for keep_s in kept_s.values()),
            int(self.expects_learner),
        )


def _log_trimming(camera: str, leap_ms: int, watched: int, deleted_days: list[bytes]) -> None:
    """Unless this process `watched` the clock, a leap forward may be time with no worker."""
    own = logging.LoggerAdapter(log, {"camera": camera})
    leap = timedelta(seconds=round(abs(leap_ms) / 1000))
    if leap_ms < -_LEAP_MS or (watched and leap_ms > _LEAP_MS):
        own.warning(
            "Redis' clock has leapt %s by %s, and nothing is deleted on that reading: "
            "check the time on its machine",
            "forward" if leap_ms > 0 else "back",
            leap,
        )
    elif leap_ms > _NOTABLE_ABSENCE_MS:
        own.info("last trimmed %s ago by Redis' clock: what expired since goes gradually", leap)
    if deleted_days:
        dates = (time.gmtime(day * 86400) for day in sorted(map(int, deleted_days)))
        spelt = ", ".join(time.strftime("%Y-%m-%d", date) for date in dates)
        own.info("deleted the history of %s, which is past --keep-history", spelt)


def out_of_room(client: Client, cameras: Sequence[CameraKeys]) -> list[CameraKeys]:
    """The cameras whose server is too full to take their input. A cluster has several servers."""
    replies = run_all(client, [_HAS_ROOM([keys.points]) for keys in cameras])
    pairs = zip(cameras, replies, strict=True)
    return [keys for keys, reply in pairs if isinstance(reply, OutOfMemoryError)]
