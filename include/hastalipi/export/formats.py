"""Every output format, by its name. Each writer is imported when it is used, so that this module loads at once."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, cast, get_args

from hastalipi.errors import ImageError, SettingsError
from hastalipi.files import replacing

if TYPE_CHECKING:
    from hastalipi.imaging.decode import Source
    from hastalipi.imaging.picture import Picture
    from hastalipi.reading.results import Page

log = logging.getLogger(__name__)

Format = Literal["text", "json", "hocr", "alto", "page", "pdf", "docx", "csv", "xlsx"]
Digits = Literal["written", "western"]
Warn = Callable[[str], None]

SUFFIXES = {
    "text": ".txt",
    "json": ".json",
    "hocr": ".hocr",
    "alto": ".alto.xml",
    "page": ".page.xml",
    "pdf": ".pdf",
    "docx": ".docx",
    "csv": ".csv",
    "xlsx": ".xlsx",
}
MEDIA_TYPES = {
    "text": "text/plain; charset=utf-8",
    "json": "application/x-ndjson",
    "hocr": "text/html; charset=utf-8",
    "alto": "application/xml",
    "page": "application/xml",
    "pdf": "application/pdf",
    "docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
WITH_GRAPHEMES = ("json", "page")
"""The formats that record the boxes of graphemes, which take time to find."""
BINARY = ("pdf", "docx", "xlsx")
"""The formats that cannot be shown in a terminal."""


def _check(name: str, value: str, allowed: tuple[str, ...]) -> None:
    if value not in allowed:
        raise SettingsError(f"The {name} must be one of {', '.join(allowed)}, and is {value!r}.")


def _noting_no_table(pages: Iterable[Page], warn: Warn) -> Iterator[Page]:
    from hastalipi.export.jsonl import page_name

    for page in pages:
        if page.lines and not page.tables:
            warn(f"{page_name(page)}: No table was found, so the spreadsheet has nothing of this page.")
        yield page


def _office_file(pages: Iterator[Page], format: Format, least: float | None, warn: Warn) -> Iterator[bytes]:
    if (first := next(pages, None)) is None:
        return
    pages = chain([first], pages)
    if format == "docx":
        from hastalipi.export.docx import docx_file

        yield docx_file(pages, least)
    else:
        from hastalipi.export.spreadsheets import tables_as_csv, tables_as_xlsx

        pages = _noting_no_table(pages, warn)
        yield from tables_as_csv(pages) if format == "csv" else tables_as_xlsx(pages, least)


def _without_pictures(
    pages: Iterator[Page], format: Format, least: float | None, paragraphs: bool, warn: Warn
) -> Iterator[bytes]:
    if format == "text":
        from hastalipi.export.text import plain_text

        for number, page in enumerate(pages):
            yield ("\n" * (paragraphs and number > 0) + plain_text(page, least, paragraphs) + "\n").encode()
    elif format == "json":
        from hastalipi.export.jsonl import json_line

        yield from (f"{json_line(page, least, paragraphs)}\n".encode() for page in pages)
    elif format in ("hocr", "alto"):
        from hastalipi.export import markup

        yield from map(str.encode, markup.hocr(pages) if format == "hocr" else markup.alto(pages))
    else:
        yield from _office_file(pages, format, least, warn)


def formatted(
    pictured: Iterable[tuple[Page, Picture]],
    format: Format,
    least: float | None = None,
    *,
    paragraphs: bool = False,
    digits: Digits = "written",
    warn: Warn = log.warning,
) -> Iterator[bytes]:
    """One document for some pages, piece by piece. Only a PDF uses their pictures.

    Words with less confidence than `least` are marked. `paragraphs` joins the lines of each paragraph in plain text.
    `warn` gets a sentence for whatever the format leaves out, such as a page without a table in a spreadsheet.
    """
    _check("format", format, get_args(Format))
    _check("digits", digits, get_args(Digits))
    if digits == "western":
        from hastalipi.export.digits import with_western_digits

        pictured = ((with_western_digits(page), picture) for page, picture in pictured)
    if format == "pdf":
        from hastalipi.export.pdf import pdf

        return pdf(pictured, warn)
    pages = (page for page, _ in pictured)
    if format == "page":
        from hastalipi.export.page_xml import page_xml

        if len(first := list(islice(pages, 2))) > 1:
            raise SettingsError("PAGE XML holds one page; add --output DIR to get a file for each.")
        return (page_xml(page).encode() for page in first)
    return _without_pictures(pages, format, least, paragraphs, warn)


def _picture(page: Page, source: Source | None) -> Picture:
    """The picture that a page was read from. The page of a PDF needs no pixels, since the PDF itself is kept."""
    from hastalipi.imaging.decode import pdf_file, pictures
    from hastalipi.imaging.picture import NO_PIXELS, Picture

    if source is None and page.source.startswith("<") and page.source.endswith(">"):
        raise SettingsError("A PDF needs the scan, and this one was not read from a file; give it again as `source`.")
    source = page.source if source is None else source
    if file := pdf_file(source):
        return Picture(NO_PIXELS, page.number, file=file)
    try:
        return next(pictures(source, only=page.number))
    except ImageError as error:
        raise ImageError(f"Cannot read {page.source} again to make a PDF of it: {error}.") from error


def exported(
    pages: Iterable[Page],
    format: str,
    *,
    source: Source | None = None,
    min_confidence: float | None = None,
    paragraphs: bool = False,
    digits: Digits = "written",
    warn: Warn = log.warning,
) -> bytes:
    """One document for some pages, which may have been stored or corrected since they were read.

    A PDF needs the `source` that the pages were read from; by default that is the file which each page names. The
    other options are those of `formatted`.
    """
    from hastalipi.imaging.picture import NO_PIXELS, Picture

    pages = list(pages)
    if format == "page" and len(pages) > 1:
        raise SettingsError("PAGE XML holds one page; export each page by itself, as Document((page,)).")
    pictured = ((page, _picture(page, source) if format == "pdf" else Picture(NO_PIXELS)) for page in pages)
    pieces = formatted(pictured, cast(Format, format), min_confidence, paragraphs=paragraphs, digits=digits, warn=warn)
    return b"".join(pieces)


def format_of_name(path: Path) -> Format | None:
    """The format that a file's suffix stands for."""
    name = path.name.lower().replace(".jsonl", ".json")
    return next((format for format in get_args(Format) if name.endswith(SUFFIXES[format])), None)


def save(pages: Iterable[Page], path: str | os.PathLike[str], format: str | None = None, **options: Any) -> None:
    """Write `exported` to a file, whole or not at all. Without a `format`, the file's suffix gives it."""
    if not (format := format or format_of_name(Path(path))):
        raise SettingsError(f"Give a format, or end {os.fspath(path)} in one of {', '.join(SUFFIXES.values())}.")
    content = exported(pages, format, **options)
    with replacing(Path(path)) as partial:
        partial.write_bytes(content)
