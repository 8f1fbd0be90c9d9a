"""The tables and combs of a page, and their place among its other text."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from hastalipi.imaging.boxes import Boxes, all_whole_pixels
from hastalipi.imaging.ink import Ink
from hastalipi.reading.assembly.page_assembly import Block
from hastalipi.reading.results import Line, Table
from hastalipi.reading.segmentation.baselines import box_geometry
from hastalipi.reading.tables.cell_reader import CellReader
from hastalipi.reading.tables.cells import cut_cells
from hastalipi.reading.tables.columns import is_numeric, is_numeric_column
from hastalipi.reading.tables.labels import are_labels, with_whole_numbers
from hastalipi.reading.tables.ruling import Gridded, Ruling, without_long_rules
from hastalipi.reading.tables.unruled import find_unruled
from hastalipi.script.punctuation import DARI

_LEGIBLE = 0.4
_OPERATORS = "+-×÷="
_LEAST_ROWS_OF_WORDS, _WORDS_IN_A_CELL = 5, 2.2  # For an unruled table that has no column of numbers.
_LEAST_BLANKS = 3  # A page with so many boxes and dotted lines is a form, which is read straight across.

ReadText = Callable[[Ink, Boxes, bool], list[Block]]
"""Reads the lines that some word boxes form on some ink, in a single column or not."""


def _parts_labels_from_values(blocks: Sequence[Block]) -> bool:
    """Whether a form's labels have been taken for a column of their own."""
    return any(are_labels([line.text for line in block.lines]) for block in blocks[:-1])


def _is_arithmetic(texts: Sequence[str]) -> bool:
    return sum(text[0] in _OPERATORS or "=" in text[:-1] for text in texts) > len(texts) / 2


def _is_register(table: Table) -> bool:
    """Whether words that stand in columns are a table, and not a form, sums, a numbered list or widely spaced prose."""
    columns = [[cell.text for cell in column if cell.text] for column in zip(*table.rows, strict=True)]
    if median([cell.confidence for row in table.rows for cell in row if cell.text] or [0]) < _LEGIBLE:
        return False
    if any(are_labels(texts) or _is_arithmetic(texts) for texts in columns):
        return False
    if any(map(is_numeric_column, columns[1:])):
        return True
    texts = [text for column in columns for text in column if not is_numeric(text)]
    is_terse = sum(len(text.split()) for text in texts) < _WORDS_IN_A_CELL * len(texts)
    return len(columns) >= 3 and len(table.rows) >= _LEAST_ROWS_OF_WORDS and is_terse and DARI not in "".join(texts)


def _read_unruled(reader: CellReader, ink: Ink, boxes: Boxes) -> tuple[Block, Ink, Boxes] | None:
    """An unruled register on a page, with the ink and the word boxes that lie outside it."""
    if not (grid := find_unruled(ink, boxes)):
        return None
    cells = cut_cells(without_long_rules(ink), grid)
    block = reader.read_table(Gridded(grid, cells.strips))
    if not (block.table and _is_register(block.table)):
        return None
    x0, y0, x1, y1 = np.transpose(all_whole_pixels(boxes, ink.shape[1], len(ink)))
    return block, cells.rest, boxes[grid.cells_at((x0 + x1) // 2, (y0 + y1) // 2) < 0]


def _middle(line: Line) -> float:
    return (line.box[1] + line.box[3]) / 2


def _with_table(blocks: Sequence[Block], table: Block) -> list[Block]:
    """The blocks with a table among them. A block that has lines above and below the table is split there."""
    assert table.table, "only a block that is a table has a place of its own"
    left, top, _, bottom = table.table.box
    before: list[Block] = []
    after: list[Block] = []
    for block in blocks:
        if block.table:
            x0, y0, _, y1 = block.table.box
            (before if (y0 + y1) / 2 < top or (y0 < (top + bottom) / 2 and x0 < left) else after).append(block)
            continue
        count = sum(_middle(line) < (top + bottom) / 2 for line in block.lines)
        before.append(block._replace(lines=block.lines[:count]))
        after.append(Block(block.lines[count:]))
    return [block for block in (*before, table, *after) if block.lines or block.dropped or block.table]


def _with_comb(blocks: Sequence[Block], comb: Gridded, written: Line) -> list[Block]:
    """The blocks with what a comb says: in the line of its label if that is level with it, or else as a line."""
    top, bottom = comb.grid.horizontals
    blocks = list(blocks)
    texts = [at for at, block in enumerate(blocks) if block.lines and not block.table]
    if not texts:
        return [*blocks, Block((written,))]

    def drop(line: Line) -> float:
        """How far a line's nearest word is below the comb, in the comb's heights."""
        x0, y0, x1, y1 = min((word.box for word in line.words), key=lambda box: abs(box[2] - written.box[0]))
        x = min((x0 + x1) // 2, len(top) - 1)
        return float((y0 + y1 - top[x] - bottom[x]) / 2 / (bottom - top)[written.box[0]])

    at, index = min(
        ((at, index) for at in texts for index in range(len(blocks[at].lines))),
        key=lambda each: abs(drop(blocks[each[0]].lines[each[1]])),
    )
    lines = list(blocks[at].lines)
    if abs(below := drop(lines[index])) < 0.6:
        words = sorted([*lines[index].words, *written.words], key=lambda word: word.box[0])
        baseline, outline = box_geometry([word.box for word in words])
        lines[index] = replace(lines[index], words=tuple(words), baseline=baseline, outline=outline)
    else:
        lines.insert(index + (below < 0), written)
    blocks[at] = blocks[at]._replace(lines=tuple(lines))
    return blocks


def read_with_tables(reader: CellReader, ruling: Ruling, boxes: Boxes, read_text: ReadText) -> list[Block]:
    """All blocks of a page in reading order. `boxes` are the words of the ink that its ruling leaves."""
    ink, tables = ruling.ink, [reader.read_table(each) for each in ruling.tables]
    across = reader.options.single_column or ruling.blanks >= _LEAST_BLANKS
    while not across and (unruled := _read_unruled(reader, ink, boxes)):
        tables.append(unruled[0])
        ink, boxes = unruled[1:]
    blocks = read_text(ink, boxes, across) if len(boxes) or not (tables or ruling.combs) else []
    if _parts_labels_from_values(blocks):
        blocks = read_text(ink, boxes, True)
    blocks = list(map(with_whole_numbers, blocks))
    for comb in ruling.combs:
        if written := reader.read_comb(comb.strips):
            blocks = _with_comb(blocks, comb, written)
    for table in tables:
        blocks = _with_table(blocks, table)
    return blocks
