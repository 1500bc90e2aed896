"""What a user may say about how track files are to be read. Imports nothing heavy."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import Any, Literal, get_args

from streamseg.errors import StreamsegError
from streamseg.files.time_zones import time_zone
from streamseg.tracks.boxes import Anchor

Format = Literal[
    "csv",
    "tsv",
    "whitespace",
    "json",
    "jsonl",
    "parquet",
    "mot",
    "mot-gt",
    "supervision",
    "ultralytics",
    "deepstream",
    "petrack",
    "grand-central",
    "deepstream-kitti",
    "sdd",
    "kitti",
]
TimeUnit = Literal["s", "ms", "us", "ns", "min", "h", "days"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]

_CHOICES = {
    "format": Format,
    "anchor": Anchor,
    "time_unit": TimeUnit,
    "date_order": DateOrder,
    "decimal": DecimalMark,
}


class MissingOptionError(StreamsegError):
    """A file needs an option. `stand_in` lets reading go on, to find what else it needs."""

    def __init__(self, message: str, **stand_in: Any) -> None:
        super().__init__(message)
        self.stand_in = stand_in


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """None means: find it out from the file, and refuse the file if it does not tell."""

    format: str | None = None
    columns: str | None = None
    fps: float | None = None
    anchor: Anchor | None = None
    classes: tuple[str, ...] = ()
    camera: str | None = None
    time_unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    timezone: str | None = None  # of dates that state no offset; None is UTC
    start_time: str | None = None  # the date and time of frame 0, in ISO 8601
    consecutive: bool = False  # each file starts where the one before it ends
    clip_length: float | None = None  # seconds from one file's start to the next's

    def __post_init__(self) -> None:
        for flag, number in (("fps", self.fps), ("clip-length", self.clip_length)):
            if number is not None and not 0 < number < math.inf:
                raise StreamsegError(f"--{flag} must be a number above 0, not {number:g}")
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *get_args(choices)):
                flag, known = name.replace("_", "-"), ", ".join(get_args(choices))
                raise StreamsegError(f"--{flag} must be one of {known}, not {value!r}")
        _ = self.zone, self.start_s  # so that a mistake is refused before any file is read

    @property
    def zone(self) -> tzinfo:
        return UTC if self.timezone is None or self.timezone == "UTC" else time_zone(self.timezone)

    @property
    def start_s(self) -> float:
        """What `start_time` adds to every time."""
        if self.start_time is None:
            return 0.0
        try:
            start = datetime.fromisoformat(self.start_time.strip())
        except ValueError:
            raise StreamsegError(
                f"--start-time must be a date such as 2025-03-14T08:00, not {self.start_time!r}"
            ) from None
        start = start if start.tzinfo else start.replace(tzinfo=self.zone)
        if start.utcoffset() != start.replace(fold=1).utcoffset():
            raise StreamsegError(
                f"the clocks of {self.timezone} skip or repeat --start-time {self.start_time};"
                " add its offset, as in +01:00"
            )
        return start.timestamp()
