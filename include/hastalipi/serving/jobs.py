"""The work of a request, which is done in a worker process."""

import base64
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from io import BytesIO
from itertools import islice
from typing import Any, NamedTuple

from PIL import ExifTags, Image

from hastalipi.corrections.records import CorrectedLine, CorrectedPage
from hastalipi.corrections.shelf import page_id
from hastalipi.errors import ImageError
from hastalipi.export.formats import WITH_GRAPHEMES, Format, formatted
from hastalipi.export.jsonl import page_record
from hastalipi.imaging.decode import pictures
from hastalipi.imaging.ink import Gray
from hastalipi.imaging.outlines import cut_out
from hastalipi.imaging.picture import Picture
from hastalipi.reading.pool import reader_of
from hastalipi.reading.results import Line, Page
from hastalipi.reading.text.words import Options
from hastalipi.registry.bundle import Bundle
from hastalipi.serving.edits import checked_text, edited_page, outline_of
from hastalipi.serving.messages import ReadingQuery, RequestError, SentPage

MOST_PAGES = 100

_SHOWN = (1600, 130)
_LOSSLESS_UP_TO = 4_000_000  # Pixels.


class Upload(NamedTuple):
    """A file that a client sent. Its name only labels the results."""

    name: str
    content: bytes


def _too_long() -> RequestError:
    return RequestError(413, f"The file has more than {MOST_PAGES} pages; send it in parts, or use `hastalipi read`.")


def _pages(
    bundle: Bundle, upload: Upload, query: ReadingQuery, graphemes: bool, whole: bool
) -> Iterator[tuple[Page, Picture]]:
    options = Options(
        query.engine, query.spell, None, graphemes, single_column=query.single_column, rotate=query.rotate
    )
    for result in reader_of(bundle).stream([upload.content], query.level, options, whole):
        if isinstance(result, ImageError):
            raise ImageError(str(result).replace("<bytes>", "the file", 1))
        if result[0].number > MOST_PAGES:
            raise _too_long()
        yield replace(result[0], source=upload.name), result[1]


@contextmanager
def _pictures(upload: Upload) -> Iterator[Iterator[Picture]]:
    try:
        yield islice(pictures(upload.content), MOST_PAGES)
    except ImageError as error:
        raise ImageError(f"Cannot read the file: {error}.") from error


def _encoded(image: Image.Image, format: str, **options: int) -> bytes:
    image.save(file := BytesIO(), format, **options)
    return file.getvalue()


def try_out(bundle: Bundle) -> None:
    """Load a model and read a scribble with it, which fails if it cannot be served."""
    image = Image.new("L", (240, 80), 255)
    image.paste(0, (30, 30, 200, 36))
    reader_of(bundle).read(image)


def read_records(bundle: Bundle, upload: Upload, query: ReadingQuery) -> list[dict[str, Any]]:
    """The objects of ``--format json``."""
    return [page_record(page) for page, _ in _pages(bundle, upload, query, graphemes=True, whole=False)]


def read_document(bundle: Bundle, upload: Upload, query: ReadingQuery) -> bytes:
    """The reading in one of the other formats."""
    pages = _pages(bundle, upload, query, graphemes=query.format in WITH_GRAPHEMES, whole=query.format == "pdf")
    return _document(pages, query.format)


def _document(pages: Iterator[tuple[Page, Picture]], format: Format) -> bytes:
    if format == "page" and len(first := list(islice(pages, 2))) > 1:
        raise RequestError(422, "PAGE XML holds one page, and the file has more; choose alto or hocr.")
    return b"".join(formatted(first if format == "page" else pages, format))


def _shown(gray: Gray, line: Line, rotation: int) -> str:
    """The line's picture as training would get it, as a URL that holds it."""
    image = cut_out(gray, outline_of([word.box for word in line.words]), rotation) or Image.new("L", (1, 1), 255)
    image.thumbnail(_SHOWN)
    return "data:image/jpeg;base64," + base64.b64encode(_encoded(image, "JPEG", quality=80)).decode()


def read_for_review(bundle: Bundle, upload: Upload, query: ReadingQuery) -> list[dict[str, Any]]:
    """Like `read_records`, with each page's id, each line's picture and block, and each word's alternatives."""
    records = []
    for page, picture in _pages(bundle, upload, query, graphemes=False, whole=True):
        record, gray = page_record(page), picture.gray()
        record["id"] = page_id(upload.content, page.number)
        for block, numbers in enumerate(page.blocks):
            for line, entry in ((page.lines[at], record["lines"][at]) for at in numbers):
                entry |= {"image": _shown(gray, line, page.rotation), "block": block}
                for word, described in zip(line.words, entry["words"], strict=True):
                    described["alternatives"] = word.alternatives
        records.append(record)
    return records


def edited_document(upload: Upload, sent: list[SentPage], format: Format) -> bytes:
    """The pages that a client sent back, in an output format."""
    wanted = {page.page: page for page in sent}
    with _pictures(upload) as found:
        kept = (picture for picture in found if picture.number in wanted)
        return _document(((edited_page(wanted[each.number], upload.name, each), each) for each in kept), format)


def _image_file(content: bytes, picture: Picture) -> tuple[str, bytes]:
    """A JPEG or PNG as it came, if other tools would see the same pixels in it and it tells nothing else."""
    suffix = {b"\xff\xd8\xff": "jpg", b"\x89PN": "png"}.get(content[:3])
    if suffix and not {ExifTags.Base.Orientation, ExifTags.Base.GPSInfo} & set(Image.open(BytesIO(content)).getexif()):
        return suffix, content
    bare = Image.frombytes(picture.image.mode, picture.image.size, picture.image.tobytes())
    if bare.width * bare.height <= _LOSSLESS_UP_TO:
        return "png", _encoded(bare, "PNG", compress_level=3)
    return "jpg", _encoded(bare, "JPEG", quality=92)


def corrected_page(upload: Upload, sent: SentPage) -> tuple[CorrectedPage, bytes]:
    """What is to be stored of a page that a client corrected, and its image file."""
    with _pictures(upload) as found:
        picture = next((each for each in found if each.number == sent.page), None)
    if picture is None:
        raise RequestError(422, f"The file has no page {sent.page}.")
    (width, height), lines = picture.image.size, []
    for number, line in enumerate(sent.lines, start=1):
        outline = outline_of([word.box for word in line.words] or [line.box])
        if any(x > width or y > height for x, y in outline):
            raise RequestError(422, f"Line {number} lies outside the {width} × {height} pixels of the page.")
        lines.append(CorrectedLine.model_validate({"text": checked_text(line.text, number), "outline": outline}))
    id, (suffix, image) = page_id(upload.content, sent.page), _image_file(upload.content, picture)
    place = {"width": width, "height": height, "rotation": sent.rotation % 360}
    return CorrectedPage.model_validate({"id": id, "image": f"{id}.{suffix}", "lines": lines} | place), image
