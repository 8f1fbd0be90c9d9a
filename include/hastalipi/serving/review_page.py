"""The files of the browser page. They hold nothing of the collection, so they are served without the token."""

import hashlib
from functools import cache
from pathlib import Path

from fastapi import APIRouter, Request
from starlette.responses import HTMLResponse, Response

from hastalipi.imaging.shaping import package_fonts
from hastalipi.serving.messages import RequestError

_FOLDER = Path(__file__).parent / "review"
_FONTS = {"regular.ttf": "*-Regular.ttf", "semibold.ttf": "*-SemiBold.ttf"}
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml", ".ttf": "font/ttf"}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; font-src 'self'; "
    "connect-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
)

routes = APIRouter(include_in_schema=False)


def review_page(status: int = 200) -> HTMLResponse:
    """The page, which may load only this server's files and talk only to this server."""
    headers = {"Content-Security-Policy": _POLICY, "Cache-Control": "no-cache"}
    challenge = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
    return HTMLResponse((_FOLDER / "review.html").read_text("utf-8"), status, headers | challenge)


@cache
def _assets() -> dict[str, Path]:
    fonts = {name: package_fonts("fontpkg_hind_siliguri", pattern)[0] for name, pattern in _FONTS.items()}
    return fonts | {path.name: path for path in _FOLDER.iterdir() if path.suffix in _MEDIA_TYPES}


@routes.get("/assets/{name}")
def asset(request: Request, name: str) -> Response:
    """One script, style sheet, image or font. The name is looked up in a list, and never used as a path."""
    if (path := _assets().get(name)) is None:
        raise RequestError(404, "The page has no such file.")
    content = path.read_bytes()
    tag = f'"{hashlib.sha256(content).hexdigest()[:20]}"'
    headers = {"ETag": tag, "Cache-Control": "no-cache", "X-Content-Type-Options": "nosniff"}
    if request.headers.get("if-none-match") == tag:
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[path.suffix])
