"""Routes, and what every request passes on its way to them."""

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from streamseg.daemon.web.access import STATIC, Access, error
from streamseg.daemon.web.api import ERROR_HANDLERS, Api
from streamseg.daemon.web.cameras import Cameras
from streamseg.daemon.web.editor.routes import Editor
from streamseg.daemon.web.history import HistoryApi
from streamseg.daemon.web.limits import MAX_CONNECTIONS, LongReads, Pacer, SharedReads
from streamseg.daemon.web.spaces import space_routes
from streamseg.inference.options import Options

SECURITY_HEADERS = [
    (
        "Content-Security-Policy",
        "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'self'",
    ),
    ("X-Content-Type-Options", "nosniff"),
    ("Referrer-Policy", "no-referrer"),
    ("Cross-Origin-Resource-Policy", "same-origin"),
    ("Cache-Control", "no-store"),
]
# Spelt out, since a system's own table may call JavaScript plain text, which browsers refuse.
_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


class App:
    def __init__(
        self, access: Access, probes: list[Route], redis_url: str | None, counting: Options
    ) -> None:
        self._access = access
        self._pacer = Pacer()
        self._reads = SharedReads(self._pacer)
        self._long_reads = LongReads()
        files = [
            Route(
                f"/static/{path.relative_to(STATIC).as_posix()}",
                Response(path.read_bytes(), media_type=media_type),
            )
            for path in STATIC.rglob("*")
            if (media_type := _MEDIA_TYPES.get(path.suffix))
        ]
        page = Route("/", HTMLResponse((STATIC / "index.html").read_bytes()), methods=["GET"])
        cameras = Cameras(redis_url, self._reads)
        history = HistoryApi(cameras, self._reads, self._long_reads)
        api = [*Api(cameras, self._reads).routes(), *history.routes()]
        api += space_routes(cameras, self._reads)
        self._editor = Editor(cameras, counting)
        self._unpaced = {route.path for route in probes}
        self._public = {route.path for route in files}
        self._routes = Starlette(
            routes=[*probes, *api, *self._editor.routes(), page, *files],
            exception_handlers=ERROR_HANDLERS,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            refusal = await self._admit(Request(scope, receive))
        except ClientDisconnect:
            return
        await (refusal or self._routes)(scope, receive, send)

    def close(self) -> None:
        self._reads.close()
        self._editor.close()
        self._long_reads.close()

    async def _admit(self, request: Request) -> Response | None:
        path = request.scope["path"]
        if path not in self._unpaced:
            if self._pacer.waiting >= MAX_CONNECTIONS:
                return error(503, "this worker has too many viewers: try again, or try another")
            await self._pacer.turn()
        if refusal := self._access.foreign_host(request):
            return refusal
        if path in self._unpaced or path in self._public:
            return None
        return await self._access.challenge(request)
