"""What training gets from the collection: checked lines as labels, and all other writing for self-training."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from hastalipi.collection.collection import Collection
from hastalipi.collection.geometry import upright_bounds
from hastalipi.collection.images import image_file
from hastalipi.collection.listing import PageSummary
from hastalipi.collection.records import KeptLine, KeptPage, NewerFormatError
from hastalipi.errors import DataError
from hastalipi.export.markup import outlined_page_xml
from hastalipi.files import fingerprint, replacing
from hastalipi.reading.results import Page, Point
from hastalipi.script import encoding_fault

log = logging.getLogger(__name__)

_PAINT_MARGIN = 0.08  # In the line's heights. An outline is drawn tightly, and may leave out loops and tails.


class MarkedLine(NamedTuple):
    """What training needs of a line."""

    text: str
    outline: tuple[Point, ...]
    rotation: int


Marked = dict[str, list[MarkedLine]]
"""Some lines of each of some pages, by the pages' ids."""


def _marked(lines: Iterable[KeptLine]) -> list[MarkedLine]:
    return [MarkedLine(line.text, line.outline, line.rotation) for line in lines]


def report_problems(collection: Collection) -> None:
    """Warn of each damaged record. One that a later release wrote is an error, since it would be missed."""
    for error in collection.errors():
        if isinstance(error, NewerFormatError):
            raise error
        log.warning("%s", error)


def labels(collection: Collection) -> Marked:
    """The corrected and confirmed lines. A line of only question marks can be saved, but teaches nothing."""
    pages = collection.each_page(sorted(page.id for page in collection.pages(limit=None) if page.checked))
    found = {
        page.id: _marked(line for line in page.lines if line.checked and not encoding_fault(line.text))
        for page in pages
        if page.image
    }
    return {id: lines for id, lines in found.items() if lines}


def _has_unchecked_writing(page: PageSummary) -> bool:
    """Of a page that no model has read, only the corrected lines are known, and it may well have more."""
    return page.lines > page.checked or page.model is None


def has_untranscribed(collection: Collection) -> bool:
    """Whether there is anything for self-training."""
    ids = (page.id for page in collection.pages(limit=None) if _has_unchecked_writing(page))
    return any(page.image for page in collection.each_page(ids))


def untranscribed(collection: Collection) -> Marked:
    """The pages for self-training, each with the lines to paint out of it.

    A checked line may be held back to judge the new model, which must then not have learnt from its ink. A deleted
    line is not writing that should be learnt.
    """
    pages = collection.each_page(
        sorted(page.id for page in collection.pages(limit=None) if _has_unchecked_writing(page))
    )
    return {
        page.id: _marked(line.model_copy(update={"text": ""}) for line in page.lines if line.status != "read")
        for page in pages
        if page.image
    }


def learning_fingerprint(collection: Collection, self_training: bool) -> str:
    """A hash that changes whenever training would get something else. A new reading of the pages does not change it."""
    return fingerprint([labels(collection), untranscribed(collection) if self_training else {}])


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)


def _write_labelled(collection: Collection, page: KeptPage, lines: Sequence[MarkedLine], folder: Path) -> None:
    _write(folder / (name := f"{page.id}.{page.suffix}"), collection.image_of(page))
    # PAGE XML has one orientation for a whole page, so margin notes that are turned get a file of their own.
    for number, rotation in enumerate(dict.fromkeys(line.rotation for line in lines)):
        described = Page(name, 1, page.width, page.height, (), rotation)
        markup = outlined_page_xml(
            described, [(line.text, line.outline) for line in lines if line.rotation == rotation]
        )
        _write(folder / f"{page.id}{f'-turned-{rotation}' if number else ''}.xml", markup.encode())


def painted_out(image: Image.Image, lines: Sequence[MarkedLine]) -> Image.Image:
    """A page on which some lines are covered with the colour of the paper around them."""
    painted = image.copy()
    draw = ImageDraw.Draw(painted)
    for line in lines:
        _, top, _, bottom = upright_bounds(line.outline, line.rotation)
        x0, y0, x1, y1 = map(round, upright_bounds(line.outline, 0))
        around = np.asarray(image.crop((x0, y0, max(x1, x0 + 1), max(y1, y0 + 1))))
        paper = tuple(np.median(around.reshape(-1, len(image.getbands())), axis=0).astype(int).tolist())
        draw.polygon(line.outline, paper)
        draw.line([*line.outline, *line.outline[:2]], paper, 2 * round(_PAINT_MARGIN * (bottom - top)) + 3, "curve")
    return painted


def _write_untranscribed(collection: Collection, page: KeptPage, lines: Sequence[MarkedLine], folder: Path) -> None:
    if lines:
        picture = collection.picture_of(page)
        suffix, content = image_file(b"", picture._replace(image=painted_out(picture.image, lines)))
    else:
        suffix, content = page.suffix, collection.image_of(page)
    _write(folder / f"{page.id}.{suffix}", content)


def write_set(collection: Collection, marked: Marked, folder: Path, labelled: bool) -> None:
    """Write `labels` as images with PAGE XML, or `untranscribed` as images. A page without its image is left out."""
    folder.mkdir(parents=True, exist_ok=True)
    for page in collection.each_page(marked):
        try:
            (_write_labelled if labelled else _write_untranscribed)(collection, page, marked[page.id], folder)
        except DataError as error:
            log.warning("%s", error)
