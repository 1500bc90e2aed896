"""What deepstream-app writes to its `kitti-track-output-dir`: a file for each source and frame."""

import re
from collections.abc import Iterator

from streamseg.errors import StreamsegError
from streamseg.files.options import ReadOptions
from streamseg.files.sources import Source, blaming
from streamseg.files.table import Fault, Row, Table, table_of_rows
from streamseg.files.text import clean_text

_FILE_NAME = re.compile(r"(?P<camera>\d+_\d+)_(?P<frame>\d{1,15})")
# A label may hold spaces or be empty, and an untracked object may have no id.
_OBJECT = re.compile(
    r"(?P<class>.*?)(?:(?:^| )(?P<id>-?\d+))? 0\.0 0 0\.0"
    r" (?P<left>\S+) (?P<top>\S+) (?P<right>\S+) (?P<bottom>\S+)(?: \S+){7}"
    r"(?: (?P<confidence>\S+))?(?: \S+)*"
)


def claim(files: list[Source], options: ReadOptions) -> list[Source]:
    """Those of one folder's files that are frames."""
    frames = [file for file in files if _FILE_NAME.fullmatch(file.stem)]
    if options.format == "deepstream-kitti" and not frames:
        raise StreamsegError(
            f"{files[0].name}: DeepStream's KITTI files have names such as 00_000_000123.txt;"
            " keep those names, or check --format"
        )
    if options.format:
        return frames if options.format == "deepstream-kitti" else []
    lines = (line for file in frames for line in _lines(file.peek(options.encoding)))
    return frames if _OBJECT.fullmatch(next(lines, "")) else []


def read_files(files: list[Source], options: ReadOptions, notes: list[str]) -> Table:
    return table_of_rows(_rows(files, options, notes), place="frame")


def _rows(files: list[Source], options: ReadOptions, notes: list[str]) -> Iterator[Row]:
    for file in files:
        ((camera, frame),) = _FILE_NAME.findall(file.stem)
        with blaming(file.path.name):
            text = clean_text(file.read(), options.encoding, notes)
        for line in _lines(text):
            found = _OBJECT.fullmatch(line)
            values = found.groupdict() if found else dict.fromkeys(_OBJECT.groupindex)
            fault = None if found else Fault.NOT_KITTI
            yield Row(int(frame), values | {"camera": camera, "frame": frame}, fault)


def _lines(text: bytes) -> Iterator[str]:
    return (" ".join(words) for line in text.decode().split("\n") if (words := line.split()))
