"""A survey's tables of counts, peak hours and speeds."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import product

import numpy as np

from streamseg.arrays import Ints
from streamseg.streams.history.survey.cells import Cell, Sheet, Value
from streamseg.streams.history.survey.movements import Movements
from streamseg.streams.history.survey.peaks import FULL_COVERAGE, HOUR_S, Hour
from streamseg.streams.history.survey.speeds import Speeds

TIME_WIDTH, NAME_WIDTH = 19, 22
_LEAST_WIDTH, _MOST_WIDTH = 9, 40


def width_of(*headings: str) -> int:
    return min(max(_LEAST_WIDTH, 2 + max(map(len, headings))), _MOST_WIDTH)


def shade(coverage: float) -> str:
    return "" if coverage >= FULL_COVERAGE else "partial" if coverage else "missing"


def class_headings(counted: Movements) -> list[str]:
    """A lone class needs no column beside the total."""
    return [*counted.classes, "Total"] if len(counted.classes) > 1 else ["Total"]


def with_total(by_class: Ints) -> Ints:
    """As in `class_headings`, along the last axis."""
    total = by_class.sum(axis=-1, keepdims=True)
    return np.concatenate([by_class, total], axis=-1) if by_class.shape[-1] > 1 else total


def write_counts(sheet: Sheet, counted: Movements) -> None:
    """A row for each interval, and a block of columns for each movement."""
    book, headings = sheet.book, class_headings(counted)
    starts, ends, coverage = (each.tolist() for each in counted.intervals)
    offsets = _offsets(sheet, starts)
    lead = ["Start", "End", *(["UTC offset"] if offsets else []), "Coverage"]
    blocks = [("All", "All"), *counted.movements]
    trips = np.concatenate([counted.trips.sum(axis=1, keepdims=True), counted.trips], axis=1)
    trips = with_total(trips).reshape(len(starts), -1)
    styles = ["edge", *[""] * (len(headings) - 1)]
    styles[-1] += " total" if len(headings) > 1 else ""

    def cells(values: Iterable[Value]) -> Iterator[Cell]:
        return map(Cell, values, styles * len(blocks))

    sheet.page.set_column(0, 1, TIME_WIDTH)
    sheet.page.set_column(2, len(lead) - 1, width_of(*lead))
    for column, (block, heading) in enumerate(product(blocks, headings), len(lead)):
        sheet.page.set_column(column, column, width_of(*block, heading))
    sheet.page.freeze_panes(3, len(lead))
    sheet.page.repeat_rows(0, 2)
    sheet.page.repeat_columns(0, len(lead) - 1)
    for end, word in enumerate(("From", "To")):
        gates = (block[end] for block in blocks for _ in headings)
        sheet.add([*[None] * (len(lead) - 1), word, *cells(gates)], "heading right")
    sheet.add(
        [*(Cell(a, "left") for a in lead[:2]), *lead[2:], *cells(headings * len(blocks))],
        "heading right",
    )
    for row, share in enumerate(coverage):
        # An outage is left blank, where no traffic is 0.
        values = [count if count or share else None for count in trips[row].tolist()]
        times = book.time(starts[row]), book.time(ends[row])
        sheet.add(
            [*times, *offsets[row : row + 1], Cell(share, "share"), *cells(values)], shade(share)
        )
    share = counted.intervals.mean_coverage
    totals = (count if count or share else None for count in trips.sum(axis=0).tolist())
    sheet.add(["Total", *[None] * (len(lead) - 2), Cell(share, "share"), *cells(totals)], "heading")


def _offsets(sheet: Sheet, times_s: Sequence[int]) -> list[str]:
    """Only if the clocks changed, which can make a time come twice."""
    query = sheet.book.query
    moments = (datetime.fromtimestamp(s, query.zone) for s in times_s if query.is_dated)
    offsets = [moment.isoformat()[-len("+00:00") :] for moment in moments]
    return offsets if len(set(offsets)) > 1 else []


def write_peaks(sheet: Sheet, peaks: Iterable[tuple[str, Hour]]) -> None:
    sheet.page.set_column(0, 1, TIME_WIDTH)
    numbers = "Trips", "Busiest 15 minutes", "Peak hour factor", "Coverage"
    _begin_list(sheet, ("Start", "End", "Peak"), numbers)
    for half, hour in peaks:
        times = sheet.book.time(hour.start_s), sheet.book.time(hour.start_s + HOUR_S)
        shares = Cell(hour.factor, "factor"), Cell(hour.coverage, "share")
        sheet.add([*times, half, hour.trips, hour.busiest_quarter, *shares], shade(hour.coverage))


def write_speeds(sheet: Sheet, speeds: Iterable[Speeds]) -> None:
    sheet.page.set_column(0, 2, NAME_WIDTH)
    numbers = "Trips measured", "Mean, km/h", "Median, km/h", "85th percentile, km/h"
    _begin_list(sheet, ("From", "To", "Class"), numbers)
    for movement, class_name, trips, *figures in speeds:
        names = *(movement or ("All", "All")), class_name or "All"
        rounded = (Cell(round(figure, 1), "speed") for figure in figures)
        sheet.add([*names, trips, *rounded], "" if class_name else "total")
    if sheet.row == 1:
        sheet.add(["No trip of this period could be measured: none was made, or its path is gone."])


def _begin_list(sheet: Sheet, labels: tuple[str, ...], numbers: tuple[str, ...]) -> None:
    """One page wide, under a fixed row of headings. The columns of numbers come last."""
    sheet.page.fit_to_pages(1, 0)
    sheet.page.freeze_panes(1, 0)
    sheet.page.set_column(len(labels), len(labels) + len(numbers) - 1, width_of(*numbers))
    sheet.add([*labels, *(Cell(each, "right") for each in numbers)], "heading")
