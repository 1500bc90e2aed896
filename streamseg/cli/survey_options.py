"""The options with which `count` and `export` write a traffic survey."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from streamseg.errors import StreamsegError

if TYPE_CHECKING:
    from streamseg.streams.history.survey.groups import Groups

Survey = Annotated[
    bool,
    typer.Option(
        "--survey",
        help="Write a traffic survey's workbook: movements by class and interval, the peak hour, "
        "a turning diagram, and speeds if there is a ground.",
    ),
]
Group = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=CLASSES",
        help="Classes that the survey counts as one, such as heavy=bus,truck. May be repeated.",
    ),
]
Ground = Annotated[
    Path | None,
    typer.Option(
        "--ground",
        metavar="FILE",
        help="For the survey's speeds, a table of four or more marks on the road, with the "
        "columns x,y,x_m,y_m. Default: those that the model was trained with.",
    ),
]


def survey_groups(
    survey: bool, group: list[str] | None, ground: Path | None, by: str | None, output: Path | None
) -> "Groups":
    """Also checks that the other options suit a survey."""
    if not survey:
        if group or ground:
            raise StreamsegError("--group and --ground are for a survey: add --survey")
        return {}
    from streamseg.streams.history.survey.groups import parse_groups

    if by != "gates":
        raise StreamsegError(f"a survey counts from gate to gate: leave out --by {by}")
    if output is None or output.suffix.lower() != ".xlsx":
        raise StreamsegError("a survey is a workbook: give -o FILE.xlsx")
    return parse_groups(group or [])
