"""Page images and PDFs that have no text. Self-training labels them later."""

from collections.abc import Iterator
from pathlib import Path

from hastalipi.datasets.documents import is_document, page_images
from hastalipi.datasets.layouts.tree import Tree
from hastalipi.datasets.sample import Sample
from hastalipi.errors import ImageError
from hastalipi.folders import NOT_AN_IMAGE

_LABELS = (".txt", ".json", ".xml", ".yaml", ".yml")


def page_files(tree: Tree) -> list[Path]:
    """The images and PDFs of a set."""
    if not tree.is_folder:
        return tree.files
    scans = {*tree.images, *tree.pdfs}
    return [path for path in tree.files if path in scans]


def _pages(path: Path, where: str) -> Iterator[Sample]:
    if not is_document(path):
        yield Sample(where, content=path)
        return
    number = 0
    try:
        for number, content in enumerate(page_images(path), start=1):
            yield Sample(f"{where}, page {number}", content=content)
    except ImageError as error:
        yield Sample(f"{where}, from page {number + 1}" if number else where, fault=f"the file cannot be read: {error}")


def read(tree: Tree) -> Iterator[Sample]:
    """One row for each page of each file. Any transcripts beside the files are ignored."""
    files = page_files(tree)
    for path in sorted({*tree.files} - {*files, *tree.ending(*_LABELS)}):
        tree.passed_over.setdefault(tree.where(path), NOT_AN_IMAGE)
    for path in files:
        yield from _pages(path, tree.where(path))
