"""When a camera was sending, by the dates of its entries."""

import math

import numpy as np

from streamseg.arrays import Bools, Floats
from streamseg.streams.history.stored import QUARTER_S, SENDING, Span, span_of

# A camera that sends empty frames has no reason to pause. Any other pauses when nobody is in view,
# though not for long if it has had no lull for a quarter hour.
OUTAGE_WITH_EMPTY_FRAMES_S, OUTAGE_WHEN_BUSY_S, OUTAGE_S = 60.0, 300.0, 900.0
_LULL_S = 60.0
_EMPTY_FRAME_COUNTS_FOR_S = 86_400.0
_DISORDER_S = 60.0  # an entry that is later than this begins a span of its own


class Coverage:
    """Grows one span, and hands it over in `ended` at an outage or the end of a quarter."""

    def __init__(self, saved: bytes | None, outage_s: float | None) -> None:
        times = SENDING.unpack(saved) if saved else (-math.inf,) * 4
        self._first_s, self.last_s, self._empty_s, self._lull_s = times
        self._outage_s = outage_s
        self.ended: list[Span] = []
        self.first_new_s = math.inf  # the earliest date that was heard since the last commit

    def save(self) -> bytes:
        return SENDING.pack(self._first_s, self.last_s, self._empty_s, self._lull_s)

    def heard(self, date_s: float, empty: bool) -> None:
        pause_s = date_s - self.last_s
        if -_DISORDER_S <= pause_s <= 0:
            return
        self.first_new_s = min(self.first_new_s, date_s)
        if 0 < pause_s <= self.longest_pause_s():
            self._end_quarters(date_s)
        else:
            self.cut()
            self._first_s = date_s
        self.last_s = date_s
        if abs(pause_s) > _LULL_S:
            self._lull_s = date_s
        if empty:
            self._empty_s = date_s

    def heard_steadily(self, dates_s: Floats, empty: Bools) -> bool:
        """As `heard` for each, if they rise with no lull or outage. Else False, and no change."""
        pauses_s = np.diff(dates_s, prepend=self.last_s)
        if not (pauses_s.min() >= 0 and pauses_s.max() <= min(_LULL_S, self._outage_s or _LULL_S)):
            return False
        self.first_new_s, self.last_s = min(self.first_new_s, dates_s.item(0)), dates_s.item(-1)
        self._end_quarters(self.last_s)
        if len(empty_s := dates_s[empty & (pauses_s > 0)]):
            self._empty_s = empty_s.item(-1)
        return True

    def cut(self) -> None:
        """End the growing span, and begin the next where it ends."""
        if self._first_s < self.last_s:  # a lone time may well be a wrong one
            self.ended.append(span_of(self._first_s, self.last_s))
        self._first_s = self.last_s

    def redate(self, first_s: float, last_s: float) -> None:
        """Give the growing span these dates, since those that it had were wrong."""
        if self._first_s <= self._empty_s <= self.last_s:
            self._empty_s = last_s
        self._first_s, self._lull_s, self.last_s = first_s, first_s, last_s
        self._end_quarters(last_s)

    def _end_quarters(self, date_s: float) -> None:
        while date_s >= (edge_s := (self._first_s // QUARTER_S + 1) * QUARTER_S):
            self.ended.append(span_of(self._first_s, edge_s))
            self._first_s = edge_s

    def longest_pause_s(self) -> float:
        """That would be no outage, if it began at the last entry. The report asks this too."""
        if self._outage_s is not None:
            return self._outage_s
        if abs(self.last_s - self._empty_s) < _EMPTY_FRAME_COUNTS_FOR_S:
            return OUTAGE_WITH_EMPTY_FRAMES_S
        return OUTAGE_WHEN_BUSY_S if self.last_s - self._lull_s >= QUARTER_S else OUTAGE_S
