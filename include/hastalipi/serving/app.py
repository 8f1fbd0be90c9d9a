"""The routes."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Annotated, Any

from fastapi import APIRouter, Depends, FastAPI, Path, Query, Request
from fastapi.responses import JSONResponse, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import TypeAdapter

from hastalipi.corrections.records import ID
from hastalipi.corrections.shelf import Corrections
from hastalipi.errors import HastalipiError
from hastalipi.export.formats import Format
from hastalipi.registry.references import name_of
from hastalipi.serving import jobs
from hastalipi.serving.edits import outline_of
from hastalipi.serving.guard import Guard, Limits
from hastalipi.serving.messages import ReadingQuery, RequestError, SentPage
from hastalipi.serving.metrics import Measured, Metrics
from hastalipi.serving.requests import EXPECTED, explained, uploaded, uploaded_with
from hastalipi.serving.review_page import review_page
from hastalipi.serving.workers import Workers
from hastalipi.store import open_store

_MEDIA_TYPES = {"text": "text/plain", "json": "application/x-ndjson", "hocr": "text/html", "pdf": "application/pdf"}
_INERT = {"Content-Security-Policy": "sandbox", "X-Content-Type-Options": "nosniff"}

Upload = Annotated[jobs.Upload, Depends(uploaded)]
Options = Annotated[ReadingQuery, Query()]
PageId = Annotated[str, Path(pattern=f"^{ID}$")]

routes = APIRouter()


def _corrections() -> Corrections:
    return Corrections(open_store(patience=2))


def _document(content: bytes, format: Format, **headers: str) -> Response:
    return Response(content, headers=_INERT | headers, media_type=_MEDIA_TYPES.get(format, "application/xml"))


def _reading(request: Request, model: str, pages: list[dict[str, Any]]) -> Response:
    metrics: Metrics = request.app.state.metrics
    metrics.pages.labels(model).inc(len(pages))
    for page in pages:
        metrics.confidence.observe(page["confidence"])
    return JSONResponse({"model": model, "pages": pages})


def _add_saved_texts(pages: list[dict[str, Any]]) -> None:
    with suppress(HastalipiError):  # Reading goes on without the store.
        corrections = _corrections()
        for page in pages:
            saved = corrections.get(page["id"])
            for line in page["lines"]:
                found = saved and saved.line_at(outline_of([word["box"] for word in line["words"]]))
                line["saved"] = found and found.text


@routes.api_route("/", methods=["GET", "HEAD"])
async def page(request: Request) -> Response:
    """The review page."""
    return request.app.state.page


@routes.get("/healthz")
async def health(request: Request) -> dict[str, str]:
    """The model in use."""
    return {"model": name_of(request.app.state.workers.bundle)}


@routes.get("/metrics")
async def figures(request: Request) -> Response:
    """For Prometheus."""
    request.app.state.metrics.model.info(await health(request))
    return Response(generate_latest(request.app.state.metrics.registry), media_type=CONTENT_TYPE_LATEST)


@routes.post("/v1/read")
async def read(request: Request, query: Options, upload: Upload) -> Response:
    """Read a file as the command does."""
    workers: Workers = request.app.state.workers
    bundle = workers.bundle
    if query.format == "json":
        return _reading(request, name_of(bundle), await workers.run(jobs.read_records, bundle, upload, query))
    content = await workers.run(jobs.read_document, bundle, upload, query)
    return _document(content, query.format, **{"Hastalipi-Model": name_of(bundle)})


@routes.post("/v1/review")
async def review(request: Request, query: Options, upload: Upload) -> Response:
    """Read a file, with all that a person needs to correct it."""
    workers: Workers = request.app.state.workers
    bundle = workers.bundle
    pages = await workers.run(jobs.read_for_review, bundle, upload, query)
    await asyncio.to_thread(_add_saved_texts, pages)
    return _reading(request, name_of(bundle), pages)


@routes.post("/v1/export")
async def export(request: Request, format: Format = "text") -> Response:
    """Write edited pages in an output format. Nothing is stored."""
    upload, sent = await uploaded_with(request, "pages")
    pages = TypeAdapter(list[SentPage]).validate_python(sent)
    return _document(await request.app.state.workers.run(jobs.edited_document, upload, pages, format), format)


@routes.post("/v1/corrections")
async def correct(request: Request) -> dict[str, Any]:
    """Keep the corrected lines of one page. A line without text withdraws the correction in its place."""
    upload, sent = await uploaded_with(request, "page")
    page, image = await request.app.state.workers.run(jobs.corrected_page, upload, SentPage.model_validate(sent))
    saved = await asyncio.to_thread(lambda: _corrections().save(page, image))
    request.app.state.metrics.corrections.inc(sum(bool(line.text) for line in page.lines))
    return saved.model_dump(mode="json")


@routes.get("/v1/corrections")
def corrected_pages() -> dict[str, Any]:
    """All corrections."""
    return {"pages": [page.model_dump(mode="json") for page in _corrections().pages()]}


@routes.delete("/v1/corrections/{id}", status_code=204)
def withdraw(id: PageId) -> None:
    """Withdraw all corrections of a page."""
    if not _corrections().withdraw(id):
        raise RequestError(404, "There are no corrections of that page.")


def make_app(workers: Workers, limits: Limits) -> FastAPI:
    """The server, which follows its model's reference while it runs."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        following = asyncio.create_task(workers.follow())
        yield
        following.cancel()

    # FastAPI's own pages would load scripts from the web.
    app = FastAPI(lifespan=lifespan, openapi_url=None, exception_handlers=dict.fromkeys(EXPECTED, explained))
    app.state.workers, app.state.metrics, app.state.page = workers, Metrics(), review_page()
    app.include_router(routes)
    app.add_middleware(Guard, limits=limits, locked=review_page(401))
    app.add_middleware(Measured, metrics=app.state.metrics)
    return app
