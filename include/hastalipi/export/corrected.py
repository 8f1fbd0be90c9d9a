"""Putting a person's corrections into a reading, so that every format can be written with them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import accumulate, pairwise

from hastalipi.export.geometry import quarter_turns
from hastalipi.imaging.boxes import Box, enclosing
from hastalipi.reading.results import Cell, Line, Page, Word


def _spread(texts: Sequence[str], box: Box, quarters: int) -> list[Word]:
    """Words that share a box in proportion to their lengths."""
    axis = quarters % 2
    start, stop = (box[axis], box[axis + 2])[:: 1 if quarters in (0, 3) else -1]
    ends = list(accumulate((len(text) + 1 for text in texts), initial=0))
    words = []
    for text, (first, last) in zip(texts, pairwise(ends), strict=True):
        low, high = sorted(round(start + (stop - start) * at / (ends[-1] - 1)) for at in (first, last - 1))
        high = max(high, low + 1)
        words.append(Word(text, text, 1.0, (box[0], low, box[2], high) if axis else (low, box[1], high, box[3])))
    return words


def corrected_line(text: str, place: Line | Box, rotation: int = 0) -> Line:
    """A line with a person's text, which must not be blank, in the place of a line that was read or in a box.

    Words that did not change keep their boxes, and the others share the boxes of those that they replace. All get the
    confidence 1. `rotation` is the page's, and gives the direction of a line that has no baseline.
    """
    line = place if isinstance(place, Line) else Line((Word("", "", 0, place),))
    texts, quarters = text.split(), quarter_turns(line, rotation)
    matcher = SequenceMatcher(None, [word.text for word in line.words], texts, autojunk=False)
    words: list[Word] = []
    unplaced: list[str] = []  # Words inserted at the start, which share the box of the word after them.
    for change, start, stop, new_start, new_stop in matcher.get_opcodes():
        old, new = line.words[start:stop], texts[new_start:new_stop]
        if change == "equal":
            words += [replace(word, confidence=1.0, alternatives=(), candidates=()) for word in old]
        elif len(old) == len(new):
            words += [Word(own, word.raw, 1.0, word.box) for own, word in zip(new, old, strict=True)]
        elif old:
            words += _spread(new, enclosing([word.box for word in old]), quarters)
        elif words:
            words[-1:] = _spread([words[-1].text, *new], words[-1].box, quarters)
        else:
            unplaced = new
    if unplaced:
        words[:1] = _spread([*unplaced, words[0].text], words[0].box, quarters)
    return replace(line, words=tuple(words))


def corrected_page(page: Page, texts: Mapping[int, str]) -> Page:
    """A page with new texts for the lines of these indices. A blank text deletes its line."""
    lines = {
        index: corrected_line(texts[index], line, page.rotation) if index in texts else line
        for index, line in enumerate(page.lines)
        if index not in texts or texts[index].strip()
    }
    places = {index: place for place, index in enumerate(lines)}

    def renumbered(indices: Iterable[int]) -> tuple[int, ...]:
        return tuple(places[index] for index in indices if index in places)

    def corrected_cell(cell: Cell) -> Cell:
        if not texts.keys() & cell.lines:
            return replace(cell, lines=renumbered(cell.lines))
        words = [word for index in cell.lines if index in lines for word in lines[index].words]
        confidence = min((word.confidence for word in words), default=1.0)
        text = " ".join(word.text for word in words)
        return replace(cell, text=text, confidence=confidence, lines=renumbered(cell.lines))

    return replace(
        page,
        lines=tuple(lines.values()),
        blocks=tuple(filter(None, map(renumbered, page.blocks))),
        paragraphs=tuple(filter(None, map(renumbered, page.paragraphs))),
        tables=tuple(
            replace(table, rows=tuple(tuple(map(corrected_cell, row)) for row in table.rows)) for table in page.tables
        ),
    )
