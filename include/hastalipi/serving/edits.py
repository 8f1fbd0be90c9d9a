"""Pages that a client has typed over and sent back with their file."""

from dataclasses import replace
from itertools import groupby

from hastalipi import collection
from hastalipi.collection.geometry import outline_of
from hastalipi.errors import DataError
from hastalipi.export.corrected import corrected_line
from hastalipi.imaging.picture import Picture
from hastalipi.reading.paragraphs import with_paragraphs
from hastalipi.reading.results import Cell, Line, Page, Table, Word
from hastalipi.script import normalize
from hastalipi.serving.messages import RequestError, SentLine, SentPage

__all__ = ["checked_text", "edited_page", "outline_of"]


def checked_text(text: str, number: int) -> str:
    """A line's text in normal form. One that could not be learnt from is refused by the line's number."""
    try:
        return collection.checked_text(text)
    except DataError as error:
        raise RequestError(422, f"Line {number}: {str(error)[0].lower()}{str(error)[1:]}") from error


def _edited_line(line: SentLine, rotation: int) -> Line:
    words = tuple(Word(word.text, word.text, word.confidence, word.box) for word in line.words)
    baseline, outline = (tuple((round(x), round(y)) for x, y in points) for points in (line.baseline, line.outline))
    text, read = normalize(" ".join(line.text.split())), Line(words, baseline, outline)
    if words and text == read.text:
        return read
    edited = corrected_line(text, read if words else line.box, rotation)
    # A client may send a line that it has not checked to the end, so the words that it left keep their confidence.
    unchanged = {(word.text, word.box): word for word in words}
    return replace(edited, words=tuple(unchanged.get((word.text, word.box), word) for word in edited.words))


def _tables(sent: SentPage, lines: dict[int, Line]) -> tuple[Table, ...]:
    """The tables that were sent, with each cell's text taken from its edited lines."""
    places = {index: place for place, index in enumerate(lines)}

    def edited_cell(cell: Cell) -> Cell:
        own = [index for index in cell.lines if index in lines]
        text = " ".join(lines[index].text for index in own) if cell.lines else cell.text
        return replace(cell, text=text, lines=tuple(places[index] for index in own))

    return tuple(
        replace(table, rows=tuple(tuple(map(edited_cell, row)) for row in table.rows)) for table in sent.tables
    )


def edited_page(sent: SentPage, source: str, picture: Picture) -> Page:
    """A page whose typed words have the boxes of the words that were read in their places."""
    lines = {
        at: _edited_line(line, sent.rotation) for at, line in enumerate(sent.lines) if normalize(line.text).strip()
    }
    block_of = [sent.lines[at].block for at in lines]
    blocks = tuple(tuple(own) for _, own in groupby(range(len(lines)), block_of.__getitem__))
    page = Page(source, sent.page, *picture.image.size, tuple(lines.values()), sent.rotation, (), blocks)
    return with_paragraphs(replace(page, tables=_tables(sent, lines)))
