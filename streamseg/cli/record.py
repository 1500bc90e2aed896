import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, TextIO

import typer

from streamseg.cli.reading import Boxes
from streamseg.cli.redis_options import RedisUrl
from streamseg.cli.stopping import Seconds, stop_on_signal
from streamseg.errors import StreamsegError
from streamseg.tracks.boxes import DEFAULT_ANCHOR, Anchor


def record(
    camera: Annotated[str, typer.Option(metavar="CAM", help="The camera to record.")],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FILE", help="The CSV file to write. Give - to print it."
        ),
    ],
    seconds: Seconds = None,
    follow: Annotated[
        bool,
        typer.Option(
            help="Wait for new points, or stop at the end of those that the stream holds."
        ),
    ] = True,
    after: Annotated[
        str,
        typer.Option(
            metavar="POSITION",
            help="Where to begin: start, now, or after the stream entry with this id.",
        ),
    ] = "start",
    anchor: Annotated[
        Anchor | None,
        typer.Option(
            help="Which point of a box is the person's position. Default: the model's, or else "
            "bottom."
        ),
    ] = None,
    classes: Annotated[
        bool | None,
        typer.Option(
            help="Whether to write each point's class. Default: yes, if the first points have "
            "classes."
        ),
    ] = None,
    boxes: Boxes = False,
    redis: RedisUrl = None,
) -> None:
    """Save a camera's points as a track file: those in its stream, then new ones until Ctrl-C."""
    from streamseg.daemon.monitoring.logs import configure_logging
    from streamseg.streams.client.anchor import read_anchor
    from streamseg.streams.client.consumer import Follower
    from streamseg.streams.client.recorder import Recorder
    from streamseg.streams.server.connection import explained
    from streamseg.streams.server.keys import CameraKeys

    if output.suffix.lower() not in ("", ".csv", ".txt"):
        raise StreamsegError(
            f"a recording is CSV, not {output.suffix}: name it .csv, and `convert` it afterwards"
        )
    configure_logging()
    keys = CameraKeys(camera)
    with Follower(keys.points, redis, after, follow) as follower, explained(redis):
        chosen = anchor or read_anchor(follower.client, keys) or DEFAULT_ANCHOR
        stopped = stop_on_signal(seconds)
        with _opened(output) as file:
            recorder = Recorder(file, chosen, classes, boxes)
            if follow:
                print(f"recording {keys.points}; Ctrl-C stops", file=sys.stderr)
            while not (follower.finished or stopped()):
                recorder.write(follower.read())
            recorder.finish()
    summary = f"recorded {recorder.points:,} points, up to entry {follower.position.decode()}"
    if recorder.skipped_points or recorder.refused_entries:
        summary += (
            f"; left out {recorder.skipped_points:,} points with no id or no finite position, "
            f"and {recorder.refused_entries:,} unreadable entries"
        )
    print(summary, file=sys.stderr)


@contextmanager
def _opened(path: Path) -> Iterator[TextIO]:
    if str(path) == "-":
        yield sys.stdout
        return
    try:
        with path.open("w", encoding="utf-8", newline="") as file:
            yield file
    except OSError as error:
        raise StreamsegError(f"cannot write {path}: {error.strerror}") from error
