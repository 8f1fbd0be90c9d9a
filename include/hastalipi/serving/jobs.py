"""The work of a request, which is done in a worker process."""

import base64
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

from PIL import Image

from hastalipi.collection import page_id
from hastalipi.collection.geometry import line_rotation
from hastalipi.collection.images import encoded, image_file
from hastalipi.corrections.records import CorrectedLine, CorrectedPage
from hastalipi.errors import DataError, ImageError
from hastalipi.export.digits import with_western_digits
from hastalipi.export.formats import WITH_GRAPHEMES, Format, Warn, formatted
from hastalipi.export.jsonl import page_record
from hastalipi.imaging.decode import Source, page_count, pictures
from hastalipi.imaging.ink import Gray
from hastalipi.imaging.outlines import cut_out
from hastalipi.imaging.picture import Picture
from hastalipi.reading.language.hints import Hints
from hastalipi.reading.options import Options
from hastalipi.reading.pool import reader_of
from hastalipi.reading.reader import source_name
from hastalipi.reading.results import Line, Page
from hastalipi.registry.bundle import Bundle
from hastalipi.serving.edits import checked_text, edited_page, outline_of
from hastalipi.serving.messages import ExportQuery, PageQuery, ReadingQuery, RequestError, SentPage
from hastalipi.serving.waiting import stop_if_abandoned

log = logging.getLogger(__name__)

MOST_PAGES = 100

_SHOWN = (1600, 130)

Pictured = tuple[Page, Picture]


class Upload(NamedTuple):
    """A file that a client sent. Its name only labels the results."""

    name: str
    content: bytes


def checked_page_count(upload: Upload) -> int:
    """How many pages a file has. One with too many is refused before any of them is decoded."""
    if (count := page_count(upload.content)) > MOST_PAGES:
        raise RequestError(
            413, f"The file has more than {MOST_PAGES} pages; send it in parts, or use `hastalipi read`."
        )
    return count


@lru_cache(maxsize=2)
def _hints(names: tuple[str, ...]) -> Hints | None:
    try:
        return Hints(names) if names else None
    except DataError as error:
        raise RequestError(422, str(error)) from error


def _while_wanted(pages: Iterable[Pictured]) -> Iterator[Pictured]:
    for page in pages:
        yield page
        stop_if_abandoned()


def read_source(
    bundle: Bundle, source: Source, query: PageQuery, hints: Sequence[str], graphemes: bool, whole: bool
) -> Iterator[Pictured]:
    """The pages of a source with their pictures, until the client goes."""
    options = Options(query.engine, query.spell, None, graphemes, hints=_hints(tuple(hints)))
    options = replace(options, single_column=query.single_column, rotate=query.rotate)
    for result in reader_of(bundle).stream([source], query.level, options, whole):
        if isinstance(result, ImageError):
            raise ImageError(str(result).replace(source_name(source), "the file", 1))
        yield result
        stop_if_abandoned()


def _pages(
    bundle: Bundle, upload: Upload, query: ReadingQuery, hints: Sequence[str], graphemes: bool, whole: bool
) -> Iterator[Pictured]:
    checked_page_count(upload)
    for page, picture in read_source(bundle, upload.content, query, hints, graphemes, whole):
        yield replace(page, source=upload.name), picture


def _picture(upload: Upload, number: int) -> Picture:
    try:
        if number > page_count(upload.content):
            next(pictures(upload.content))  # A file that cannot be read at all is refused for that.
            raise RequestError(422, f"The file has no page {number}.")
        return next(pictures(upload.content, only=number))
    except ImageError as error:
        raise ImageError(f"Cannot read the file: {error}.") from error


def _record(page: Page, query: ReadingQuery) -> dict[str, Any]:
    return page_record(with_western_digits(page) if query.digits == "western" else page, None, query.paragraphs)


def with_warnings(job: Callable[..., bytes], *arguments: Any) -> tuple[bytes, list[str]]:
    """The document that a job writes, and what the job says through its last argument, `warn`."""
    warnings: list[str] = []
    return job(*arguments, warnings.append), warnings


def one_document(pages: Iterable[Pictured], query: ExportQuery, warn: Warn) -> bytes:
    """Some pages in an output format."""
    if query.format == "page" and len(pages := list(islice(pages, 2))) > 1:
        raise RequestError(422, "PAGE XML holds one page, and the file has more; choose alto or hocr.")
    pieces = formatted(_while_wanted(pages), query.format, paragraphs=query.paragraphs, digits=query.digits, warn=warn)
    return b"".join(pieces)


def try_out(bundle: Bundle) -> None:
    """Load a model and read a scribble with it, which fails if it cannot be served."""
    image = Image.new("L", (240, 80), 255)
    image.paste(0, (30, 30, 200, 36))
    reader_of(bundle).read(image)


def read_records(
    bundle: Bundle, upload: Upload, query: ReadingQuery, hints: Sequence[str] = ()
) -> list[dict[str, Any]]:
    """The objects of ``--format json``."""
    return [_record(page, query) for page, _ in _pages(bundle, upload, query, hints, graphemes=True, whole=False)]


def read_document(
    bundle: Bundle, upload: Upload, query: ReadingQuery, hints: Sequence[str] = (), warn: Warn = log.warning
) -> bytes:
    """The reading in one of the other formats."""
    pages = _pages(bundle, upload, query, hints, graphemes=query.format in WITH_GRAPHEMES, whole=query.format == "pdf")
    return one_document(pages, query, warn)


def _shown(gray: Gray, line: Line, page_rotation: int) -> str:
    """The line's picture, upright even if it is a note in the margin, as a URL that holds it."""
    outline, rotation = outline_of([word.box for word in line.words]), line_rotation(line.baseline, page_rotation)
    image = cut_out(gray, outline, rotation) or Image.new("L", (1, 1), 255)
    image.thumbnail(_SHOWN)
    return "data:image/jpeg;base64," + base64.b64encode(encoded(image, "JPEG", quality=80)).decode()


def read_for_review(
    bundle: Bundle, upload: Upload, query: ReadingQuery, hints: Sequence[str] = ()
) -> list[dict[str, Any]]:
    """Like `read_records`, with each page's id, each line's picture and block, and each word's alternatives."""
    records = []
    for page, picture in _pages(bundle, upload, query, hints, graphemes=False, whole=True):
        record, gray = _record(page, query), picture.gray()
        record["id"] = page_id(upload.content, page.number)
        for block, numbers in enumerate(page.blocks):
            for line, entry in ((page.lines[at], record["lines"][at]) for at in numbers):
                entry |= {"image": _shown(gray, line, page.rotation), "block": block}
                for word, described in zip(line.words, entry["words"], strict=True):
                    described["alternatives"] = word.alternatives
        records.append(record)
    return records


def _edited(upload: Upload, sent: list[SentPage]) -> Iterator[Pictured]:
    for page in sorted(sent, key=lambda page: page.page):
        picture = _picture(upload, page.page)
        yield edited_page(page, upload.name, picture), picture


def edited_document(
    upload: Upload, sent: list[SentPage], format: Format | ExportQuery, warn: Warn = log.warning
) -> bytes:
    """The pages that a client sent back, in an output format, which may come with its options."""
    if len(sent) > MOST_PAGES:
        raise RequestError(413, f"The request has more than {MOST_PAGES} pages; send them in parts.")
    for number, count in Counter(page.page for page in sent).items():
        if count > 1:
            raise RequestError(422, f"Page {number} is sent more than once.")
    query = format if isinstance(format, ExportQuery) else ExportQuery(format=format)
    return one_document(_edited(upload, sent), query, warn)


def corrected_page(upload: Upload, sent: SentPage) -> tuple[CorrectedPage, bytes]:
    """What is to be stored of a page that a client corrected, and its image file."""
    picture = _picture(upload, sent.page)
    (width, height), lines = picture.image.size, []
    for number, line in enumerate(sent.lines, start=1):
        outline = outline_of([word.box for word in line.words] or [line.box])
        if any(x > width or y > height for x, y in outline):
            raise RequestError(422, f"Line {number} lies outside the {width} × {height} pixels of the page.")
        lines.append(CorrectedLine.model_validate({"text": checked_text(line.text, number), "outline": outline}))
    id, (suffix, image) = page_id(upload.content, sent.page), image_file(upload.content, picture)
    place = {"width": width, "height": height, "rotation": sent.rotation % 360}
    return CorrectedPage.model_validate({"id": id, "image": f"{id}.{suffix}", "lines": lines} | place), image
