"""`streamseg export`"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from streamseg.cli.printing import print_written
from streamseg.cli.redis_options import RedisUrl
from streamseg.cli.survey_options import Ground, Group, Survey, survey_groups
from streamseg.errors import StreamsegError
from streamseg.files.wording import counted

if TYPE_CHECKING:
    from streamseg.streams.history.intervals import Query
    from streamseg.streams.history.stored import Kind
    from streamseg.streams.history.survey.groups import Groups
    from streamseg.streams.server.connection import Client


def export(
    camera: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CAM",
            help="A camera whose counts to write. May be repeated. Default: all cameras.",
        ),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="T",
            help="The time to start at, such as 2025-10-26 or 2025-10-26T08:00. Default: the "
            "start of what is stored.",
        ),
    ] = None,
    stop: Annotated[
        str | None,
        typer.Option(
            "--to", metavar="T", help="The time to stop before. Default: the end of what is stored."
        ),
    ] = None,
    every: Annotated[
        str,
        typer.Option(
            metavar="LENGTH",
            help="The length of an interval: a multiple of 15m, such as 1h, 1d or 1w.",
        ),
    ] = "15m",
    by: Annotated[
        Literal["gates", "route", "lines", "zones"],
        typer.Option(
            help="Count trips by their origin and destination gates, or by their route; "
            "crossings by their line; or visits by their zone."
        ),
    ] = "gates",
    quality: Annotated[
        bool,
        typer.Option(
            "--quality",
            help="Add the columns seen (the counts that were not inferred), warning (the model "
            "or the places did not fit the feed) and recounted.",
        ),
    ] = False,
    space: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Write the ins, outs and people inside of this space of the site file, in place "
            "of cameras' counts.",
        ),
    ] = None,
    survey: Survey = False,
    group: Group = None,
    ground: Ground = None,
    timezone: Annotated[
        str,
        typer.Option(
            metavar="ZONE",
            help="The time zone of the table and of --from and --to, such as Europe/Berlin, "
            "or localtime.",
        ),
    ] = "UTC",
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="The .csv, .xlsx or .parquet file to write. Default: print CSV.",
        ),
    ] = None,
    redis: RedisUrl = None,
) -> None:
    """Write a table of what each camera counted in each interval of time."""
    from streamseg.streams.history.files import format_of, write_table
    from streamseg.streams.history.intervals import Query
    from streamseg.streams.history.table import history_table
    from streamseg.streams.history.unread import unread_entries
    from streamseg.streams.server.connection import connect, explained
    from streamseg.streams.site.spaces import stored_space
    from streamseg.streams.site.table import space_table

    query = Query.parse(start, stop, every, by, timezone)._replace(quality=quality)
    if space is not None:
        if camera or survey or group or ground or by not in ("gates", "lines"):
            raise StreamsegError(
                "a space is counted at its doors: leave out --camera, --by and a survey's options"
            )
        if quality:
            raise StreamsegError("a space has no --quality: export its doors with --by lines")
        query = query._replace(by="lines")
    if survey and quality:
        raise StreamsegError("a survey always says how much was not seen: leave out --quality")
    groups, form = survey_groups(survey, group, ground, by, output), format_of(output)
    with explained(redis), connect(redis) as client:
        if space is None:
            cameras, warnings = _cameras_to_export(client, camera or [], query.kind)
        else:
            cameras, warnings = stored_space(client, space)[0].cameras, []
        for name, entries in unread_entries(client, cameras).items():
            warnings.append(f"camera {name}: {entries:,} entries are not counted yet")
        if survey and output:
            _write_survey(client, cameras, query, groups, ground, output)
        elif space is None:
            table = history_table(client, cameras, query, most_rows=form.most_rows)
        else:
            table = space_table(client, space, query, form.most_rows)
    if not survey:
        write_table(table, query, output)
    for warning in warnings:
        print(f"streamseg: warning: {warning}", file=sys.stderr)
    print_written(output, "a survey" if survey else counted(len(table), "row"))


def _write_survey(
    client: "Client",
    cameras: list[str],
    query: "Query",
    groups: "Groups",
    ground: Path | None,
    output: Path,
) -> None:
    from streamseg.atomic import atomic_write
    from streamseg.daemon.passages.speeds import measured_trips
    from streamseg.files.ground import read_marks
    from streamseg.files.options import ReadOptions
    from streamseg.streams.history.survey import survey_workbook

    if ground and len(cameras) > 1:
        raise StreamsegError("the marks of --ground are in one camera's picture: give one --camera")
    marks = read_marks(ground, ReadOptions()) if ground else None
    trips = measured_trips(client, cameras, query, marks)
    workbook = survey_workbook(client, cameras, query, groups, trips)
    with atomic_write(output) as file:
        file.write(workbook)


def _cameras_to_export(
    client: "Client", named: list[str], kind: "Kind"
) -> tuple[list[str], list[str]]:
    """With warnings. A camera that counts nothing is a mistake if named, and else is left out."""
    from streamseg.streams.history.stored import StoredHistory
    from streamseg.streams.server.keys import CameraKeys
    from streamseg.streams.store.status import all_cameras, read_status

    names = named or all_cameras(client)
    cameras, problems = [], []
    for status in read_status(client, list(dict.fromkeys(names))):
        name = status["camera"]
        has_counted = StoredHistory(client, CameraKeys(name)).has_counted
        if (status["model"] and kind == "trips") or has_counted(kind):
            cameras.append(name)
        elif status["places"] and status["lag_entries"] and not status["owner"]:
            problems.append(
                f"camera {name} has counted no {kind} yet, as its input waits for a worker: "
                "start `streamseg run`, or give it a minute or two if it has just started"
            )
        elif kind != "trips" and (status["model"] or status["places"] or status["lag_entries"]):
            problems.append(
                f"camera {name} has not counted at any {kind}: "
                "`streamseg places` sets them, and `streamseg run` counts"
            )
        elif has_counted("lines") or has_counted("zones"):
            problems.append(
                f"camera {name} has no model yet and no drawn gates, so no trips are counted: "
                "give --by lines or --by zones"
            )
        elif status["places"]:
            problems.append(f"camera {name} has counted no trips: `streamseg status` shows more")
        elif status["lag_entries"]:
            problems.append(
                f"camera {name} has no model yet, so nothing is counted: "
                "`streamseg status` shows how far learning is"
            )
        elif named:
            problems.append(f"there is no camera {name}: `streamseg status` lists them")
    if (named and problems) or not cameras:
        raise StreamsegError(problems[0] if problems else "there are no cameras yet")
    return cameras, problems
