"""Reading cells, each by itself, and the tables and combs that they make up."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hastalipi.imaging.boxes import enclosing
from hastalipi.imaging.ink import STROKE, Ink, stroke_width
from hastalipi.reading.assembly.drafts import AssembledLine
from hastalipi.reading.assembly.page_assembly import Block
from hastalipi.reading.model import Model
from hastalipi.reading.options import Options
from hastalipi.reading.results import Cell, Line, Table, Unread, Word
from hastalipi.reading.segmentation.baselines import box_geometry
from hastalipi.reading.segmentation.dewarping import Strip, whole_strip
from hastalipi.reading.segmentation.segmenter import find_blocks
from hastalipi.reading.tables.columns import column_patterns, is_numeric, running_numbers, script_of
from hastalipi.reading.tables.grid import Place
from hastalipi.reading.tables.numbers import read_number, side_by_side
from hastalipi.reading.tables.patterns import Pattern, digits_pattern, exact_pattern
from hastalipi.reading.tables.ruling import Gridded
from hastalipi.script.punctuation import is_mark

Transcribe = Callable[[Sequence[Sequence[Strip]]], list[list[AssembledLine]]]

_LOWEST_LINE = 6  # In pen widths.
_SURE = 0.97  # A number with this confidence that suits its column is not read again.
_SURE_WORD = 0.6  # A word with this confidence stays a word in a column of numbers, as a heading or মোট does.
_LIKE_DIGITS = {"?", "(", ")"}  # Marks that a running number by itself is taken for.
MOST_MISFIT = 5.0
"""A number that fits its ink worse than this, in nats, is not what was written."""


def for_cells(options: Options) -> Options:
    """The options for reading cells, in which a lone dash is an entry and one pen may be fainter than the next."""
    return replace(options, rules=replace(options.rules, show_through=False, lone_marks=False))


def text_of(block: Block) -> str:
    """A cell's lines as one text."""
    return " ".join(line.text for line in block.lines)


def confidence_of(block: Block) -> float:
    """The chance that all of a cell is right. A cell whose ink gave no text has none."""
    if block.dropped and not block.lines:
        return 0.0
    return math.prod(word.confidence for line in block.lines for word in line.words)


def _may_have_several_lines(ink: Ink) -> bool:
    """Whether the row profile has a deep valley with a good part of the ink on each side of it."""
    profile, lowest = np.count_nonzero(ink >= STROKE, axis=1), _LOWEST_LINE * stroke_width(ink)
    shares, rows = profile.cumsum() / max(profile.sum(), 1), np.flatnonzero(profile)
    if not len(rows):
        return False
    peaks = np.minimum(np.maximum.accumulate(profile), np.maximum.accumulate(profile[::-1])[::-1])
    inside = (np.arange(len(ink)) > rows[0] + lowest) & (np.arange(len(ink)) < rows[-1] - lowest)
    return bool((inside & (shares > 0.08) & (shares < 0.92) & (profile < 0.2 * peaks)).any())


def _is_in_doubt(block: Block, expected: str | None) -> bool:
    """Whether a cell in a column of numbers is worth reading again. `expected` is its running number, if it has one."""
    text, confidence = text_of(block), confidence_of(block)
    stays_a_mark = text and is_mark(text) and not (expected and text in _LIKE_DIGITS)
    if len(block.lines) > 1 or stays_a_mark or (expected and text.rstrip(".।") == expected):
        return False
    if len(text) <= 2 and (expected or not text.isdecimal()):
        return True
    if is_numeric(text):
        return confidence < _SURE or " " in text or text.isascii()
    return confidence < _SURE_WORD or any(map(str.isdecimal, text))


def _line_of(words: Sequence[Word]) -> Line:
    return Line(tuple(words), *box_geometry([word.box for word in words]))


@dataclass(frozen=True)
class CellReader:
    """Reads cut-out cells. `transcribe` is the pipeline's, under the options that `for_cells` gives."""

    model: Model
    options: Options
    transcribe: Transcribe

    def lines_in(self, cell: Strip) -> list[Strip]:
        """The lines of a cell, from the top down."""
        if not _may_have_several_lines(cell.ink):
            return [cell]
        lines = [line for block in find_blocks(self.model.network("words"), cell.ink, True) for line in block]
        if len(lines) < 2:
            return [cell]
        return [
            replace(
                line, left=cell.left + line.left, tops=line.tops + cell.tops[line.left : line.left + len(line.tops)]
            )
            for line in lines
        ]

    def read_cells(self, cells: Sequence[Strip | None]) -> list[Block]:
        """What each cell says. The language model does not look from one to the next."""
        texts = iter(self.transcribe([self.lines_in(cell) for cell in cells if cell]))
        blocks = []
        for cell in cells:
            block = Block.of(next(texts)) if cell else Block(())
            if cell and not block.lines and not block.dropped:
                block = Block((), (Unread(cell.on_page(0, len(cell.tops)), "illegible"),))
            blocks.append(block)
        return blocks

    def _as_number(self, cell: Strip, patterns: Sequence[Pattern], digits: str | None) -> Block | None:
        """A cell as a number of the first pattern that fits its ink."""
        for pattern in patterns:
            if (number := read_number(self.model, cell.ink, pattern, digits=digits)) and number.misfit < MOST_MISFIT:
                return Block((_line_of([number.word(cell.on_page(0, len(cell.tops)))]),))
        return None

    def _with_columns(self, found: Gridded, blocks: list[Block]) -> list[Block]:
        blocks = list(blocks)
        for column in range(found.grid.shape[1]):
            own = [at for at, place in enumerate(found.grid.places) if (place.column, place.column_span) == (column, 1)]
            texts = [text_of(blocks[at]) for at in own]
            if patterns := column_patterns(texts):
                for at, expected in zip(own, running_numbers(texts), strict=True):
                    if (cell := found.strips[at]) and _is_in_doubt(blocks[at], expected):
                        tried = [exact_pattern(expected), *patterns] if expected else patterns
                        blocks[at] = self._as_number(cell, tried, script_of(texts)) or blocks[at]
        return blocks

    def read_table(self, found: Gridded) -> Block:
        """A table, with the lines of its cells row by row."""
        grid, blocks = found.grid, self.read_cells(found.strips)
        if self.options.spell and not self.options.lexicon:
            blocks = self._with_columns(found, blocks)
        cells: dict[tuple[int, int], Cell] = {}
        lines: list[Line] = []
        for place, block in zip(grid.places, blocks, strict=True):
            indices = tuple(range(len(lines), len(lines) + len(block.lines)))
            cells[place.row, place.column] = Cell(
                text_of(block), confidence_of(block), grid.box(place), *place[2:], indices
            )
            lines += block.lines
        rows = tuple(
            tuple(
                cells.get((row, column)) or Cell("", 1.0, grid.box(Place(row, column)))
                for column in range(grid.shape[1])
            )
            for row in range(grid.shape[0])
        )
        return Block(tuple(lines), tuple(each for block in blocks for each in block.dropped), Table(grid.box(), rows))

    def read_comb(self, boxes: Sequence[Strip | None]) -> Line | None:
        """What a row of boxes says: a number if each box holds a digit, and otherwise whatever its letters spell."""
        if not (filled := [box for box in boxes if box]):
            return None
        inks, place = [box.ink for box in filled], enclosing([box.on_page(0, len(box.tops)) for box in filled])
        number = read_number(self.model, joined := side_by_side(inks), digits_pattern(len(inks)), inks)
        if number and number.misfit < MOST_MISFIT and not self.options.lexicon:
            return _line_of([number.word(place)])
        block = Block.of(self.transcribe([[whole_strip(joined)]])[0])
        return _line_of([Word(text_of(block), text_of(block), confidence_of(block), place)]) if block.lines else None
