"""Running the engine over a file for a command, with a warning for whatever went amiss."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from streamseg.cli.overwriting import refuse_to_overwrite
from streamseg.cli.reading import load_tracks
from streamseg.files.options import ReadOptions
from streamseg.inference.options import Options

if TYPE_CHECKING:
    from streamseg.inference.output import Output
    from streamseg.model.places import Places
    from streamseg.model.types import Model
    from streamseg.tracks.points import Points

ModelPath = Annotated[
    Path, typer.Argument(metavar="MODEL", help="A model file, from `train` or `fetch`.")
]
RecordsPath = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="The .jsonl, .csv or .parquet file to write. Default: print JSON Lines.",
    ),
]
CameraName = Annotated[
    str | None,
    typer.Option(
        metavar="CAM",
        help="The camera's name in the output. If the files hold several cameras, only this "
        "one is read.",
    ),
]


def run_on_files(
    model_path: Path, tracks: list[Path], read: ReadOptions, options: Options, output: Path | None
) -> "Output":
    """`output` is only checked, so that a bad one is refused before the long work."""
    from streamseg.files.write import check_output
    from streamseg.model.file import load_model

    check_output(output)
    refuse_to_overwrite(output, "the model", model_path)
    refuse_to_overwrite(output, "the tracks", *tracks)
    model = load_model(model_path)
    points = load_tracks(tracks, read, model_anchor=model.anchor).points
    return run_and_warn(model, points, options, read.camera or "default")[0]


def run_and_warn(
    model: "Model | None",
    points: "Points",
    options: Options,
    camera: str = "default",
    places: "Places | None" = None,
) -> "tuple[Output, str | None]":
    """The engine's output, and how the points do not fit the model, if they do not."""
    from streamseg.inference.engine import Engine
    from streamseg.inference.misfit.places import warnings_about
    from streamseg.inference.misfit.watch import misfit_of
    from streamseg.model.places import NO_PLACES
    from streamseg.model.scale import Scale

    drawn = places or NO_PLACES
    engine = Engine(model or Scale.of_view(*drawn.view), options, camera, drawn)
    result = engine.push(points).then(engine.finish())
    problem = misfit_of(model, points, result.new.trips, engine.intervals) if model else None
    if problem:
        typer.echo(f"streamseg: warning: {problem}", err=True)
    examples = {rejection["reason"]: rejection["detail"] for rejection in reversed(result.rejected)}
    for reason, count in Counter(rejection["reason"] for rejection in result.rejected).items():
        typer.echo(
            f"streamseg: {count:,} rejected as {reason}; first, {examples[reason]}", err=True
        )
    for warning in warnings_about(places, points, result.new.events) if places else ():
        typer.echo(f"streamseg: warning: {warning}", err=True)
    return result, problem
