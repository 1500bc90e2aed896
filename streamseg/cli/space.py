"""`streamseg space`"""

from typing import Annotated

import typer

from streamseg.cli.redis_options import RedisUrl


def space(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A space of the site file.")],
    set_to: Annotated[
        int | None,
        typer.Option(
            "--set",
            metavar="N",
            min=0,
            max=10_000_000,
            help="Say that this many people are inside now. Counting goes on from there.",
        ),
    ] = None,
    redis: RedisUrl = None,
) -> None:
    """Print how many people are in a space, or set that by hand."""
    from streamseg.streams.server.connection import connect, explained
    from streamseg.streams.site.today import head_count

    with explained(redis), connect(redis) as client:
        inside, today = head_count(client, name, set_to)
    print(f"{name}: {inside:,} inside; {today.in_:,} in and {today.out:,} out since the reset")
