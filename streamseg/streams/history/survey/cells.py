"""Writing a sheet row by row, so that text stays text and times are a spreadsheet's own."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from xlsxwriter import Workbook

from streamseg.streams.history.intervals import Query

_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14},
    "heading": {"bold": True, "bg_color": "#E4E9F0"},
    "total": {"bold": True},
    "left": {"align": "left"},
    "right": {"align": "right"},
    "edge": {"left": 1, "left_color": "#9AA5B1"},
    "partial": {"bg_color": "#FFF0C2"},
    "missing": {"bg_color": "#D9D9D9"},
    "share": {"num_format": "0%"},
    "factor": {"num_format": "0.00"},
    "speed": {"num_format": "0.0"},
    "minutes": {"num_format": "yyyy-mm-dd hh:mm", "align": "left"},
    "seconds": {"num_format": "yyyy-mm-dd hh:mm:ss", "align": "left"},
    "elapsed": {"num_format": "[h]:mm:ss", "align": "left"},
}

Value = str | float | datetime | timedelta | None


class Cell(NamedTuple):
    value: Value
    style: str = ""  # names in `_STYLES`, with spaces between


class Book:
    def __init__(self, workbook: Workbook, query: Query) -> None:
        self.workbook, self.query = workbook, query
        self._formats: dict[str, Any] = {}

    def format(self, style: str) -> Any:
        if style not in self._formats:
            settings = {key: to for name in style.split() for key, to in _STYLES[name].items()}
            self._formats[style] = self.workbook.add_format(settings)
        return self._formats[style]

    def time(self, time_s: int) -> Cell:
        """As the clock on the wall showed it, since a spreadsheet knows no time zones."""
        if self.query.is_dated:
            wall = datetime.fromtimestamp(time_s, self.query.zone).replace(tzinfo=None)
            return Cell(wall, "seconds" if self.query.quarter_s % 60 else "minutes")
        # Excel cannot show a negative duration.
        return Cell(timedelta(seconds=int(time_s)), "elapsed") if time_s >= 0 else Cell(time_s)


class Sheet:
    def __init__(self, book: Book, name: str) -> None:
        self.book, self.page, self.row = book, book.workbook.add_worksheet(name), 0
        self.page.set_landscape()

    def add(self, cells: Iterable[Cell | Value] = (), style: str = "") -> None:
        """The next row. Its `style` goes with each cell's own."""
        for column, cell in enumerate(cells):
            value, own = cell if isinstance(cell, Cell) else (cell, "")
            form = self.book.format(f"{style} {own}")
            # Not `write`, which takes "{=A1}" for a formula whatever the options say.
            if isinstance(value, str):
                self.page.write_string(self.row, column, value, form)
            elif isinstance(value, datetime | timedelta):
                self.page.write_datetime(self.row, column, value, form)
            elif value is None:
                self.page.write_blank(self.row, column, None, form)
            else:
                self.page.write_number(self.row, column, value, form)
        self.row += 1
