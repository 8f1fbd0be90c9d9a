"""Searchable PDF. A PDF stays the document that it was, with text added; an image becomes a page."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from io import BytesIO
from itertools import chain, groupby
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO

import pikepdf

from hastalipi.errors import ImageError
from hastalipi.export.pdf_writer import written
from hastalipi.imaging.decode import pdf_texts
from hastalipi.imaging.picture import Picture
from hastalipi.reading.results import Page
from hastalipi.script import is_bangla

Pictured = tuple[Page, Picture]

_PIECE = 1 << 20


def by_document(pages: Iterable[Pictured]) -> Iterator[Iterator[Pictured]]:
    """The pages of each PDF together, and each image's by itself."""
    count = 0

    def document(pictured: Pictured) -> int:
        nonlocal count
        count += pictured[1].file is None or pictured[1].number == 1
        return count

    return (group for _, group in groupby(pages, document))


def _has_text(existing: str, page: Page) -> bool:
    """Whether a page has a text layer. A scanner's stamp or a page number is none."""
    return any(map(is_bangla, existing)) or len("".join(existing.split())) > 0.25 * len(page.text)


def _with_text(file: Path | bytes, pages: Iterable[Pictured], target: BinaryIO) -> None:
    read = [(page, picture._replace(image=picture.image.crop((0, 0, 0, 0)))) for page, picture in pages]
    texts = pdf_texts(file)
    read = [(page, picture) for page, picture in read if page.lines and not _has_text(texts[page.number - 1], page)]
    original = file if isinstance(file, bytes) else file.read_bytes()
    if not read:
        target.write(original)
        return
    layers = BytesIO(b"".join(written(read, with_pictures=False)))
    try:
        with pikepdf.open(BytesIO(original)) as document, pikepdf.open(layers) as text:
            for (page, _), layer in zip(read, text.pages, strict=True):
                own = document.pages[page.number - 1]
                own.add_overlay(layer, pikepdf.Rectangle(own.cropbox))
            unchanged = {"fix_metadata_version": False, "encryption": document.is_encrypted or None}
            document.save(target, **unchanged)  # type: ignore[arg-type]
    except pikepdf.PdfError as error:
        raise ImageError(f"Cannot add text to {read[0][0].source}: the PDF is damaged.") from error


def _parts(pages: Iterable[Pictured], files: ExitStack) -> Iterator[BinaryIO]:
    """A temporary file for each PDF, and one for each run of images."""
    for are_images, run in groupby(pages, lambda pictured: pictured[1].file is None):
        for document in [run] if are_images else by_document(run):
            part, first = files.enter_context(TemporaryFile()), next(document)  # noqa: SIM115
            if first[1].file is None:
                part.writelines(written(chain([first], document)))
            else:
                _with_text(first[1].file, chain([first], document), part)
            part.seek(0)
            yield part


def pdf(pages: Iterable[Pictured]) -> Iterator[bytes]:
    """One document for all pages, piece by piece. Without pages there is none.

    It has the title and bookmarks of the first source, if that is a PDF.
    """
    with ExitStack() as files:
        if not (parts := list(_parts(pages, files))):
            return
        whole = parts[0]
        if len(parts) > 1:
            first, *others = (files.enter_context(pikepdf.open(part)) for part in parts)
            for other in others:
                first.pages.extend(other.pages)
            first.save(whole := files.enter_context(TemporaryFile()))
            whole.seek(0)
        yield from iter(lambda: whole.read(_PIECE), b"")
