"""The spaces and alerts that `notify` keeps."""

import msgspec
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from streamseg.daemon.web.cameras import Cameras
from streamseg.daemon.web.limits import SharedReads
from streamseg.streams.site.status import read_site_status

_LIFE_S = 1.0


def space_routes(cameras: Cameras, reads: SharedReads) -> list[Route]:
    def read() -> Response:
        status = read_site_status(cameras.client)
        shown = {"running": status.running, "spaces": status.spaces, "alerts": status.alerts}
        return Response(msgspec.json.encode(shown), media_type="application/json")

    async def spaces(request: Request) -> Response:
        return await reads.get(space_routes, _LIFE_S, read)

    return [Route("/api/v1/spaces", spaces)]
