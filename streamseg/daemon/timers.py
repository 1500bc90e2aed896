"""When to do things again."""

import random
import time

_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.1, 2.0


class Timer:
    """Due at once, unless given a delay."""

    def __init__(self, delay_s: float = 0.0) -> None:
        self.set(delay_s)

    def set(self, delay_s: float) -> None:
        self._due_at = time.monotonic() + delay_s

    def set_about(self, delay_s: float) -> None:
        """Up to a third early, so that cameras taken together do not stay in step."""
        self.set(delay_s * random.uniform(2 / 3, 1))

    @property
    def left_s(self) -> float:
        return max(0.0, self._due_at - time.monotonic())

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._due_at

    def is_late_by(self, seconds: float) -> bool:
        return time.monotonic() >= self._due_at + seconds


class Backoff(Timer):
    def __init__(self) -> None:
        super().__init__()
        self._delay_s = _FIRST_RETRY_S

    def failed(self) -> None:
        self.set_about(self._delay_s)
        self._delay_s = min(2 * self._delay_s, _LONGEST_RETRY_S)
