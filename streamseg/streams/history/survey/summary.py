"""A survey's first sheet: the period, the peak hour, each movement's totals, and the diagram."""

import io
from collections.abc import Iterator

from streamseg.streams.history.survey.cells import Book, Cell, Sheet, Value
from streamseg.streams.history.survey.diagram import turning_diagram
from streamseg.streams.history.survey.groups import Groups
from streamseg.streams.history.survey.movements import NO_CLASS, Movements, Site
from streamseg.streams.history.survey.peaks import FULL_COVERAGE, HOUR_S, Hour, Hours
from streamseg.streams.history.survey.sheets import (
    NAME_WIDTH,
    class_headings,
    shade,
    width_of,
    with_total,
)

_LEAST_COLUMNS = 7  # left of the diagram, so that it hides no note


def write_summary(
    sheet: Sheet, camera: str, site: Site, counted: Movements, hours: Hours, groups: Groups
) -> None:
    peak, headings = hours.peak, class_headings(counted)
    in_peak = hours.by_movement(peak) if peak else {}
    headings += ["Peak hour", "Peak hour factor"] if peak else []
    columns = max(2 + len(headings), _LEAST_COLUMNS)
    sheet.page.hide_gridlines(2)
    sheet.page.fit_to_pages(1, 0)
    sheet.page.set_column(0, 1, NAME_WIDTH)
    for column, heading in enumerate(headings, 2):
        sheet.page.set_column(column, column, width_of(heading))
    sheet.page.set_column(columns, columns, 3)

    sheet.add([f"Traffic survey: {camera}"], "title")
    sheet.add()
    for name, *values in _facts(sheet.book, counted, peak, groups):
        sheet.add([Cell(str(name), "total"), *values], "left")
    sheet.add()

    def peak_cells(hour: Hour | None) -> list[Cell | Value]:
        return [hour.trips, Cell(hour.factor, "factor")] if hour else [0, None] if peak else []

    by_class, coverage = counted.trips.sum(axis=0), counted.intervals.mean_coverage
    totals = dict(zip(counted.movements, by_class.sum(axis=1).tolist(), strict=True))
    if coverage or counted.trips.any():
        sheet.add(["From", "To", *(Cell(each, "right") for each in headings)], "heading")
        for movement, trips in zip(counted.movements, with_total(by_class).tolist(), strict=True):
            sheet.add([*movement, *trips, *peak_cells(in_peak.get(movement))])
        sums = with_total(by_class.sum(axis=0)).tolist()
        sheet.add(["Total", None, *sums, *peak_cells(peak)], "heading")

    shown = {movement: hour.trips for movement, hour in in_peak.items()} if peak else totals
    title = "Trips in the peak hour" if peak else "Trips in the whole period"
    if picture := turning_diagram(shown, counted.gates, site.gates, title):
        options = {"image_data": io.BytesIO(picture), "description": title, "object_position": 3}
        sheet.page.insert_image(1, columns + 1, "diagram.png", options)


def _facts(
    book: Book, counted: Movements, peak: Hour | None, groups: Groups
) -> Iterator[list[Cell | Value]]:
    (starts, ends, coverages), coverage = counted.intervals, counted.intervals.mean_coverage
    yield ["Start", book.time(int(starts[0]))]
    yield ["End", book.time(int(ends[-1]))]
    if book.query.is_dated:
        yield ["Time zone", str(book.query.zone)]
    yield ["Coverage", Cell(coverage, f"share {shade(coverage)}")]
    if not (coverage or counted.trips.any()):
        yield ["Trips", "Not known: nothing was being counted in this period."]
        return
    if short := int((coverages < FULL_COVERAGE).sum()):
        yield ["Intervals with gaps", short, "They are shaded, and totals lack that time."]
    yield ["Trips", int(counted.trips.sum())]
    if counted.inferred:
        yield ["With a gate not seen", counted.inferred]
    if counted.is_warned:
        yield ["Warning", "At times, the model or the places did not fit the feed."]
    if peak:
        yield ["Peak hour starts", book.time(peak.start_s)]
        yield ["Peak hour ends", book.time(peak.start_s + HOUR_S)]
        yield ["Peak hour trips", peak.trips]
        unknown = f"Not known: only {peak.coverage:.0%} of that hour was counted."
        yield ["Peak hour factor", Cell(peak.factor, "factor") if peak.factor else unknown]
    else:
        yield ["Peak hour", "None: no whole hour with traffic was counted."]
    if len(counted.classes) == 1 and counted.classes != [NO_CLASS]:
        yield ["Class", counted.classes[0]]
    for name, classes in groups.items():
        yield [f"Group: {name}", ", ".join(classes)]
    if counted.unmatched:
        yield ["Classes with no trips", ", ".join(counted.unmatched)]
