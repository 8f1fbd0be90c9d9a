"""Decoding images, documents and arrays into pictures, one for each page."""

import os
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
from hastalipi.folders import HEADER_BYTES, IMAGE_SUFFIXES, find_files, format_of
from hastalipi.imaging.pdf_pages import PDF_DPI, opened, pdf_texts, rendered, rendering_scale
from hastalipi.imaging.picture import MOST_PIXELS, Picture, eight_bit, jpeg_picture, picture_of

__all__ = [
    "IMAGE_SUFFIXES",
    "MOST_PAGES",
    "PDF_DPI",
    "OnePage",
    "Picture",
    "Source",
    "extent",
    "first_picture",
    "page_count",
    "pdf_file",
    "pdf_texts",
    "pictures",
    "visible_files",
]

Source = str | os.PathLike[str] | bytes | NDArray[Any] | Image.Image

MOST_PAGES = 5000

_FORMATS = ["JPEG", "PNG", "WEBP", "BMP", "GIF", "TIFF", "PPM", "JPEG2000"]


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


def _no_such_page(number: int, count: int) -> ImageError:
    return ImageError(f"it has no page {number}; its last is page {count}")


def _pdf_pictures(file: BinaryIO, source: Path | bytes, only: int) -> Iterator[Picture]:
    number, count = max(only - 1, 0), only or 1
    while number < (only or count):
        # An open document keeps every image that it has decoded, so it is opened again for each page.
        with opened(file) as document:
            _check_pages(count := len(document))
            if only > count:
                raise _no_such_page(only, count)
            page = document[number]
            image = rendered(page, scale := rendering_scale(page))
        number += 1
        yield Picture(image, number, 72 * scale, file=source)


def _file_pictures(file: BinaryIO, source: Path | bytes, enough_pixels: int, only: int = 0) -> Iterator[Picture]:
    start = file.read(HEADER_BYTES)
    file.seek(0)
    if not start:
        raise ImageError("it is empty")
    format = format_of(start)
    if format == "PDF":
        yield from _pdf_pictures(file, source, only)
        return
    if only > 1 and format != "TIFF":
        raise _no_such_page(only, 1)
    if format == "JPEG":
        yield jpeg_picture(file.read(), enough_pixels)
        return
    if format == "HEIF":
        import pillow_heif

        pillow_heif.register_heif_opener()
    formats = [format] if format else _FORMATS
    with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
        image = Image.open(file, formats=formats)
    # Further frames of other formats are previews, depth maps or animation.
    _check_pages(count := getattr(image, "n_frames", 1) if image.format == "TIFF" else 1)
    if only > count:
        raise _no_such_page(only, count)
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


def pictures(source: Source, enough_pixels: int = MOST_PIXELS, only: int = 0) -> Iterator[Picture]:
    """The pages of a path, a file's bytes, an array or a PIL image, one at a time. The content tells the format.

    A JPEG with several times `enough_pixels` is decoded at a smaller size, and keeps its `original`. With `only`, just
    the page of that number is decoded. The message of an `ImageError` gives the cause alone, because the caller knows
    what to call the source.
    """
    try:
        if isinstance(source, Image.Image):
            yield picture_of(source)
        elif isinstance(source, np.ndarray):
            yield _array_picture(source)
        elif isinstance(source, bytes | bytearray | memoryview):
            yield from _file_pictures(BytesIO(source), bytes(source), enough_pixels, only)
        elif isinstance(source, str | os.PathLike):
            with Path(source).open("rb") as file:
                only = source.number if isinstance(source, OnePage) else only
                if file.seekable():
                    yield from _file_pictures(file, Path(source), enough_pixels, only)
                else:
                    yield from pictures(file.read(), enough_pixels, only)
        else:
            raise ImageError(f"a {type(source).__name__} is not a path, bytes, an array or a PIL image")
    except UnidentifiedImageError as error:
        raise ImageError("it is not a JPEG, PNG, WebP, BMP, GIF, HEIC, AVIF, JPEG 2000, TIFF or PDF file") from error
    except Image.DecompressionBombError as error:
        raise ImageError(f"it has more than the limit of {MOST_PIXELS:,} pixels") from error
    except (OSError, ValueError, SyntaxError, EOFError, TypeError, RuntimeError) as error:
        cause = getattr(error, "strerror", None)
        raise ImageError(cause.lower() if cause else f"the image is damaged ({str(error).strip()})") from error


def _header(source: Path | bytes) -> tuple[int, int]:
    """A file's number of pages and the pixels of its first. A file that does not tell counts as one large page."""
    with suppress(Exception), warnings.catch_warnings(action="ignore"):  # Decoding it will say what is wrong.
        if isinstance(source, bytes) or source.is_file():  # Reading from a pipe would use up its content.
            with BytesIO(source) if isinstance(source, bytes) else source.open("rb") as file:
                if format_of(file.read(HEADER_BYTES)) == "PDF":
                    with opened(file) as document:
                        return max(len(document), 1), MOST_PIXELS
                with Image.open(file, formats=_FORMATS) as image:
                    return getattr(image, "n_frames", 1) if image.format == "TIFF" else 1, image.width * image.height
    return 1, MOST_PIXELS


def pdf_file(source: Source) -> Path | bytes | None:
    """The source as `Picture.file` holds it, if it is a PDF."""
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source) if format_of(bytes(source[:HEADER_BYTES])) == "PDF" else None
    if isinstance(source, str | os.PathLike):
        with suppress(OSError), Path(source).open("rb") as file:
            return Path(source) if format_of(file.read(HEADER_BYTES)) == "PDF" else None
    return None


def page_count(source: Path | bytes) -> int:
    """How many pages a file has, without decoding any. It is 1 for a file that cannot be read."""
    return _header(source)[0]


def extent(path: Path) -> tuple[int, int]:
    """A file's pages and the pixels of its first, for sharing out work. A file with too many pages counts as one."""
    count, pixels = _header(path)
    return count if count <= MOST_PAGES else 1, pixels


def first_picture(source: Source) -> Picture:
    """The first page of a source."""
    return next(pictures(source))


def visible_files(folder: Path) -> list[Path]:
    """The files of `hastalipi.folders.find_files`, without its account of what was passed over."""
    return find_files(folder).files
