"""Who may see the page and the API, and who may edit."""

import hmac
import time
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import parse_qs, urlencode

from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response

from streamseg.daemon.web.options import WebOptions

STATIC = Path(__file__).with_name("static")
EDITOR, EDITOR_API = "/edit", "/api/editor/"
EDIT_COOKIE, EDIT_HEADER = "streamseg-edit", "Streamseg-Edit"
EDIT_LIFE_S = 12 * 3600
_COOKIE = "streamseg"
_COOKIE_LIFE_S = 400 * 86400  # the most that browsers allow; a wall display stays signed in
_MAX_FORM_BYTES = 4096


class Access:
    def __init__(self, options: WebOptions, bound_to: str) -> None:
        self._token = (options.token or "").strip().encode()
        self._edit_token = (options.edit_token or "").strip().encode()
        unguarded = not (self._token or options.allow_anonymous)
        self._local_only = unguarded and ip_address(bound_to).is_loopback
        self.locked = unguarded and not self._local_only
        # Browsers send a cookie to every port of a host, so it must not be the token itself.
        self._cookie = hmac.new(self._token, b"streamseg page", "sha256").hexdigest()

    def foreign_host(self, request: Request) -> Response | None:
        """Refuse a web site that has pointed its own name at loopback (DNS rebinding)."""
        if self._local_only and not _is_local(request.headers.get("host", "localhost")):
            return error(
                403, "use localhost, or start the worker with --token or --allow-anonymous"
            )
        return None

    async def challenge(self, request: Request) -> Response | None:
        """The answer to a request that is not to reach the page, the editor or an API."""
        path = request.scope["path"]
        if path == EDITOR:
            return await self._challenge_editor(request)
        if path.startswith(EDITOR_API):
            return self._challenge_edit(request)
        return await self._challenge_viewer(request)

    async def _challenge_viewer(self, request: Request) -> Response | None:
        is_page = request.scope["path"] == "/"
        if self._token and is_page and (offered := await _offered_token(request)) is not None:
            return self._sign_in(request) if _same(offered, self._token) else _form(wrong=True)
        if self._has_edit_token(request):
            return None
        if self.locked:
            return error(401, "the page is off on this address: start the worker with --token")
        if not self._token or _same(_bearer(request), self._token):
            return None
        if _same(request.cookies.get(_COOKIE, "").encode(), self._cookie.encode()):
            return None
        return _form(wrong=False) if is_page else error(401, "send Authorization: Bearer TOKEN")

    async def _challenge_editor(self, request: Request) -> Response | None:
        """The edit token is taken from the form alone, since addresses are kept and shared."""
        if self._edit_token and request.method == "POST":
            if _same(await _offered_token(request) or b"", self._edit_token):
                return self._sign_in_to_edit(request)
            return _form(wrong=True, name="editor/sign-in.html")
        if self._may_edit(request):
            return None
        if self._edit_token:
            return _form(wrong=False, name="editor/sign-in.html")
        return HTMLResponse((STATIC / "editor/off.html").read_bytes(), 403)

    def _challenge_edit(self, request: Request) -> Response | None:
        # A browser lets another site add a header only if we agree to it first, and we never do.
        site = request.headers.get("sec-fetch-site", "same-origin")
        if EDIT_HEADER not in request.headers or site != "same-origin":
            return error(403, "this request did not come from the editor: open /edit")
        if self._may_edit(request):
            return None
        if self._edit_token:
            return error(401, "editing needs the edit token: sign in at /edit")
        return error(403, "editing is off: start the worker with --edit-token")

    def _may_edit(self, request: Request) -> bool:
        if self._edit_token:
            return self._has_edit_token(request)
        # A proxy on this machine makes everyone look local.
        is_proxied = any(
            name == "forwarded" or name.startswith("x-forwarded-") for name in request.headers
        )
        return self._local_only and not is_proxied

    def _has_edit_token(self, request: Request) -> bool:
        if not self._edit_token:
            return False
        cookie = request.cookies.get(EDIT_COOKIE, "")
        until = cookie.partition(".")[0]
        is_ours = _same(cookie.encode(), self._edit_cookie(until).encode())
        return (is_ours and time.time() < int(until)) or _same(_bearer(request), self._edit_token)

    def _edit_cookie(self, until: str) -> str:
        """Its end is signed, so a copy of it runs out too."""
        signature = hmac.new(self._edit_token, f"streamseg editor {until}".encode(), "sha256")
        return f"{until}.{signature.hexdigest()}"

    def _sign_in(self, request: Request) -> Response:
        # The page keeps its choices, such as the camera, in the fragment. With none given here,
        # a browser carries over the one that the link had.
        choices = _choices(request)
        response = RedirectResponse(f"./#{choices}" if choices else "./", 303)
        secure = _is_https(request)
        response.set_cookie(_COOKIE, self._cookie, _COOKIE_LIFE_S, httponly=True, secure=secure)
        return response

    def _sign_in_to_edit(self, request: Request) -> Response:
        response = RedirectResponse(f".{EDITOR}?{_choices(request)}", 303)
        response.set_cookie(
            EDIT_COOKIE,
            self._edit_cookie(str(int(time.time()) + EDIT_LIFE_S)),
            EDIT_LIFE_S,
            httponly=True,
            secure=_is_https(request),
            samesite="strict",
        )
        return response


def error(status: int, message: str) -> Response:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    return JSONResponse({"error": message}, status, headers)


_same = hmac.compare_digest


def _is_local(host: str) -> bool:
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    try:
        ip_address(name)
    except ValueError:
        return name.lower().rstrip(".").rpartition(".")[2] == "localhost"
    return True


def _is_https(request: Request) -> bool:
    return request.headers.get("x-forwarded-proto") == "https"


def _choices(request: Request) -> str:
    return urlencode([pair for pair in request.query_params.multi_items() if pair[0] != "token"])


def _bearer(request: Request) -> bytes:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token.encode("latin-1").strip() if scheme.lower() == "bearer" else b""


async def _offered_token(request: Request) -> bytes | None:
    """The token in the sign-in form or, for a display with no keyboard, in the address."""
    fields: bytes = request.scope["query_string"]
    if request.method == "POST":
        fields = b""
        async for chunk in request.stream():
            fields += chunk
            if len(fields) > _MAX_FORM_BYTES:
                return b""
    tokens = parse_qs(fields.decode(errors="replace")).get("token")
    return tokens[0].strip().encode() if tokens else None  # pasting brings spaces along


def _form(*, wrong: bool, name: str = "sign-in.html") -> Response:
    page = (STATIC / name).read_text(encoding="utf-8")
    page = page.replace(" hidden>", ">") if wrong else page
    return HTMLResponse(page, 401, {"WWW-Authenticate": "Bearer"})
