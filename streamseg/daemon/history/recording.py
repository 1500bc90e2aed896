"""The history of a recording, in memory, so that `count` gives the tables that `export` does."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from streamseg.arrays import Floats
from streamseg.daemon.history.coverage import Coverage
from streamseg.daemon.history.tally import Tally
from streamseg.inference.output import Output
from streamseg.model.places import Places
from streamseg.model.types import Model
from streamseg.streams.history.stored import (
    CELLS,
    FIRST_DATE_S,
    LAST_DATE_S,
    QUARTER_S,
    Kind,
    Name,
    Quarter,
    Span,
)

_QUARTERS_AT_ONCE = 5000


def are_dates(times_s: Floats) -> bool:
    finite = times_s[np.isfinite(times_s)]
    return bool(len(finite) and FIRST_DATE_S <= np.median(finite) < LAST_DATE_S)


class RecordedHistory:
    """Everything is filed under the time that it states, in "quarters" that divide a real one."""

    def __init__(
        self, model: Model | None, places: Places, times_s: Floats, output: Output, quarter_s: int
    ) -> None:
        tally = Tally([Name("", "")], quarter_s)
        counting = tally.names.use(model, places)
        for t, _, item in tally.items_of(output):
            tally.add(t, item)
        self._names, self._texts = tally.names.all, tally.texts()
        self._spans = defaultdict[int, list[Span]](list)
        for start_s, stop_s in _sending(times_s):
            for number in range(start_s // quarter_s, (stop_s - 1) // quarter_s + 1):
                start, stop = start_s - number * quarter_s, stop_s - number * quarter_s
                span = Span(number, max(start, 0), min(stop, quarter_s), counting)
                self._spans[number].append(span)

    def names(self) -> list[Name]:
        return self._names

    def stretches(self, kind: Kind) -> list[range]:
        return [range(number, number + 1) for number in self._numbers(kind)]

    def days(self, quarters: range, kind: Kind) -> Iterator[list[Quarter]]:
        numbers = sorted(number for number in self._numbers(kind) if number in quarters)
        for _, some in groupby(numbers, lambda number: number // _QUARTERS_AT_ONCE):
            yield [self._quarter(number, kind) for number in some]

    def _numbers(self, kind: Kind) -> set[int]:
        return {*self._spans, *(number for number, ending in self._texts if ending == CELLS[kind])}

    def _quarter(self, number: int, kind: Kind) -> Quarter:
        cells, quality = (self._texts.get((number, each), "") for each in (CELLS[kind], ":quality"))
        return Quarter(number, cells, self._spans.get(number, []), quality)


def _sending(times_s: Floats) -> list[tuple[int, int]]:
    """The starts and stops of the spans that the daemon would find in those times."""
    coverage = Coverage(saved=None, outage_s=None)
    for t in np.unique(times_s[np.abs(times_s) < LAST_DATE_S]).tolist():
        coverage.heard(t, empty=False)
    coverage.cut()
    return [(n * QUARTER_S + start, n * QUARTER_S + stop) for n, start, stop, _ in coverage.ended]
