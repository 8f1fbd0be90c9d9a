"""One line of JSON for each page."""

import json
from typing import Any

from hastalipi.export.geometry import baseline_of, outline_of
from hastalipi.export.text import plain_text
from hastalipi.reading.results import Cell, Line, Page, Word


def _word(word: Word, min_confidence: float | None) -> dict[str, object]:
    return {
        "text": word.text,
        "raw": word.raw,
        "confidence": round(word.confidence, 4),
        "box": word.box,
        "graphemes": [{"text": grapheme.text, "box": grapheme.box} for grapheme in word.graphemes],
        "candidates": [{"text": each.text, "confidence": round(each.confidence, 4)} for each in word.candidates],
    } | _doubt(word.confidence, min_confidence)


def _doubt(confidence: float, min_confidence: float | None) -> dict[str, object]:
    return {} if min_confidence is None else {"doubtful": confidence < min_confidence}


def _line(line: Line, page: Page, min_confidence: float | None) -> dict[str, object]:
    return {
        "text": line.text,
        "box": line.box,
        "baseline": baseline_of(line, page),
        "outline": outline_of(line, page),
        "words": [_word(word, min_confidence) for word in line.words],
    }


def _cell(cell: Cell, min_confidence: float | None) -> dict[str, object]:
    return {
        "text": cell.text,
        "confidence": round(cell.confidence, 4),
        "box": cell.box,
        "row_span": cell.row_span,
        "column_span": cell.column_span,
        "lines": cell.lines,
    } | _doubt(cell.confidence, min_confidence)


def page_record(page: Page, min_confidence: float | None = None, paragraphs: bool = False) -> dict[str, Any]:
    """A page as JSON holds it.

    With `min_confidence`, each word and cell says whether it is doubtful. With `paragraphs`, the page's text has the
    lines of each paragraph joined.
    """
    return {
        "source": printable(page.source),
        "page": page.number,
        "width": page.width,
        "height": page.height,
        "text": plain_text(page, paragraphs=True) if paragraphs else page.text,
        "confidence": round(page.confidence, 4),
        "rotation": page.rotation,
        "warnings": page.warnings,
        "blocks": page.blocks,
        "paragraphs": page.paragraphs,
        "lines": [_line(line, page, min_confidence) for line in page.lines],
        "unread": [{"box": each.box, "reason": each.reason} for each in page.unread],
        "tables": [
            {"box": table.box, "rows": [[_cell(cell, min_confidence) for cell in row] for row in table.rows]}
            for table in page.tables
        ],
    }


def json_line(page: Page, min_confidence: float | None = None, paragraphs: bool = False) -> str:
    """`page_record` as text, without a line end."""
    return json.dumps(page_record(page, min_confidence, paragraphs), ensure_ascii=False)


def printable(name: str) -> str:
    """A file's name, with U+FFFD for any bytes of it that are not UTF-8."""
    return name.encode(errors="surrogateescape").decode(errors="replace")


def page_name(page: Page, always_number: bool = False) -> str:
    """How a message names a page: by its source, and by its number unless it is the first."""
    return printable(page.source) + (f", page {page.number}" if always_number or page.number > 1 else "")
