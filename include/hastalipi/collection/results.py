"""A kept page as a reading, with all that people did to it. This is what is exported and searched."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby

from hastalipi.collection.geometry import holds_centre
from hastalipi.collection.records import KeptLine, KeptPage
from hastalipi.export.corrected import corrected_line
from hastalipi.imaging.boxes import as_boxes, intersections
from hastalipi.imaging.outlines import corners
from hastalipi.reading.results import Cell, Line, Page, Table, Word

CellPlace = tuple[int, int, int]

_UNKNOWN = 0.5  # The confidence of a word that nobody vouches for, and that came with none.


def as_line(line: KeptLine) -> Line:
    """A line with its present text. Words that a person vouches for are certain, and have no other candidates."""
    read = tuple(word for word in line.words if not line.reshaped or holds_centre(line.outline, word.box))
    if not line.text or (not line.checked and line.text == " ".join(word.text for word in read)):
        return Line(read if line.text else (), line.baseline, line.outline)
    place = Line(read or (Word("", "", 0, line.box),), line.baseline, line.outline)
    typed = corrected_line(line.text, place, line.rotation)
    if line.checked:
        return typed
    known = {word.text: word for word in line.words}
    words = (
        replace(known.get(word.text, replace(word, confidence=_UNKNOWN, candidates=())), box=word.box)
        for word in typed.words
    )
    return replace(typed, words=tuple(words))


def table_cells(tables: Sequence[Table]) -> dict[CellPlace, Cell]:
    """Every cell, by its table, its row and its column."""
    return {
        (number, row, column): cell
        for number, table in enumerate(tables)
        for row, cells in enumerate(table.rows)
        for column, cell in enumerate(cells)
    }


def _cell_of(line: KeptLine, cells: dict[CellPlace, Cell]) -> CellPlace | None:
    """The cell in which the model found a line or, for a line that a person drew, the one around its centre."""
    if line.cell in cells and not line.reshaped and intersections(as_boxes(cells[line.cell].box), as_boxes(line.box)):
        return line.cell
    around = (place for place, cell in cells.items() if holds_centre(corners(cell.box), line.box))
    return next(around, None) if line.touched else None


def _tables(tables: Sequence[Table], kept: Sequence[KeptLine], lines: Sequence[Line]) -> tuple[Table, ...]:
    cells = table_cells(tables)
    places = [_cell_of(line, cells) for line in kept]

    def filled(place: CellPlace) -> Cell:
        cell, own = cells[place], tuple(at for at, found in enumerate(places) if found == place)
        if len(own) == len(cell.lines) and not any(kept[at].touched for at in own):
            return replace(cell, lines=own)
        confidence = min((word.confidence for at in own for word in lines[at].words), default=1.0)
        return replace(cell, text=" ".join(lines[at].text for at in own), confidence=confidence, lines=own)

    return tuple(
        replace(
            table,
            rows=tuple(tuple(filled((number, y, x)) for x in range(len(row))) for y, row in enumerate(table.rows)),
        )
        for number, table in enumerate(tables)
    )


def _runs(lines: Sequence[KeptLine], key: Callable[[KeptLine], object]) -> tuple[tuple[int, ...], ...]:
    return tuple(tuple(run) for _, run in groupby(range(len(lines)), lambda at: key(lines[at])))


def as_page(page: KeptPage) -> Page:
    """A page without its deleted lines, and with its corrections in its words and in the cells of its tables."""
    kept = [line for line in page.shown_lines if line.text.strip()]
    lines = tuple(map(as_line, kept))
    drawn = [line for line in kept if line.added or line.reshaped]
    return Page(
        page.source,
        page.number,
        page.width,
        page.height,
        lines,
        page.rotation,
        page.warnings,
        blocks=_runs(kept, lambda line: line.block),
        paragraphs=_runs(kept, lambda line: (line.block, line.paragraph)),
        unread=tuple(ink for ink in page.unread if not any(holds_centre(line.outline, ink.box) for line in drawn)),
        tables=_tables(page.tables, kept, lines),
    )
