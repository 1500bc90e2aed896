"""`streamseg passages`"""

import math
from typing import Annotated

import typer

from streamseg.cli.option_groups import with_groups
from streamseg.cli.periods import Period, period_options
from streamseg.cli.reading import TracksOutput
from streamseg.cli.redis_options import RedisUrl
from streamseg.errors import StreamsegError


@with_groups(period=period_options)
def passages(
    *,
    camera: Annotated[str, typer.Option(metavar="CAM", help="The camera whose paths to save.")],
    period: Period,
    gate: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Only those whose trip begins or ends at this gate."),
    ] = None,
    line: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only those that cross this line.")
    ] = None,
    zone: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only those that visit this zone.")
    ] = None,
    classes: Annotated[
        list[str] | None,
        typer.Option("--class", metavar="CLASS", help="Only those of this class. May be repeated."),
    ] = None,
    output: TracksOutput = None,
    redis: RedisUrl = None,
) -> None:
    """Save a camera's kept passages as a track file, with one id for each person.

    The ids are the `passage_id` of their events, and the times are dates. Gates, lines and zones
    are those that the camera has now.
    """
    import numpy as np

    from streamseg.daemon.passages.counting import Choice, Setup, passages_of
    from streamseg.daemon.passages.reader import KeptPassages
    from streamseg.files.wording import counted
    from streamseg.files.write import check_output, write_points
    from streamseg.streams.server.connection import connect, explained
    from streamseg.streams.server.keys import CameraKeys
    from streamseg.tracks.points import Points

    check_output(output)
    keys, (start_s, stop_s, _) = CameraKeys(camera), period
    choice = Choice(start_s, stop_s, gate, line=line, zone=zone, classes=tuple(classes or ()))
    with explained(redis), connect(redis) as client:
        kept, setup = KeptPassages(client, keys), Setup.of(client, keys)
        kept.check_kept()
        choice.check(setup)
        found = [
            (each.id, each.class_name or "", np.array(each.path))
            for each in passages_of(kept.select(start_s, stop_s), setup)
            if choice.takes(each)
        ]
    if math.isfinite(start_s):
        try:
            kept.check_whole(start_s, stop_s, period.zone)
        except StreamsegError as error:
            typer.echo(f"streamseg: warning: {error}", err=True)
    track = np.repeat(np.arange(len(found)), [len(path) for _, _, path in found]).astype(int)
    t, x, y = np.concatenate([np.zeros((0, 3)), *(path for _, _, path in found)]).T
    ids, class_names = [each[0] for each in found], [each[1] for each in found]
    write_points(Points(ids, track, t.round(3), x, y, class_names, track).in_time_order(), output)
    typer.echo(f"saved {counted(len(found), 'passage')}", err=True)
