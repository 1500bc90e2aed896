"""Splitting the lines of a text table into cells.

polars' CSV parser takes the files in which every line is one whole row. It stops at a bad line
without naming it, so other files are split line by line here, and a bad line costs only itself.
"""

import re

import polars as pl

from streamseg.files.formats.layout import WHITESPACE, Layout
from streamseg.files.skipping import name_places
from streamseg.files.table import FAULT, FAULTS, NO_FAULT, PLACE, Fault, Table

_QUOTED = r'"(?:[^"]|"")*"'
_DATE_THEN_CLOCK = re.compile(rb"([-/.]\d\d?[-/.]\d+) (?=\d\d?:\d\d)")
_WRAPPED_LINES = re.compile(rb'(?:"(?=.*,.*,.*,)(?:[^"\n]|"")*+"\n){2}')
_MOST_LINES_A_FIELD = 100
_UNIT_SEPARATOR = "\x1f"


def read_delimited(text: bytes, layout: Layout, notes: list[str]) -> Table:
    if layout.separator == WHITESPACE and any(
        len(row) > len(layout.names) for row in layout.sample
    ):
        text = _DATE_THEN_CLOCK.sub(rb"\1T", text)  # the header names the two as one
    cells = _parse_regular(text, layout)
    if cells is None:
        cells = _split_lines(text, layout, notes)
    return Table(layout.names, cells, separator=layout.separator)


def unwrap_lines(text: bytes) -> bytes:
    """A spreadsheet that took a CSV file for one column saves each whole line in quotes."""
    if not _WRAPPED_LINES.match(text):
        return text
    return re.sub(rb'(?m)^"(.*)"$', lambda line: line[1].replace(b'""', b'"'), text)


def numbered_lines(text: bytes) -> pl.DataFrame:
    # polars' read_lines reserves over twenty times the text's size, which a ulimit does not allow.
    # Clean text has no NUL, so each line is one field.
    lines = pl.read_csv(b"line\n" + text, separator="\0", quote_char=None, infer_schema=False)
    return lines.fill_null("").with_row_index(PLACE, offset=1)


def _parse_regular(text: bytes, layout: Layout) -> pl.LazyFrame | None:
    separator, width = layout.separator.encode(), len(layout.names)
    if layout.separator == WHITESPACE or layout.lost_lines or separator + b' "' in text:
        return None
    start = 0
    for _ in range(layout.header_line):
        start = text.find(b"\n", start) + 1 or len(text)
    rows = text.count(b"\n", start) + (not text.endswith(b"\n"))
    if start == len(text) or text.count(separator, start) != rows * (width - 1):
        return None
    try:
        cells = pl.read_csv(
            text,
            has_header=False,
            separator=layout.separator,
            skip_lines=layout.header_line,
            schema={str(index): pl.String for index in range(width)},
        )
    except pl.exceptions.PolarsError:
        return None
    if len(cells) != rows or cells["0"].str.starts_with("#").any():
        return None
    blank = pl.all_horizontal(pl.exclude(PLACE).fill_null("") == "")
    numbered = cells.lazy().with_row_index(PLACE, offset=layout.header_line + 1)
    return numbered.filter(~blank).with_columns(NO_FAULT)


def _split_lines(text: bytes, layout: Layout, notes: list[str]) -> pl.LazyFrame:
    lines = numbered_lines(text)
    lost = pl.col(PLACE).is_in(layout.lost_lines)
    lines = lines.filter((pl.col(PLACE) > layout.header_line) | lost)
    line, width = pl.col("line"), len(layout.names)
    faults = {Fault.ABOVE_HEADER: lost}
    if layout.has_comments:
        faults[Fault.COMMENT] = line.str.strip_chars_start().str.starts_with("#")

    separator = layout.separator
    has_quotes = b'"' in text and lines["line"].str.contains('"', literal=True).any()
    if has_quotes:
        lines = _join_broken_fields(lines, separator)
    lines = lines.filter(line.str.strip_chars(f' \t"\xa0{separator}') != "")
    lines = lines.with_columns(_first_fault(faults))
    if has_quotes:
        is_open = line.str.contains(_open_line(separator))
        lines = lines.with_columns(
            _marked(line, separator), pl.coalesce(FAULT, _first_fault({Fault.OPEN_QUOTE: is_open}))
        )
        separator = _UNIT_SEPARATOR
    elif separator == WHITESPACE:
        lines = lines.with_columns(line.str.strip_chars().str.replace_all(r"\s{2,}|\t", " "))

    lines = _check_widths(lines, separator, layout, notes, cut_off=not text.endswith(b"\n"))
    parts = line.str.split_exact(separator, width - 1).struct.rename_fields(
        [str(index) for index in range(width)]
    )
    cells = lines.lazy().select(PLACE, FAULT, parts).unnest("line")
    return cells.with_columns(_unquoted(pl.exclude(PLACE, FAULT))) if has_quotes else cells


def _first_fault(faults: dict[Fault, pl.Expr]) -> pl.Expr:
    found = (pl.when(has).then(pl.lit(fault.value, FAULTS)) for fault, has in faults.items())
    return pl.coalesce(found).alias(FAULT)


def _check_widths(
    lines: pl.DataFrame, separator: str, layout: Layout, notes: list[str], cut_off: bool
) -> pl.DataFrame:
    """A row of the wrong width may have its values under the wrong names."""
    line, width = pl.col("line"), len(layout.names)
    filled = line.str.strip_chars_end(f' "{separator}').str.count_matches(separator, literal=True)
    short = line.str.count_matches(separator, literal=True) < width - 1
    # Writers do leave off empty fields at the end, but only between true separators.
    harmful = short if layout.separator == WHITESPACE else short & cut_off & _is_last()
    faults = {Fault.TOO_LONG: filled >= width, Fault.TOO_SHORT: harmful}
    lines = lines.with_columns(pl.coalesce(FAULT, _first_fault(faults)))
    if not (places := lines.filter(short & pl.col(FAULT).is_null())[PLACE]).is_empty():
        notes.append(
            f"took the missing fields of {name_places('line', places)} to be the last ones"
        )
    return lines


def _is_last() -> pl.Expr:
    return pl.col(PLACE) == pl.col(PLACE).last()


def _gap(separator: str) -> str:
    return r"[ \t]+" if separator == WHITESPACE else re.escape(separator).replace("\\\t", "\t")


def _field(separator: str) -> str:
    """A quote opens a field only at its start."""
    if separator == WHITESPACE:
        return rf'(?:{_QUOTED}|[^\s"]\S*)'
    gap = _gap(separator)
    return rf'(?: *{_QUOTED}[^"{gap}]*| *(?:[^ "{gap}][^{gap}]*)?)'


def _open_line(separator: str) -> str:
    return rf'^ *(?:{_field(separator)}{_gap(separator)})* *"(?:[^"]|"")*$'


def _marked(line: pl.Expr, separator: str) -> pl.Expr:
    """The line with a character that no field holds in place of each true separator."""
    if separator == WHITESPACE:
        line = line.str.strip_chars()
    ends = f"({_field(separator)}){_gap(separator)}"
    marked = (line + separator).str.replace_all(ends, "${1}" + _UNIT_SEPARATOR)
    return marked.str.strip_suffix(_UNIT_SEPARATOR)


def _unquoted(cell: pl.Expr) -> pl.Expr:
    bare = cell.str.strip_chars(" ")
    inside = bare.str.strip_prefix('"').str.strip_suffix('"')
    unescaped = inside.str.replace_all('""', '"', literal=True)
    return pl.when(bare.str.starts_with('"')).then(unescaped).otherwise(bare).name.keep()


def _join_broken_fields(lines: pl.DataFrame, separator: str) -> pl.DataFrame:
    """Put together each row that has a line break inside quotes, and blank its further lines."""
    text = lines["line"]
    closes = re.compile(rf'(?:[^"]|"")*+" *(?:{_gap(separator)}|$)')
    reopens = re.compile(_open_line(separator))
    joined: dict[int, str] = {}
    for first in text.str.contains(_open_line(separator)).arg_true():
        if first in joined:
            continue
        parts = [text[first]]
        for part in text.slice(first + 1, _MOST_LINES_A_FIELD):
            parts.append(part)
            if '"' not in part.replace('""', ""):
                continue
            if not (end := closes.match(part)):
                break
            if not reopens.match(part[end.end() :]):
                joined |= dict.fromkeys(range(first, first + len(parts)), "")
                joined[first] = "\n".join(parts)
                break
    if not joined:
        return lines
    return lines.with_columns(text.clone().scatter(list(joined), list(joined.values())))
