"""The routes of stored counts. `/api/v1/history` is what `streamseg export` gives.

Their readers import what they need, so that only a worker that is asked pays for loading polars.
"""

import json
import re
from collections.abc import Callable
from functools import partial
from urllib.parse import quote

from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from streamseg.daemon.web.access import error
from streamseg.daemon.web.cameras import Cameras
from streamseg.daemon.web.limits import LongReads, SharedReads
from streamseg.daemon.web.parameters import (
    FILTERS,
    by_of,
    date_of,
    direction_of,
    file_name,
    filters_of,
    period_of,
    query_of,
    times_of,
)
from streamseg.errors import StreamsegError
from streamseg.streams.history.intervals import Query
from streamseg.streams.history.unread import unread_entries
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys

MOST_DAYS, MOST_ROWS = 800, 200_000  # the answer is built in a worker's memory
MOST_PERIOD_DAYS = 32

_PERIOD = ("camera", "from", "to", "timezone")
_TABLE = ("every", "by", "quality", "format", "group")
_FORMATS = ("json", "csv", "xlsx", "parquet", "survey")
_PERIOD_TABLES = ("gates", "lines", "zones")
_LIFE_S = 1.0

Reader = Callable[[Client, QueryParams], Response]


class HistoryApi:
    def __init__(self, cameras: Cameras, reads: SharedReads, long_reads: LongReads) -> None:
        self._cameras, self._reads, self._long_reads = cameras, reads, long_reads

    def routes(self) -> list[Route]:
        readers = {
            "history": (_history, (*_PERIOD, *_TABLE, *FILTERS)),
            "day": (_day, ("camera", "date", "timezone", *FILTERS)),
            "period": (_period, (*_PERIOD, "by")),
            "paths": (_paths, (*_PERIOD, "window", "direction", "route", *FILTERS)),
        }
        return [
            Route(f"/api/v1/{name}", partial(self._answer, *how)) for name, how in readers.items()
        ]

    async def _answer(self, reader: Reader, names: tuple[str, ...], request: Request) -> Response:
        given = request.query_params
        if unknown := set(given).difference(names, ["token"]):
            return error(400, f"{min(unknown)[:40]!r} is none of {', '.join(names)}")
        for camera in given.getlist("camera") or (None,):
            if refusal := await self._cameras.refusal(camera):
                return refusal
        read = partial(self._read, reader, given)
        if reader is _paths or given.get("format", "json") != "json":
            return await self._long_reads.get(read)
        key = reader, *(tuple(given.getlist(name)) for name in names)
        return await self._reads.get(key, _LIFE_S, read)

    def _read(self, reader: Reader, given: QueryParams) -> Response:
        try:
            return reader(self._cameras.client, given)
        except StreamsegError as refusal:
            return error(400, str(refusal))


def _history(client: Client, given: QueryParams) -> Response:
    from streamseg.daemon.web.narrowing import narrowed
    from streamseg.streams.history.files import FORMATS
    from streamseg.streams.history.table import history_table

    form, only = given.get("format", "json"), filters_of(given)
    if form not in _FORMATS:
        raise StreamsegError(f"`format` is one of {', '.join(_FORMATS)}")
    if (quality := given.get("quality", "false")) not in ("true", "false", "1", "0"):
        raise StreamsegError("`quality` is true or false")
    query = query_of(given, given.get("by", by_of(only)))._replace(quality=quality in ("true", "1"))
    if only and query.by != by_of(only):
        raise StreamsegError(f"`{min(only)}` goes with by={by_of(only)}, and not by={query.by}")
    cameras = list(dict.fromkeys(given.getlist("camera")))
    unread = sum(unread_entries(client, cameras).values())
    headers = {"Streamseg-Unread-Entries": str(unread)}
    if form == "survey":
        if only or query.by != "gates" or query.quality:
            raise StreamsegError("a survey is of all gates: leave out `by`, `quality` and filters")
        book = _survey(client, cameras, query, given.getlist("group"))
        headers |= _attachment(f"{file_name(cameras, 'survey', query, only)}.xlsx")
        return Response(book, 200, headers, FORMATS["xlsx"].media_type)
    if "group" in given:
        raise StreamsegError("`group` goes with format=survey")
    table = narrowed(history_table(client, cameras, query, MOST_DAYS, MOST_ROWS), only)
    if form == "json":
        rows = table.write_json()
        camera = json.dumps(cameras[0] if len(cameras) == 1 else None)
        document = f'{{"camera":{camera},"unread_entries":{unread},"rows":{rows}}}'
        return Response(document, 200, headers, "application/json")
    what = "trips-by-route" if query.by == "route" else query.kind
    headers |= _attachment(f"{file_name(cameras, what, query, only)}.{form}")
    return Response(FORMATS[form].write(table, query), 200, headers, FORMATS[form].media_type)


def _survey(client: Client, cameras: list[str], query: Query, groups: list[str]) -> bytes:
    from streamseg.streams.history.survey import survey_workbook
    from streamseg.streams.history.survey.groups import parse_groups

    if query.start is None or query.stop is None:
        raise StreamsegError("a survey needs both `from` and `to`, as 2025-10-26T08:00")
    query.periods([], MOST_DAYS)  # refuses a longer one
    return survey_workbook(client, cameras, query, parse_groups(groups))


def _day(client: Client, given: QueryParams) -> Response:
    from streamseg.daemon.web.day import day_document

    day, zone = date_of(given.get("date", "")), given.get("timezone", "UTC")
    return JSONResponse(day_document(client, _one_camera(given), day, zone, filters_of(given)))


def _period(client: Client, given: QueryParams) -> Response:
    from streamseg.daemon.web.day import period_document

    tables = list(dict.fromkeys(given.getlist("by"))) or _PERIOD_TABLES
    if set(tables).difference(_PERIOD_TABLES):
        raise StreamsegError(f"`by` is one of {', '.join(_PERIOD_TABLES)}")
    keys, query = _one_camera(given), period_of(given, "gates")
    return JSONResponse(period_document(client, keys, query, tables, MOST_PERIOD_DAYS))


def _paths(client: Client, given: QueryParams) -> Response:
    from streamseg.daemon.web.paths import paths_document

    only = filters_of(given, (*FILTERS, "route")) | direction_of(given)
    return JSONResponse(paths_document(client, _one_camera(given), times_of(given), only))


def _one_camera(given: QueryParams) -> CameraKeys:
    if len(set(given.getlist("camera"))) > 1:
        raise StreamsegError("give one camera, or ask /api/v1/history")
    return CameraKeys(given["camera"])


def _attachment(name: str) -> dict[str, str]:
    plain = re.sub(r"[^ -~]+", "_", name)
    in_full = "" if plain == name else f"; filename*=UTF-8''{quote(name)}"
    return {"Content-Disposition": f'attachment; filename="{plain}"{in_full}'}
