"""`streamseg places`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from streamseg.cli.reading import load_places
from streamseg.cli.redis_options import RedisUrl
from streamseg.errors import StreamsegError

if TYPE_CHECKING:
    from streamseg.model.places import Places


def places(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="FILE", help="A JSON file of places. Leave it out to print the camera's."
        ),
    ] = None,
    *,
    camera: Annotated[str, typer.Option(metavar="CAM", help="The camera whose places these are.")],
    rollback: Annotated[
        bool, typer.Option("--rollback", help="Go back to the places that the camera had before.")
    ] = False,
    encoding: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The file's code page, if it is not Unicode."),
    ] = None,
    redis: RedisUrl = None,
) -> None:
    """Set a camera's lines, zones, gates and ignored areas, or print them.

    A running daemon counts with them within a second or two, and needs no model for that.
    """
    from streamseg.files.places_file import places_text
    from streamseg.model.places import NO_PLACES
    from streamseg.streams.server.connection import connect, explained
    from streamseg.streams.server.keys import CameraKeys
    from streamseg.streams.store.places import current_places, previous_places, set_places

    if rollback and file:
        raise StreamsegError("give either a file of places or --rollback")
    keys, new = CameraKeys(camera), load_places(file, encoding) if file else None
    with explained(redis), connect(redis) as client:
        if file or rollback:
            new = new or previous_places(client, keys)
            set_places(client, keys, new)
            typer.echo(f"camera {camera} has {_summary(new)}")
        else:
            if (current := current_places(client, keys)) == NO_PLACES:
                typer.echo(f"camera {camera} has no places", err=True)
            typer.echo(places_text(current).encode())  # JSON is UTF-8, whatever the locale


def _summary(places: "Places") -> str:
    from streamseg.files.wording import counted

    kinds = {"line": places.lines, "zone": places.zones, "gate": places.gates}
    kinds["ignored area"] = places.ignore
    parts = [counted(len(named), noun) for noun, named in kinds.items() if named]
    return f"places {places.id}: {', '.join(parts)}" if parts else "no places"
