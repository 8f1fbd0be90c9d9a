"""ALTO 4, with baselines as polylines, which it allows from version 4.2 on."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from xml.etree.ElementTree import Element

from hastalipi import __version__
from hastalipi.export.elements import DECLARATION, add, numbered, serialized
from hastalipi.export.geometry import baseline_of, outline_of
from hastalipi.export.structure import contents, own_cells
from hastalipi.imaging.boxes import Box, enclosing
from hastalipi.reading.results import Page, Point, Table


def _position(box: Box) -> dict[str, int]:
    return {"HPOS": box[0], "VPOS": box[1], "WIDTH": box[2] - box[0], "HEIGHT": box[3] - box[1]}


def _points(points: Sequence[Point]) -> str:
    return " ".join(f"{x} {y}" for x, y in points)


def _line(block: Element, page: Page, index: int, number: int) -> None:
    line, name = page.lines[index], f"{number}_{index + 1}"
    baseline = _points(baseline_of(line, page))
    element = add(block, "TextLine", None, ID=f"line_{name}", **_position(line.box), BASELINE=baseline)
    add(add(element, "Shape"), "Polygon", POINTS=_points(outline_of(line, page)))
    for column, word in enumerate(line.words, start=1):
        if column > 1:
            add(element, "SP")
        described = {"ID": f"word_{name}_{column}", "CONTENT": word.text, "WC": round(word.confidence, 4)}
        add(element, "String", None, **described, **_position(word.box))


def _text_block(parent: Element, page: Page, indices: Sequence[int], number: int, name: str) -> None:
    box = enclosing([page.lines[index].box for index in indices])
    turned = {"ROTATION": page.rotation % 360} if page.rotation else {}
    block = add(parent, "TextBlock", None, ID=name, LANG="bn", **_position(box), **turned)
    for index in indices:
        _line(block, page, index, number)


def _page(page: Page, number: int) -> Element:
    root = add(Element(""), "Page", ID=f"page_{number}", PHYSICAL_IMG_NR=number, WIDTH=page.width, HEIGHT=page.height)
    space = add(root, "PrintSpace", None, **_position((0, 0, page.width, page.height)))
    # ALTO knows no rows or columns, and kraken loads no line from a composed block, so each cell is a plain block.
    blocks = [
        lines
        for part in contents(page)
        for lines in ([cell.lines for _, _, cell in own_cells(part)] if isinstance(part, Table) else [part])
    ]
    for count, lines in enumerate(filter(None, blocks), start=1):
        _text_block(space, page, lines, number, numbered(f"block_{number}", count))
    return root


def alto(pages: Iterable[Page]) -> Iterator[str]:
    """One document for all pages, piece by piece. It names the first page's source."""
    remaining = iter(pages)
    if (first := next(remaining, None)) is None:
        return
    description = Element("Description")
    add(description, "MeasurementUnit", "pixel")
    add(add(description, "sourceImageInformation"), "fileName", first.source)
    software = add(add(description, "Processing", ID="reading"), "processingSoftware")
    add(software, "softwareName", "hastalipi")
    add(software, "softwareVersion", __version__)
    yield f'{DECLARATION}<alto xmlns="http://www.loc.gov/standards/alto/ns-v4#">\n{serialized(description)}<Layout>\n'
    yield from (serialized(_page(page, number)) for number, page in enumerate(chain([first], remaining), start=1))
    yield "</Layout>\n</alto>\n"
