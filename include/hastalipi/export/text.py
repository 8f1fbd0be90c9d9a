"""Plain text, line by line or in paragraphs."""

from collections.abc import Iterable

from hastalipi.export.structure import Token, cell_text, contents, running_text
from hastalipi.reading.results import Page, Table


def plain_text(page: Page, min_confidence: float | None = None, paragraphs: bool = False) -> str:
    """A page's text. A table has a line for each row, with tabs between its cells.

    With `paragraphs`, each paragraph is one line, and an empty line follows it. Words with less than `min_confidence`
    are marked as ``[word?]``.
    """

    def written(tokens: Iterable[Token]) -> str:
        return " ".join(f"[{text}?]" if confidence < (min_confidence or 0) else text for text, confidence in tokens)

    parts = []
    for part in contents(page):
        if not isinstance(part, Table):
            rows = [part] if paragraphs else [(index,) for index in part]
            parts.append("\n".join(written(running_text(page, row)) for row in rows))
        elif part.text.strip():
            parts.append("\n".join("\t".join(written(cell_text(page, cell)) for cell in row) for row in part.rows))
    return ("\n\n" if paragraphs else "\n").join(parts)
