"""From cameras' histories to a survey's workbook."""

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from tempfile import TemporaryDirectory

from xlsxwriter import Workbook

from streamseg.streams.history.intervals import Query
from streamseg.streams.history.stored import StoredHistory
from streamseg.streams.history.survey.cells import Book, Sheet
from streamseg.streams.history.survey.groups import Groups
from streamseg.streams.history.survey.movements import MOST_CELLS, Movements, Site
from streamseg.streams.history.survey.peaks import Hours
from streamseg.streams.history.survey.sheets import write_counts, write_peaks, write_speeds
from streamseg.streams.history.survey.speeds import speeds_of
from streamseg.streams.history.survey.summary import write_summary
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import read_model_in_use
from streamseg.streams.store.places import current_places
from streamseg.tracks.schemas import Trip

_CAMERA_LETTERS = 18  # of a sheet's name, which has 31 at most


def survey_workbook(
    client: Client,
    cameras: Sequence[str],
    query: Query,
    groups: Groups,
    trips: Mapping[str, Iterable[Trip]] | None = None,
) -> bytes:
    """The history holds no speeds, so they come from `trips`, for the cameras that it has."""
    sites = {}
    for camera in cameras:
        keys = CameraKeys(camera)
        model, places = read_model_in_use(client, keys), current_places(client, keys)
        sites[camera] = Site.of(
            StoredHistory(client, keys), model, places, (trips or {}).get(camera)
        )
    return workbook_of_sites(sites, query, groups)


def workbook_of_sites(sites: Mapping[str, Site], query: Query, groups: Groups) -> bytes:
    """Each camera has sheets of its own."""
    buffer, room = io.BytesIO(), MOST_CELLS
    # The rows wait in files, which XlsxWriter would leave behind after an error.
    with (
        TemporaryDirectory() as folder,
        Workbook(buffer, {"constant_memory": True, "tmpdir": folder}) as workbook,
    ):
        book = Book(workbook, query)
        for number, (camera, site) in enumerate(sites.items(), 1):
            short = re.sub(r"[^\w .-]", "_", camera)[:_CAMERA_LETTERS]
            prefix = f"{number} {short} " if len(sites) > 1 else ""
            counted, hours = Movements.of(site, query, groups, room), Hours(site.history, query)
            room -= counted.trips.size
            write_summary(Sheet(book, f"{prefix}Summary"), camera, site, counted, hours, groups)
            write_counts(Sheet(book, f"{prefix}Counts"), counted)
            if query.is_dated and hours.peak:
                write_peaks(Sheet(book, f"{prefix}Peaks"), hours.daily_peaks(query.zone))
            if site.trips is not None:
                write_speeds(Sheet(book, f"{prefix}Speeds"), speeds_of(site.trips, counted, groups))
    return buffer.getvalue()
