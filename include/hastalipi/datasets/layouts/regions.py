"""What the labelling tools have in common: outlines on a page, each with its text."""

import math
from collections.abc import Iterable, Iterator, Sequence
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hastalipi.datasets.catalog import Kind
from hastalipi.datasets.sample import Sample
from hastalipi.errors import ImageError
from hastalipi.imaging.decode import first_picture
from hastalipi.imaging.outlines import Outline, bounds, cut_out

_LOOKED_AT = 20


class Region(NamedTuple):
    """A word or a line."""

    text: str
    outline: Outline


class MarkedPage(NamedTuple):
    """One image, as a tool's file describes it."""

    where: str
    image: Path | None = None
    regions: Sequence[Region] = ()
    """In reading order, if `ordered`."""
    size: tuple[float, float] = (0, 0)
    """Of the image in the outlines' units, unless those are its pixels."""
    split: str = ""
    text: str = ""
    """Of the whole image, if it has no regions."""
    rotation: float = 0
    """The degrees by which to turn it clockwise."""
    ordered: bool = False
    fault: str = ""

    @property
    def labelled(self) -> list[Region]:
        """The regions that have a text."""
        return [region for region in self.regions if region.text.strip()]


def turned_box(left: float, top: float, right: float, bottom: float, degrees: float, about: Sequence[float]) -> Outline:
    """The corners of a box that was turned clockwise about a point."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    corners = np.array([(left, top), (right, top), (right, bottom), (left, bottom)]) - about
    return [(x, y) for x, y in (corners @ [[cos, sin], [-sin, cos]] + about).tolist()]


def _rows(regions: Sequence[Region]) -> list[list[Region]]:
    """Regions as lines from the top down. Each joins the line whose last region it stands level with."""
    rows: list[list[Region]] = []
    for region in sorted(regions, key=lambda region: bounds(region.outline)[0]):
        left, top, right, bottom = bounds(region.outline)
        gaps = [
            abs(y0 + y1 - top - bottom) / max(bottom - top, y1 - y0, 1e-9) if x1 < (left + right) / 2 else math.inf
            for _, y0, x1, y1 in (bounds(row[-1].outline) for row in rows)
        ]
        if min(gaps, default=1) < 1:
            rows[gaps.index(min(gaps))].append(region)
        else:
            rows.append([region])
    return sorted(rows, key=lambda row: sum(bounds(row[0].outline)[1::2]))


def _has_word_boxes(page: MarkedPage) -> bool:
    """Single words that stand side by side are a page's words. One under another, they are short lines."""
    regions = page.labelled
    single = sum(len(region.text.split()) == 1 for region in regions)
    return single > 0.8 * len(regions) and 2 * len(_rows(regions)) <= len(regions) and not page.rotation


def kind_of(pages: Iterable[MarkedPage]) -> Kind | None:
    """Boxes of words make a set of pages, and outlines of lines a set of lines."""
    if not (some := list(islice(pages, _LOOKED_AT))):
        return None
    if not (marked := [page for page in some if page.labelled]):
        return "words"
    return "pages" if 2 * sum(map(_has_word_boxes, marked)) > len(marked) else "lines"


def _as_page(page: MarkedPage) -> Sample:
    regions = page.labelled
    boxed = regions if _has_word_boxes(page) else []
    rows = [[region] for region in regions] if page.ordered and not boxed else _rows(regions)
    scale = page.size * 2 if all(page.size) else (1, 1, 1, 1)
    return Sample(
        where=page.where,
        text="\n".join(" ".join(region.text for region in row) for row in rows) or page.text,
        content=page.image,
        split=page.split,
        boxes=[np.divide(bounds(region.outline), scale).tolist() for region in boxed],
        relative_boxes=all(page.size),
        words=[region.text for region in boxed],
        fault=page.fault,
    )


def _as_lines(page: MarkedPage) -> Iterator[Sample]:
    try:
        picture = first_picture(page.image) if page.image and page.labelled else None
    except ImageError:
        picture = None
    if picture is None:
        yield _as_page(page)  # Validation says what is wrong with it.
        return
    gray, scale = picture.gray(), np.divide(picture.image.size, page.size) if all(page.size) else 1
    for number, (text, outline) in enumerate(page.regions, start=1):
        if text.strip():
            where, file = f"{page.where}, line {number}", BytesIO()
            if line := cut_out(gray, np.multiply(outline, scale).tolist(), page.rotation):
                line.save(file, "PNG", compress_level=1)
            yield Sample(
                where, text, file.getvalue(), split=page.split, fault="" if line else "the line lies outside its image"
            )


def samples_of(pages: Iterable[MarkedPage], kind: Kind | None) -> Iterator[Sample]:
    """Whole pages, or each region by itself. A page on which nothing was labelled yet is passed over."""
    for page in pages:
        if page.labelled or page.text or page.fault:
            yield from [_as_page(page)] if kind == "pages" else _as_lines(page)
