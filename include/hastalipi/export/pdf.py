"""Searchable PDF. A PDF stays the document that it was, with text added; an image becomes a page."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from io import BytesIO
from itertools import chain, groupby
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO, NamedTuple

import pikepdf

from hastalipi.errors import ImageError
from hastalipi.export.jsonl import printable
from hastalipi.export.pdf_layer import add_text, is_signed
from hastalipi.export.pdf_writer import written
from hastalipi.imaging.picture import Picture
from hastalipi.reading.results import Page

log = logging.getLogger(__name__)

Pictured = tuple[Page, Picture]

_PIECE = 1 << 20


class _Part(NamedTuple):
    """One PDF with its text, or one run of images, in a temporary file."""

    file: BinaryIO
    changed: bool = True
    signed_source: str | None = None


def by_document(pages: Iterable[Pictured]) -> Iterator[Iterator[Pictured]]:
    """The pages of each PDF together, and each image's page by itself."""
    count, last_file, last_number = 0, None, 0

    def document(pictured: Pictured) -> int:
        nonlocal count, last_file, last_number
        picture = pictured[1]
        count += picture.file is None or picture.file != last_file or picture.number <= last_number
        last_file, last_number = picture.file, picture.number
        return count

    return (group for _, group in groupby(pages, document))


def _with_text(file: Path | bytes, pages: list[Page], target: BinaryIO, warn: Callable[[str], None]) -> _Part:
    original, name = file if isinstance(file, bytes) else file.read_bytes(), printable(pages[0].source)
    try:
        with pikepdf.open(BytesIO(original)) as document:
            if (last := max(page.number for page in pages)) > len(document.pages):
                raise ImageError(f"Cannot add text to {name}: it has no page {last}.")
            signed = is_signed(document)
            if not (changed := add_text(document, pages, target, warn)):
                target.write(original)
    except pikepdf.PasswordError as error:
        raise ImageError(f"Cannot add text to {name}: the PDF needs a password.") from error
    except (pikepdf.PdfError, RuntimeError, TypeError, ValueError) as error:  # An entry may have the wrong type.
        raise ImageError(f"Cannot add text to {name}: the PDF is damaged.") from error
    return _Part(target, changed, name if signed else None)


def _parts(pages: Iterable[Pictured], files: ExitStack, warn: Callable[[str], None]) -> Iterator[_Part]:
    for are_images, run in groupby(pages, lambda pictured: pictured[1].file is None):
        for document in [run] if are_images else by_document(run):
            target, first = files.enter_context(TemporaryFile()), next(document)  # noqa: SIM115
            if first[1].file is None:
                target.writelines(written(chain([first], document)))
                yield _Part(target)
            else:
                yield _with_text(first[1].file, [page for page, _ in chain([first], document)], target, warn)


def pdf(pages: Iterable[Pictured], warn: Callable[[str], None] = log.warning) -> Iterator[bytes]:
    """One document for all pages, piece by piece. Without pages there is none.

    It has the title and bookmarks of the first source, if that is a PDF. `warn` gets a sentence for each page that is
    left as it is, and for each signature that is lost.
    """
    with ExitStack() as files:
        if not (parts := list(_parts(pages, files, warn))):
            return
        for part in parts:
            part.file.seek(0)
            if part.signed_source and (part.changed or len(parts) > 1):
                warn(f"{part.signed_source}: Its digital signature is void in the searchable copy; keep the original.")
        whole = parts[0].file
        if len(parts) > 1:
            first, *others = (files.enter_context(pikepdf.open(part.file)) for part in parts)
            for other in others:
                first.pages.extend(other.pages)
            first.save(whole := files.enter_context(TemporaryFile()))
            whole.seek(0)
        yield from iter(lambda: whole.read(_PIECE), b"")
