"""`/api/v1/history`, which is what `streamseg export` gives, and `/api/v1/day` for the page."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import partial

from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from streamseg.daemon.web.access import error
from streamseg.daemon.web.cameras import Cameras
from streamseg.daemon.web.limits import SharedReads
from streamseg.errors import StreamsegError
from streamseg.streams.history.intervals import Query
from streamseg.streams.history.unread import unread_entries
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys

MOST_DAYS, MOST_ROWS = 800, 200_000  # the answer is built in a worker's memory

_PARAMETERS = ("camera", "from", "to", "every", "by", "timezone", "quality", "format")
_ENDS = ("gate", "origin", "destination")
_DAY_PARAMETERS = ("camera", "date", "timezone", *_ENDS)
_FORMATS = ("json", "csv", "xlsx", "parquet")
_LIFE_S = 1.0

Reader = Callable[[Client, QueryParams], Response]


class HistoryApi:
    def __init__(self, cameras: Cameras, reads: SharedReads) -> None:
        self._cameras, self._reads = cameras, reads

    def routes(self) -> list[Route]:
        return [
            Route("/api/v1/history", partial(self._answer, _history, _PARAMETERS)),
            Route("/api/v1/day", partial(self._answer, _day, _DAY_PARAMETERS)),
        ]

    async def _answer(self, reader: Reader, names: tuple[str, ...], request: Request) -> Response:
        given = request.query_params
        if unknown := set(given).difference(names, ["token"]):
            return error(400, f"{min(unknown)[:40]!r} is none of {', '.join(names)}")
        for camera in given.getlist("camera") or (None,):
            if refusal := await self._cameras.refusal(camera):
                return refusal
        key = reader, *map(given.get, names), *given.getlist("camera")
        return await self._reads.get(key, _LIFE_S, lambda: self._read(reader, given))

    def _read(self, reader: Reader, given: QueryParams) -> Response:
        try:
            return reader(self._cameras.client, given)
        except StreamsegError as refusal:
            return error(400, str(refusal))


def _history(client: Client, given: QueryParams) -> Response:
    # Only a worker that is asked for history pays for loading polars.
    from streamseg.streams.history.files import FORMATS
    from streamseg.streams.history.table import history_table

    form = given.get("format", "json")
    if form not in _FORMATS:
        raise StreamsegError(f"`format` is one of {', '.join(_FORMATS)}")
    if (quality := given.get("quality", "false")) not in ("true", "false", "1", "0"):
        raise StreamsegError("`quality` is true or false")
    query = Query.parse(
        _time(given.get("from")),
        _time(given.get("to")),
        given.get("every", "15m"),
        given.get("by", "gates"),
        given.get("timezone", "UTC"),
    )._replace(quality=quality in ("true", "1"))
    cameras = list(dict.fromkeys(given.getlist("camera")))
    unread = sum(unread_entries(client, cameras).values())
    table = history_table(client, cameras, query, MOST_DAYS, MOST_ROWS)
    headers = {"Streamseg-Unread-Entries": str(unread)}
    if form == "json":
        rows = table.write_json()
        camera = json.dumps(cameras[0] if len(cameras) == 1 else None)
        document = f'{{"camera":{camera},"unread_entries":{unread},"rows":{rows}}}'
        return Response(document, 200, headers, "application/json")
    name = re.sub(r"[^A-Za-z0-9_-]+", "_", cameras[0]) if len(cameras) == 1 else "cameras"
    since = "" if query.start is None else f"-{query.moment(query.start).date()}"
    headers["Content-Disposition"] = f'attachment; filename="{name}-{query.kind}{since}.{form}"'
    return Response(FORMATS[form].write(table, query), 200, headers, FORMATS[form].media_type)


def _day(client: Client, given: QueryParams) -> Response:
    from streamseg.daemon.web.day import day_document

    if len(set(given.getlist("camera"))) > 1:
        raise StreamsegError("give one camera, or ask /api/v1/history")
    only = {end: given[end] for end in _ENDS if end in given}
    day, zone = _date(given.get("date", "")), given.get("timezone", "UTC")
    return JSONResponse(day_document(client, CameraKeys(given["camera"]), day, zone, only))


def _date(text: str) -> date:
    with suppress(ValueError):
        if 2000 <= (day := date.fromisoformat(text)).year < 2100:
            return day
    raise StreamsegError(f"`date` is a day from 2000 to 2099, as 2025-10-26; not {text[:40]!r}")


def _time(text: str | None) -> str | None:
    """In a query, the plus of an offset that was not escaped has become a space."""
    return text and re.sub(r"(:\d\d) (\d\d:\d\d)$", r"\1+\2", text)
