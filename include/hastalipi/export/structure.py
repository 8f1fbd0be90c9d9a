"""A page as paragraphs of running text and tables, which is how most formats lay it out."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hastalipi.reading.paragraphs import split_word
from hastalipi.reading.results import Cell, Page, Table

Paragraph = tuple[int, ...]
"""The indices of its lines."""


class Token(NamedTuple):
    """A word of running text, which may have been written on two lines."""

    text: str
    confidence: float


def contents(page: Page) -> list[Paragraph | Table]:
    """The paragraphs outside tables, and the tables, in reading order. A table without any text comes last."""
    in_tables = {index for table in page.tables for index in table.lines}
    outside = (tuple(index for index in paragraph if index not in in_tables) for paragraph in page.paragraphs)
    parts: list[Paragraph | Table] = [*filter(None, outside), *page.tables]
    return sorted(parts, key=lambda part: min(part.lines if isinstance(part, Table) else part, default=len(page.lines)))


def running_text(page: Page, indices: Sequence[int]) -> list[Token]:
    """The words of some lines, with those that were hyphenated across a line end whole again."""
    tokens: list[Token] = []
    above = None
    for line in (page.lines[index] for index in indices):
        own = [Token(word.text, word.confidence) for word in line.words]
        if above and split_word(above, line):
            first, second = tokens.pop(), own[0]
            text = (first.text if above.keeps_hyphen else first.text[:-1]) + second.text.removeprefix("-")
            own[0] = Token(text, min(first.confidence, second.confidence))
        tokens += own
        above = line
    return tokens


def cell_text(page: Page, cell: Cell) -> list[Token]:
    """A cell's text, with the confidence of each word where its lines give that."""
    words = [Token(word.text, word.confidence) for index in cell.lines for word in page.lines[index].words]
    if [word.text for word in words] == cell.text.split():
        return words
    return [Token(text, cell.confidence) for text in cell.text.split()]


def own_cells(table: Table) -> Iterator[tuple[int, int, Cell]]:
    """Each cell with its row and column, without the places that a merged cell covers."""
    covered: set[tuple[int, int]] = set()
    for row, cells in enumerate(table.rows):
        for column, cell in enumerate(cells):
            if (row, column) not in covered:
                covered |= {(row + y, column + x) for y in range(cell.row_span) for x in range(cell.column_span)}
                yield row, column, cell
