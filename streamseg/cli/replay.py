import math
import sys
from contextlib import suppress
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from streamseg.cli.reading import Tracks, load_tracks, with_read_options
from streamseg.cli.redis_options import RedisUrl
from streamseg.cli.stopping import stop_on_signal
from streamseg.errors import StreamsegError
from streamseg.files.options import ReadOptions

if TYPE_CHECKING:
    from streamseg.arrays import Floats
    from streamseg.streams.server.connection import Client
    from streamseg.streams.server.keys import CameraKeys


@with_read_options
def replay(
    tracks: Tracks,
    camera: Annotated[
        str,
        typer.Option(
            metavar="CAM",
            help="The camera to send to. If the files hold several cameras, only this one is read.",
        ),
    ],
    read: ReadOptions,
    speed: Annotated[
        str,
        typer.Option(
            metavar="X|max",
            help="How many times faster than real time to send. With max, there are no pauses.",
        ),
    ] = "1",
    end_tracks: Annotated[
        bool,
        typer.Option(
            "--end-tracks",
            help="Say that each track has ended after its last point, so that it closes at once.",
        ),
    ] = False,
    redis: RedisUrl = None,
) -> None:
    """Send track files to a camera's stream frame by frame, as a live tracker would."""
    from streamseg.streams.client.anchor import read_anchor
    from streamseg.streams.client.replay import frames_of, replay_frames
    from streamseg.streams.server.connection import connect, explained
    from streamseg.streams.server.keys import CameraKeys

    factor, keys = _speed(speed), CameraKeys(camera)
    with connect(redis) as client, explained(redis):
        points = load_tracks(tracks, read, model_anchor=read_anchor(client, keys)).points
        _warn_if_counted(client, keys, points.t)
        stopped = stop_on_signal()
        if math.isfinite(factor) and len(points):
            duration_s = (points.t[-1] - points.t[0]) / factor
            print(f"replaying {len(points):,} points over {duration_s:,.0f} s", file=sys.stderr)
        sent = replay_frames(client, camera, frames_of(points, end_tracks), factor, stopped)
    print(f"sent {sent:,} of {len(points):,} points to {keys.points}", file=sys.stderr)


def _warn_if_counted(client: "Client", keys: "CameraKeys", times_s: "Floats") -> None:
    from redis.exceptions import NoPermissionError

    from streamseg.streams.history.overlap import seconds_counted
    from streamseg.streams.history.stored import StoredHistory

    with suppress(NoPermissionError, StreamsegError):  # sending needs no history that can be read
        if len(seconds := seconds_counted(StoredHistory(client, keys), times_s)):
            first, last = (datetime.fromtimestamp(s, UTC) for s in seconds[[0, -1]].tolist())
            print(
                f"streamseg: warning: camera {keys.camera} has counts already from "
                f"{first:%Y-%m-%d %H:%M:%S} to {last:%Y-%m-%d %H:%M:%S} UTC, and this replay adds "
                "to them: to count the same people anew, use another --camera",
                file=sys.stderr,
            )


def _speed(text: str) -> float:
    try:
        factor = math.inf if text.lower() == "max" else float(text.removesuffix("x"))
    except ValueError:
        factor = math.nan
    if not factor > 0:
        raise StreamsegError(f"--speed must be a number above 0, or max, not {text!r}")
    return factor
