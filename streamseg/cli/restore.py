"""`streamseg restore`"""

from pathlib import Path
from typing import Annotated

import typer

from streamseg.cli.redis_options import RedisUrl


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file that `backup` wrote.")],
    camera: Annotated[
        list[str] | None,
        typer.Option(metavar="CAM", help="Restore only this camera. May be repeated."),
    ] = None,
    overwrite: Annotated[
        bool,
        typer.Option("--overwrite", help="Replace all that the server has of the same cameras."),
    ] = False,
    redis: RedisUrl = None,
) -> None:
    """Put the cameras of a backup into a server. A running daemon takes them up by itself."""
    from streamseg.files.wording import counted, listed
    from streamseg.streams.backup import restoring
    from streamseg.streams.server.connection import connect, explained

    with explained(redis), connect(redis) as client:
        names = restoring.restore(client, file, camera or (), overwrite)
    typer.echo(f"restored {counted(len(names), 'camera')}: {listed(names)}", err=True)
