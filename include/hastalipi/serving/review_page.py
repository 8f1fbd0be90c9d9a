"""The review page as one document, so that it loads before its user has given the token."""

import base64
import hashlib
from pathlib import Path

from starlette.responses import HTMLResponse

from hastalipi.imaging.shaping import default_font

_FOLDER = Path(__file__).parent / "review"
_SCRIPTS = ("drafts.js", "server.js", "line.js", "page.js")


def _text(name: str) -> str:
    return (_FOLDER / name).read_text("utf-8")


def _source(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def review_page(status: int = 200) -> HTMLResponse:
    """The page, which may run its own script alone and talk to this server alone."""
    style = _text("review.css").replace("FONT", f"data:font/ttf;base64,{base64.b64encode(default_font()).decode()}")
    script = "\n".join(map(_text, _SCRIPTS))
    page = _text("review.html").replace("<!--style-->", f"<style>{style}</style>")
    policy = (
        f"default-src 'none'; script-src {_source(script)}; style-src {_source(style)}; img-src data:; font-src data:; "
        "connect-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
    )
    headers = {"Content-Security-Policy": policy, "Cache-Control": "no-cache"}
    return HTMLResponse(
        page.replace("<!--script-->", f'<script type="module">{script}</script>'),
        status,
        headers | ({"WWW-Authenticate": "Bearer"} if status == 401 else {}),
    )
