from pathlib import Path
from typing import Annotated, Literal

import typer

from streamseg.cli.overwriting import refuse_to_overwrite
from streamseg.cli.printing import print_notes, print_written
from streamseg.cli.reading import Tracks, load_tracks, with_read_options
from streamseg.errors import StreamsegError
from streamseg.files.options import ReadOptions

from .progress import training_progress


@with_read_options
def train(
    tracks: Tracks,
    read: ReadOptions,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="MODEL", help="The model file to write.")
    ],
    agents: Annotated[
        str,
        typer.Option(
            metavar="N|auto", help="How many routes to learn. With auto, the tracks decide."
        ),
    ] = "auto",
    gates_path: Annotated[
        Path | None,
        typer.Option(
            "--gates",
            metavar="FILE",
            help="A JSON file of gates that you drew: a name for each box or polygon. A file of "
            "places will do too, and its ignored areas are left out. Default: learn the gates.",
        ),
    ] = None,
    ground_path: Annotated[
        Path | None,
        typer.Option(
            "--ground",
            metavar="FILE",
            help="A table of four or more marks on the floor, with the columns x,y,x_m,y_m. "
            "Trips then have distances and speeds in metres.",
        ),
    ] = None,
    seed: Annotated[
        int,
        typer.Option(
            metavar="N",
            help="The seed of the random choices. The same tracks, options and seed give the "
            "same model.",
        ),
    ] = 0,
    earlier_path: Annotated[
        Path | None,
        typer.Option(
            "--from",
            metavar="MODEL",
            help="An earlier model of this scene. Gates and routes that are still there keep "
            "their names.",
        ),
    ] = None,
    step: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="The model's time step, at which tracks are resampled. Default: chosen from the "
            "tracks.",
        ),
    ] = None,
    method: Annotated[
        Literal["default", "paper", "mda"],
        typer.Option(
            help="How routes are modelled. The others are for comparison: paper is iMDA+HMM as "
            "published, and mda is that paper's baseline."
        ),
    ] = "default",
    poisson: Annotated[
        bool,
        typer.Option(
            help="Whether to give a Poisson prior to the number of steps that a person took "
            "before and after their track."
        ),
    ] = True,
    beliefs: Annotated[
        bool,
        typer.Option(
            help="Whether the places where a route starts and ends count in matching tracks to it."
        ),
    ] = True,
    overlap: Annotated[
        bool,
        typer.Option(
            help="With --method paper or mda, let the blocks of points that are scored overlap."
        ),
    ] = False,
) -> None:
    """Learn a scene's gates and routes from recorded tracks, and write a model."""
    from dataclasses import replace

    from streamseg.model.file import load_model, save_model
    from streamseg.model.places import NO_PLACES

    from ..options import TrainOptions

    if agents != "auto" and not agents.isdecimal():
        raise StreamsegError(f"--agents takes a number or auto, not {agents!r}")
    if output.is_dir() or not output.parent.is_dir():
        raise StreamsegError(f"cannot write {output}: name a file in a folder that exists")
    refuse_to_overwrite(output, "the tracks", *tracks)
    refuse_to_overwrite(output, "the gates", gates_path)
    refuse_to_overwrite(output, "the ground", ground_path)
    count = None if agents == "auto" else int(agents)
    options = TrainOptions(count, seed, method, poisson, beliefs, overlap, step)
    gates, places = None, NO_PLACES
    if gates_path:
        from ..trips.gate_file import doubts_about, polygons_of, read_drawn

        notes: list[str] = []
        places = read_drawn(gates_path, read.encoding, notes)
        gates = polygons_of(places) or None
        print_notes(gates_path, notes)
    marks = None
    if ground_path:
        from streamseg.files.ground import fit_ground, read_marks

        marks = read_marks(ground_path, read)
    earlier = load_model(earlier_path) if earlier_path else None
    reading = load_tracks(tracks, read, model_anchor=earlier.anchor if earlier else None)

    from .. import training
    from ..prepare.ignoring import without_ignored

    points = without_ignored(reading.points, places.ignore.values())
    if len(reading.points) and not len(points):
        raise StreamsegError(f"every track lies within the ignored areas of {gates_path}")
    for doubt in doubts_about(gates, reading.points) if gates else ():
        typer.echo(f"streamseg: warning: {doubt}", err=True)
    ground = None
    if marks is not None:
        ground, note = fit_ground(marks, reading.points)
        typer.echo(note, err=True)
    with training_progress() as progress:
        model = training.train(
            points,
            replace(options, anchor=reading.anchor),
            progress,
            earlier,
            gates=gates,
            ground=ground,
        )
    save_model(model, output)
    summary = f"{len(model.gate_names)} gates, {len(model.agents)} routes"
    summary += f", a step every {model.step_s:g} s"
    if earlier:
        kept = {agent.number for agent in earlier.agents} & {agent.number for agent in model.agents}
        summary += f"; {len(kept)} of the earlier {len(earlier.agents)} routes persist"
    print_written(output, f"model {model.id}, {summary}")
