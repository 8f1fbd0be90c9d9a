"""From the blocks that were read on a sheet to a page in the pixels of its picture."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from hastalipi.reading.assembly.drafts import AssembledLine
from hastalipi.reading.assembly.page_warnings import FROM_BEHIND, is_back_of_sheet, page_warnings
from hastalipi.reading.preprocessing.sheet import Sheet
from hastalipi.reading.results import Line, Page, Table, Unread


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


def assemble_page(sheet: Sheet, blocks: Sequence[Block], rotation: int = 0) -> Page:
    """Number the lines, move all boxes to the picture, and say what is doubtful about the page."""
    lines = lines_of_blocks(blocks)
    if is_back_of_sheet(sheet, lines):
        return blank_page(sheet, FROM_BEHIND)
    indices, tables, first = [], [], 0
    for block in blocks:
        if block.lines:
            indices.append(tuple(range(first, first + len(block.lines))))
        if block.table:
            tables.append(_table_on_picture(block.table, sheet, first))
        first += len(block.lines)
    return replace(
        blank_page(sheet, *page_warnings(sheet, lines)),
        lines=sheet.lines_on_picture(lines),
        rotation=rotation,
        blocks=tuple(indices),
        tables=tuple(tables),
    )
