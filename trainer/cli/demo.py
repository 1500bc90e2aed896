"""`streamseg demo`"""

from pathlib import Path
from typing import Annotated

import typer

from streamseg.cli.reading import load_tracks, with_read_options
from streamseg.errors import StreamsegError
from streamseg.files.options import ReadOptions


@with_read_options
def demo(
    read: ReadOptions,
    tracks: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Learn from these and play them. Default: a simulation."),
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(min=0, metavar="N", help="Stop after playing for this long.")
    ] = None,
    listen: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT", help="For the live page. Default: 127.0.0.1:8642, or a free port."
        ),
    ] = None,
    feed_only: Annotated[
        bool,
        typer.Option(
            "--feed-only",
            help='Only publish the model and feed camera "demo", for workers that already run.',
        ),
    ] = False,
    redis: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="Their server; implies --feed-only. Default: STREAMSEG_REDIS, or else the "
            "embedded server of `streamseg run`.",
        ),
    ] = None,
    save: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            help="Only write half an hour of the simulated tracks there, with their places, a "
            "picture and a true tally, and the tracks of a simulated junction.",
        ),
    ] = None,
) -> None:
    """See it all work: train, start a server and the daemon, feed them, and show the output."""
    if save:
        if tracks or feed_only or redis:
            raise StreamsegError("--save only writes the simulation's files: give it alone")
        _save(save)
        return

    from ..demo.stop import Stop

    stop = Stop()  # before the slow imports, so that Ctrl-C is clean from the start

    from ..demo.session import demo_of

    if listen and (feed_only or redis):
        raise StreamsegError("a feed alone serves no page: give --listen to `streamseg run`")
    points = load_tracks([tracks], read).points if tracks else None
    with demo_of(points, stop) as session:
        if feed_only or redis:
            session.feed_only(redis, seconds)
        else:
            session.run(listen, seconds)


def _save(folder: Path) -> None:
    from ..demo.scene import Scene
    from ..simulation.sample import save_sample

    scene = Scene(None)
    paths = save_sample(folder, scene.places, scene.background())
    typer.echo(f"wrote {', '.join(map(str, paths))}", err=True)
