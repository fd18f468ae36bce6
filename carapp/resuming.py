"""The cookie by which a browser is known again, and the server's one store of kept work."""

import asyncio
import re
import secrets
from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

if TYPE_CHECKING:
    from carapp.workspace.kept import KeptWork

COOKIE = "car_adjust_browser"
_RANDOM_BYTES = 32
_WELL_FORMED = re.compile(r"[\w-]{43}", re.ASCII)


def browser_of(cookies: Mapping[str, str]) -> str | None:
    value = cookies.get(COOKIE)
    return value if isinstance(value, str) and _WELL_FORMED.fullmatch(value) else None


class BrowserCookie:
    """Middleware that gives each browser a random cookie, and notices when a tab goes."""

    loop: asyncio.AbstractEventLoop | None = None  # the server's, once it has had a request

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        BrowserCookie.loop = asyncio.get_running_loop()
        if scope["type"] == "http":
            await self._app(scope, receive, _with_cookie(HTTPConnection(scope), send))
            return
        try:
            await self._app(scope, receive, send)
        finally:
            if scope["type"] == "websocket":
                _tidy_now_and_on_expiry(BrowserCookie.loop)


def _with_cookie(request: HTTPConnection, send: Send) -> Send:
    is_a_page = "text/html" in request.headers.get("accept", "")
    if not is_a_page or browser_of(request.cookies):
        return send
    # It has no expiry, so it ends with the browser's session.
    cookie = f"{COOKIE}={secrets.token_urlsafe(_RANDOM_BYTES)}; Path=/; HttpOnly; SameSite=Lax"
    if "https" in (request.url.scheme, request.headers.get("x-forwarded-proto")):
        cookie += "; Secure"

    async def send_with_cookie(message: Message) -> None:
        if message["type"] == "http.response.start":
            MutableHeaders(scope=message).append("set-cookie", cookie)
        await send(message)

    return send_with_cookie


def _tidy_now_and_on_expiry(loop: asyncio.AbstractEventLoop) -> None:
    from carapp.workspace.kept import SECONDS_KEPT

    kept_work().tidy()
    loop.call_later(SECONDS_KEPT + 1, kept_work().tidy)


@cache
def kept_work() -> "KeptWork":
    from streamlit import runtime

    from carapp.workspace.kept import KeptWork

    server = runtime.get_instance()

    def close(session: str) -> None:
        assert BrowserCookie.loop
        BrowserCookie.loop.call_soon_threadsafe(server.close_session, session)

    return KeptWork(server.is_active_session, close)
