"""The editor's document, and the requests that it makes. `Access` has admitted them."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import msgspec
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import Route

from streamseg.daemon.web.access import EDIT_COOKIE, EDITOR, EDITOR_API, STATIC, error
from streamseg.daemon.web.cameras import Cameras
from streamseg.daemon.web.editor.frames import clean_frame
from streamseg.daemon.web.editor.preview import Previews, Question
from streamseg.daemon.web.editor.recounts import Order, Recounts
from streamseg.daemon.web.editor.setup import ConflictError, Draft, read_setup, save
from streamseg.errors import StreamsegError
from streamseg.files.shapes import MOST_BYTES
from streamseg.inference.options import Options
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.models import MAX_BACKGROUND_BYTES, set_background

log = logging.getLogger(__name__)

T = TypeVar("T")
Answer = Callable[[CameraKeys, Request], Awaitable[Response]]


class _TooLargeError(Exception):
    pass


class Editor:
    def __init__(self, cameras: Cameras, counting: Options) -> None:
        self._cameras, self._previews = cameras, Previews(counting)
        self._recounts = Recounts()
        # Not the viewers' threads, whose pacing would make them all wait for one editor's work.
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="editor")

    def routes(self) -> list[Route]:
        answers: list[tuple[str, str, Answer]] = [
            ("GET", "setup", self._setup),
            ("PUT", "setup", self._save),
            ("POST", "preview", self._preview),
            ("POST", "recount", self._recount),
            ("PUT", "frame", self._set_frame),
            ("DELETE", "frame", self._set_frame),
        ]
        unframed = {"Content-Security-Policy": "frame-ancestors 'none'"}
        page = HTMLResponse((STATIC / "edit.html").read_bytes(), headers=unframed)
        return [
            Route(EDITOR, page, methods=["GET"]),
            Route(f"{EDITOR_API}session", _sign_out, methods=["DELETE"]),
            *(
                Route(EDITOR_API + name, partial(self._for_camera, answer), methods=[method])
                for method, name, answer in answers
            ),
        ]

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    async def _for_camera(self, answer: Answer, request: Request) -> Response:
        if refusal := await self._cameras.refusal(request.query_params.get("camera")):
            return refusal
        try:
            return await answer(CameraKeys(request.query_params["camera"]), request)
        except ConflictError as conflict:
            return error(409, str(conflict))
        except _TooLargeError as refused:
            return error(413, str(refused))
        except (StreamsegError, msgspec.DecodeError) as mistake:
            return error(400, str(mistake))
        except ClientDisconnect:
            return error(400, "the request was cut short: send it again")

    async def _setup(self, keys: CameraKeys, request: Request) -> Response:
        setup = await self._run(read_setup, keys)
        return JSONResponse(setup | {"signed_in": EDIT_COOKIE in request.cookies})

    async def _save(self, keys: CameraKeys, request: Request) -> Response:
        draft = msgspec.json.decode(await _body(request, "the drawing", MOST_BYTES), type=Draft)
        await self._run(partial(save, draft=draft), keys)
        log.info("saved in the editor", extra={"camera": keys.camera})
        return await self._setup(keys, request)

    async def _set_frame(self, keys: CameraKeys, request: Request) -> Response:
        upload = await _body(request, "the frame", MAX_BACKGROUND_BYTES)

        def store(client: Client, keys: CameraKeys) -> None:
            set_background(client, keys, clean_frame(upload) if request.method == "PUT" else None)

        await self._run(store, keys)
        return await self._setup(keys, request)

    async def _preview(self, keys: CameraKeys, request: Request) -> Response:
        body = await _body(request, "the drawing", MOST_BYTES)
        question = msgspec.json.decode(body, type=Question)
        answer = await self._run(partial(self._previews.answer, question=question), keys)
        return Response(msgspec.json.encode(answer), media_type="application/json")

    async def _recount(self, keys: CameraKeys, request: Request) -> Response:
        order = msgspec.json.decode(await _body(request, "the request", MOST_BYTES), type=Order)
        lines = self._recounts.follow(self._cameras.client, keys, order)
        unbuffered = {"X-Accel-Buffering": "no"}  # for nginx
        return StreamingResponse(lines, headers=unbuffered, media_type="application/x-ndjson")

    async def _run(self, job: Callable[[Client, CameraKeys], T], keys: CameraKeys) -> T:
        return await asyncio.wrap_future(self._thread.submit(job, self._cameras.client, keys))


async def _sign_out(request: Request) -> Response:
    response = JSONResponse({})
    response.delete_cookie(EDIT_COOKIE)
    return response


async def _body(request: Request, what: str, most_bytes: int) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > most_bytes:
            raise _TooLargeError(f"{what} is over {most_bytes >> 20} MiB: give a smaller one")
    return bytes(body)
