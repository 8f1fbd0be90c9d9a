"""The work that the collection's routes have done in a worker process."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from hastalipi.collection import Collection, NewPage, as_page, prepare_page
from hastalipi.collection.geometry import upright_bounds
from hastalipi.export.formats import Format, Warn
from hastalipi.imaging.decode import OnePage
from hastalipi.imaging.outlines import bounds, cut_out
from hastalipi.imaging.picture import NO_PIXELS, Picture
from hastalipi.reading.pool import reader_of
from hastalipi.reading.results import Page, Point
from hastalipi.registry.bundle import Bundle
from hastalipi.registry.references import name_of
from hastalipi.serving.jobs import one_document, read_source
from hastalipi.serving.messages import ExportQuery, PageQuery, RequestError
from hastalipi.store import open_store

_PATIENCE = 2  # Seconds that a request waits for a store that is down.
_UPRIGHT_ASPECT = 1.5  # A box that is this many times as tall as it is wide may hold a note that runs up or down.
_LEAST_CONFIDENCE = 0.2  # Below this, a suggestion would take longer to erase than to type.


def open_collection() -> Collection:
    """The collection of the store that the environment names."""
    return Collection(open_store(patience=_PATIENCE))


def new_page(bundle: Bundle, file: Path, name: str, number: int, query: PageQuery, hints: Sequence[str]) -> NewPage:
    """Read one page of a file, and make it ready to be added."""
    ((page, picture),) = read_source(bundle, OnePage(file, number), query, hints, graphemes=False, whole=True)
    return prepare_page(file.read_bytes(), replace(page, source=name), picture, name_of(bundle))


def _corrected(ids: Sequence[str], format: Format) -> Iterator[tuple[Page, Picture]]:
    collection = open_collection()
    for kept in map(collection.get, ids):
        yield as_page(kept), collection.picture_of(kept) if format == "pdf" else Picture(NO_PIXELS, kept.number)


def corrected_document(ids: Sequence[str], query: ExportQuery, warn: Warn) -> bytes:
    """Some pages of the collection, with their corrections, in an output format."""
    return one_document(_corrected(ids, query.format), query, warn)


def _baseline(outline: Sequence[Point], rotation: int) -> tuple[Point, Point]:
    """The lower edge of an outline whose text is upright once the image is turned by `rotation`."""
    left, _, right, bottom = upright_bounds(outline, rotation)
    ends = (upright_bounds([(x, bottom)], -rotation)[:2] for x in (left, right))
    start, end = ((max(round(x), 0), max(round(y), 0)) for x, y in ends)
    return start, end


def read_outline(bundle: Bundle, id: str, outline: Sequence[Point]) -> tuple[str, tuple[Point, ...]]:
    """The text within an outline on a kept page, and its baseline if it reads best when it is turned."""
    collection = open_collection()
    page = collection.get(id)
    if bounds(outline)[2] > page.width or bounds(outline)[3] > page.height:
        raise RequestError(422, f"The outline lies outside the {page.width} × {page.height} pixels of the page.")
    gray, (left, top, right, bottom) = collection.picture_of(page).gray(), upright_bounds(outline, page.rotation)
    readings = []
    for turn in (0, 90, 270) if bottom - top > _UPRIGHT_ASPECT * (right - left) else (0,):
        if strip := cut_out(gray, outline, page.rotation + turn):
            reading = reader_of(bundle).read(strip, level="line", rotate=False)
            if reading.confidence >= _LEAST_CONFIDENCE:
                # A note read on its side may give one confident letter, so each letter counts.
                readings.append((sum(word.confidence * len(word.text) for word in reading.words), turn, reading.text))
    _, turn, text = max(readings, default=(0, 0, ""))
    return " ".join(text.split()), _baseline(outline, page.rotation + turn) if turn else ()
