"""The application, and the routes that take a file with each request. Those of the collection are beside it."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Annotated, Any

from fastapi import APIRouter, Depends, FastAPI, Path, Query, Request
from fastapi.responses import JSONResponse, PlainTextResponse, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import TypeAdapter

from hastalipi import __version__
from hastalipi.corrections.records import ID
from hastalipi.corrections.shelf import Corrections
from hastalipi.errors import HastalipiError
from hastalipi.export.formats import Digits, Format
from hastalipi.registry.references import name_of
from hastalipi.serving import answers, collection_routes, jobs, openapi
from hastalipi.serving.answers import in_worker
from hastalipi.serving.edits import outline_of
from hastalipi.serving.guard import Guard, Limits
from hastalipi.serving.messages import ExportQuery, ReadingQuery, RequestError, SentPage
from hastalipi.serving.metrics import Measured, Metrics
from hastalipi.serving.requests import EXPECTED, explained, hints_of, uploaded, uploaded_with
from hastalipi.serving.review_page import review_page
from hastalipi.serving.review_page import routes as asset_routes
from hastalipi.serving.workers import Workers
from hastalipi.store import open_store

Upload = Annotated[jobs.Upload, Depends(uploaded)]
Options = Annotated[ReadingQuery, Query()]
PageId = Annotated[str, Path(pattern=f"^{ID}$")]

routes = APIRouter(responses=openapi.ERRORS)


def _corrections() -> Corrections:
    return Corrections(open_store(patience=2))


def _reading(request: Request, model: str, pages: list[dict[str, Any]]) -> Response:
    for page in pages:
        request.app.state.metrics.count_page(model, page["confidence"])
    return JSONResponse({"model": model, "pages": pages})


def _add_saved_texts(pages: list[dict[str, Any]]) -> None:
    with suppress(HastalipiError):  # Reading goes on without the store.
        corrections = _corrections()
        for page in pages:
            saved = corrections.get(page["id"])
            for line in page["lines"]:
                found = saved and saved.line_at(outline_of([word["box"] for word in line["words"]]))
                line["saved"] = found and found.text


@routes.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
async def page(request: Request) -> Response:
    """The review page."""
    return request.app.state.page


@routes.get("/healthz")
async def health(request: Request) -> dict[str, str]:
    """The model in use."""
    return {"model": name_of(request.app.state.workers.bundle)}


@routes.get("/metrics", response_class=PlainTextResponse)
async def figures(request: Request) -> Response:
    """The server's figures, in the text format of Prometheus."""
    request.app.state.metrics.model.info(await health(request))
    return Response(generate_latest(request.app.state.metrics.registry), media_type=CONTENT_TYPE_LATEST)


@routes.post("/v1/read", openapi_extra=openapi.a_file(), responses=openapi.ANY_FORMAT)
async def read(request: Request, query: Options, upload: Upload) -> Response:
    """Read a file as the command does. Nothing is stored."""
    bundle = request.app.state.workers.bundle
    arguments = bundle, upload, query, hints_of(request)
    if query.format == "json":
        return _reading(request, name_of(bundle), await in_worker(request, jobs.read_records, *arguments))
    content, warnings = await in_worker(request, jobs.with_warnings, jobs.read_document, *arguments)
    response = answers.document(content, query.format, warnings)
    response.headers["Hastalipi-Model"] = name_of(bundle)
    return response


@routes.post("/v1/review", openapi_extra=openapi.a_file())
async def review(request: Request, query: Options, upload: Upload) -> Response:
    """Read a file, and add all that a person needs to correct it. Nothing is stored."""
    bundle = request.app.state.workers.bundle
    pages = await in_worker(request, jobs.read_for_review, bundle, upload, query, hints_of(request))
    await asyncio.to_thread(_add_saved_texts, pages)
    return _reading(request, name_of(bundle), pages)


@routes.post(
    "/v1/export",
    openapi_extra=openapi.a_file_with("pages", {"type": "array", "items": openapi.SENT_PAGE}),
    responses=openapi.ANY_FORMAT,
)
async def export(
    request: Request, format: Format = "text", paragraphs: bool = False, digits: Digits = "written"
) -> Response:
    """Write edited pages in an output format. Nothing is stored."""
    upload, sent = await uploaded_with(request, "pages")
    pages = TypeAdapter(list[SentPage]).validate_python(sent)
    query = ExportQuery(format=format, paragraphs=paragraphs, digits=digits)
    content, warnings = await in_worker(request, jobs.with_warnings, jobs.edited_document, upload, pages, query)
    return answers.document(content, format, warnings)


@routes.post("/v1/corrections", openapi_extra=openapi.a_file_with("page", openapi.SENT_PAGE))
async def correct(request: Request) -> dict[str, Any]:
    """Keep the corrected lines of one page. A line without text withdraws the correction in its place."""
    upload, sent = await uploaded_with(request, "page")
    # This is not `in_worker`, because a correction that has arrived is saved even if its client has gone.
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


def make_app(workers: Workers, limits: Limits, hints: Sequence[str] = ()) -> FastAPI:
    """The server, which follows its model's reference while it runs. It favours the names `hints` in all it reads."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        following = asyncio.create_task(workers.follow())
        yield
        following.cancel()

    app = FastAPI(
        title="Hastalipi",
        summary="Reads Bangla handwriting, and keeps a collection of pages that can be searched and corrected.",
        version=__version__,
        lifespan=lifespan,
        docs_url=None,  # FastAPI's own two pages would load scripts from the web.
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers=dict.fromkeys(EXPECTED, explained),
    )
    app.state.workers, app.state.metrics, app.state.page = workers, Metrics(), review_page()
    app.state.hints = tuple(hints)
    for router in (routes, collection_routes.routes, asset_routes):
        app.include_router(router)
    openapi.complete_description(app, needs_token=bool(limits.token))
    app.add_middleware(Guard, limits=limits, locked=review_page(401))
    app.add_middleware(Measured, metrics=app.state.metrics)
    return app
