"""hOCR 1.2."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from xml.etree.ElementTree import Element

from hastalipi.export.elements import DECLARATION, SOFTWARE, add, numbered, serialized
from hastalipi.export.structure import Paragraph, contents, own_cells
from hastalipi.imaging.boxes import Box, enclosing
from hastalipi.reading.results import Line, Page, Table

_CAPABILITIES = "ocr_page ocr_carea ocr_par ocr_table ocr_line ocrx_word ocrp_wconf"


def _bbox(box: Box) -> str:
    return "bbox " + " ".join(map(str, box))


def _around(page: Page, indices: Iterable[int]) -> str:
    return _bbox(enclosing([page.lines[index].box for index in indices]))


def _baseline(line: Line) -> str:
    """The slope, and the offset from the bottom left corner of the box. hOCR has these only for upright lines."""
    if len(line.baseline) < 2:
        return ""
    (x0, y0), (x1, y1) = line.baseline[0], line.baseline[-1]
    if x1 - x0 <= abs(y1 - y0):
        return ""
    slope = (y1 - y0) / (x1 - x0)
    return f"; baseline {slope:.4f} {round(y0 + slope * (line.box[0] - x0) - line.box[3])}"


def _lines(parent: Element, page: Page, indices: Iterable[int], number: int) -> None:
    turned = f"; textangle {page.rotation % 360}" if page.rotation else ""
    for index in indices:
        line, name = page.lines[index], f"{number}_{index + 1}"
        span = add(parent, "span", class_="ocr_line", id=f"line_{name}")
        span.set("title", _bbox(line.box) + (turned or _baseline(line)))
        for column, word in enumerate(line.words, start=1):
            title = f"{_bbox(word.box)}; x_wconf {round(100 * word.confidence)}"
            add(span, "span", word.text, class_="ocrx_word", id=f"word_{name}_{column}", title=title)


def _table(root: Element, page: Page, table: Table, number: int) -> None:
    name = f"table_{number}_{page.tables.index(table) + 1}"
    body = add(add(root, "table", class_="ocr_table", id=name, title=_bbox(table.box)), "tbody")
    rows = [add(body, "tr") for _ in table.rows]
    for row, _, cell in own_cells(table):
        spans = {key: span for key, span in (("rowspan", cell.row_span), ("colspan", cell.column_span)) if span > 1}
        element = add(rows[row], "td", None if cell.lines else cell.text, title=_bbox(cell.box), **spans)
        _lines(element, page, cell.lines, number)


def _area(root: Element, page: Page, paragraphs: list[Paragraph], number: int, name: str) -> None:
    everything = _around(page, (index for paragraph in paragraphs for index in paragraph))
    area = add(root, "div", class_="ocr_carea", id=name, title=everything)
    for paragraph in paragraphs:
        own = f"par_{number}_{paragraph[0] + 1}"
        _lines(add(area, "p", class_="ocr_par", id=own, title=_around(page, paragraph)), page, paragraph, number)


def _page(page: Page, number: int) -> Element:
    image = page.source.replace("\\", "\\\\").replace('"', '\\"')
    title = f'image "{image}"; {_bbox((0, 0, page.width, page.height))}; ppageno {page.number - 1}'
    root = Element("div", {"class": "ocr_page", "id": f"page_{number}", "title": title})
    block_of = {index: block for block, indices in enumerate(page.blocks) for index in indices}
    groups = groupby(contents(page), lambda part: part if isinstance(part, Table) else block_of[part[0]])
    for count, (owner, parts) in enumerate(groups, start=1):
        if isinstance(owner, Table):
            _table(root, page, owner, number)
        else:
            paragraphs = [part for part in parts if not isinstance(part, Table)]
            _area(root, page, paragraphs, number, numbered(f"block_{number}", count))
    return root


def hocr(pages: Iterable[Page]) -> Iterator[str]:
    """One XHTML document for all pages, piece by piece."""
    yield (
        f'{DECLARATION}<!DOCTYPE html>\n<html xmlns="http://www.w3.org/1999/xhtml" xml:lang="bn" lang="bn">\n<head>\n'
        '<title>Hastalipi</title>\n<meta http-equiv="Content-Type" content="text/html; charset=utf-8"/>\n'
        f'<meta name="ocr-system" content="{SOFTWARE}"/>\n'
        f'<meta name="ocr-capabilities" content="{_CAPABILITIES}"/>\n</head>\n<body>\n'
    )
    for number, page in enumerate(pages, start=1):
        yield serialized(_page(page, number), short_empty_elements=False)  # A browser takes <div/> for an opening tag.
    yield "</body>\n</html>\n"
