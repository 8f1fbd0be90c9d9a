"""Rendering the pages of a PDF, each at the size that its writing needs."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from PIL import Image

from hastalipi.errors import ImageError

if TYPE_CHECKING:
    import pypdfium2

PDF_DPI = 200
"""The resolution at which a page of an ordinary size is rendered."""

_PDFIUM = threading.RLock()  # PDFium is not thread-safe, even across documents.

# A page's size in points says little about its writing: some scanners declare one point for each pixel, and others a
# resolution of 1,200 dpi. These bounds on the rendering are in pixels.
_LONGEST_SIDE = 5000
_SHEET_WIDTH = 1654  # That of A4. The endless page of a note-taking app keeps this width, however long it is.
_MOST_PIXELS, _LONGEST_ENDLESS_SIDE = 80_000_000, 65_000
_SMALL_SCAN, _SMALL_DRAWING, _AMPLE = 1_300_000, 500_000, 3_000_000
_TILE = 16_000  # PDFium silently leaves out strokes beyond 32,000 pixels, so a long page is rendered in parts.
_FINE_SCAN_DPI = 320  # Up to this resolution a scan is taken to have its true size.
_LEAST_COVER = 0.1  # Images that cover less of a page are logos or signatures, and not its scan.


@contextmanager
def opened(file: Path | bytes | BinaryIO) -> Iterator[pypdfium2.PdfDocument]:
    """A PDF in PDFium, which no other thread uses meanwhile. PDFium's errors become an `ImageError` with the cause."""
    import pypdfium2

    try:
        with _PDFIUM, pypdfium2.PdfDocument(file) as document:
            yield document
    except pypdfium2.PdfiumError as error:
        raise ImageError("the PDF needs a password" if "password" in str(error) else "the PDF is damaged") from error


def _images(page: pypdfium2.PdfPage) -> Iterator[tuple[int, float]]:
    """The pixels of each image on a page, and its area in square points."""
    from pypdfium2.raw import FPDF_PAGEOBJ_FORM, FPDF_PAGEOBJ_IMAGE

    areas = [1.0]  # How much the page and each enclosing form enlarge an area.
    for each in page.get_objects([FPDF_PAGEOBJ_FORM, FPDF_PAGEOBJ_IMAGE]):
        a, b, c, d, _, _ = each.get_matrix().get()
        areas[each.level + 1 :] = [areas[each.level] * abs(a * d - b * c)]
        if each.type == FPDF_PAGEOBJ_IMAGE and areas[-1] > 0:
            yield math.prod(each.get_px_size()), areas[-1]


def _enlarged_scale(page: pypdfium2.PdfPage) -> float:
    """The pixels for each point that a shrunken page needs, or 0 if the usual resolution will do."""
    usual, area, images = PDF_DPI / 72, math.prod(page.get_size()), list(_images(page))
    covered = min(sum(own for _, own in images), area)
    if covered < _LEAST_COVER * area:  # The writing is drawn as strokes, which are sharp at any size.
        return math.sqrt(_AMPLE / area) if area * usual**2 < _SMALL_DRAWING else 0
    pixels, own = max(images)
    native = math.sqrt(pixels / own) * 0.9999  # PDFium rounds a size up, and one pixel too many would blur the scan.
    if native > _FINE_SCAN_DPI / 72 and covered * usual**2 < _SMALL_SCAN:
        return min(native, math.sqrt(_AMPLE / covered))
    return 0


def rendering_scale(page: pypdfium2.PdfPage) -> float:
    """The pixels for each point at which a page is read."""
    short, long = sorted(page.get_size())
    if short <= 0:
        raise ImageError("the PDF has a page whose crop box shows nothing")
    endless = min(_SHEET_WIDTH / short, math.sqrt(_MOST_PIXELS / (short * long)), _LONGEST_ENDLESS_SIDE / long)
    return float(min(_enlarged_scale(page) or PDF_DPI / 72, max(_LONGEST_SIDE / long, endless)))


def rendered(page: pypdfium2.PdfPage, scale: float, annotations: bool = True) -> Image.Image:
    """A page as a viewer shows it, in RGB."""
    width, height = (math.ceil(side * scale) for side in page.get_size())
    image = Image.new("RGB", (width, height))
    for left, top in product(range(0, width, _TILE), range(0, height, _TILE)):
        margins = (left, height - top - _TILE, width - left - _TILE, top)
        crop = [max(pixels - 0.5, 0) / scale for pixels in margins]  # Each is rounded up to pixels again.
        with closing(page.render(scale=scale, crop=crop, draw_annots=annotations)) as bitmap:
            image.paste(bitmap.to_pil(), (left, top))
    return image


def pdf_texts(file: Path | bytes) -> list[str]:
    """The text that each page of a readable PDF has already."""
    with opened(file) as document:
        return [page.get_textpage().get_text_range() for page in document]
