"""hOCR 1.2, ALTO 4 and PAGE 2019. Everything goes through ElementTree, so that text stays text."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from itertools import chain
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from hastalipi import __version__
from hastalipi.imaging.boxes import Box, enclosing
from hastalipi.imaging.outlines import Outline, corners
from hastalipi.reading.results import Line, Page

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_SOFTWARE = f"hastalipi {__version__}"


def _add(parent: Element, tag: str, text: str | None = None, **attributes: object) -> Element:
    element = SubElement(parent, tag, {name.rstrip("_"): str(value) for name, value in attributes.items()})
    element.text = text
    return element


def _written(element: Element, short: bool = True) -> str:
    indent(element, " ")
    return _NOT_XML.sub("\ufffd", tostring(element, "unicode", short_empty_elements=short)) + "\n"


def _bbox(box: Box) -> str:
    return "bbox " + " ".join(map(str, box))


def _blocks(page: Page) -> Iterator[tuple[str, Box, list[tuple[int, Line]]]]:
    """Each block's suffix for its id, its box, and its lines with their numbers on the page."""
    for number, block in enumerate(page.blocks, start=1):
        lines = [(at + 1, page.lines[at]) for at in block]
        yield f"_{number}" if number > 1 else "", enclosing([line.box for _, line in lines]), lines


def _hocr_page(page: Page, number: int) -> Element:
    image = page.source.replace("\\", "\\\\").replace('"', '\\"')
    title = f'image "{image}"; {_bbox((0, 0, page.width, page.height))}; ppageno {page.number - 1}'
    root = Element("div", {"class": "ocr_page", "id": f"page_{number}", "title": title})
    turned = f"; textangle {page.rotation % 360}" if page.rotation else ""
    for suffix, box, lines in _blocks(page):
        area = _add(root, "div", class_="ocr_carea", id=f"block_{number}{suffix}", title=_bbox(box))
        for row, line in lines:
            span = _add(area, "span", class_="ocr_line", id=f"line_{number}_{row}", title=_bbox(line.box) + turned)
            for column, word in enumerate(line.words, start=1):
                title = f"{_bbox(word.box)}; x_wconf {round(100 * word.confidence)}"
                _add(span, "span", word.text, class_="ocrx_word", id=f"word_{number}_{row}_{column}", title=title)
    return root


def hocr(pages: Iterable[Page]) -> Iterator[str]:
    """One XHTML document for all pages, piece by piece."""
    yield (
        f'{_DECLARATION}<!DOCTYPE html>\n<html xmlns="http://www.w3.org/1999/xhtml" xml:lang="bn" lang="bn">\n<head>\n'
        '<title>Hastalipi</title>\n<meta http-equiv="Content-Type" content="text/html; charset=utf-8"/>\n'
        f'<meta name="ocr-system" content="{_SOFTWARE}"/>\n'
        '<meta name="ocr-capabilities" content="ocr_page ocr_carea ocr_line ocrx_word ocrp_wconf"/>\n</head>\n<body>\n'
    )
    # A browser takes <div/> for an opening tag.
    yield from (_written(_hocr_page(page, number), short=False) for number, page in enumerate(pages, start=1))
    yield "</body>\n</html>\n"


def _alto_box(box: Box) -> dict[str, int]:
    return {"HPOS": box[0], "VPOS": box[1], "WIDTH": box[2] - box[0], "HEIGHT": box[3] - box[1]}


def _alto_line(block: Element, line: Line, name: str) -> None:
    element = _add(block, "TextLine", None, ID=f"line_{name}", **_alto_box(line.box))
    for column, word in enumerate(line.words, start=1):
        if column > 1:
            _add(element, "SP")
        described = {"ID": f"word_{name}_{column}", "CONTENT": word.text, "WC": round(word.confidence, 4)}
        _add(element, "String", None, **described, **_alto_box(word.box))


def _alto_page(page: Page, number: int) -> Element:
    root = _add(Element(""), "Page", ID=f"page_{number}", PHYSICAL_IMG_NR=number, WIDTH=page.width, HEIGHT=page.height)
    space = _add(root, "PrintSpace", None, **_alto_box((0, 0, page.width, page.height)))
    turned = {"ROTATION": page.rotation % 360} if page.rotation else {}
    for suffix, box, lines in _blocks(page):
        block = _add(space, "TextBlock", None, ID=f"block_{number}{suffix}", LANG="bn", **_alto_box(box), **turned)
        for row, line in lines:
            _alto_line(block, line, f"{number}_{row}")
    return root


def alto(pages: Iterable[Page]) -> Iterator[str]:
    """One document for all pages, piece by piece. It names the first page's source."""
    remaining = iter(pages)
    if (first := next(remaining, None)) is None:
        return
    description = Element("Description")
    _add(description, "MeasurementUnit", "pixel")
    _add(_add(description, "sourceImageInformation"), "fileName", first.source)
    software = _add(_add(description, "Processing", ID="reading"), "processingSoftware")
    _add(software, "softwareName", "hastalipi")
    _add(software, "softwareVersion", __version__)
    yield f'{_DECLARATION}<alto xmlns="http://www.loc.gov/standards/alto/ns-v4#">\n{_written(description)}<Layout>\n'
    yield from (_written(_alto_page(page, number)) for number, page in enumerate(chain([first], remaining), start=1))
    yield "</Layout>\n</alto>\n"


def _region(parent: Element, tag: str, name: str, box: Box, outline: Outline = ()) -> Element:
    element = _add(parent, tag, id=name)
    _add(element, "Coords", points=" ".join(f"{x},{y}" for x, y in outline or corners(box)))
    return element


def _transcribe(element: Element, text: str, **attributes: object) -> None:
    _add(_add(element, "TextEquiv", None, **attributes), "Unicode", text)


def _page_document(page: Page) -> tuple[Element, Element]:
    root = Element("PcGts", xmlns="http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15")
    metadata, now = _add(root, "Metadata"), datetime.now(UTC).isoformat(timespec="seconds")
    for tag, text in (("Creator", _SOFTWARE), ("Created", now), ("LastChange", now)):
        _add(metadata, tag, text)
    sheet = _add(root, "Page", imageFilename=page.source, imageWidth=page.width, imageHeight=page.height)
    if page.rotation:
        sheet.set("orientation", str(180 - (180 - page.rotation) % 360))
    return root, sheet


def outlined_page_xml(page: Page, lines: Sequence[tuple[str, Outline]]) -> str:
    """A page of which only some lines are known, each as its text and its outline."""
    root, sheet = _page_document(page)
    whole = (0, 0, page.width, page.height)
    block = _region(sheet, "TextRegion", "region", whole)
    for row, (text, outline) in enumerate(lines, start=1):
        _transcribe(_region(block, "TextLine", f"line_{row}", whole, outline), text)
    return _DECLARATION + _written(root)


def page_xml(page: Page) -> str:
    """One page; the format has no way to hold more."""
    root, sheet = _page_document(page)
    if len(page.blocks) > 1:
        order = _add(_add(sheet, "ReadingOrder"), "OrderedGroup", id="order")
        for index, (suffix, _, _) in enumerate(_blocks(page)):
            _add(order, "RegionRefIndexed", index=index, regionRef=f"region{suffix}")
    for suffix, box, lines in _blocks(page):
        block = _region(sheet, "TextRegion", f"region{suffix}", box)
        for row, line in lines:
            line_element = _region(block, "TextLine", f"line_{row}", line.box)
            for column, word in enumerate(line.words, start=1):
                word_element = _region(line_element, "Word", f"word_{row}_{column}", word.box)
                for place, grapheme in enumerate(word.graphemes, start=1):
                    _transcribe(
                        _region(word_element, "Glyph", f"glyph_{row}_{column}_{place}", grapheme.box), grapheme.text
                    )
                _transcribe(word_element, word.text, conf=round(word.confidence, 4))
            _transcribe(line_element, line.text)
        _transcribe(block, "\n".join(line.text for _, line in lines))
    return _DECLARATION + _written(root)
