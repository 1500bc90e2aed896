"""Leaving rows out, and saying which and why."""

import polars as pl

from streamseg.errors import StreamsegError
from streamseg.files.parsing.columns import Columns
from streamseg.files.parsing.names import role_of
from streamseg.files.table import FAULT, PLACE, Fault
from streamseg.files.wording import counted, first_few, quoted

_ON_PURPOSE = (Fault.COMMENT, Fault.IGNORED, Fault.PART, Fault.ABOVE_HEADER, Fault.NO_OBJECTS)
_CURES = {Fault.TOO_LONG: "quote any field that holds the separator, or check --format"}
_TOTAL = r"(?i)^((grand |sub)?totals?|totale|sum|summe|gesamt|average|mean|count|min|max):?$"
_FOOTER_ROWS = 10
_HEADERS_SOUGHT = 1000


class Skipper:
    """Notes each kind of skipped row. Where most rows are bad, the file is being misunderstood."""

    def __init__(self, place: str, notes: list[str]) -> None:
        self._place = place
        self._notes = notes

    def drop_faults(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Drop the rows that the format has found fault with."""
        faulty = cells.select(PLACE, FAULT).drop_nulls(FAULT)
        if faulty.is_empty():
            return cells
        sound = cells.filter(pl.col(FAULT).is_null())
        for (fault,), rows in faulty.group_by(FAULT, maintain_order=True):
            if fault not in _ON_PURPOSE and len(rows) > len(sound):
                cure = _CURES.get(fault, "correct them, or check --format")
                raise StreamsegError(f"found {self._describe(rows[PLACE], fault)}; {cure}")
            if fault != Fault.NO_OBJECTS:
                self._note(rows[PLACE], fault)
        return sound

    def drop_unreadable(
        self, parsed: pl.DataFrame, cells: pl.DataFrame, columns: Columns
    ) -> pl.DataFrame:
        """Drop the rows with no id, time or position. `cells` is how `parsed` was written."""
        keep = parsed["id"].is_not_null()
        self._note(parsed[PLACE].filter(~keep), "with no track id")
        totals = _totals(parsed["id"])
        self._note(parsed[PLACE].filter(totals), "of totals")
        keep &= ~totals
        tracked = int(keep.sum())
        for role in ("t", *columns.shape):
            bad = keep & ~parsed[role].is_finite().fill_null(False)
            if not bad.any():
                continue
            self._check_for_header(cells.filter(bad), columns)
            self._judge(cells.filter(bad), role, columns, tracked)
            keep &= ~bad
        return parsed if keep.all() else parsed.filter(keep)

    def _judge(self, bad: pl.DataFrame, role: str, columns: Columns, tracked: int) -> None:
        kind, role = ("time", columns.clock) if role == "t" else ("number", role)
        reason = f"with no {kind} in the column {quoted(columns.name(role))}"
        text = bad[role].cast(pl.String).fill_null("").str.strip_chars()
        example = f", such as {quoted(text[0])}" if text[0] else ""
        # Exports leave a position empty while its object is hidden, however long that is.
        garbled = (~text.str.to_lowercase().is_in(["", "nan", "na"])).sum()
        if len(bad) == tracked or garbled > tracked / 2:
            raise StreamsegError(
                f"found {self._describe(bad[PLACE], reason + example)};"
                " correct them, or choose another column with --columns"
            )
        self._note(bad[PLACE], reason + example)

    def _check_for_header(self, bad: pl.DataFrame, columns: Columns) -> None:
        """In files that were joined, a later header may put the columns in another order."""
        roles = [role for role in ("id", columns.clock, *columns.shape) if role in columns.where]
        expected = [role_of(columns.name(role)) for role in roles]
        for place, *row in bad.select(PLACE, *roles).head(_HEADERS_SOUGHT).iter_rows():
            found = [role_of(str(cell)) for cell in row]
            if sum(map(bool, found)) >= 3 and found != expected:
                raise StreamsegError(
                    f"{self._place} {place} starts another table, with other columns;"
                    " give the tables as separate files"
                )

    def _note(self, places: pl.Series, reason: str) -> None:
        if not places.is_empty():
            self._notes.append(f"skipped {self._describe(places, reason)}")

    def _describe(self, places: pl.Series, reason: str) -> str:
        return f"{counted(len(places), 'row')} {reason} ({name_places(self._place, places)})"


def _totals(ids: pl.Series) -> pl.Series:
    """The rows that a spreadsheet adds below a table. A track of that name would have more."""
    last = ids.tail(_FOOTER_ROWS).drop_nulls()
    names = [name for name in last.filter(last.str.contains(_TOTAL)) if (ids == name).sum() == 1]
    return ids.is_in(names).fill_null(False)


def name_places(noun: str, places: pl.Series) -> str:
    """As in "lines 4, 9, 12"."""
    distinct = places.unique().sort()
    return f"{noun}{'s' if len(distinct) > 1 else ''} {first_few(distinct, len(distinct))}"
