"""The history of a recording, in memory, so that `count` gives the tables that `export` does."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from streamseg.arrays import Floats
from streamseg.daemon.history.coverage import Coverage
from streamseg.daemon.history.dating import FIRST_DATE_S, LAST_DATE_S
from streamseg.daemon.history.tally import Tally
from streamseg.inference.output import Output
from streamseg.model.places import Places
from streamseg.model.types import Model
from streamseg.streams.history.stored import QUARTER_S, Kind, Name, Quarter, Span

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
        self._names = tally.names.all
        self._cells = defaultdict[str, dict[int, str]](dict)  # by kind and quarter
        for field, sections in tally.take().items():
            quarter, _, kind = field.partition(":")
            self._cells[kind or "trips"][int(quarter)] = "".join(
                (section and f"|{section}") + "".join(f";{cell}={n}" for cell, n in cells)
                for section, cells in sections.items()
            )
        self._spans = defaultdict[int, list[Span]](list)
        for start_s, stop_s in _sending(times_s):
            for number in range(start_s // quarter_s, (stop_s - 1) // quarter_s + 1):
                start, stop = start_s - number * quarter_s, stop_s - number * quarter_s
                span = Span(number, max(start, 0), min(stop, quarter_s), counting)
                self._spans[number].append(span)

    def names(self) -> list[Name]:
        return self._names

    def stretches(self, kind: Kind) -> list[range]:
        return [range(number, number + 1) for number in {*self._spans, *self._cells[kind]}]

    def days(self, quarters: range, kind: Kind) -> Iterator[list[Quarter]]:
        cells = self._cells[kind]
        numbers = sorted(number for number in {*self._spans, *cells} if number in quarters)
        for _, some in groupby(numbers, lambda number: number // _QUARTERS_AT_ONCE):
            yield [Quarter(n, cells.get(n, ""), self._spans.get(n, [])) for n in some]


def _sending(times_s: Floats) -> list[tuple[int, int]]:
    """The starts and stops of the spans that the daemon would find in those times."""
    coverage = Coverage(saved=None, outage_s=None)
    for t in np.unique(times_s[np.abs(times_s) < LAST_DATE_S]).tolist():
        coverage.heard(t, empty=False)
    coverage.cut()
    return [(n * QUARTER_S + start, n * QUARTER_S + stop) for n, start, stop, _ in coverage.ended]
