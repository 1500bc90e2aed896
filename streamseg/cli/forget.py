"""`streamseg forget`"""

import math
import sys
from typing import Annotated

import typer

from streamseg.cli.option_groups import with_groups
from streamseg.cli.periods import Period, period_options
from streamseg.cli.redis_options import RedisUrl
from streamseg.errors import StreamsegError


@with_groups(period=period_options)
def forget(
    *,
    camera: Annotated[str, typer.Option(metavar="CAM", help="The camera whose data to delete.")],
    period: Period,
    paths_only: Annotated[
        bool,
        typer.Option(
            "--paths-only",
            help="Delete passages, points, trips and segments. Keep the counts and the events.",
        ),
    ] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
    redis: RedisUrl = None,
) -> None:
    """Delete a camera, a period of its past, or only people's paths. This cannot be undone."""
    from streamseg.daemon.forgetting import forget_camera, forget_period
    from streamseg.streams.history.stored import QUARTER_S
    from streamseg.streams.server.commands import Command, run_all
    from streamseg.streams.server.connection import connect, explained
    from streamseg.streams.server.keys import CameraKeys
    from streamseg.streams.store.status import check_stored

    ends_s = list(filter(math.isfinite, period[:2]))
    if not paths_only and any(time_s % QUARTER_S for time_s in ends_s):
        raise StreamsegError(
            "counts are kept by the quarter hour: give times such as 08:00 or 08:15"
        )
    what = f"the {'paths' if paths_only else 'counts and paths'} of camera {camera} {period}"
    if not (paths_only or ends_s):
        what = f"camera {camera}, with its models, places, counts and paths"
    with explained(redis), connect(redis) as client:
        check_stored(client, camera)
        if not yes:
            _ask(f"Delete {what}?")
        if paths_only or ends_s:
            forget_period(client, CameraKeys(camera), period.start_s, period.stop_s, paths_only)
        elif forget_camera(client, CameraKeys(camera)):
            typer.echo("streamseg: warning: a worker still serves it, and starts afresh", err=True)
        if not redis:  # the embedded server is ours to tidy
            run_all(client, [Command("", ("BGREWRITEAOF",))])
    typer.echo(f"deleted {what}", err=True)
    if redis:
        typer.echo("the server's own files hold it until they are next rewritten", err=True)


def _ask(question: str) -> None:
    print(f"{question} This cannot be undone. [y/N] ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline()
    if not (answer and sys.stdin.isatty()):
        print(file=sys.stderr)
    if answer.strip().lower() not in ("y", "yes"):
        raise StreamsegError("nothing was deleted: answer y, or give --yes")
