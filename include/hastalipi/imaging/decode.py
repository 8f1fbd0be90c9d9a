"""Turning whatever people have into pictures."""

import os
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from hastalipi.errors import ImageError
from hastalipi.imaging.picture import MOST_PIXELS, Picture, eight_bit, jpeg_picture, picture_of

Source = str | os.PathLike[str] | bytes | NDArray[Any] | Image.Image

MOST_PAGES = 5000
PDF_DPI = 200
IMAGE_SUFFIXES = frozenset(
    {".jpg", ".jpeg", ".png", ".webp", ".bmp", ".gif", ".tif", ".tiff", ".heic", ".heif", ".pgm", ".ppm"}
    | {".avif", ".jp2", ".j2k", ".jpx", ".jpf"}
)

_FORMATS = ["JPEG", "PNG", "WEBP", "BMP", "GIF", "TIFF", "PPM", "JPEG2000"]
_LONGEST_PDF_SIDE = 5000  # Some scanners declare one point for each pixel, which would make a page enormous.
_PDFIUM = threading.Lock()  # PDFium is not thread-safe, even across documents.


@dataclass(frozen=True)
class OnePage:
    """A path, of whose pages only one is to be read."""

    path: Path
    number: int

    def __fspath__(self) -> str:
        return str(self.path)


def _check_pages(count: int) -> None:
    if count > MOST_PAGES:
        raise ImageError(f"it has {count:,} pages; the limit is {MOST_PAGES:,}")


def _pdf_pictures(file: BinaryIO, source: Path | bytes, only: int) -> Iterator[Picture]:
    import pypdfium2

    number, count = max(only - 1, 0), only or 1
    try:
        while number < (only or count):
            # An open document keeps every image that it has decoded, so each page gets a new one.
            with _PDFIUM, pypdfium2.PdfDocument(file) as document:
                _check_pages(count := len(document))
                page = document[number]
                scale = min(PDF_DPI / 72, _LONGEST_PDF_SIDE / max(page.get_size()))
                bitmap = page.render(scale=scale)
                image = bitmap.to_pil().convert("RGB")
                bitmap.close()
            number += 1
            yield Picture(image, number, 72 * scale, file=source)
    except pypdfium2.PdfiumError as error:
        raise ImageError("the PDF needs a password" if "password" in str(error) else "the PDF is damaged") from error


def pdf_texts(file: Path | bytes) -> list[str]:
    """The text that each page of a readable PDF has already."""
    import pypdfium2

    with _PDFIUM, pypdfium2.PdfDocument(file) as document:
        return [page.get_textpage().get_text_range() for page in document]


def _file_pictures(file: BinaryIO, source: Path | bytes, enough_pixels: int, only: int = 0) -> Iterator[Picture]:
    start = file.read(1024)
    file.seek(0)
    if not start:
        raise ImageError("it is empty")
    if start.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"%PDF-"):
        yield from _pdf_pictures(file, source, only)
        return
    if start.startswith(b"\xff\xd8\xff"):
        yield jpeg_picture(file.read(), enough_pixels)
        return
    formats = _FORMATS
    if start[4:8] == b"ftyp" and re.search(b"avi[fs]", start[8 : int.from_bytes(start[:4])]):
        formats = ["AVIF"]
    elif start[4:8] == b"ftyp":
        import pillow_heif

        pillow_heif.register_heif_opener()
        formats = ["HEIF"]
    with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
        image = Image.open(file, formats=formats)
    # Further frames of other formats are previews, depth maps or animation.
    _check_pages(count := getattr(image, "n_frames", 1) if image.format == "TIFF" else 1)
    for index in [only - 1] if only else range(count):
        if index:
            image.seek(index)
        yield picture_of(image, index + 1)


def _array_picture(array: NDArray[Any]) -> Picture:
    if array.ndim == 3 and array.shape[2] == 1:
        array = array[..., 0]
    if (
        not array.size
        or array.dtype.kind not in "buif"
        or array.shape[2:] not in ((), (2,), (3,), (4,))
        or array.ndim < 2
    ):
        raise ImageError(f"an array of {array.dtype} and shape {array.shape} is not height × width (× 3 or 4) numbers")
    return picture_of(Image.fromarray(eight_bit(array)))


def pictures(source: Source, enough_pixels: int = MOST_PIXELS) -> Iterator[Picture]:
    """The pages of a path, a file's bytes, an array or a PIL image, one at a time. The content tells the format.

    A JPEG of several times `enough_pixels` is decoded smaller, with its `original` beside it.
    The message of an `ImageError` gives the cause alone; the caller knows what to call the source.
    """
    try:
        if isinstance(source, Image.Image):
            yield picture_of(source)
        elif isinstance(source, np.ndarray):
            yield _array_picture(source)
        elif isinstance(source, bytes | bytearray | memoryview):
            yield from _file_pictures(BytesIO(source), bytes(source), enough_pixels)
        elif isinstance(source, str | os.PathLike):
            with Path(source).open("rb") as file:
                only = source.number if isinstance(source, OnePage) else 0
                if file.seekable():
                    yield from _file_pictures(file, Path(source), enough_pixels, only)
                else:
                    yield from pictures(file.read(), enough_pixels)
        else:
            raise ImageError(f"a {type(source).__name__} is not a path, bytes, an array or a PIL image")
    except UnidentifiedImageError as error:
        raise ImageError("it is not a JPEG, PNG, WebP, BMP, GIF, HEIC, AVIF, JPEG 2000, TIFF or PDF file") from error
    except Image.DecompressionBombError as error:
        raise ImageError(f"it has more than the limit of {MOST_PIXELS:,} pixels") from error
    except (OSError, ValueError, SyntaxError, EOFError, TypeError, RuntimeError) as error:
        cause = getattr(error, "strerror", None)
        raise ImageError(cause.lower() if cause else f"the image is damaged ({str(error).strip()})") from error


def extent(path: Path) -> tuple[int, int]:
    """From its header, a file's pages and the pixels of its first. One that does not tell counts as one large page."""
    with suppress(Exception), warnings.catch_warnings(action="ignore"):  # Decoding it will say what is wrong.
        if path.is_file() and path.suffix.lower() == ".pdf":
            import pypdfium2

            with _PDFIUM, pypdfium2.PdfDocument(path) as document:
                return len(document) if 0 < len(document) <= MOST_PAGES else 1, MOST_PIXELS
        elif path.is_file():
            with Image.open(path, formats=_FORMATS) as image:
                count = getattr(image, "n_frames", 1) if image.format == "TIFF" else 1
                return count if count <= MOST_PAGES else 1, image.width * image.height
    return 1, MOST_PIXELS


def first_picture(source: Source) -> Picture:
    """The first page of a source."""
    return next(pictures(source))


def visible_files(folder: Path) -> list[Path]:
    """The files in and below a folder in natural order (2 before 10), less the hidden ones that desktops leave."""
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        found += [Path(parent, name) for name in names if not name.startswith((".", "~$"))]
    return sorted(found, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path)))
