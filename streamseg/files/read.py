"""Reading track files of any format into points."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from streamseg.arrays import Ints
from streamseg.errors import StreamsegError
from streamseg.files.formats.detect import Recording, find_recordings
from streamseg.files.joining import Part, join
from streamseg.files.options import MissingOptionError, ReadOptions
from streamseg.files.rows import read_rows
from streamseg.files.sources import Source, blaming, find_sources
from streamseg.files.table import NoRowsError, NotTracksError
from streamseg.files.wording import counted, first_few
from streamseg.tracks.boxes import DEFAULT_ANCHOR, Anchor
from streamseg.tracks.points import BOX_NUMBERS, Points


@dataclass(frozen=True)
class Reading:
    points: Points  # in time order; equal times keep the order of the files
    extra: list[str] | None  # for each point, the text of the column asked for
    anchor: Anchor  # how boxes became points, or would have
    notes: tuple[str, ...]  # lines for the user: rows skipped, and what was assumed


def read_tracks(
    paths: Path | str | Sequence[Path | str],
    options: ReadOptions | None = None,
    extra: str | None = None,
) -> Reading:
    """Read files, folders or "-". With several recordings, ids start with their file's name."""
    options = options or ReadOptions()
    notes: list[str] = []
    sources = find_sources([paths] if isinstance(paths, Path | str) else paths, notes)
    try:
        table = _read(sources, options, extra, notes)
    except MissingOptionError as error:
        raise StreamsegError(_all_missing(error, sources, options, extra)) from error
    if not table["t"].is_sorted():
        table = table.sort("t", maintain_order=True)
    texts = table["extra"].to_list() if extra else None
    return Reading(_points(table), texts, options.anchor or DEFAULT_ANCHOR, tuple(notes))


def _all_missing(
    error: MissingOptionError, sources: list[Source], options: ReadOptions, extra: str | None
) -> str:
    """Read on with a stand-in for each missing option, so that the user learns of all at once."""
    first = str(error)
    messages = [first]
    while (further := replace(options, **error.stand_in)) != options:
        options = further
        try:
            _read(sources, options, extra, [])
        except MissingOptionError as another:
            if str(another) in messages:
                break
            messages.append(str(error := another))
        except StreamsegError:
            break  # it may be the stand-in's doing
    name = first.partition(": ")[0]
    return ". Also, ".join([first, *(text.removeprefix(f"{name}: ") for text in messages[1:])])


def _read(
    sources: list[Source], options: ReadOptions, extra: str | None, notes: list[str]
) -> pl.DataFrame:
    with _as_one_line():
        parts = _read_each(find_recordings(sources, options), options, extra, notes)
        return join(parts, options, notes)


def _read_each(
    recordings: list[Recording], options: ReadOptions, extra: str | None, notes: list[str]
) -> list[Part]:
    parts, strays = [], []
    for source, load in recordings:
        own: list[str] = []
        needs_id = len(recordings) == 1 and not source.in_folder
        try:
            with blaming(source.name), _as_one_line():
                table = read_rows(load(own), options, extra, own, needs_id)
            parts.append(Part(source, table, own))
        except NoRowsError as error:
            if len(recordings) == 1:
                raise StreamsegError(f"{error}; give a file with rows of id, t, x and y") from error
            parts.append(Part(source, None, [str(error).removeprefix(f"{source.name}: ")]))
        except NotTracksError as error:
            if not source.in_folder:
                raise
            strays.append((source.name, error))
    if strays and not any(part.table for part in parts):
        raise strays[0][1]
    if strays:
        names = first_few((name for name, _ in strays), len(strays))
        notes.append(
            f"left out {counted(len(strays), 'file')} in which no tracks were recognised"
            f" ({names}); read one alone to see why"
        )
    return parts


@contextmanager
def _as_one_line() -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        cause = str(error).partition("\n")[0]
        raise StreamsegError(f"cannot be read as a table ({cause}); export it again") from error
    except RecursionError:
        raise StreamsegError("it is nested too deeply; give plain rows of id, t, x and y") from None
    except MemoryError:
        raise StreamsegError("memory ran out; split it, and read one part at a time") from None


def _points(table: pl.DataFrame) -> Points:
    t, x, y = (table[name].to_numpy(writable=True) for name in "txy")
    filled = {column.name: column for column in table if column.count()}
    fields: dict[str, Any] = {
        name: filled[name].to_numpy(writable=True) for name in BOX_NUMBERS if name in filled
    }
    if "is_centre" in filled and filled["is_centre"].any():
        fields["is_centre"] = filled["is_centre"].fill_null(False).to_numpy(writable=True)
    if "class" in filled:
        fields["classes"], fields["class_code"] = _coded(filled["class"].fill_null(""))
    return Points(*_coded(table["id"]), t, x, y, **fields)


def _coded(column: pl.Series) -> tuple[list[str], Ints]:
    names = column.unique(maintain_order=True)
    return names.to_list(), column.cast(pl.Enum(names)).to_physical().to_numpy().astype(np.int32)
