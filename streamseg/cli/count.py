"""`streamseg count`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from streamseg.cli.engine_options import count_options
from streamseg.cli.offline import CameraName, run_and_warn
from streamseg.cli.option_groups import with_groups
from streamseg.cli.overwriting import refuse_to_overwrite
from streamseg.cli.printing import print_written
from streamseg.cli.reading import Tracks, load_places, load_tracks, with_read_options
from streamseg.cli.survey_options import Ground, Group, Survey, survey_groups
from streamseg.errors import StreamsegError
from streamseg.files.options import ReadOptions
from streamseg.files.wording import counted
from streamseg.inference.options import Options

if TYPE_CHECKING:
    from streamseg.model.places import Places
    from streamseg.tracks.schemas import Trip

_EVERY = "15m"


@with_read_options
@with_groups(options=count_options)
def count(
    places_path: Annotated[
        Path,
        typer.Argument(
            metavar="PLACES", help="A JSON file of lines, zones, gates and ignored areas."
        ),
    ],
    tracks: Tracks,
    read: ReadOptions,
    options: Options,
    model_path: Annotated[
        Path | None,
        typer.Option(
            "--model", metavar="FILE", help="A model of this view. None is needed to count."
        ),
    ] = None,
    by: Annotated[
        Literal["lines", "zones", "gates"] | None,
        typer.Option(help="Give the table that `export` would, in place of the events."),
    ] = None,
    every: Annotated[
        str | None,
        typer.Option(
            metavar="LENGTH",
            help=f"The length of the table's intervals, such as 30s, 5m or 1h. Default: {_EVERY}.",
        ),
    ] = None,
    survey: Survey = False,
    group: Group = None,
    ground_path: Ground = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="The file to write: .jsonl, .csv or .parquet, and for a table .csv, .xlsx or "
            ".parquet. Default: print JSON Lines, or a table as CSV.",
        ),
    ] = None,
    camera: CameraName = None,
) -> None:
    """Find the crossings of lines and the visits to zones in recorded tracks, with no training."""
    from streamseg.atomic import atomic_write
    from streamseg.daemon.history.recording import RecordedHistory, are_dates
    from streamseg.files.ground import fit_ground, read_marks
    from streamseg.files.write import check_folder, check_output, write_records
    from streamseg.model.file import load_model
    from streamseg.streams.history.files import format_of, write_table
    from streamseg.streams.history.intervals import Query
    from streamseg.streams.history.table import table_of
    from streamseg.tracks.records import Event

    by = by or ("gates" if survey else None)
    groups = survey_groups(survey, group, ground_path, by, output)
    if every and not by:
        raise StreamsegError("--every is for a table: add --by lines, --by zones or --by gates")
    if query := by and Query.of_recording(every or _EVERY, by, read.zone):
        form = format_of(output)
    (check_folder if query else check_output)(output)
    for what, paths in (("places", [places_path]), ("model", [model_path]), ("tracks", tracks)):
        refuse_to_overwrite(output, f"the {what}", *filter(None, paths))

    places = load_places(places_path, read.encoding)
    _check_drawn(places, places_path, by, has_model=model_path is not None)
    marks = read_marks(ground_path, read) if ground_path else None
    model = load_model(model_path) if model_path else None
    points = load_tracks(tracks, read, model_anchor=model.anchor if model else None).points
    ground = None
    if marks:
        ground, note = fit_ground(marks, points)
        typer.echo(note, err=True)
    name = read.camera or "default"
    found, _ = run_and_warn(model, points, options, name, places)
    if not query:
        write_records(found.events, Event, output)
        print_written(output, counted(len(found.events), "event"))
        return
    if by == "gates":
        _warn_of_unknown_gates(found.new.trips)
    query = query._replace(is_dated=are_dates(points.t))
    history = RecordedHistory(model, places, points.t, found, query.quarter_s)
    if survey and output:
        from streamseg.streams.history.survey.book import workbook_of_sites
        from streamseg.streams.history.survey.movements import Site
        from streamseg.streams.history.survey.speeds import on_ground

        trips = found.new.trips if ground is None else on_ground(found.new.trips, ground)
        measured = trips if ground is not None or (model and model.ground is not None) else None
        sites = {read.camera or tracks[0].name: Site.of(history, model, places, measured)}
        with atomic_write(output) as file:
            file.write(workbook_of_sites(sites, query, groups))
        print_written(output, "a survey")
    else:
        table = table_of({name: history}, query, most_rows=form.most_rows)
        write_table(table, query, output)
        print_written(output, counted(len(table), "row"))


def _warn_of_unknown_gates(trips: "list[Trip]") -> None:
    unknown = sum(trip.origin is None and trip.destination is None for trip in trips)
    if unknown > len(trips) / 2:
        typer.echo(
            f"streamseg: warning: {unknown:,} of {counted(len(trips), 'trip')} began and ended at "
            "no gate: check that the gates lie where these tracks come and go",
            err=True,
        )


def _check_drawn(places: "Places", path: Path, by: str | None, has_model: bool) -> None:
    """An empty answer would look as if nobody had come."""
    if by is None and not (places.lines or places.zones):
        cure = "give --by gates for its trips" if places.gates else "draw some"
        raise StreamsegError(f"{path} has no lines and no zones, so there are no events: {cure}")
    if by == "gates" and not (places.gates or has_model):
        raise StreamsegError(f"{path} has no gates: draw some, or give --model for learned ones")
    if by in ("lines", "zones") and not getattr(places, by):
        raise StreamsegError(f"{path} has no {by}: draw some, or give another --by")
