"""From the blocks that were read on a sheet to a page in the pixels of its picture."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple

from hastalipi.reading.assembly.coverage import Coverage
from hastalipi.reading.assembly.drafts import AssembledLine
from hastalipi.reading.assembly.page_warnings import (
    DOUBTFUL,
    FROM_BEHIND,
    GAVE_NO_TEXT,
    is_back_of_sheet,
    lost_warning,
    page_warnings,
    words_of,
)
from hastalipi.reading.assembly.unread import find_unread, is_covered, is_spanned, is_stain, lost_lines
from hastalipi.reading.preprocessing.sheet import Sheet
from hastalipi.reading.results import Line, Page, Table, Unread, UnreadReason


class Block(NamedTuple):
    """A column, a note or a table that has been read, in the working pixels of its sheet."""

    lines: tuple[Line, ...]
    dropped: tuple[Unread, ...] = ()
    table: Table | None = None
    """If the block is a table. Its cells' `lines` are indices into this block's lines."""

    @classmethod
    def of(cls, assembled: Sequence[AssembledLine]) -> "Block":
        """The block of what some strips gave."""
        lines = tuple(each.line for each in assembled if each.line)
        return cls(lines, tuple(unread for each in assembled for unread in each.dropped))


def lines_of_blocks(blocks: Sequence[Block]) -> list[Line]:
    """The lines of all blocks, in order."""
    return [line for block in blocks for line in block.lines]


def blank_page(sheet: Sheet, *warnings: str) -> Page:
    """A page without text."""
    return Page(sheet.source, sheet.picture.number, *sheet.picture.size, (), warnings=warnings)


def _table_on_picture(table: Table, sheet: Sheet, first_line: int) -> Table:
    rows = tuple(
        tuple(
            replace(cell, box=sheet.on_picture(cell.box), lines=tuple(first_line + index for index in cell.lines))
            for cell in row
        )
        for row in table.rows
    )
    return replace(table, box=sheet.on_picture(table.box), rows=rows)


def unread_page(sheet: Sheet, reason: UnreadReason, *warnings: str) -> Page:
    """A page none of whose ink gave text."""
    unread = (Unread(sheet.on_picture(sheet.inked), reason),) if sheet.inked else ()
    return replace(blank_page(sheet, *warnings), unread=unread)


def measure_coverage(sheet: Sheet, blocks: Sequence[Block]) -> Coverage | None:
    """How dark the sheet is against the words of some blocks, or None if they have no words."""
    words = words_of(lines_of_blocks(blocks))
    return Coverage(sheet, words) if words else None


def assemble_page(sheet: Sheet, blocks: Sequence[Block], rotation: int = 0, coverage: Coverage | None = None) -> Page:
    """Number the lines, account for the ink that gave no text, and move all boxes to the picture.

    Without a `coverage`, as for an image of one line, only the words that a rule dropped are reported as unread.
    """
    lines = lines_of_blocks(blocks)
    if is_back_of_sheet(sheet, lines):
        return unread_page(sheet, "show-through", FROM_BEHIND)
    unread, lost = [each for block in blocks for each in block.dropped], 0
    if coverage:
        read = [word.box for word in words_of(lines)] + [block.table.box for block in blocks if block.table]
        unread = find_unread(coverage, read, unread)
        lost = lost_lines(unread, lines, coverage.height)
    elif sheet.inked and not lines and not unread:
        unread = [Unread(sheet.inked, "illegible")]
    indices, tables, first = [], [], 0
    for block in blocks:
        if block.lines:
            indices.append(tuple(range(first, first + len(block.lines))))
        if block.table:
            tables.append(_table_on_picture(block.table, sheet, first))
        first += len(block.lines)
    return replace(
        blank_page(sheet, *page_warnings(sheet, lines, lost)),
        lines=sheet.lines_on_picture(lines),
        rotation=rotation,
        blocks=tuple(indices),
        unread=tuple(Unread(sheet.on_picture(each.box), each.reason) for each in unread),
        tables=tuple(tables),
    )


def with_unread_of(first: Page, chosen: Page) -> Page:
    """The chosen reading of a page, with what the first reading left unread and the chosen one does not account for.

    The ink finder erases smudges, drawings and show-through, so a reading of its ink cannot report them itself.
    """
    if chosen is first or not chosen.lines:
        return chosen
    known = [*(word.box for word in chosen.words), *(each.box for each in chosen.unread)]
    sure = [word.box for word in chosen.words if word.confidence > DOUBTFUL]

    def is_explained(patch: Unread) -> bool:
        """What seemed a drawing, such as fine graph paper, is none if words were read inside it."""
        inside = [box for box in sure if is_covered(box, [patch.box])]
        has_words = bool(inside) if patch.reason == "drawing" else is_spanned(patch.box, inside)
        return has_words or is_covered(patch.box, known)

    across = 1 if round(chosen.rotation / 90) % 2 else 0
    height = median(word.box[3 - across] - word.box[1 - across] for word in chosen.words)
    left = (each for each in first.unread if not (is_explained(each) or is_stain(each, height)))
    unread = (*chosen.unread, *left)
    others = tuple(warning for warning in chosen.warnings if GAVE_NO_TEXT not in warning)
    lost = lost_lines(unread, chosen.lines, height)
    return replace(chosen, unread=unread, warnings=(lost_warning(lost), *others) if lost else chosen.warnings)
