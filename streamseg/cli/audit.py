"""`streamseg audit`"""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from streamseg.cli.engine_options import count_options
from streamseg.cli.offline import run_and_warn
from streamseg.cli.option_groups import with_groups
from streamseg.cli.overwriting import refuse_to_overwrite
from streamseg.cli.printing import print_table, print_written
from streamseg.cli.reading import load_places, load_tracks, with_read_options
from streamseg.cli.redis_options import RedisUrl
from streamseg.errors import StreamsegError
from streamseg.files.options import ReadOptions
from streamseg.inference.options import Options

if TYPE_CHECKING:
    from streamseg.audit.pairing import Audit
    from streamseg.audit.tally import Known, Tally
    from streamseg.audit.times import Footage
    from streamseg.tracks.schemas import Event, Trip

TallyReader = Callable[["Footage", "Known"], "Tally"]


class _Evidence(NamedTuple):
    tally: "Tally"
    events: "list[Event]"
    trips: "list[Trip]"
    footage: "Footage"


@with_read_options
@with_groups(options=count_options)
def audit(
    places_path: Annotated[
        Path | None,
        typer.Argument(metavar="PLACES", help="A JSON file of places. Leave it out for --camera."),
    ] = None,
    tracks: Annotated[
        list[Path] | None, typer.Argument(metavar="TRACKS...", help="Track files, or folders.")
    ] = None,
    *,
    tally_path: Annotated[
        Path,
        typer.Option(
            "--tally",
            metavar="FILE",
            help="Your own count: a CSV file of start,end,line,in,out; of t,line,direction; or "
            "of start,end,origin,destination,trips.",
        ),
    ],
    camera: Annotated[
        str | None,
        typer.Option(metavar="CAM", help="With no files, the camera whose kept passages to count."),
    ] = None,
    within: Annotated[
        str, typer.Option(metavar="SHARE", help="The bias that is allowed, either way.")
    ] = "5%",
    date: Annotated[
        str | None,
        typer.Option(metavar="DAY", help="The tally's date, if its times have none."),
    ] = None,
    model_path: Annotated[
        Path | None, typer.Option("--model", metavar="FILE", help="A model of the files' view.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Also write it as this HTML page."),
    ] = None,
    redis: RedisUrl = None,
    read: ReadOptions,
    options: Options,
) -> None:
    """Compare the counts with your own tally, and say pass, fail or undecided."""
    from streamseg.atomic import atomic_write
    from streamseg.audit.page import page_of
    from streamseg.audit.pairing import Audit
    from streamseg.audit.tally import read_tally
    from streamseg.files.write import check_folder

    bound, notes = _share(within), list[str]()
    check_folder(output)
    if output and output.suffix.lower() not in (".html", ".htm"):
        raise StreamsegError(f"cannot write {output}: end its name with .html")
    refuse_to_overwrite(output, "the tally", tally_path)

    def tally_of(footage: "Footage", known: "Known") -> "Tally":
        return read_tally(tally_path, footage, known, notes, date, read.encoding)

    if places_path and tracks:
        evidence = _of_files(places_path, tracks, model_path, read, options, tally_of)
    elif camera and not (places_path or model_path):
        evidence = _of_camera(camera, redis, read, tally_of)
    else:
        raise StreamsegError("give a file of places and the tracks, or else only --camera")
    result = Audit(*evidence, bound, notes)
    for note in notes:
        typer.echo(f"streamseg: {note}", err=True)
    if output:
        subject = ", ".join(path.name for path in tracks[:3]) if tracks else f"Camera {camera}"
        with atomic_write(output) as file:
            file.write(page_of(result, subject).encode())
        print_written(output, "the audit as a page")
    if as_json:
        print(json.dumps(result.as_json()))
    else:
        _print(result)


def _share(text: str) -> float:
    found = re.fullmatch(r"±?([0-9]*[.,]?[0-9]+) ?(%?)", text.strip())
    number = float(found[1].replace(",", ".")) if found else 0.0
    share = number / 100 if found and (found[2] or number >= 1) else number
    if not 0 < share < 1:
        raise StreamsegError(
            f"--within is a share above 0 and below 100%, such as 5%; not {text!r}"
        )
    return share


def _of_files(
    places_path: Path,
    tracks: list[Path],
    model_path: Path | None,
    read: ReadOptions,
    options: Options,
    tally_of: TallyReader,
) -> _Evidence:
    from streamseg.audit.tally import Known
    from streamseg.audit.times import Footage
    from streamseg.daemon.history.recording import are_dates
    from streamseg.model.file import load_model

    places = load_places(places_path, read.encoding)
    model = load_model(model_path) if model_path else None
    points = load_tracks(tracks, read, model_anchor=model.anchor if model else None).points
    first_s, last_s = float(points.t.min()), float(points.t.max())
    footage = Footage(first_s, last_s, are_dates(points.t), read.zone, read.date_order)
    gates = list(places.gates or (model.gate_names if model else ()))
    tally = tally_of(footage, Known(list(places.lines), gates))
    found = run_and_warn(model, points, options, read.camera or "default", places)[0].new
    return _Evidence(tally, found.events, found.trips, footage)


def _of_camera(
    camera: str, redis: str | None, read: ReadOptions, tally_of: TallyReader
) -> _Evidence:
    from streamseg.audit.tally import Known
    from streamseg.audit.times import Footage
    from streamseg.daemon.passages.counting import Setup, passages_of
    from streamseg.daemon.passages.reader import KeptPassages
    from streamseg.streams.server.connection import connect, explained
    from streamseg.streams.server.keys import CameraKeys

    keys, events, trips = CameraKeys(camera), [], []
    with explained(redis), connect(redis) as client:
        kept, setup = KeptPassages(client, keys), Setup.of(client, keys)
        kept.check_kept()
        if not (dates := kept.dates):
            raise StreamsegError(f"camera {camera} has no kept passages: audit a track file")
        footage = Footage(dates[0][0], dates[-1][1], True, read.zone, read.date_order)
        tally = tally_of(footage, Known(list(setup.places.lines), setup.gate_names))
        start_s = min((entry.start_s for entry in tally.entries), default=0)
        stop_s = max((entry.stop_s for entry in tally.entries), default=0)
        kept.check_whole(start_s, stop_s, read.zone)
        for passage in passages_of(kept.select(start_s, stop_s), setup):
            events += passage.events
            trips += [passage.trip] if passage.trip else []
    return _Evidence(tally, events, trips, footage)


def _print(result: "Audit") -> None:
    found, spelt = result.verdict, result.footage.spelt
    print(
        f"{found.verdict}: counted {found.counted:,} for a tally of {found.tally:,}, which is a "
        f"bias of {found.bias:+.1%} ({found.low:+.1%} to {found.high:+.1%})"
    )
    print(result.conclusion(), end="\n\n")
    parts = [
        (
            name,
            str(tally),
            str(count),
            f"{own.bias:+.1%}" if own else "-",
            own.verdict if own else "-",
        )
        for name, tally, count, own in result.parts()
    ]
    print_table([("WHERE", "TALLY", "COUNTED", "BIAS", "ON ITS OWN"), *parts])
    if worst := [
        (spelt(start_s), spelt(stop_s), result.name(subject), str(tally), str(count))
        for start_s, stop_s, subject, tally, count in result.worst
    ]:
        print("\nLook at these periods first:")
        print_table([("FROM", "TO", "WHERE", "TALLY", "COUNTED"), *worst])
