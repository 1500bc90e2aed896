"""The warning for a camera whose times are not dates, and run slower than their arrivals."""

import logging
import math
from collections.abc import Sequence

from streamseg.daemon.history.dating import SLACK_S
from streamseg.streams.client.frame_clock import Drift
from streamseg.streams.server.entries import entry_time_s

log = logging.getLogger(__name__)

_REPEAT_S = 3600.0


class SlowClock:
    """Warns once such a clock has lost as much time as makes the history skip ahead."""

    def __init__(self, camera: str) -> None:
        self._camera, self._drift, self._warned_s = camera, Drift(SLACK_S), -math.inf

    def observe(self, t: float, entry_ids: Sequence[bytes]) -> None:
        """`t` is the camera's latest time that is no date, after those entries, or else -inf."""
        if not entry_ids or t == -math.inf:
            return
        arrival_s = entry_time_s(entry_ids[-1])
        if (loss := self._drift.observe(t, arrival_s)) and arrival_s > self._warned_s + _REPEAT_S:
            self._warned_s = arrival_s
            log.warning(
                "its times advanced %.0f s in the last %.0f s of input, so its history skips "
                "ahead and may show outages: stamp each frame with the date and time of its "
                "capture, and give a live camera's Producer no fps",
                *loss,
                extra={"camera": self._camera},
            )
