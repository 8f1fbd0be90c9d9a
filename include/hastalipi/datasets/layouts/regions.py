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
from hastalipi.datasets.thumbnails import thumbnail
from hastalipi.errors import ImageError
from hastalipi.imaging.decode import extent, first_picture
from hastalipi.imaging.outlines import Outline, bounds, cut_out

_LOOKED_AT = 20
_FARTHEST = 1e6
_UNPLACED = "has a position that is missing or not a number"


class Region(NamedTuple):
    """A word or a line."""

    text: str
    outline: Outline

    @property
    def is_placed(self) -> bool:
        """Whether the outline is made of plausible numbers. JSON written by Python may hold NaN."""
        return len(self.outline) > 0 and all(abs(value) < _FARTHEST for point in self.outline for value in point)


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
    with np.errstate(invalid="ignore"):  # A corner that is no number is reported with its region.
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
    regions = [region for region in page.labelled if region.is_placed]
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
    for number, region in enumerate(page.regions, start=1):
        if region.text.strip() and not region.is_placed:
            return Sample(page.where, fault=page.fault or f"region {number} {_UNPLACED}")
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
    cut_from = thumbnail(gray)
    for number, region in enumerate(page.regions, start=1):
        text, where, file = region.text, f"{page.where}, line {number}", BytesIO()
        if text.strip() and not region.is_placed:
            yield Sample(where, fault=f"the line {_UNPLACED}")
        elif text.strip():
            if line := cut_out(gray, np.multiply(region.outline, scale).tolist(), page.rotation):
                line.save(file, "PNG", compress_level=1)
            fault = "" if line else "the line lies outside its image"
            yield Sample(where, text, file.getvalue(), split=page.split, fault=fault, page_thumbnail=cut_from)


def samples_of(
    pages: Iterable[MarkedPage], kind: Kind | None, passed_over: dict[str, str] | None = None
) -> Iterator[Sample]:
    """Whole pages, or each region by itself. Pages and regions that have no text yet go to `passed_over`."""
    passed_over = {} if passed_over is None else passed_over
    for page in pages:
        if not (page.labelled or page.text or page.fault):
            passed_over[page.where] = "nothing on the image has a text"
            continue
        if page.labelled and (count := len(page.regions) - len(page.labelled)):
            passed_over[page.where] = f"there is no text for {count} of its {len(page.regions)} regions"
        if not all(0 <= side < _FARTHEST for side in page.size) or not math.isfinite(page.rotation):
            yield Sample(page.where, fault="the size or the rotation of the image is not a number")
        elif page.labelled and page.image and (count := extent(page.image)[0]) > 1:
            yield Sample(page.where, fault=f"{page.image.name} has {count} pages, and the regions are for one image")
        else:
            yield from [_as_page(page)] if kind == "pages" else _as_lines(page)
