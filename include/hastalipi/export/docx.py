"""A Word file of running paragraphs and tables, with its language and font set for Bangla."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from io import BytesIO
from itertools import groupby
from typing import Any

import docx
from docx.document import Document
from docx.enum.text import WD_COLOR_INDEX
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt
from docx.text.paragraph import Paragraph

from hastalipi.export.elements import SOFTWARE, xml_safe
from hastalipi.export.structure import Token, cell_text, contents, own_cells, running_text
from hastalipi.reading.results import Page, Table

FONT = "Nirmala UI"
"""The Bangla font that comes with Windows. Other systems substitute their own."""
LANGUAGE = "bn-BD"

_POINTS = 12
_MOST_COLUMNS = 63  # Word refuses a file with a wider table.


def _set_bangla(properties: Any) -> None:
    """Word counts Bangla as a complex script, for which a run has a separate font, size and language."""
    for tag in ("w:rFonts", "w:sz", "w:szCs", "w:lang"):
        for element in properties.findall(qn(tag)):
            properties.remove(element)
    properties.insert(0, OxmlElement("w:rFonts", {qn(f"w:{script}"): FONT for script in ("ascii", "hAnsi", "cs")}))
    for place, tag in enumerate(("w:sz", "w:szCs"), start=1):
        properties.insert(place, OxmlElement(tag, {qn("w:val"): str(2 * _POINTS)}))
    properties.append(OxmlElement("w:lang", {qn("w:val"): LANGUAGE, qn("w:bidi"): LANGUAGE}))


def _new_document() -> Document:
    document = docx.Document()
    # Both the defaults and the style are set, and no run is, so that one change of the style restyles all the text.
    (defaults,) = document.styles.element.xpath("w:docDefaults/w:rPrDefault/w:rPr")
    _set_bangla(defaults)
    _set_bangla(document.styles["Normal"].element.get_or_add_rPr())
    document.styles["Normal"].paragraph_format.space_after = Pt(8)
    section = document.sections[0]
    section.page_width, section.page_height = Mm(210), Mm(297)
    section.left_margin = section.right_margin = Mm(25)
    about = document.core_properties
    about.author, about.comments, about.last_modified_by, about.language = "", "", SOFTWARE, LANGUAGE
    about.created = about.modified = datetime.now(UTC)
    return document


def _write(paragraph: Paragraph, tokens: Sequence[Token], min_confidence: float | None) -> None:
    pieces = [
        piece
        for place, token in enumerate(tokens)
        for piece in [(" " * bool(place), False), (token.text, token.confidence < (min_confidence or 0))]
        if piece[0]
    ]
    for doubtful, own in groupby(pieces, lambda piece: piece[1]):
        run = paragraph.add_run(xml_safe("".join(text for text, _ in own)))
        if doubtful:
            run.font.highlight_color = WD_COLOR_INDEX.YELLOW


def _add_table(document: Document, page: Page, table: Table, min_confidence: float | None) -> None:
    columns = max(map(len, table.rows), default=0)
    if not 0 < columns <= _MOST_COLUMNS:
        for text in table.text.splitlines():
            document.add_paragraph(xml_safe(text))
        return
    grid = document.add_table(len(table.rows), columns, "Table Grid")
    places = [row.cells for row in grid.rows]
    for row, column, cell in own_cells(table):
        place = places[row][column]
        if cell.row_span * cell.column_span > 1:
            place = place.merge(places[row + cell.row_span - 1][column + cell.column_span - 1])
        _write(place.paragraphs[0], cell_text(page, cell), min_confidence)


def _add_page(document: Document, page: Page, min_confidence: float | None, is_first: bool) -> None:
    def new_paragraph(starts_page: bool) -> Paragraph:
        paragraph = document.add_paragraph()
        paragraph.paragraph_format.page_break_before = (starts_page and not is_first) or None
        return paragraph

    parts = contents(page) or [()]
    for place, part in enumerate(parts):
        if not isinstance(part, Table):
            _write(new_paragraph(place == 0), running_text(page, part), min_confidence)
            continue
        # Only a paragraph can start a page, and Word joins two tables that have none between them.
        if isinstance(parts[place - 1], Table) if place else not is_first:
            new_paragraph(place == 0)
        _add_table(document, page, part, min_confidence)


def docx_file(pages: Iterable[Page], min_confidence: float | None = None) -> bytes:
    """One file for all pages, each on a new page. Words with less than `min_confidence` are highlighted."""
    document, file = _new_document(), BytesIO()
    for number, page in enumerate(pages):
        _add_page(document, page, min_confidence, is_first=number == 0)
    document.save(file)
    return file.getvalue()
