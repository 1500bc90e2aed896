"""`streamseg report`"""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

import typer

from streamseg.cli.engine_options import track_options
from streamseg.cli.offline import ModelPath, run_and_warn
from streamseg.cli.option_groups import with_groups
from streamseg.cli.overwriting import refuse_to_overwrite
from streamseg.cli.reading import Tracks, load_tracks, with_read_options
from streamseg.errors import StreamsegError
from streamseg.files.options import ReadOptions
from streamseg.inference.options import Options

from .background import Background, background_options


@with_read_options
@with_groups(options=track_options, behind=background_options)
def report(
    model_path: ModelPath,
    tracks: Tracks,
    read: ReadOptions,
    options: Options,
    behind: Background,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The HTML file to write.")
    ],
    csv: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="Also write the report's tables to this folder, as CSV files."
        ),
    ] = None,
    title: Annotated[
        str, typer.Option(metavar="TEXT", help="The page's heading.")
    ] = "Behaviour report",
    objects: Annotated[
        Literal["people", "vehicles", "both"] | None,
        typer.Option(
            help="What the report calls those that it counts. Default: as their classes say, or "
            "else people."
        ),
    ] = None,
    grid: Annotated[
        int,
        typer.Option(
            min=1,
            max=100,
            metavar="N",
            help="Cells along each side of the occurrence map, which shows where routes meet.",
        ),
    ] = Options.grid,
) -> None:
    """Write an HTML report of where people or vehicles went, stopped and turned."""
    from streamseg.atomic import atomic_write
    from streamseg.model.file import load_model

    from ..report.build import Look, build_report
    from ..report.study import Study

    if output.suffix.lower() not in ("", ".html", ".htm"):
        raise StreamsegError(f"cannot write {output}: end its name with .html")
    refuse_to_overwrite(output, "the model", model_path)
    refuse_to_overwrite(output, "the tracks", *tracks)
    model = load_model(model_path)
    look = Look(title, grid, *behind, read.zone, objects)
    points = load_tracks(tracks, read, model_anchor=model.anchor).points
    with atomic_write(output) as page:  # opened first, so that a bad path is refused at once
        found, misfit = run_and_warn(model, points, options)
        built = build_report(Study(model, points, found.segments, found.trips, misfit), look)
        page.write(built.html.encode())
    print(f"wrote {output}", file=sys.stderr)
    if csv:
        with suppress(OSError):  # writing into it then says what is wrong
            csv.mkdir(parents=True)
        for name in built.csv:
            refuse_to_overwrite(csv / name, "the tracks", *tracks)
        for name, content in built.csv.items():
            with atomic_write(csv / name) as file:
                file.write(content)
        print(f"wrote {len(built.csv)} tables to {csv}", file=sys.stderr)
