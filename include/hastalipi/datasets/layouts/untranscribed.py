"""Page images and PDFs that have no text. Self-training labels them later."""

from collections.abc import Iterator
from io import BytesIO
from pathlib import Path

from hastalipi.datasets.layouts.tree import Tree
from hastalipi.datasets.sample import Sample
from hastalipi.errors import ImageError
from hastalipi.imaging.decode import IMAGE_SUFFIXES, extent, pictures
from hastalipi.imaging.picture import Picture


def page_files(tree: Tree) -> list[Path]:
    """The images and PDFs of a set."""
    return tree.ending(*IMAGE_SUFFIXES, ".pdf")


def _as_png(picture: Picture) -> bytes:
    """Encode one page without loss, so that its pixels can still be compared with those of other sets."""
    file, dpi = BytesIO(), picture.dpi
    resolution = {"dpi": (dpi, dpi / picture.pixel_aspect)} if dpi else {}
    picture.image.save(file, "PNG", compress_level=1, **resolution)
    return file.getvalue()


def _pages(path: Path, where: str) -> Iterator[Sample]:
    if path.suffix.lower() != ".pdf" and extent(path)[0] == 1:
        yield Sample(where, content=path)
        return
    number = 0
    try:
        for number, picture in enumerate(pictures(path), start=1):
            yield Sample(f"{where}, page {number}", content=_as_png(picture))
    except ImageError as error:
        yield Sample(f"{where}, from page {number + 1}" if number else where, fault=f"the file cannot be read: {error}")


def read(tree: Tree) -> Iterator[Sample]:
    """One row for each page of each file. Any transcripts beside the files are ignored."""
    for path in page_files(tree):
        yield from _pages(path, tree.where(path))
