"""What is settled before a request is served: who may ask, how much they may send, and whether there is room."""

import asyncio
import hmac
import ipaddress
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hastalipi.serving.messages import RequestError

_RETRY_AFTER = "2"
_PATIENCE = 30  # Seconds without a byte, after which an upload gives up its place.


@dataclass(frozen=True)
class Limits:
    """Who is served, and how much."""

    token: str | None = None
    most_bytes: int = 50_000_000
    most_requests: int = 16
    """How many uploads may be under way at once, whether they are being sent, waiting or being read."""


def is_loopback(host: str) -> bool:
    """Whether a name or an address can only mean this machine."""
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host.lower() == "localhost"


def refusal(error: RequestError) -> Response:
    """The answer to a request that is not served."""
    headers = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": _RETRY_AFTER}}.get(error.status)
    return JSONResponse({"detail": str(error)}, error.status, headers)


class Guard:
    """ASGI middleware. A request without the token for ``/`` gets `locked`, a page that asks for it."""

    def __init__(self, app: ASGIApp, limits: Limits, locked: Response) -> None:
        self._app, self._limits, self._locked, self._under_way = app, limits, locked, 0

    def _check_sender(self, path: str, headers: Headers) -> None:
        host, token = headers.get("host", ""), self._limits.token
        try:
            name, origin = urlsplit(f"//{host}").hostname or "", urlsplit(headers.get("origin", f"//{host}")).netloc
        except ValueError:
            raise RequestError(400, "The Host or the Origin header is malformed.") from None
        # A web page can point its own name at 127.0.0.1. It cannot know the token, so with one any name will do.
        if not token and not is_loopback(name):
            raise RequestError(403, "Without HASTALIPI_TOKEN, the server answers only to localhost or its address.")
        if origin.lower() != host.lower():
            raise RequestError(403, "Requests from other web pages are refused.")
        scheme, _, given = headers.get("authorization", "").partition(" ")
        known = (
            token
            and scheme.lower() == "bearer"
            and hmac.compare_digest(given.encode("latin-1").strip(), token.encode())
        )
        if token and not known and path != "/healthz" and not path.startswith("/assets/"):
            raise RequestError(401, "This server needs the header Authorization: Bearer, with its token.")

    def _check_size(self, size: int) -> None:
        if size > self._limits.most_bytes:
            raise RequestError(413, f"The request is larger than the limit of {self._limits.most_bytes / 1e6:g} MB.")

    async def _with_body(self, scope: Scope, receive: Receive, send: Send) -> None:
        size, whole = 0, False

        async def counted() -> Message:
            nonlocal size, whole
            try:
                message = await asyncio.wait_for(receive(), None if whole else _PATIENCE)
            except TimeoutError:
                raise RequestError(408, "The upload has stalled.") from None
            size, whole = size + len(message.get("body", b"")), not message.get("more_body")
            self._check_size(size)
            return message

        self._check_size(int(Headers(scope=scope).get("content-length", 0)))
        if scope["method"] != "POST":  # Saving an edit needs no worker, so it never waits behind uploads.
            await self._app(scope, counted, send)
            return
        if self._under_way >= self._limits.most_requests:
            raise RequestError(503, "The server has as many pages waiting as it takes; try again in a moment.")
        self._under_way += 1
        try:
            await self._app(scope, counted, send)
        finally:
            self._under_way -= 1

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            if scope["type"] == "http":
                self._check_sender(scope["path"], Headers(scope=scope))
            await (self._with_body if scope.get("method") in ("POST", "PATCH") else self._app)(scope, receive, send)
        except RequestError as error:
            answer = self._locked if error.status == 401 and scope["path"] == "/" else refusal(error)
            await answer(scope, receive, send)
