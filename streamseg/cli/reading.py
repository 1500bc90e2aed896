"""The options shared by every command that reads tracks."""

import inspect
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from streamseg.cli.option_groups import CommandFunction, with_groups
from streamseg.cli.printing import print_notes
from streamseg.files.options import DateOrder, DecimalMark, Format, ReadOptions, TimeUnit
from streamseg.tracks.boxes import Anchor

if TYPE_CHECKING:
    from streamseg.files.read import Reading
    from streamseg.model.places import Places

TracksOutput = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="The .csv, .jsonl or .parquet file to write. Default: print CSV.",
    ),
]
Boxes = Annotated[
    bool, typer.Option("--boxes", help="Also write left, top, width, height and confidence.")
]
Tracks = Annotated[
    list[Path],
    typer.Argument(
        metavar="TRACKS...", help="Track files, or folders of them. Give - to read standard input."
    ),
]
_Camera = Annotated[
    str | None, typer.Option(metavar="CAM", help="The camera to read, if the files hold several.")
]
_FORMAT_HELP = f"The format, if it is not recognised: {', '.join(get_args(Format))}."
_COLUMNS_HELP = (
    "What the columns hold, if that is not recognised. List them in order, as in frame,id,x,_,y "
    "(_ skips one), or give their headings, as in id=Visitor,t=Seen."
)
_ANCHOR_HELP = (
    "Which point of a box is the person's position: the middle of its bottom edge, "
    "or its centre. Default: the model's, or else bottom."
)
_CLASS_HELP = (
    "Keep only the tracks that are mostly of this class, which is a name or a "
    "number. May be repeated."
)
_ZONE_HELP = "The time zone of times that name none, such as Europe/London. Default: UTC."
_START_HELP = "When frame 0 or time 0 was, as in 2025-03-14T08:00, for files with no dates."
_CONSECUTIVE_HELP = (
    "The files come from videos that follow one another, so lay their times end to end."
)
_LENGTH_HELP = "As --consecutive, for videos that are all this long."


def read_options(
    file_format: Annotated[
        str | None, typer.Option("--format", metavar="NAME", help=_FORMAT_HELP)
    ] = None,
    columns: Annotated[str | None, typer.Option(metavar="LIST", help=_COLUMNS_HELP)] = None,
    fps: Annotated[
        float | None,
        typer.Option(
            metavar="N",
            help="The video's frames a second, if the files give frame numbers in place of times.",
        ),
    ] = None,
    anchor: Annotated[Anchor | None, typer.Option(help=_ANCHOR_HELP)] = None,
    classes: Annotated[
        list[str] | None, typer.Option("--class", metavar="CLASS", help=_CLASS_HELP)
    ] = None,
    time_unit: Annotated[
        TimeUnit | None, typer.Option(help="The unit of times that are plain numbers.")
    ] = None,
    date_order: Annotated[
        DateOrder | None,
        typer.Option(help="The order of day and month in a date such as 01/02/2025."),
    ] = None,
    decimal: Annotated[
        DecimalMark | None,
        typer.Option(help="The decimal mark in numbers, if it is not recognised."),
    ] = None,
    encoding: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The text encoding, such as cp1251, if not Unicode or cp1252."
        ),
    ] = None,
    timezone: Annotated[str | None, typer.Option(metavar="ZONE", help=_ZONE_HELP)] = None,
    start_time: Annotated[str | None, typer.Option(metavar="DATE", help=_START_HELP)] = None,
    consecutive: Annotated[bool, typer.Option("--consecutive", help=_CONSECUTIVE_HELP)] = False,
    clip_length: Annotated[float | None, typer.Option(metavar="SECONDS", help=_LENGTH_HELP)] = None,
) -> ReadOptions:
    return ReadOptions(
        format=file_format,
        columns=columns,
        fps=fps,
        anchor=anchor,
        classes=tuple(classes or ()),
        time_unit=time_unit,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        timezone=timezone,
        start_time=start_time,
        consecutive=consecutive,
        clip_length=clip_length,
    )


def with_read_options(command: CommandFunction) -> CommandFunction:
    """Replace the command's parameter `read: ReadOptions` with one option for each field.

    A command with a `camera` parameter of its own keeps it, and its value also chooses among
    the cameras of a file.
    """
    own = inspect.signature(command).parameters
    camera = inspect.Parameter(
        "camera", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_Camera
    )

    @wraps(command)
    def with_camera(read: ReadOptions, **given: Any) -> None:
        chosen = given["camera"] if "camera" in own else given.pop("camera")
        command(read=replace(read, camera=chosen), **given)

    parameters = [*own.values(), *([] if "camera" in own else [camera])]
    with_camera.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return with_groups(read=read_options)(with_camera)


def load_tracks(
    paths: Sequence[Path],
    read: ReadOptions,
    extra: str | None = None,
    model_anchor: Anchor | None = None,
) -> "Reading":
    """Read the files, and tell the user what was skipped or assumed."""
    from streamseg.files.read import read_tracks

    reading = read_tracks(paths, replace(read, anchor=read.anchor or model_anchor), extra)
    for note in reading.notes:
        print(f"streamseg: {note}", file=sys.stderr)
    return reading


def load_places(path: Path, encoding: str | None = None) -> "Places":
    """Read the file, and tell the user what was assumed or is doubtful."""
    from streamseg.files.places_file import read_places

    notes: list[str] = []
    places = read_places(path, encoding, notes)
    print_notes(path, notes)
    return places
