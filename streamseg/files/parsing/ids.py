"""One spelling for each id."""

import re
import unicodedata
from decimal import Decimal

import polars as pl

from streamseg.errors import StreamsegError
from streamseg.files.spreadsheet import unguard_formula
from streamseg.files.wording import quoted
from streamseg.tracks.points import UNTRACKED_IDS

# How Python, pandas, R and SQL write a missing value.
MISSING = frozenset({"None", "nan", "NaN", "<NA>", "NA", "N/A", "n/a", "#N/A", "null", "NULL"})
_PLAIN = r"^[0-9]{1,19}$"
# A number written as a float. 007 and the hexadecimal 12e45 are not.
_FLOAT = re.compile(r"-?(0|[1-9]\d*)(\.\d*([eE][+-]?\d{1,2})?|[eE][+-]\d{1,2})", re.ASCII)
_SWAPPED_MARKS = str.maketrans(".,", ",.")
_ROUNDED_FROM = 10**11  # where spreadsheets start to drop digits


def parse_ids(cells: pl.Series, decimal_mark: str, guarded: bool) -> pl.Series:
    """Each cell's id as text, or null if it stands for an untracked object."""
    cells = cells.cast(pl.String)
    distinct = cells.drop_nulls().unique()
    spellings = {
        cell: _spelling(unguard_formula(cell) if guarded else cell, decimal_mark)
        for cell in distinct.filter(~distinct.str.contains(_PLAIN))
    }
    changed = {cell: text for cell, text in spellings.items() if text != cell}
    return cells.replace(changed) if changed else cells


def parse_labels(cells: pl.Series) -> pl.Series:
    """The names of cameras or classes, in which 1.0 is 1 too."""
    text = cells.cast(pl.String).str.strip_chars().str.normalize("NFC")
    return text.str.replace(r"^(\d+)[.,]0$", "${1}")


def _spelling(cell: str, decimal_mark: str) -> str | None:
    text = unicodedata.normalize("NFC", cell.strip())
    # Where the comma is the decimal mark, a point may group thousands: 1.000 is not 1.
    swapped = text.endswith(",0") or (decimal_mark == "," and not text.endswith(".0"))
    number = text.translate(_SWAPPED_MARKS) if swapped else text
    if _FLOAT.fullmatch(number):
        text = _whole_number(Decimal(number), text)
    return None if text in UNTRACKED_IDS or text in MISSING else text


def _whole_number(value: Decimal, text: str) -> str:
    if value != int(value):
        return text
    if abs(value / 2**64 - 1) < 1e-5:
        return ""  # DeepStream's untracked id, after a trip through a float
    if value >= _ROUNDED_FROM and int(value.as_tuple().exponent) > 0:
        raise StreamsegError(
            f"the id {quoted(text)} has lost digits, as long numbers do in a spreadsheet;"
            " export the ids as text"
        )
    return str(int(value))
