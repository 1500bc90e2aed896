"""The read-only JSON API. Each answer is built once and shared by all who ask within its life."""

from collections.abc import Awaitable, Callable
from functools import partial

from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from streamseg.daemon.web import latest, views
from streamseg.daemon.web.access import error
from streamseg.daemon.web.cameras import Cameras
from streamseg.daemon.web.limits import SharedReads
from streamseg.daemon.web.overview import Overview
from streamseg.errors import StreamsegError
from streamseg.files.options import ReadOptions
from streamseg.streams.server.connection import REDIS_ERRORS, Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import image_type, read_background
from streamseg.streams.store.status import WATCH_S, watch

_LIFE_S = 1.0
_LIVE_LIFE_S = 0.2
_SEARCH_LIFE_S = 5.0

Answer = Callable[[CameraKeys], Awaitable[Response]]
View = Callable[[Client, CameraKeys], latest.Document]


class Api:
    def __init__(self, cameras: Cameras, reads: SharedReads) -> None:
        self._cameras, self._reads = cameras, reads
        self._site = Overview()

    def routes(self) -> list[Route]:
        per_camera: dict[str, Answer] = {
            "background": self._background,
            "changes": partial(self._document, latest.changes, _LIFE_S),
            "counts": partial(self._document, latest.counts, _LIFE_S),
            "live": self._live,
            "scene": partial(self._document, views.scene, _LIFE_S),
            "status": partial(self._document, views.status, _LIFE_S),
        }
        return [
            Route("/api/v1/cameras", self._names),
            Route("/api/v1/overview", self._overview),
            Route("/api/v1/trips", self._trips),
            *(
                Route(f"/api/v1/{name}", partial(self._for_camera, answer))
                for name, answer in per_camera.items()
            ),
        ]

    async def _names(self, request: Request) -> Response:
        return JSONResponse({"cameras": await self._cameras.names()})

    async def _overview(self, request: Request) -> Response:
        try:
            zone = ReadOptions(timezone=request.query_params.get("timezone", "UTC")).zone
        except StreamsegError as refusal:
            return error(400, str(refusal))
        names = await self._cameras.names()

        def read() -> Response:
            return JSONResponse(self._site.document(self._cameras.client, names, zone))

        return await self._reads.get((Overview, zone), _LIFE_S, read)

    async def _trips(self, request: Request) -> Response:
        given = request.query_params
        if refusal := await self._cameras.refusal(given.get("camera")):
            return refusal
        keys = CameraKeys(given["camera"])
        only = {role: given[role] for role in latest.TRIP_FILTERS if role in given}

        def read() -> Response:
            found = views.trips(self._cameras.client, keys, only)
            return JSONResponse({"camera": keys.camera} | found)

        key = views.trips, keys.camera, *only.items()
        return await self._reads.get(key, _SEARCH_LIFE_S if only else _LIFE_S, read)

    async def _for_camera(self, answer: Answer, request: Request) -> Response:
        # In the query and not the path, since a name may hold slashes and dots.
        given = request.query_params
        refusal = await self._cameras.refusal(given.get("camera"))
        return refusal or await answer(CameraKeys(given["camera"]))

    async def _document(self, view: View, life_s: float, keys: CameraKeys) -> Response:
        def read() -> Response:
            return JSONResponse({"camera": keys.camera} | view(self._cameras.client, keys))

        return await self._reads.get((view, keys.camera), life_s, read)

    async def _live(self, keys: CameraKeys) -> Response:
        client = self._cameras.client
        await self._reads.get((watch, keys.camera), WATCH_S / 3, lambda: watch(client, keys))
        return await self._document(views.live, _LIVE_LIFE_S, keys)

    async def _background(self, keys: CameraKeys) -> Response:
        def read() -> Response:
            image = read_background(self._cameras.client, keys)
            if not image:
                raise views.NotFoundError("this camera has no background: see publish --background")
            return Response(image, media_type=image_type(image))

        return await self._reads.get((read_background, keys.camera), _LIFE_S, read)


async def _not_found(request: Request, cause: Exception) -> Response:
    return error(404, str(cause))


async def _unusable(request: Request, cause: Exception) -> Response:
    return error(503, str(cause))


async def _redis_failed(request: Request, cause: Exception) -> Response:
    return error(503, "this worker cannot read from Redis")


ERROR_HANDLERS = {
    views.NotFoundError: _not_found,
    StreamsegError: _unusable,
    **dict.fromkeys(REDIS_ERRORS, _redis_failed),
}
