"""The options that name a period of a camera's past."""

import math
from datetime import datetime, tzinfo
from typing import Annotated, NamedTuple

import typer

from streamseg.files.options import ReadOptions


class Period(NamedTuple):
    """An end that was not given is infinite."""

    start_s: float
    stop_s: float
    zone: tzinfo

    def spelt(self, time_s: float) -> str:
        return f"{datetime.fromtimestamp(time_s, self.zone):%Y-%m-%d %H:%M}"

    def __str__(self) -> str:
        ends = ("from", self.start_s), ("up to", self.stop_s)
        words = [f"{word} {self.spelt(time_s)}" for word, time_s in ends if math.isfinite(time_s)]
        return f"{' '.join(words)} ({self.zone})" if words else "of all times"


def period_options(
    start: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="T",
            help="The time to start at, such as 2025-10-26 or 2025-10-26T08:00.",
        ),
    ] = None,
    stop: Annotated[
        str | None, typer.Option("--to", metavar="T", help="The time to stop before.")
    ] = None,
    timezone: Annotated[
        str,
        typer.Option(
            metavar="ZONE",
            help="The time zone of --from and --to, such as Europe/Berlin, or localtime.",
        ),
    ] = "UTC",
) -> Period:
    from streamseg.streams.history.intervals import period_s_of

    zone = ReadOptions(timezone=timezone).zone
    return Period(*period_s_of(start, stop, zone), zone)
