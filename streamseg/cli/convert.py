"""`streamseg convert`."""

from pathlib import Path
from typing import Annotated

import typer

from streamseg.cli.reading import Boxes, Tracks, load_tracks, with_read_options
from streamseg.files.options import ReadOptions


@with_read_options
def convert(
    tracks: Tracks,
    read: ReadOptions,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="The .csv, .jsonl or .parquet file to write. Default: print CSV.",
        ),
    ] = None,
    boxes: Boxes = False,
) -> None:
    """Turn track files of any format into one table of id,t,x,y and any class, in time order."""
    from streamseg.files.write import check_output, write_points

    check_output(output)
    write_points(load_tracks(tracks, read).points, output, boxes)
