"""Every output format, by its name."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, Literal

from hastalipi.errors import SettingsError

if TYPE_CHECKING:
    from hastalipi.imaging.decode import Picture
    from hastalipi.reading.results import Page

Format = Literal["text", "json", "hocr", "alto", "page", "pdf"]

SUFFIXES = {"text": ".txt", "json": ".json", "hocr": ".hocr", "alto": ".alto.xml", "page": ".page.xml", "pdf": ".pdf"}
WITH_GRAPHEMES = ("json", "page")


def _text(page: Page, least: float | None) -> str:
    rows = (
        [f"[{word.text}?]" if word.confidence < (least or 0) else word.text for word in line.words]
        for line in page.lines
    )
    return "\n".join(map(" ".join, rows))


def formatted(pictured: Iterable[tuple[Page, Picture]], format: Format, least: float | None = None) -> Iterator[bytes]:
    """One document, piece by piece. Words with less confidence than `least` are marked."""
    pages = (page for page, _ in pictured)
    if format == "text":
        return (f"{_text(page, least)}\n".encode() for page in pages)
    if format == "pdf":
        from hastalipi.export.pdf import pdf

        return pdf(pictured)
    from hastalipi.export import jsonl, markup

    if format in ("hocr", "alto"):
        return map(str.encode, markup.hocr(pages) if format == "hocr" else markup.alto(pages))
    if format == "page":
        first = list(islice(pages, 2))
        if len(first) > 1:
            raise SettingsError("PAGE XML holds one page; add --output DIR to get a file for each.")
        return (markup.page_xml(page).encode() for page in first)
    return (f"{jsonl.json_line(page, least)}\n".encode() for page in pages)
