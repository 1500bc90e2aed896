"""The time of each frame that a producer is given."""

from __future__ import annotations

import logging
import math
import time
from typing import Any

from streamseg.errors import StreamsegError

log = logging.getLogger(__name__)

_PAUSE_S = 2.0  # a clock that loses more than this at once was paused, and is not slow
_LOSS_TO_WARN_S = 60.0  # at which the camera's history skips ahead


class Drift:
    """Finds a feed's clock that falls `limit_s` behind a true one bit by bit, with no pause."""

    def __init__(self, limit_s: float) -> None:
        self._limit_s = limit_s
        self._first = self._last = (0.0, -math.inf)  # readings of the two clocks

    def observe(self, t: float, now_s: float) -> tuple[float, float] | None:
        """On reaching the limit, the seconds that it took by the feed's clock and the true one."""
        step_s, wait_s = t - self._last[0], now_s - self._last[1]
        if wait_s - max(step_s, 0) > _PAUSE_S:
            self._first = self._last = t, now_s
        elif step_s > 0:
            self._last = t, now_s
            feed_s, true_s = t - self._first[0], now_s - self._first[1]
            if not 0 <= true_s - feed_s <= self._limit_s:
                self._first = self._last
                return (feed_s, true_s) if true_s > feed_s else None
        return None


class FrameClock:
    """With a frame rate, time goes by the frames' numbers. Without, it is this machine's."""

    def __init__(self, fps: float | None) -> None:
        self._fps = None if fps is None else _finite(fps, "fps")
        if self._fps is not None and self._fps <= 0:
            raise StreamsegError(f"fps must be above 0, not {fps!r}")
        self._next_frame = 0.0
        self._drift, self._has_warned = Drift(_LOSS_TO_WARN_S), False

    def time_s(self, t: float | None, frame: int | None) -> float:
        if t is not None and frame is not None:
            raise StreamsegError("give either t or frame, not both")
        if self._fps is None:
            if frame is not None:
                raise StreamsegError("a frame number needs the frame rate: give Producer fps=")
            return time.time() if t is None else _finite(t, "t")
        if t is None:
            number = self._next_frame if frame is None else _finite(frame, "frame")
            seconds = number / self._fps
        else:
            seconds = _finite(t, "t")
            number = seconds * self._fps
        self._next_frame = number + 1
        if t is None and frame is None and not self._has_warned:
            self._warn_if_slow(seconds, self._fps)
        return seconds

    def _warn_if_slow(self, seconds: float, fps: float) -> None:
        if loss := self._drift.observe(seconds, time.monotonic()):
            self._has_warned = True
            log.warning(
                "fps is %g but %.1f frames a second are sent, so their times have fallen a minute "
                "behind and the history may show outages: for a live camera leave out fps, and "
                "for a video file give send() each frame's number or time",
                fps,
                fps * loss[0] / loss[1],
            )


def _finite(value: Any, name: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise StreamsegError(f"{name} must be a finite number, not {value!r:.80}")
    return number
