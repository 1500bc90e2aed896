"""A table of text and numbers as an Excel workbook."""

import io
from tempfile import TemporaryDirectory

import polars as pl
from xlsxwriter import Workbook

MOST_ROWS = 2**20 - 1  # under the heading


def workbook_of(table: pl.DataFrame, sheet_name: str) -> bytes:
    """Text is stored as text, so no name becomes a formula, a link or a date."""
    assert len(table) <= MOST_ROWS  # XlsxWriter would drop the rest in silence
    buffer = io.BytesIO()
    # The rows wait in a file, which XlsxWriter would leave behind after an error.
    with TemporaryDirectory() as folder:
        book = Workbook(buffer, {"constant_memory": True, "tmpdir": folder})
        sheet = book.add_worksheet(sheet_name)
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, 1, 26)
        sheet.set_column(2, table.width - 1, 16)
        sheet.write_row(0, 0, table.columns)
        # Not `write`, which takes "{=A1}" for a formula whatever the options say.
        special = {pl.String(): sheet.write_string, pl.Boolean(): sheet.write_boolean}
        writers = [special.get(kind, sheet.write_number) for kind in table.dtypes]
        for row, cells in enumerate(table.iter_rows(), 1):
            for column, cell in enumerate(cells):
                if cell is not None:
                    writers[column](row, column, cell)
        book.close()
    return buffer.getvalue()
