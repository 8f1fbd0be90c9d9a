"""Reading an endless page, such as a note-taking app exports, in sections of the shape of an ordinary sheet.

Taken whole, such a page would be reduced to the pixels of one sheet, at which its writing is too small to read.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from PIL import Image

from hastalipi.imaging.boxes import Box
from hastalipi.imaging.picture import Picture
from hastalipi.reading.results import Line, Page, Point, Table, Word

_LEAST_ASPECT, _LEAST_PIXELS = 3, 6_000_000
_SHORTEST, _LONGEST = 1.0, 1.6  # The height of a section, in widths of the page.
_INK_CONTRAST = 40  # In grey levels.
_CLEARANCE = 0.01  # The height of the band that should be free of ink at a cut, in widths of the page.


def is_endless(picture: Picture) -> bool:
    """Whether a picture is several sheets long, and too large to be read at its own size."""
    width, height = picture.size
    return height > _LEAST_ASPECT * width and width * height > _LEAST_PIXELS


def _next_cut(image: Image.Image, top: int) -> int:
    """The row at which the section from `top` ends: where the least ink is, and so between two lines."""
    first, last = (top + round(share * image.width) for share in (_SHORTEST, _LONGEST))
    if image.height - last < image.width / 2:
        return image.height
    rows = np.asarray(image.crop((0, first, image.width, last)).convert("L"))
    # Each row is compared with its own median, so that a ruled line does not count as ink.
    ink = (np.abs(rows - np.median(rows, axis=1, keepdims=True)) > _INK_CONTRAST).sum(axis=1)
    band = max(round(_CLEARANCE * image.width), 1)
    return first + int(np.convolve(ink, np.ones(band), "valid").argmin()) + band // 2


def _lowered(page: Page, rows: int, lines_before: int) -> Page:
    """A section's reading in the coordinates of the whole page, with its cells counting the lines before it."""

    def box(own: Box) -> Box:
        return own[0], own[1] + rows, own[2], own[3] + rows

    def points(own: Sequence[Point]) -> tuple[Point, ...]:
        return tuple((x, y + rows) for x, y in own)

    def word(own: Word) -> Word:
        return replace(own, box=box(own.box), graphemes=tuple(replace(g, box=box(g.box)) for g in own.graphemes))

    def line(own: Line) -> Line:
        return replace(
            own, words=tuple(map(word, own.words)), baseline=points(own.baseline), outline=points(own.outline)
        )

    def table(own: Table) -> Table:
        cells = (
            tuple(replace(cell, box=box(cell.box), lines=tuple(lines_before + at for at in cell.lines)) for cell in row)
            for row in own.rows
        )
        return replace(own, box=box(own.box), rows=tuple(cells))

    unread = tuple(replace(each, box=box(each.box)) for each in page.unread)
    return replace(page, lines=tuple(map(line, page.lines)), unread=unread, tables=tuple(map(table, page.tables)))


def _with_section(page: Page, section: Page, top: int) -> Page:
    """A section of one block of text continues the block above it, so that a paragraph can run across the cut."""
    section = _lowered(section, top, len(page.lines))
    blocks = [*page.blocks, *(tuple(len(page.lines) + at for at in block) for block in section.blocks)]
    ends_in_table = any(len(page.lines) - 1 in table.lines for table in page.tables)
    if page.blocks and len(section.blocks) == 1 and not section.tables and not ends_in_table:
        blocks[-2:] = [blocks[-2] + blocks[-1]]
    return replace(
        page,
        lines=page.lines + section.lines,
        blocks=tuple(blocks),
        warnings=tuple(dict.fromkeys(page.warnings + section.warnings)),
        unread=page.unread + section.unread,
        tables=page.tables + section.tables,
    )


def read_in_sections(source: str, picture: Picture, read: Callable[[Image.Image], Page]) -> Page | None:
    """Read an endless page with `read`, which reads one ordinary page. Its paragraphs are still to be found.

    The result is None if the writing is not upright, since its lines then do not run from top to bottom.
    """
    image, top = picture.whole().image, 0
    page = Page(source, picture.number, *picture.size, ())
    while top < image.height:
        bottom = _next_cut(image, top)
        section = read(image.crop((0, top, image.width, bottom)))
        if not page.lines and round(section.rotation / 90) % 4:
            return None
        page, top = _with_section(page, section, top), bottom
    return page
