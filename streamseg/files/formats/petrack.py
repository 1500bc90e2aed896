"""PeTrack's text export: comments that state the frame rate, then id, frame, x, y and z."""

import re
from dataclasses import replace

from streamseg.files.formats.layout import WHITESPACE, Layout
from streamseg.files.options import ReadOptions
from streamseg.files.table import Table

_NAMES = ("id", "frame", "x", "y")
_FRAME_RATE = re.compile(
    r"(?i)\b(?:frame[ _]?rate|fps)\W{0,4}?[:=,;\s]\s*(\d+(?:\.\d+|,\d+)?)(?![\d/])"
)


def matches(layout: Layout, options: ReadOptions) -> bool:
    if options.format:
        return options.format == "petrack"
    comments = " ".join(title for title in layout.titles if title.startswith("#")).lower()
    is_spaced = layout.separator in (WHITESPACE, "\t")
    return is_spaced and ("petrack" in comments or "framerate" in comments)


def apply_comments(table: Table, layout: Layout, options: ReadOptions) -> Table:
    """Take the frame rate from above any table, and name PeTrack's columns if no header does."""
    rate = _FRAME_RATE.search("\n".join(layout.titles))
    table = replace(table, fps=float(rate[1].replace(",", ".")) if rate else None)
    if layout.named or not matches(layout, options):
        return table
    return table.renamed(_NAMES)
