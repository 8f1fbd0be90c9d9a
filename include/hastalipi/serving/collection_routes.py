"""The routes of the collection: its documents, its pages and their lines, and search."""

import asyncio
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Path, Query, Request
from fastapi.responses import JSONResponse, Response

from hastalipi.collection import ID, LINE_ID, Collection, KeptLine, KeptPage, NotFoundError, Saved, document_id, page_id
from hastalipi.collection.search import query_words
from hastalipi.errors import DataError
from hastalipi.serving import answers, collection_jobs, jobs, openapi
from hastalipi.serving.collection_jobs import open_collection
from hastalipi.serving.messages import ExportQuery, PageQuery, RequestError, SentEdits, SentOutline
from hastalipi.serving.requests import hints_of, uploaded
from hastalipi.serving.workers import temporary_file

HITS_AT_ONCE = 200

Id = Annotated[str, Path(pattern=f"^{ID}$")]
Offset = Annotated[int, Query(ge=0, le=10**9, description="How many to skip.")]
Limit = Annotated[int, Query(ge=1, le=200)]
Export = Annotated[ExportQuery, Query()]

routes = APIRouter(prefix="/v1", tags=["collection"], responses=openapi.ERRORS)


def _is_read(collection: Collection, id: str) -> bool:
    """Whether a page is kept whole, with a model's reading. Adding its file again mends any other."""
    with suppress(DataError):
        page = collection.get(id)
        return bool(page.model and collection.image_of(page))
    return False


@routes.post("/documents", openapi_extra=openapi.a_file())
async def add_document(
    request: Request, query: Annotated[PageQuery, Query()], upload: Annotated[jobs.Upload, Depends(uploaded)]
) -> answers.AddedDocument:
    """Read a file and keep its pages. Those that are kept already are not read again, so a request can be resumed."""
    collection, bundle = await asyncio.to_thread(open_collection), request.app.state.workers.bundle
    count = await answers.in_worker(request, jobs.checked_page_count, upload)
    ids = await asyncio.to_thread(lambda: [page_id(upload.content, number + 1) for number in range(count)])
    new_pages = 0
    # Each page is a job of its own, so that the requests of others get their turn in between. The jobs share
    # one file, which saves sending its content to a worker for each page.
    async with temporary_file(upload.content) as file:
        for number, id in enumerate(ids, start=1):
            if await asyncio.to_thread(_is_read, collection, id):
                continue
            arguments = bundle, file, upload.name, number, query, hints_of(request)
            new = await answers.in_worker(request, collection_jobs.new_page, *arguments)
            await asyncio.to_thread(collection.add, new)
            words = [word.confidence for line in new.page.lines for word in line.words]
            request.app.state.metrics.count_page(new.page.model, sum(words) / max(len(words), 1))
            new_pages += 1
    return answers.AddedDocument(id=document_id(upload.content), pages=ids, new_pages=new_pages)


@routes.get("/documents")
def list_documents(offset: Offset = 0, limit: Limit = 50) -> answers.DocumentList:
    """The documents, the newest first, and how far their checking has come."""
    collection = open_collection()
    problems = [sentence.replace(f" {collection.store.url}", "") for sentence in collection.problems()]
    documents = collection.documents(offset, limit)
    return answers.DocumentList(documents=documents, totals=collection.totals(), problems=problems)


@routes.get("/documents/{id}")
def get_document(id: Id) -> answers.DocumentPages:
    """The pages of one document."""
    if not (pages := open_collection().pages(id, limit=None)):
        raise NotFoundError(f"The collection has no document {id}.")
    return answers.DocumentPages(id=id, source=pages[0].source, pages=pages)


@routes.delete("/documents/{id}", status_code=204)
def remove_document(id: Id) -> None:
    """Remove all pages of a document, with their images and their history."""
    if not open_collection().remove_document(id):
        raise NotFoundError(f"The collection has no document {id}.")


async def _download(request: Request, ids: list[str], query: ExportQuery, stem: str) -> Response:
    content, warnings = await answers.in_worker(
        request, jobs.with_warnings, collection_jobs.corrected_document, ids, query
    )
    return answers.document(content, query.format, warnings, stem)


@routes.get("/documents/{id}/export", responses=openapi.ANY_FORMAT)
async def export_document(request: Request, id: Id, query: Export) -> Response:
    """A document with its corrections, in an output format."""
    found = await asyncio.to_thread(get_document, id)
    return await _download(request, [page.id for page in found.pages], query, PurePosixPath(found.source).stem)


@routes.get("/pages/{id}")
def get_page(id: Id) -> KeptPage:
    """A page with all its lines in reading order, deleted ones too."""
    return open_collection().get(id)


@routes.patch("/pages/{id}", response_model=Saved, responses={409: {"model": answers.RefusedEdits}})
def edit_page(request: Request, id: Id, sent: SentEdits) -> Any:
    """Change some lines. If an edit is refused, the answer is 409 or 422 and names it; the others are still saved."""
    saved = open_collection().edit(id, sent.edits, atomic=sent.atomic)
    refused = {refusal.index for refusal in saved.refused}
    if not (sent.atomic and refused):
        labelled = (edit.op in ("correct", "confirm") and at not in refused for at, edit in enumerate(sent.edits))
        request.app.state.metrics.corrections.inc(sum(labelled))
    if not refused:
        return saved
    worst = max(saved.refused, key=lambda refusal: refusal.conflict)
    answer = answers.RefusedEdits(detail=worst.message, page=saved.page, refused=saved.refused)
    return JSONResponse(answer.model_dump(mode="json"), 409 if worst.conflict else 422)


@routes.delete("/pages/{id}", status_code=204)
def remove_page(id: Id) -> None:
    """Remove a page with its image and its history."""
    if not open_collection().remove(id):
        raise NotFoundError(f"The collection has no page {id}.")


@routes.get("/pages/{id}/export", responses=openapi.ANY_FORMAT)
async def export_page(request: Request, id: Id, query: Export) -> Response:
    """One page with its corrections, in an output format."""
    page = await asyncio.to_thread(get_page, id)
    return await _download(request, [id], query, f"{PurePosixPath(page.source).stem}-page{page.number}")


@routes.get("/pages/{id}/image", response_class=Response, responses=openapi.AN_IMAGE)
def page_image(id: Id) -> Response:
    """The page's image, in whose pixels all boxes and outlines are given."""
    return answers.image(*open_collection().image(id))


@routes.get("/pages/{id}/thumbnail", response_class=Response, responses=openapi.AN_IMAGE)
def page_thumbnail(id: Id) -> Response:
    """A small upright image of the page."""
    return answers.image(open_collection().thumbnail(id))


@routes.get("/pages/{id}/crop", response_class=Response, responses=openapi.AN_IMAGE)
def page_crop(id: Id, box: Annotated[str, Query(pattern="^([0-9]{1,7},){3}[0-9]{1,7}$")]) -> Response:
    """An upright image of what the box x0,y0,x1,y1 holds, such as the word of a hit."""
    left, top, right, bottom = map(int, box.split(","))
    if left >= right or top >= bottom:
        raise RequestError(422, "A box is x0,y0,x1,y1, with x0 < x1 and y0 < y1.")
    return answers.image(open_collection().crop(id, (left, top, right, bottom)))


@routes.post("/pages/{id}/read")
async def read_outline(request: Request, id: Id, sent: SentOutline) -> answers.Suggestion:
    """Read what is within an outline on the page, as a suggestion for a new line. Nothing is stored."""
    bundle = request.app.state.workers.bundle
    text, baseline = await answers.in_worker(request, collection_jobs.read_outline, bundle, id, sent.outline)
    return answers.Suggestion(text=text, baseline=baseline)


@routes.get("/pages/{id}/lines/{line}/history")
def line_history(id: Id, line: Annotated[str, Path(pattern=f"^{LINE_ID}$")]) -> dict[str, list[KeptLine]]:
    """Every state that a line has had, the newest first, under the key `history`."""
    return {"history": open_collection().history(id, line)}


@routes.get("/next-to-check")
def next_to_check(
    limit: Limit = 20, document: Annotated[str | None, Query(pattern=f"^{ID}$")] = None
) -> answers.DoubtfulLines:
    """The most doubtful lines that nobody has checked, of the whole collection or of one document."""
    return answers.DoubtfulLines(lines=open_collection().next_to_check(limit, document))


@routes.get("/search")
def search(response: Response, q: Annotated[str, Query(max_length=500)], offset: Offset = 0) -> answers.Hits:
    """Where some words stand, the best hit first, 200 at a time. The header `Link` names the next 200."""
    try:
        query_words(q)
    except DataError as error:
        raise RequestError(422, str(error)) from error
    hits = open_collection().search(q, offset, HITS_AT_ONCE + 1)
    if len(hits) > HITS_AT_ONCE:
        response.headers["Link"] = f'<?{urlencode({"q": q, "offset": offset + HITS_AT_ONCE})}>; rel="next"'
    return answers.Hits(hits=hits[:HITS_AT_ONCE])
