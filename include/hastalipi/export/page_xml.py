"""PAGE XML 2019."""

from collections.abc import Sequence
from datetime import UTC, datetime
from xml.etree.ElementTree import Element

from hastalipi.export.elements import DECLARATION, SOFTWARE, add, numbered, serialized
from hastalipi.export.geometry import baseline_of, on_page, outline_of, region_outline
from hastalipi.export.structure import contents, own_cells
from hastalipi.imaging.boxes import Box
from hastalipi.imaging.outlines import Outline, corners
from hastalipi.reading.results import Page, Table

_UNREAD_REGIONS = {"drawing": "LineDrawingRegion", "show-through": "NoiseRegion"}


def _points(points: Outline) -> str:
    return " ".join(f"{x},{y}" for x, y in points)


def _outlined(parent: Element, tag: str, name: str, outline: Outline, **attributes: object) -> Element:
    element = add(parent, tag, None, id=name, **attributes)
    add(element, "Coords", points=_points(outline))
    return element


def _transcribe(element: Element, text: str, **attributes: object) -> None:
    add(add(element, "TextEquiv", None, **attributes), "Unicode", text)


def _corners(box: Box, page: Page) -> Outline:
    return on_page(corners(box), page)


def _document(page: Page) -> tuple[Element, Element]:
    root = Element("PcGts", xmlns="http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15")
    metadata, now = add(root, "Metadata"), datetime.now(UTC).isoformat(timespec="seconds")
    for tag, text in (("Creator", SOFTWARE), ("Created", now), ("LastChange", now)):
        add(metadata, tag, text)
    sheet = add(root, "Page", imageFilename=page.source, imageWidth=page.width, imageHeight=page.height)
    if page.rotation:
        sheet.set("orientation", str(180 - (180 - page.rotation) % 360))
    return root, sheet


def _lines(region: Element, page: Page, indices: Sequence[int]) -> None:
    for index in indices:
        line, row = page.lines[index], index + 1
        line_element = _outlined(region, "TextLine", f"line_{row}", outline_of(line, page))
        add(line_element, "Baseline", points=_points(baseline_of(line, page)))
        for column, word in enumerate(line.words, start=1):
            word_element = _outlined(line_element, "Word", f"word_{row}_{column}", _corners(word.box, page))
            for place, grapheme in enumerate(word.graphemes, start=1):
                glyph = _outlined(word_element, "Glyph", f"glyph_{row}_{column}_{place}", _corners(grapheme.box, page))
                _transcribe(glyph, grapheme.text)
            _transcribe(word_element, word.text, conf=round(word.confidence, 4))
        _transcribe(line_element, line.text)


def _table(sheet: Element, page: Page, table: Table, name: str) -> None:
    size = {"rows": len(table.rows), "columns": max(map(len, table.rows), default=0)}
    region = _outlined(sheet, "TableRegion", name, _corners(table.box, page), **size)
    for row, column, cell in own_cells(table):
        element = _outlined(region, "TextRegion", f"{name}_cell_{row + 1}_{column + 1}", _corners(cell.box, page))
        spans = {"rowSpan": cell.row_span, "colSpan": cell.column_span}
        add(add(element, "Roles"), "TableCellRole", None, rowIndex=row, columnIndex=column, **spans)
        _lines(element, page, cell.lines)
        _transcribe(element, cell.text, conf=round(cell.confidence, 4))


def page_xml(page: Page) -> str:
    """One page, since the format cannot hold more. Each paragraph, table and patch of unread ink is a region."""
    root, sheet = _document(page)
    parts = {numbered("region", number): part for number, part in enumerate(contents(page), start=1)}
    if len(parts) > 1:
        order = add(add(sheet, "ReadingOrder"), "OrderedGroup", id="order")
        for index, name in enumerate(parts):
            add(order, "RegionRefIndexed", index=index, regionRef=name)
    for name, part in parts.items():
        if isinstance(part, Table):
            _table(sheet, page, part, name)
        else:
            region = _outlined(sheet, "TextRegion", name, region_outline(part, page), type="paragraph")
            _lines(region, page, part)
            _transcribe(region, "\n".join(page.lines[index].text for index in part))
    for number, unread in enumerate(page.unread, start=1):
        tag = _UNREAD_REGIONS.get(unread.reason, "UnknownRegion")
        _outlined(sheet, tag, f"unread_{number}", _corners(unread.box, page), comments=f"unread: {unread.reason}")
    return DECLARATION + serialized(root)


def outlined_page_xml(page: Page, lines: Sequence[tuple[str, Outline]]) -> str:
    """A page of which only some lines are known, each as its text and its outline."""
    root, sheet = _document(page)
    whole = corners((0, 0, page.width, page.height))
    region = _outlined(sheet, "TextRegion", "region", whole)
    for row, (text, outline) in enumerate(lines, start=1):
        _transcribe(_outlined(region, "TextLine", f"line_{row}", outline or whole), text)
    return DECLARATION + serialized(root)
