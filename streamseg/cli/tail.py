import json
import sys
import time
from typing import Annotated, Literal

import typer

from streamseg.cli.redis_options import RedisUrl
from streamseg.cli.stopping import Seconds, stop_on_signal
from streamseg.errors import StreamsegError

_LAST_ON_A_TERMINAL = 10
_WATCH_EVERY_S = 2


def tail(
    camera: Annotated[str, typer.Option(metavar="CAM", help="The camera whose output to print.")],
    stream: Annotated[
        Literal["segments", "trips", "counts", "events", "live", "rejected", "occupancy"],
        typer.Option(help="Which of the camera's output streams to print."),
    ] = "segments",
    last: Annotated[
        int | None,
        typer.Option(
            "--last",
            "-n",
            min=0,
            metavar="N",
            help="Begin this many records back. Default: 10 when following on a terminal, "
            "else all that the stream holds.",
        ),
    ] = None,
    after: Annotated[
        str | None,
        typer.Option(
            metavar="POSITION",
            help="Begin after this position, which --positions shows. Give start to begin with "
            "the oldest record.",
        ),
    ] = None,
    follow: Annotated[
        bool,
        typer.Option(
            help="Wait for new records, or stop at the end of those that the stream holds."
        ),
    ] = True,
    limit: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Stop after this many records.")
    ] = None,
    seconds: Seconds = None,
    positions: Annotated[
        bool, typer.Option("--positions", help="Add each record's position, for --after.")
    ] = False,
    redis: RedisUrl = None,
) -> None:
    """Print a camera's segments, trips, events or other output as JSON Lines, until Ctrl-C."""
    from streamseg.daemon.monitoring.logs import configure_logging
    from streamseg.streams.client.consumer import Follower, unpack_record
    from streamseg.streams.server.keys import CameraKeys
    from streamseg.streams.store.status import watch

    if last is not None and after is not None:
        raise StreamsegError("--last and --after both say where to begin: give one")
    if last is None and after is None and follow and sys.stdout.isatty():
        last = _LAST_ON_A_TERMINAL
    configure_logging()
    keys = CameraKeys(camera)
    printed, watch_at_s = 0, 0.0
    with Follower(keys.stream(stream), redis, after or "start", follow) as follower:
        if last is not None:
            follower.position = follower.position_before_last(last)
        if follower.was_empty:
            print(f"{keys.stream(stream)} holds nothing yet", file=sys.stderr)
        stopped = stop_on_signal(seconds)
        while not (follower.finished or stopped()):
            if stream == "live" and time.monotonic() >= watch_at_s:
                watch(follower.client, keys)
                watch_at_s = time.monotonic() + _WATCH_EVERY_S
            for entry in follower.read():
                if (record := unpack_record(entry)) is None:
                    continue
                if positions:
                    record["position"] = entry[0].decode()
                print(json.dumps(record, default=repr))
                printed += 1
                if printed == limit:
                    return
            sys.stdout.flush()
