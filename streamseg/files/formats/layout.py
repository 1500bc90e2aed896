"""Finding the separator, the header and the first row of a text table."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from streamseg.files.options import ReadOptions
from streamseg.files.parsing.columns import header_score, is_positional
from streamseg.files.parsing.names import time_unit
from streamseg.files.table import NoRowsError, NotTracksError
from streamseg.files.wording import quoted

WHITESPACE = " "

_SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)  # an earlier one wins a tie
_OF_FORMAT = {"tsv": ("\t",), "whitespace": (WHITESPACE,), "petrack": (WHITESPACE,)}
_FULL_HEADER = 4  # known names: id, t, x and y
_SAMPLE_LINES = 300
_LINE_LIMIT = 100_000
_NUMBER = re.compile(r"[-+(\N{MINUS SIGN}]?[.,]?\d([\d.,'\xa0\u202f]*\d)?\.?([eE][-+]?\d+)?[-)]?")


@dataclass(frozen=True)
class Layout:
    separator: str
    names: list[str]
    named: bool  # whether the names come from a header
    header_line: int  # the last line of the header, or the line before the first row
    titles: list[str]  # the lines above the rows
    lost_lines: list[int]  # lines above the header that look like rows
    sample: list[list[str]]  # the first rows
    has_comments: bool  # False if a line that starts with # is a row

    def mostly(self, fits: Callable[[list[str]], bool]) -> bool:
        """Whether the first rows are of one kind, but for a few damaged ones."""
        return sum(fits(row[: len(self.names)]) for row in self.sample) > 0.8 * len(self.sample)


class _Line(NamedTuple):
    number: int
    text: str


class _Header(NamedTuple):
    position: int  # in the sample
    separator: str


def find_layout(text: bytes, options: ReadOptions) -> Layout:
    lines = _sample(text)
    separators = _OF_FORMAT.get(options.format or "", _SEPARATORS)
    header = _known_header(lines, separators, options.columns)
    below = lines[header.position + 1 :] if header else lines
    separator = _separator(below, separators, header)
    if header is None:
        header = _unknown_header(lines, separator, options.columns)
    names, start = _names(lines, header, separator) if header else ([], _start(lines, separator))

    body = [_split(line.text, separator) for line in lines[start:]]
    rows = [row for row in body if not row[0].startswith("#")]
    has_comments = bool(rows) or not any(map(_is_row, body))
    rows = rows if has_comments else body
    if not names:
        width = Counter(len(_trimmed(row)) for row in rows).most_common(1)[0][0]
        names = [f"column {number}" for number in range(1, width + 1)]
    above = lines[:start]
    enough = max(3, len(names) - 2)
    lost = [line.number for line in above if _numbers_in(_split(line.text, separator)) >= enough]
    return Layout(
        separator=separator,
        names=names,
        named=header is not None,
        header_line=above[-1].number if above else 0,
        titles=[line.text for line in above],
        lost_lines=lost,
        sample=rows,
        has_comments=has_comments,
    )


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _sample(text: bytes) -> list[_Line]:
    numbered = enumerate(io.BytesIO(text), 1)
    filled = ((number, line) for number, line in numbered if line.strip(b' \t\n,;|"'))
    lines = [
        _Line(number, line[:_LINE_LIMIT].decode(errors="ignore").rstrip("\n"))
        for number, line in islice(filled, _SAMPLE_LINES)
    ]
    if not lines:
        raise NoRowsError("the file is empty")
    return lines


def _split(line: str, separator: str) -> list[str]:
    if separator == WHITESPACE:
        line = " ".join(line.split())
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells] or [""]


def _header_cells(line: _Line, separator: str) -> list[str]:
    """A header may be a comment, as numpy and PeTrack write it. A cell "#" is a row number's."""
    cells = _split(line.text, separator)
    if separator != WHITESPACE and cells[0] == "#":
        return cells
    return _split(re.sub(r"^\s*[#%]+ *", "", line.text), separator)


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((place for place, cell in enumerate(cells, 1) if cell), default=0)]


def _is_row(cells: list[str]) -> bool:
    return _numbers_in(cells) >= 2


def _numbers_in(cells: list[str]) -> int:
    return sum(map(is_number, cells))


def _count_numbers(line: _Line, separator: str) -> int:
    return 0 if line.text.startswith("#") else _numbers_in(_split(line.text, separator))


def _known_header(
    lines: list[_Line], separators: tuple[str, ...], columns: str | None
) -> _Header | None:
    """The line with the most known names, if they are not just words in a title.

    Of several that name all that is needed, a plain line beats a comment, and then the last wins.
    """
    best, best_rank = None, (False, False, 1, 0)
    for position, line in enumerate(lines):
        is_comment = line.text.lstrip(' "').startswith(("#", "%"))
        if best_rank[0] and not is_comment and _row_width(line, separators):
            break
        if not re.search(r"[^\W\d_eE]", line.text):
            continue
        for separator in separators:
            cells = _header_cells(line, separator)
            score = header_score(cells, columns)
            if score < 2 or _is_prose(cells, score, separator, lines[position + 1 :]):
                continue
            is_full = score >= _FULL_HEADER
            rank = (
                is_full,
                is_full and not is_comment,
                min(score, _FULL_HEADER),
                is_full * position,
            )
            if rank > best_rank:
                best, best_rank = _Header(position, separator), rank
    return best


def _is_prose(cells: list[str], score: int, separator: str, below: list[_Line]) -> bool:
    """Whether the `score` known names among the cells are there by chance."""
    if sum(cell.endswith((",", ";", "|")) for cell in cells) >= 2:
        return True
    is_wordy = separator == WHITESPACE and score <= len(cells) / 2
    if score < _FULL_HEADER:
        return is_wordy or _is_row(cells)
    widths = (_row_width(line, _SEPARATORS) for line in below)
    return is_wordy and next(filter(None, widths), len(cells)) < len(cells)


def _row_width(line: _Line, separators: tuple[str, ...]) -> int:
    """How many fields a row of numbers has, or 0 for any other line."""
    splits = (_split(line.text, each) for each in separators if _count_numbers(line, each) >= 3)
    return max(map(len, splits), default=0)


def _unknown_header(lines: list[_Line], separator: str, columns: str | None) -> _Header | None:
    """The line above the first row, if it has a word for each of its cells."""
    start = _start(lines, separator)
    if start == 0 or is_positional(columns):
        return None
    above = _trimmed(_split(lines[start - 1].text, separator))
    width = len(_trimmed(_split(lines[start].text, separator)))
    fits = len(above) >= width and not above[0].startswith("#") and not any(map(is_number, above))
    return _Header(start - 1, separator) if fits else None


def _separator(lines: list[_Line], separators: tuple[str, ...], header: _Header | None) -> str:
    """The header's separator if the rows have it too, or else the one that frees most numbers."""
    if header and (
        not lines or any(len(_split(line.text, header.separator)) >= 3 for line in lines[-5:])
    ):
        return header.separator
    tabbed = [line.text.strip().split("\t") for line in lines]
    if "\t" in separators and sum(len(row) >= 4 and all(row) for row in tabbed) > len(lines) / 2:
        return "\t"  # any spaces are inside the fields
    return max(separators, key=lambda each: sum(_count_numbers(line, each) for line in lines))


def _start(lines: list[_Line], separator: str) -> int:
    for position, line in enumerate(lines):
        if _count_numbers(line, separator) >= 2:
            return position
    raise NotTracksError(
        f"found neither a header nor rows of numbers, only lines such as {quoted(lines[0].text)};"
        " give a table with the columns id, t, x and y"
    )


def _names(lines: list[_Line], header: _Header, separator: str) -> tuple[list[str], int]:
    """The header's names, with the units from the row below if it has one, and where rows start."""
    names = _header_cells(lines[header.position], header.separator)
    start = header.position + 1
    below = _split(lines[start].text, separator) if start < len(lines) else []
    if len(below) != len(names):
        names = _trimmed(names)
    units = [cell.strip("()[]") for cell in below]
    is_units = sum(map(bool, units)) >= 2 or any(map(time_unit, units))
    if not is_units or len(units) < len(names) or re.search(r"\d", "".join(units)):
        return names, start
    pairs = zip(names, units, strict=False)
    return [f"{name} ({unit})" if unit else name for name, unit in pairs], start + 1
