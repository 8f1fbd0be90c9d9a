"""PDFs and TIFFs of several pages. A set holds each of their pages as an image of its own."""

from collections.abc import Iterator
from io import BytesIO
from pathlib import Path

from hastalipi.folders import HEADER_BYTES, format_of
from hastalipi.imaging.decode import extent, pictures


def file_format(path: Path) -> str | None:
    """The format that a file's content shows, or None if it is not an image or a PDF, or cannot be opened."""
    try:
        with path.open("rb") as file:
            return format_of(file.read(HEADER_BYTES))
    except OSError:
        return None


def is_document(path: Path) -> bool:
    """Whether a file is a PDF, or a TIFF of several pages."""
    format = file_format(path)
    return format == "PDF" or (format == "TIFF" and extent(path)[0] > 1)


def page_images(path: Path) -> Iterator[bytes]:
    """Each page as a PNG. Nothing is lost, so its pixels can still be compared with those of other sets."""
    for picture in pictures(path):
        file, dpi = BytesIO(), picture.dpi
        resolution = (dpi, dpi / picture.pixel_aspect) if dpi else None
        picture.image.save(file, "PNG", compress_level=1, dpi=resolution)
        yield file.getvalue()
