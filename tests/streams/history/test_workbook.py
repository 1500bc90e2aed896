import io

import openpyxl
import polars as pl

from streamseg.streams.history.workbook import workbook_of

NAMES = ["=1+1", "{=A1}", "https://example.com", "mailto:a@b", "007", " a ", "<r>a & b</r>", "Tür"]


def test_text_stays_text_and_numbers_numbers():
    table = pl.DataFrame({"name": [*NAMES, None], "trips": [None, *range(8)], "coverage": 0.25})
    sheet = openpyxl.load_workbook(io.BytesIO(workbook_of(table, "trips")))["trips"]
    assert list(sheet.values) == [tuple(table.columns), *table.rows()]
    assert {(cell.data_type, cell.hyperlink) for cell in sheet["A"][:-1]} == {("s", None)}
    assert sheet.freeze_panes == "A2"
