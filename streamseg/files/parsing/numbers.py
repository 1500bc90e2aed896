"""Numbers as people and spreadsheets write them."""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from streamseg.files.options import MissingOptionError
from streamseg.files.wording import quoted

_MARKS = {"point": ".", "comma": ","}
# 1.234 or 1,234: a little over one, or over a thousand.
_TWO_WAYS = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"


class Numbers(NamedTuple):
    values: dict[str, pl.Series]  # Float64, null where a cell holds no number
    decimal_mark: str


class _Column(NamedTuple):
    text: pl.Series
    values: pl.Series  # with every lone point or comma taken as the decimal mark
    two_ways: pl.Series
    marks: frozenset[str]  # the decimal marks that other cells prove


def parse_numbers(
    columns: Mapping[str, pl.Series], decimal: str | None, points_may_group: bool
) -> Numbers:
    """Parse columns together, since one may show the decimal mark that another leaves open."""
    values = pl.DataFrame(columns).cast(pl.Float64, strict=False).to_dict()
    texts = {name: cells for name, cells in columns.items() if cells.dtype == pl.String}
    all_plain = all(values[name].null_count() == texts[name].null_count() for name in texts)
    if all_plain and decimal != "comma" and not points_may_group:
        return Numbers(values, ".")

    parsed = {name: _column(cells) for name, cells in texts.items()}
    proven = frozenset[str]().union(*(column.marks for column in parsed.values()))
    for name, column in parsed.items():
        marks = {_MARKS[decimal]} if decimal else column.marks or proven
        doubtful = column.text.filter(column.two_ways)
        if doubtful.is_empty():
            values[name] = column.values
            continue
        mark = min(marks) if len(marks) == 1 else _unproven_mark(column, points_may_group)
        grouped = column.two_ways & ~column.text.str.contains(mark, literal=True)
        values[name] = (column.values * 1000).round().zip_with(grouped, column.values)
    return Numbers(values, _MARKS[decimal] if decimal else "," if proven == {","} else ".")


def _column(cells: pl.Series) -> _Column:
    text = cells.str.strip_chars()
    values = _with_either_mark(text)
    if not (odd := (values.is_null() & text.is_not_null()).arg_true()).is_empty():
        text = text.scatter(odd, _tidy(text.gather(odd)))
        values = _with_either_mark(text)
    two_ways = text.str.contains(_TWO_WAYS).fill_null(False)
    sure = text.filter(values.is_not_null() & ~two_ways)
    marks = frozenset(mark for mark in ".," if sure.str.contains(mark, literal=True).any())
    return _Column(text, values, two_ways, marks)


def _with_either_mark(text: pl.Series) -> pl.Series:
    return text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)


def _tidy(text: pl.Series) -> pl.Series:
    """Respell wide digits, other minus signs, and thousands whose grouping is beyond doubt."""
    cell = (
        pl.first()
        .str.normalize("NFKC")
        .str.replace_all("[\N{MINUS SIGN}\N{EN DASH}]", "-")
        .str.replace(r"^\((\d.*)\)$|^(\d.*)-$", "-${1}${2}")
    )
    tidied = text.to_frame().select(cell)
    for group, mark in (
        ("[ '\N{RIGHT SINGLE QUOTATION MARK}]", "[.,]"),
        (",", r"\."),
        (r"\.", ","),
    ):
        grouped = pl.first().str.contains(rf"^[+-]?\d{{1,3}}({group}\d{{3}})+({mark}\d*)?$")
        certain = grouped & ~pl.first().str.contains(_TWO_WAYS)
        ungrouped = pl.first().str.replace_all(group, "")
        tidied = tidied.select(pl.when(certain).then(ungrouped).otherwise(pl.first()))
    return tidied.to_series()


def _unproven_mark(column: _Column, points_may_group: bool) -> str:
    """Three decimals throughout are a fixed format; among whole numbers they may be thousands."""
    doubtful = column.text.filter(column.two_ways)
    marks = doubtful.str.extract("([.,])").unique().to_list()
    throughout = len(doubtful) == column.values.count()
    if len(marks) == 1 and (throughout or (marks == ["."] and not points_may_group)):
        return str(marks[0])
    raise MissingOptionError(
        f"{quoted(doubtful[0])} could have decimals or thousands;"
        " give the decimal mark with --decimal point or --decimal comma",
        decimal="point",
    )
