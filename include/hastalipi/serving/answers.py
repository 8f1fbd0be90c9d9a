"""What the server sends back, apart from the records of the collection itself."""

import json
from collections.abc import Callable, Sequence
from typing import Any, TypeVar
from urllib.parse import quote

from fastapi import Request
from fastapi.responses import Response
from pydantic import BaseModel

from hastalipi.collection import DocumentSummary, DoubtfulLine, Hit, KeptPage, PageSummary, Refusal, Totals
from hastalipi.export.formats import MEDIA_TYPES, SUFFIXES, Format
from hastalipi.reading.results import Point
from hastalipi.serving.waiting import while_connected

T = TypeVar("T")

# A document holds text that a client chose, so no browser may run it or guess another type for it.
_INERT = {"Content-Security-Policy": "sandbox", "X-Content-Type-Options": "nosniff"}
_MEDIA_TYPES = MEDIA_TYPES | {"hocr": "text/html"}
_MOST_WARNING_BYTES = 3000  # Proxies refuse an answer whose headers pass about 4 kB.


class Problem(BaseModel):
    """Why a request was refused, in one sentence."""

    detail: str


class RefusedEdits(Problem):
    """The edits that were refused, and the page with all the others."""

    page: KeptPage
    refused: Sequence[Refusal]


class DocumentList(BaseModel):
    """Some documents, the size of the whole collection, and a sentence for each record that cannot be opened."""

    documents: list[DocumentSummary]
    totals: Totals
    problems: list[str]


class DocumentPages(BaseModel):
    """A document with its pages in order."""

    id: str
    source: str
    pages: list[PageSummary]


class AddedDocument(BaseModel):
    """A document that was added, with the ids of all its pages and the number of those that had to be read."""

    id: str
    pages: list[str]
    new_pages: int


class Hits(BaseModel):
    """The places where a query was found, the best first."""

    hits: list[Hit]


class DoubtfulLines(BaseModel):
    """Lines that nobody has checked, the most doubtful first."""

    lines: list[DoubtfulLine]


class Suggestion(BaseModel):
    """What the model reads in an outline. A baseline is given only if the line runs up or down the page."""

    text: str
    baseline: Sequence[Point] = ()


async def in_worker(request: Request, job: Callable[..., T], *arguments: Any) -> T:
    """Do a job in a worker process, for as long as the client waits for it."""
    return await while_connected(request, request.app.state.workers.run(job, *arguments))


def _warnings_header(warnings: Sequence[str]) -> str:
    kept = list(warnings)
    while len(json.dumps(kept)) > _MOST_WARNING_BYTES:
        kept.pop()
    left_out = len(warnings) - len(kept)
    return json.dumps([*kept, f"{left_out} more warnings were left out."] if left_out else kept)


def document(content: bytes, format: Format, warnings: Sequence[str] = (), stem: str = "") -> Response:
    """A file in an output format. With a `stem`, a client is told to save it under that name."""
    headers = dict(_INERT)
    if warnings:
        headers["Hastalipi-Warnings"] = _warnings_header(warnings)
    if stem:
        headers["Content-Disposition"] = f"attachment; filename*=UTF-8''{quote(stem + SUFFIXES[format], safe='')}"
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[format])


def image(content: bytes, media_type: str = "image/jpeg") -> Response:
    """An image of a page, which no cache may keep after the page has been removed."""
    return Response(content, headers=_INERT | {"Cache-Control": "no-store"}, media_type=media_type)
