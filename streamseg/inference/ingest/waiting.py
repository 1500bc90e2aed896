"""Rows whose time is yet to be believed. They wait for the next batch, with all behind them."""

import math

from streamseg.tracks.points import END, Points

MOST_WAITING = 100_000


class Waiting:
    """Times within `idle` cannot settle the doubt, so a batch of only those just joins the rest."""

    def __init__(
        self, first: Points | None = None, idle: tuple[float, float] = (math.inf, -math.inf)
    ) -> None:
        self.batches = [first.compact()] if first else []
        self._rows, self._idle = len(first or ()), idle

    def takes(self, batch: Points) -> bool:
        """Keeps the batch if rows are waiting, and none of its times could settle their doubt."""
        if not self.batches or self._rows + len(batch) >= MOST_WAITING:
            return False
        t = batch.t[batch.column("kind") != END]
        if ((t < self._idle[0]) | (t > self._idle[1])).any():
            return False
        self.batches += [batch.compact()] if batch else []
        self._rows += len(batch)
        return True
