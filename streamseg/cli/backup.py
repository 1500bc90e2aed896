"""`streamseg backup`"""

from pathlib import Path
from typing import Annotated

import typer

from streamseg.cli.redis_options import RedisUrl
from streamseg.errors import StreamsegError


def backup(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The backup file to write.")
    ],
    camera: Annotated[
        list[str] | None,
        typer.Option(metavar="CAM", help="Save only this camera. May be repeated."),
    ] = None,
    redis: RedisUrl = None,
) -> None:
    """Save cameras with their models, places, state, streams, history and passages.

    The daemon can go on running. `restore` takes the file to any supported server.
    """
    from streamseg.files.wording import counted
    from streamseg.files.write import check_folder
    from streamseg.streams.backup.saving import save
    from streamseg.streams.server.connection import connect, explained
    from streamseg.streams.store.status import all_cameras, check_stored

    check_folder(output)
    with explained(redis), connect(redis) as client:
        names = list(dict.fromkeys(camera or all_cameras(client)))
        if not names:
            raise StreamsegError("there are no cameras yet, so there is nothing to save")
        for name in camera or ():
            check_stored(client, name)
        save(client, names, output)
    typer.echo(f"saved {counted(len(names), 'camera')} in {output}", err=True)
