"""MOTChallenge results and ground truth: frame, id, left, top, width, height, and more."""

import re
from dataclasses import replace

import polars as pl

from streamseg.errors import StreamsegError
from streamseg.files.formats.layout import Layout, is_number
from streamseg.files.options import ReadOptions
from streamseg.files.sources import Source
from streamseg.files.table import Table

_NAMES = ("frame", "id", "left", "top", "width", "height", "confidence", "class")
_FLAG, _CLASS, _VISIBILITY = 6, 7, 8
_GROUND_TRUTH_WIDTH = 9  # BoxMOT's results too, which end in the detection's index
_RESULTS_WIDTH = 10


def matches(layout: Layout, options: ReadOptions) -> bool:
    if options.format or options.columns or layout.named:
        return options.format in ("mot", "mot-gt")
    if len(layout.names) not in (_GROUND_TRUTH_WIDTH, _RESULTS_WIDTH):
        return False
    return layout.mostly(_fits)


def name_columns(table: Table, source: Source, options: ReadOptions) -> Table:
    width = len(table.names)
    if width < _FLAG:
        raise StreamsegError(
            f"MOTChallenge rows have 6 or more fields, not {width}; check --format"
        )
    # In the oldest files, the eighth field is a position on the ground.
    has_class = width > _CLASS and not _any(table, _number(_CLASS) % 1 != 0)
    table = table.renamed(_NAMES if has_class else _NAMES[:_CLASS])
    if width > _FLAG and (options.format == "mot-gt" or _is_ground_truth(table, source)):
        table = table.ignoring(_number(_FLAG) == 0)
    return replace(table, fps=_fps(source))


def _is_ground_truth(table: Table, source: Source) -> bool:
    """The seventh field is a flag in ground truth, but in results a confidence, perhaps rounded."""
    flag = _number(_FLAG)
    if _any(table, flag.is_between(0, 1, "none")):
        return False
    if source.stem.lower() == "gt":
        return True
    if len(table.names) != _GROUND_TRUTH_WIDTH:
        return False
    # Ground truth counts its classes from 1, and a visibility is a share.
    is_result = (_number(_CLASS) == 0) | (_number(_VISIBILITY) > 1)
    return _any(table, flag == 1) and not _any(table, is_result)


def _number(column: int) -> pl.Expr:
    text = pl.col(str(column)).str.strip_chars()
    return text.str.replace(",", ".").cast(pl.Float64, strict=False)


def _any(table: Table, condition: pl.Expr) -> bool:
    return bool(table.cells.select(condition.any()).collect().item())


def _fits(row: list[str]) -> bool:
    if len(row) < _GROUND_TRUTH_WIDTH or not all(map(is_number, row)):
        return False
    try:
        numbers = [float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-")) for cell in row]
    except ValueError:
        return False
    frame, track, _, _, width, height, flag, kind, *_, last = numbers
    if not (frame.is_integer() and track.is_integer() and frame >= 0 and min(width, height) > 0):
        return False
    if len(row) == _RESULTS_WIDTH:
        return last == -1 or (flag in (0, 1) and last == 0)
    is_boxmot = 0 <= flag <= 1 and kind.is_integer() and last.is_integer() and last >= 0
    return last == -1 or is_boxmot or (flag in (0, 1) and 0 <= last <= 1)


def _fps(source: Source) -> float | None:
    """The rate in seqinfo.ini, which a sequence keeps beside its gt and det folders."""
    folder = source.path.absolute().parent
    if folder.name not in ("gt", "det"):
        return None
    info = Source(folder.parent / "seqinfo.ini").peek(None)
    rate = re.search(rb"(?im)^frameRate\s*=\s*(\d+\.?\d*)", info)
    return float(rate[1]) if rate else None
