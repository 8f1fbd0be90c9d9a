"""What a reading consists of. Boxes are x0, y0, x1, y1 in the pixels of the input, after EXIF."""

import os
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

from hastalipi.imaging.boxes import Box, enclosing

Engine = Literal["fused", "hybrid", "sequence", "student"]
Level = Literal["auto", "character", "word", "line", "page"]
Point = tuple[int, int]
UnreadReason = Literal["illegible", "struck out", "drawing", "show-through"]

MIN_CANDIDATE_CONFIDENCE = 0.002
"""A reading with less chance than this is left out of a word's candidates, unless it is the word's text."""


@dataclass(frozen=True)
class Grapheme:
    """One grapheme of a word."""

    text: str
    box: Box


@dataclass(frozen=True)
class Candidate:
    """One text that a word may be, with the chance that it is that text."""

    text: str
    confidence: float


@dataclass(frozen=True)
class Word:
    """One word, with any punctuation that touches it."""

    text: str
    raw: str
    """The text before spelling."""
    confidence: float
    """The chance that `text` is exactly right."""
    box: Box
    graphemes: tuple[Grapheme, ...] = ()
    alternatives: tuple[str, ...] = ()
    """What else it may be, the likeliest first."""
    candidates: tuple[Candidate, ...] = ()
    """The n-best list: `text` first, and then the other readings from the likeliest down."""

    def __post_init__(self) -> None:
        # A word that is made or changed without its candidates has only its own text.
        if not self.candidates or self.candidates[0].text != self.text:
            object.__setattr__(self, "candidates", (Candidate(self.text, self.confidence),))


def _confidence(words: tuple[Word, ...]) -> float:
    return sum(word.confidence for word in words) / len(words) if words else 0.0


@dataclass(frozen=True)
class Line:
    """Words from left to right."""

    words: tuple[Word, ...]
    baseline: tuple[Point, ...] = ()
    """The polyline that the letters stand on, in reading order. It is empty where no line was segmented."""
    outline: tuple[Point, ...] = ()
    """The polygon around the line's ink. It is empty where no line was segmented."""
    keeps_hyphen: bool = False
    """Whether a hyphen at its end belongs to a compound, and so stays when the next line is joined to it."""

    @property
    def text(self) -> str:
        """The words with spaces between them."""
        return " ".join(word.text for word in self.words)

    @property
    def box(self) -> Box:
        """The box around the words."""
        return enclosing([word.box for word in self.words])


@dataclass(frozen=True)
class Unread:
    """A patch of ink that gave no text."""

    box: Box
    reason: UnreadReason


@dataclass(frozen=True)
class Cell:
    """One cell of a table. An empty cell has an empty text, and so has a place that a merged cell covers."""

    text: str
    confidence: float
    box: Box
    row_span: int = 1
    column_span: int = 1
    lines: tuple[int, ...] = ()
    """The indices of the cell's lines in `Page.lines`."""


@dataclass(frozen=True)
class Table:
    """A table's cells, row by row. All rows have the same length. Its lines are one block of the page."""

    box: Box
    rows: tuple[tuple[Cell, ...], ...]

    @property
    def lines(self) -> tuple[int, ...]:
        """The indices of all its cells' lines in `Page.lines`."""
        return tuple(index for row in self.rows for cell in row for index in cell.lines)

    @property
    def text(self) -> str:
        """One line for each row, with tabs between the cells."""
        return "\n".join("\t".join(" ".join(cell.text.split()) for cell in row) for row in self.rows)


@dataclass(frozen=True)
class Page:
    """The reading of one image, or of one page of a document. A blank one has no lines."""

    source: str
    number: int
    """Counted from 1."""
    width: int
    height: int
    lines: tuple[Line, ...]
    rotation: int = 0
    """The degrees by which the image was turned clockwise to be read. Boxes stay on the image as it was given."""
    warnings: tuple[str, ...] = ()
    blocks: tuple[tuple[int, ...], ...] = ()
    """The indices of each block's lines. If none are given, all lines are one block."""
    paragraphs: tuple[tuple[int, ...], ...] = ()
    """The indices of each paragraph's lines. If none are given, each block is one paragraph."""
    unread: tuple[Unread, ...] = ()
    tables: tuple[Table, ...] = ()

    def __post_init__(self) -> None:
        if self.lines and not self.blocks:
            object.__setattr__(self, "blocks", (tuple(range(len(self.lines))),))
        # The paragraphs always divide up the blocks, even if a caller has replaced only the blocks.
        firsts, paragraphs = {index for paragraph in self.paragraphs for index in paragraph[:1]}, []
        for block in self.blocks:
            starts = [at for at, index in enumerate(block) if not at or index in firsts]
            paragraphs += [tuple(block[start:stop]) for start, stop in pairwise([*starts, len(block)])]
        object.__setattr__(self, "paragraphs", tuple(paragraphs))

    @property
    def words(self) -> tuple[Word, ...]:
        """All words in reading order."""
        return tuple(word for line in self.lines for word in line.words)

    @property
    def text(self) -> str:
        """The lines in reading order. A table stands in the place of its lines."""
        texts = {index: line.text for index, line in enumerate(self.lines)}
        for table in self.tables:
            if own := sorted(set(table.lines)):
                texts[own[0]] = table.text
                for index in own[1:]:
                    del texts[index]
        return "\n".join(texts.values())

    @property
    def confidence(self) -> float:
        """The mean of the words' confidences, or 0 if there are none."""
        return _confidence(self.words)


@dataclass(frozen=True)
class Document:
    """The reading of a file or an image."""

    pages: tuple[Page, ...]

    @property
    def lines(self) -> tuple[Line, ...]:
        """The lines of all pages."""
        return tuple(line for page in self.pages for line in page.lines)

    @property
    def words(self) -> tuple[Word, ...]:
        """The words of all pages."""
        return tuple(word for page in self.pages for word in page.words)

    @property
    def text(self) -> str:
        """The pages, with an empty line between them."""
        return "\n\n".join(page.text for page in self.pages)

    @property
    def confidence(self) -> float:
        """The mean of the words' confidences, or 0 if there are none."""
        return _confidence(self.words)

    def export(self, format: str = "text", **options: Any) -> bytes:
        """The document in any format of ``hastalipi read``, with the options of `hastalipi.export.formats.exported`.

        >>> document.export("docx")
        >>> document.export("pdf", source=scan)  # The source is needed unless the document was read from a path.
        """
        from hastalipi.export.formats import exported  # The writers import the results, so they are imported late.

        return exported(self.pages, format, **options)

    def save(self, path: str | os.PathLike[str], format: str | None = None, **options: Any) -> None:
        """Write `export` to a file, whole or not at all. Without a `format`, the file's suffix gives it."""
        from hastalipi.export.formats import save

        save(self.pages, path, format, **options)
