"""One line of JSON for each page."""

import json
from typing import Any

from hastalipi.reading.results import Page, Word


def _word(word: Word, min_confidence: float | None) -> dict[str, object]:
    graphemes = [{"text": grapheme.text, "box": grapheme.box} for grapheme in word.graphemes]
    return {
        "text": word.text,
        "raw": word.raw,
        "confidence": round(word.confidence, 4),
        "box": word.box,
        "graphemes": graphemes,
    } | ({} if min_confidence is None else {"doubtful": word.confidence < min_confidence})


def page_record(page: Page, min_confidence: float | None = None) -> dict[str, Any]:
    """A page as JSON holds it. With `min_confidence`, each word says whether it is doubtful."""
    return {
        "source": printable(page.source),
        "page": page.number,
        "width": page.width,
        "height": page.height,
        "text": page.text,
        "confidence": round(page.confidence, 4),
        "rotation": page.rotation,
        "warnings": page.warnings,
        "blocks": page.blocks,
        "lines": [
            {"text": line.text, "box": line.box, "words": [_word(word, min_confidence) for word in line.words]}
            for line in page.lines
        ],
    }


def json_line(page: Page, min_confidence: float | None = None) -> str:
    """`page_record` as text, without a line end."""
    return json.dumps(page_record(page, min_confidence), ensure_ascii=False)


def printable(name: str) -> str:
    """A file's name, with U+FFFD for any bytes of it that are not UTF-8."""
    return name.encode(errors="surrogateescape").decode(errors="replace")
