"""What a user can set about the engine."""

import math
from dataclasses import dataclass

from streamseg.errors import StreamsegError

GAP_STEPS = 8
LEAST_GAP_S = 5.0


@dataclass(frozen=True)
class Options:
    lag_steps: int = 8
    gap_s: float | None = None  # None takes it from the model's step
    trip_wait_s: float = 10.0
    max_tracks: int = 50_000
    max_id_length: int = 256
    windows_s: tuple[float, ...] = (60.0, 900.0, 3600.0)  # none at all turns the counts off
    counts_every_s: float = 5.0
    grid: int = 10
    still_wait_s: float = 120.0  # for someone who is lost while still
    shortest_visit_s: float = 3.0
    step_out_s: float = 2.0  # outside a zone, for which a visit goes on

    def __post_init__(self) -> None:
        object.__setattr__(self, "windows_s", tuple(sorted(set(map(float, self.windows_s)))))
        _within("the lag", self.lag_steps, 0, 10_000)
        _within("the gap", LEAST_GAP_S if self.gap_s is None else self.gap_s, 0.001, 3600)
        _within("the wait for a link", self.trip_wait_s, 0, 3600)
        _within("the wait for someone still", self.still_wait_s, 0, 3600)
        _within("the shortest visit", self.shortest_visit_s, 0, 86_400)
        _within("the longest step out", self.step_out_s, 0, 3600)
        _within("the most open tracks", self.max_tracks, 1, 10_000_000)
        _within("the longest id", self.max_id_length, 1, 65_536)
        _within("the time between counts", self.counts_every_s, 0.1, 86_400)
        _within("the grid", self.grid, 1, 100)
        _within("the number of windows", len(self.windows_s), 0, 8)
        for window_s in self.windows_s:
            records = window_s / self.counts_every_s
            if not 1 <= records <= 20_000 or not math.isclose(records, round(records)):
                raise StreamsegError(
                    f"a window of {window_s:g} s must be 1 to 20,000 whole times the "
                    f"{self.counts_every_s:g} s between counts: change one of them"
                )

    def gap_for(self, step_s: float) -> float:
        return float(self.gap_s or max(GAP_STEPS * step_s, LEAST_GAP_S))


def _within(what: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise StreamsegError(f"{what} must be from {least:,} to {most:,}, not {value}")
